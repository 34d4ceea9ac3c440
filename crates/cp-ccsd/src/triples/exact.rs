//! The exact sum. Blocks are taken in groups, so that each (ix|yd) that is formed serves many triples.

use super::channel::Channel;
use super::couples::{Couple, Former, Order};
use super::kernel::{Denominator, Triple, orderings};
use super::probes::{Probes, WIDTH};
use super::problem::TriplesProblem;
use super::workspace::Kernel;
use crate::vectors::Workers;
use cp_core::Team;
use ndarray::{Array1, Array2};
use std::ops::Range;

/// Forming integrals takes about X / (o² · probes of a group) of the time of W, and a group holds that to a tenth.
const FORMING_SHARE: f64 = 0.1;
const FEWEST_IN_A_GROUP: usize = 4;
const MOST_IN_A_GROUP: usize = 12;

/// The blocks of a group.
pub fn group_size(terms: usize, occupied: usize) -> usize {
    let wanted = terms as f64 / (FORMING_SHARE * (WIDTH * occupied * occupied).max(1) as f64);
    (wanted.ceil() as usize).clamp(FEWEST_IN_A_GROUP, MOST_IN_A_GROUP)
}

/// The couples of each block of one group with each of a later or the same one, by rows, and then by channels.
struct Table {
    groups: Option<[usize; 2]>,
    couples: Vec<Vec<Vec<Couple>>>,
}

pub struct ExactSum {
    probes: Probes,
    denominator: Denominator,
    groups: Vec<Range<usize>>,
    tables: [Table; 3],
    workers: Workers<(Kernel, Former)>,
}

impl ExactSum {
    pub fn new(problem: &TriplesProblem) -> Self {
        let count = problem.virtuals().next_multiple_of(WIDTH);
        let orbitals =
            |channel: &Channel| Array2::from_shape_fn((channel.virtuals(), count), |(a, x)| f64::from(a == x));
        let orbitals: Vec<_> = problem.channels.iter().map(orbitals).collect();
        let probes = Probes::new(problem, &orbitals, cp_linalg::Arithmetic::Float);
        let levels = |channel: &Channel| {
            Array1::from_shape_fn(count, |x| channel.particles[x.min(channel.virtuals() - 1)] as f32)
        };
        let particles = problem.channels.iter().map(levels).collect();
        let groups = Self::groups(problem);
        let size = groups.iter().map(Range::len).max().unwrap_or(0);
        let row = || (0..size).map(|_| Couple::zeros(&probes)).collect();
        Self {
            tables: [(); 3].map(|()| Table { groups: None, couples: (0..size).map(|_| row()).collect() }),
            workers: Workers::new(|| (Kernel::new(&probes), Former::new(&probes, size))),
            denominator: Denominator::Exact { holes: problem.holes().mapv(|level| level as f32), particles },
            groups,
            probes,
        }
    }

    fn groups(problem: &TriplesProblem) -> Vec<Range<usize>> {
        let blocks = problem.virtuals().div_ceil(WIDTH);
        let size = problem.size();
        let count = blocks.div_ceil(group_size(size.terms, size.occupied));
        (0..count).map(|group| blocks * group / count..blocks * (group + 1) / count).collect()
    }

    /// The triples of groups x ≥ y ≥ z. Neighbours have a couple of groups in common.
    pub fn tasks(problem: &TriplesProblem) -> Vec<[usize; 3]> {
        let pairs = (0..Self::groups(problem).len()).flat_map(|x| (0..=x).map(move |y| (x, y)));
        let of_pair =
            |(x, y): (usize, usize)| (0..=y).map(move |step| [x, y, if y % 2 == 0 { step } else { y - step }]);
        pairs.flat_map(of_pair).collect()
    }

    /// The part of (T) from one task for each member of the `team`, or for the first of them.
    pub fn of_round(&mut self, tasks: &[[usize; 3]], team: &Team) -> f64 {
        let mut sum = [tasks.get(team.index()).map_or(0.0, |&task| self.of_task(task))];
        team.sum(&mut sum);
        sum[0]
    }

    fn of_task(&mut self, [x, y, z]: [usize; 3]) -> f64 {
        let wanted = [[y, z], [x, z], [x, y]];
        let places = wanted.map(|groups| self.table_of(groups, &wanted));
        let [xs, ys, zs] = [x, y, z].map(|group| self.groups[group].clone());
        let probes = &self.probes;
        let denominator = &self.denominator;
        let tables = &self.tables;
        let couple = |slot: usize, row: usize, column: usize| tables[places[slot]].couples[row][column].as_slice();
        // Neighbours share their last block, and with it one of the three large operands.
        let triples = zs.clone().flat_map(|c| ys.clone().map(move |b| (b, c))).filter(|(b, c)| b >= c);
        let triples = triples.flat_map(|(b, c)| xs.clone().filter(move |&a| a >= b).map(move |a| [a, b, c]));
        let energies = self.workers.map(triples.collect(), |(kernel, _), blocks| {
            let [a, b, c] = [blocks[0] - xs.start, blocks[1] - ys.start, blocks[2] - zs.start];
            let triple = Triple { blocks, others: [couple(0, b, c), couple(1, a, c), couple(2, a, b)] };
            orderings(blocks) * kernel.energies(probes, triple, denominator).iter().sum::<f64>()
        });
        energies.iter().sum()
    }

    /// The place of the table of these `groups`, which is formed in place of one that is not `wanted` if need be.
    fn table_of(&mut self, groups: [usize; 2], wanted: &[[usize; 2]; 3]) -> usize {
        if let Some(place) = self.tables.iter().position(|table| table.groups == Some(groups)) {
            return place;
        }
        let is_free = |table: &Table| table.groups.is_none_or(|held| !wanted.contains(&held));
        let place = self.tables.iter().position(is_free).expect("there are as many tables as are wanted");
        let table = &mut self.tables[place];
        let probes = &self.probes;
        let [first, second] = groups.map(|group| self.groups[group].clone());
        table.groups = Some(groups);
        let mut columns: Vec<Vec<&mut Vec<Couple>>> = second.clone().map(|_| Vec::new()).collect();
        for row in &mut table.couples {
            columns.iter_mut().zip(row).for_each(|(column, couple)| column.push(couple));
        }
        let fill = |former: &mut Former, order, holders: &Range<usize>, other, mut couples: Vec<&mut Vec<Couple>>| {
            former.hold(probes, holders.clone());
            for (channel, summed) in probes.summed.iter().enumerate() {
                for ((integrals, couple), holder) in
                    former.form(probes, summed, other).zip(&mut couples).zip(holders.clone())
                {
                    couple[channel].fill(order, summed, [holder, other], integrals);
                }
            }
        };
        let columns = second.clone().zip(columns).collect();
        self.workers.map(columns, |(_, former), (other, column)| fill(former, Order::Forward, &first, other, column));
        let rows = first.clone().zip(table.couples.iter_mut().map(Vec::from_iter)).collect();
        self.workers.map(rows, |(_, former), (other, row)| fill(former, Order::Backward, &second, other, row));
        place
    }
}
