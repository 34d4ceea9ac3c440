//! The memory and time of a job, from shapes alone, and the block sizes that fit the budget.

use crate::failure::{Outcome, refuse};
use crate::input::{GuessName, Method, OutputTable, SolverName, TensorName};
use crate::memory::show_size;
use crate::piece::Piece;
use crate::source::{Kind, OrbitalSource, RootSource, Shape, Source};
use cp_core::internal::{FitShape, Footprint, ROUNDED_ELEMENTS, TERM_BLOCK};
use std::collections::{BTreeMap, BTreeSet};

/// Optional analyses run by default up to this many operations: a few seconds.
const CHEAP_FLOPS: f64 = 2.5e11;
/// Operations that take as long as one four-centre integral.
const FLOPS_PER_INTEGRAL: f64 = 6000.0;

pub struct Machine {
    /// Bytes for this process.
    pub budget: f64,
    pub processes: usize,
    pub threads: usize,
}

#[derive(Clone, Copy, Default)]
pub struct Cost {
    /// Peak bytes of one process.
    pub bytes: f64,
    /// Of all processes, with single precision counted as half.
    pub flops: f64,
}

pub struct PiecePlan {
    /// The rank, or the cap of a search.
    pub rank: usize,
    /// Whether memory lowered that cap.
    pub capped: bool,
    pub cache_bytes: usize,
    pub element_errors: bool,
    pub cost: Cost,
}

/// The plan for one system.
pub struct Plan<'a> {
    source: &'a Source,
    output: &'a OutputTable,
    machine: &'a Machine,
    /// Every tensor to compute, with vovo if the ladder energy needs it.
    pub shapes: BTreeMap<TensorName, Shape>,
}

impl<'a> Plan<'a> {
    pub fn new(source: &'a Source, pieces: &[Piece], output: &'a OutputTable, machine: &'a Machine) -> Outcome<Self> {
        let mut tensors: BTreeSet<_> = pieces.iter().map(|piece| piece.tensor).collect();
        tensors.extend(matches!(source.kind, Kind::Arrays(_)).then_some(TensorName::Given));
        let shapes = tensors.into_iter().map(|tensor| Ok((tensor, source.shape(tensor)?))).collect::<Outcome<_>>()?;
        let mut plan = Self { source, output, machine, shapes };
        if plan.shapes.contains_key(&TensorName::VVVV) && plan.computes_energy(TensorName::VVVV) {
            plan.shapes.insert(TensorName::VOVO, source.shape(TensorName::VOVO)?);
        }
        Ok(plan)
    }

    fn counts(&self) -> [f64; 4] {
        let system = &self.source.system;
        [system.n_ao, system.n_aux, system.n_occupied, system.n_virtual].map(|count| count as f64)
    }

    /// The work of the reference energy that `tensor` gives, if it gives one.
    pub fn energy_flops(&self, tensor: TensorName) -> Option<f64> {
        let [_, x, o, v] = self.counts();
        let mp2 = 2.0 * x * (o * v).powi(2);
        let flops = if tensor == TensorName::VVVV {
            Some(mp2 + 2.0 * x * v.powi(3) * o * (o + 1.0))
        } else {
            tensor.gives_mp2().then_some(mp2)
        };
        flops.filter(|_| o > 0.0)
    }

    pub fn computes_energy(&self, tensor: TensorName) -> bool {
        self.energy_flops(tensor).is_some_and(|flops| self.output.energies.unwrap_or(flops <= CHEAP_FLOPS))
    }

    fn base_bytes(&self) -> f64 {
        let [n, ..] = self.counts();
        let dump = if let Kind::Fcidump { dump, .. } = &self.source.kind { dump.two_electron.len() } else { 0 };
        let mpi = if self.machine.processes > 1 { 20e6 } else { 0.0 };
        16e6 + 3e6 * self.machine.threads as f64 + mpi + 8.0 * (dump as f64 + 4.0 * n * n)
    }

    /// This process's share of the sides, which stay in memory throughout.
    fn side_bytes(&self) -> f64 {
        let mut sides = BTreeMap::new();
        for (tensor, shape) in &self.shapes {
            if shape.terms == 0 {
                return 8.0 * shape.elements();
            }
            for (index, columns) in shape.columns().into_iter().enumerate().take(if shape.shared { 1 } else { 2 }) {
                sides.insert(tensor.pairs().map(|pairs| pairs[index]).ok_or(index), 8.0 * shape.terms as f64 * columns);
            }
        }
        sides.values().sum::<f64>() / self.machine.processes as f64
    }

    /// Getting from the input to B.
    pub fn loading(&self) -> Outcome<Cost> {
        let ([n, x, _, _], system) = (self.counts(), &self.source.system);
        let (pairs, occupied) = (0.5 * n * (n + 1.0), (system.n_frozen + system.n_occupied) as f64);
        let (processes, threads) = (self.machine.processes as f64, self.machine.threads as f64);
        let block = TERM_BLOCK as f64;
        let fitting = |x: f64| Cost {
            bytes: 8.0
                * (pairs * x / processes
                    + 3.0 * x * x
                    + (3.0 + processes.min(2.0)) * x * (1024.0 + 3.0 * n).min(pairs)),
            flops: pairs * x * (x + 600.0),
        };
        let decomposition =
            |flops| Cost { bytes: 8.0 * pairs * x * (1.0 + 1.0 / processes), flops: flops + pairs * x * x };
        let read = Cost { bytes: 8.0 * pairs * (x / processes + 64.0), flops: 300.0 * pairs * x };
        let mut steps = vec![match (&self.source.kind, self.source.chemistry().map(|chemistry| &chemistry.root)) {
            (Kind::Arrays(file), _) => {
                let sizes =
                    file.shapes().iter().map(|shape| shape.iter().map(|&extent| extent as f64).product::<f64>());
                let largest = sizes.fold(0.0, f64::max);
                let buffers = if file.is_streamed() { 4.0 * largest * (block / x).min(1.0) } else { 2.0 * largest };
                let twin = self.shapes.values().any(|shape| shape.shared);
                Cost { bytes: self.side_bytes() * if twin { 2.0 } else { 1.0 } + 8.0 * buffers, flops: 300.0 * largest }
            }
            (Kind::Fcidump { .. }, _) => decomposition(2.0 * pairs * pairs * x),
            (_, Some(RootSource::Cholesky(_))) => decomposition(3.0 * pairs * x * FLOPS_PER_INTEGRAL),
            (_, Some(RootSource::Fitting(_))) => fitting(x),
            _ => read,
        }];
        if let Some(OrbitalSource::Scf { fitting: basis, .. }) =
            self.source.chemistry().map(|chemistry| &chemistry.orbitals)
        {
            let (x, fit) = (basis.functions() as f64, fitting(basis.functions() as f64));
            let iterating = 8.0 * (pairs * x / processes + 36.0 * n * n + threads * n * (2.0 * n + 32.0 * occupied));
            steps.push(Cost {
                bytes: fit.bytes.max(iterating),
                flops: fit.flops + 14.0 * x * n * n * (3.0 * occupied + 60.0),
            });
        }
        if n > 0.0 {
            let widths: f64 = self.shapes.values().map(|shape| shape.extents()[0] as f64).fold(0.0, f64::max);
            let buffers = 8.0 * (3.0 * block * pairs + 6.0 * threads.min(block) * n * n);
            // The AO terms are freed a block at a time as the sides grow, but malloc holds on to blocks below 32 MiB.
            let (sides, root) = (self.side_bytes(), 8.0 * pairs * x / processes);
            let held = if 8.0 * block * pairs < f64::from(32 << 20) { sides + root } else { sides.max(root) };
            steps.push(Cost { bytes: held + buffers, flops: 4.0 * x * n * n * widths });
        }
        let bytes = self.base_bytes() + steps.iter().map(|step| step.bytes).fold(0.0, f64::max);
        let advice =
            "allow more with --memory, share the job among more MPI processes, or use a smaller basis or tensor";
        self.admit("getting B", Cost { bytes, flops: steps.iter().map(|step| step.flops).sum() }, advice)
    }

    fn admit(&self, what: &str, cost: Cost, advice: &str) -> Outcome<Cost> {
        if cost.bytes <= self.machine.budget {
            return Ok(cost);
        }
        let (need, budget) = (show_size(cost.bytes + 5e5), show_size(self.machine.budget));
        refuse(format!("{}: {what} needs {need} of memory, but {budget} is allowed; {advice}", self.source.system.name))
    }

    fn energy_bytes(&self, tensor: TensorName, rank: f64) -> f64 {
        let [_, x, o, v] = self.counts();
        let batch = (o * v).powi(2).min((o * v * v).max(4e6));
        let scratch = 3.0 * batch
            + 128.0 * v * v
            + (x + rank) * (o * v).min(2048.0)
            + 3.0 * self.machine.threads as f64 * v * rank;
        if self.computes_energy(tensor) { 8.0 * scratch } else { 0.0 }
    }

    /// The facts of one tensor, and the bytes that exact integrals may take.
    pub fn facts(&self, tensor: TensorName) -> Outcome<(Cost, usize)> {
        let (shape, [n, x, ..]) = (&self.shapes[&tensor], self.counts());
        let ([left, right], resident) = (shape.columns(), self.base_bytes() + self.side_bytes());
        let mut cost =
            Cost { bytes: resident + self.energy_bytes(tensor, 0.0).max(32.0 * x * x), flops: x * x * (left + right) };
        cost.flops += self.energy_flops(tensor).filter(|_| self.computes_energy(tensor)).unwrap_or(0.0);
        cost.flops += if self.output.histograms { (2.0 * x + 200.0) * shape.elements() } else { 0.0 };
        let mut half_bytes = 0.0;
        if self.output.df_errors {
            let (extents, pairs) = (shape.extents(), 0.5 * n * (n + 1.0));
            let (each, fixed) =
                (8.0 * pairs * extents[1] as f64, resident + 24.0 * shape.elements() / extents[0] as f64);
            let all = each * extents[0] as f64;
            half_bytes = (self.machine.budget - fixed - each).min(all).min(4e9).max(each);
            cost.bytes = cost.bytes.max(fixed + each + half_bytes);
            cost.flops +=
                (all / half_bytes).ceil() * pairs * pairs * FLOPS_PER_INTEGRAL + (2.0 * x + 8.0 * n) * shape.elements();
        }
        let advice = "allow more with --memory, or turn `df_errors` and `energies` off";
        Ok((self.admit(&format!("the analysis of {tensor}"), cost, advice)?, half_bytes as usize))
    }

    /// One factorization, of a network that has `terms` terms.
    pub fn piece(&self, piece: &Piece, terms: Option<usize>) -> Outcome<PiecePlan> {
        let mut shape = self.shapes[&piece.tensor].clone();
        (shape.terms, shape.estimated) = terms.map_or((shape.terms, shape.estimated), |terms| (terms, false));
        let highest = piece.highest_rank(&shape).map_err(|failure| failure.at(piece))?;
        let mut plan = self.at_rank(piece, &shape, highest);
        // A search seldom reaches its default cap, so that gives way to the budget.
        while piece.rank.or(piece.max_rank).is_none() && plan.cost.bytes > self.machine.budget && plan.rank > 1 {
            plan = PiecePlan { capped: true, ..self.at_rank(piece, &shape, plan.rank * 9 / 10) };
        }
        let advice = "allow more with --memory, lower the rank, or share the job among more MPI processes";
        self.admit(&format!("{piece} (rank {})", plan.rank), plan.cost, advice)?;
        Ok(plan)
    }

    fn at_rank(&self, piece: &Piece, shape: &Shape, rank: usize) -> PiecePlan {
        let (x, r, processes) = (shape.terms as f64, rank as f64, self.machine.processes as f64);
        let columns = shape.columns().map(|columns| columns / processes);
        let fits = fits(piece, shape, rank, columns);
        let copied = match piece.method {
            Method::Truncation => r * (columns[0] + columns[1]),
            _ if piece.keep > 0 => x * columns[0] + piece.keep as f64 * (columns[0] + columns[1]),
            _ => 0.0,
        } + if piece.method == Method::Cp4Dense { shape.columns()[0] * (columns[1] + x) } else { 0.0 };
        let resident = self.base_bytes() + self.side_bytes() + 8.0 * copied;

        let halves = if piece.method == Method::Rcp3 { 3.0 } else { 1.0 };
        let inner = x + halves * if piece.method == Method::Ps { x } else { r } + piece.keep as f64;
        let element_flops = 2.0 * inner * shape.elements();
        let element_errors = shape.terms > 0 && self.output.element_errors.unwrap_or(element_flops <= CHEAP_FLOPS);
        let rows = shape.sides[0].0.iter().map(|&extent| extent as f64).product::<f64>().min(2048.0);
        let cores = if piece.method.is_cp4() {
            3.0 * r.min(1024.0).powi(2) + 2.0 * x * x
        } else {
            6.0 * r * r + 4.0 * x * (r + x)
        };
        let factors = 4.0
            * r
            * (shape.extents().iter().sum::<usize>() as f64 + if piece.method.is_cp4() { 0.0 } else { 2.0 * x });
        let panels = if element_errors || self.output.histograms { (rows + 512.0) * inner + rows * 512.0 } else { 0.0 };
        let (panels, element_share) =
            if element_errors && shape.elements() > ROUNDED_ELEMENTS { (1.5 * panels, 0.5) } else { (panels, 1.0) };
        let analysis =
            8.0 * (factors + cores.max(panels)).max(self.energy_bytes(piece.tensor, r) / 8.0 + factors + cores);

        let fixed = fits.iter().map(|(fit, _)| fit.fixed_bytes).fold(0.0, f64::max);
        let floor = fits.iter().map(|(fit, _)| fit.floor_bytes).fold(0.0, f64::max);
        let wanted = fits.iter().map(|(fit, _)| fit.cache_bytes).fold(0.0, f64::max);
        let cache = wanted.min(self.machine.budget - resident - fixed).max(0.0);
        let patience = if piece.target_error.is_some() { 1.0 } else { (1e-3 / piece.tolerance).sqrt() };
        let sweeps = |usual: f64| (usual * patience).min(piece.max_sweeps as f64);
        let mut flops = processes * fits.iter().map(|(fit, usual)| fit.sweep_flops * sweeps(*usual)).sum::<f64>();
        flops += element_flops * (element_share * f64::from(element_errors) + f64::from(self.output.histograms));
        flops += 2.0 * x * (x + r) * (columns[0] + columns[1]) * processes;
        PiecePlan {
            rank,
            capped: false,
            cache_bytes: cache as usize + 1,
            element_errors,
            cost: Cost { bytes: resident + analysis.max(fixed + cache).max(floor), flops },
        }
    }
}

/// The fits of a piece, each with the sweeps that it usually takes at the default tolerance.
fn fits(piece: &Piece, shape: &Shape, rank: usize, columns: [f64; 2]) -> Vec<(Footprint, f64)> {
    let (terms, fast) = (shape.terms as f64, piece.solver == SolverName::Fast);
    let fit = |terms, columns, extents, rank| {
        FitShape { terms, columns, shared: shape.shared && columns[0] > 0.0, extents, rank, fast }.footprint()
    };
    let cp3 =
        |side: usize, rank| fit(terms, [0.0, columns[side]], [&[shape.terms], &shape.sides[side].0[..]].concat(), rank);
    let usual = if fast { 60.0 } else { 30.0 };
    let mut fits = match piece.method {
        Method::Truncation => {
            return vec![(Footprint { fixed_bytes: 64.0 * terms * terms, ..Footprint::default() }, 0.0)];
        }
        Method::Cp4 if shape.terms > 0 => vec![(fit(terms, columns, shape.extents(), rank), usual)],
        Method::Cp4 | Method::Cp4Dense => {
            vec![(fit(shape.columns()[0], [0.0, columns[1]], shape.extents(), rank), usual)]
        }
        Method::Ps => vec![(cp3(0, rank), 2.0 * usual)],
        _ => (0..2 - usize::from(shape.shared)).map(|side| (cp3(side, rank), 2.0 * usual)).collect(),
    };
    if piece.method == Method::OptimalCp3 {
        let (r, pairs) = (rank as f64, columns[0] + columns[1]);
        let fixed_bytes = 8.0 * (6.0 * r * r + 8.0 * terms * (terms + 2.0 * r));
        fits.push((
            Footprint { fixed_bytes, sweep_flops: 8.0 * terms * r * pairs + 2.0 * r.powi(3), ..Footprint::default() },
            30.0,
        ));
    }
    if piece.method.is_cp4() && shape.terms > 0 && piece.guess() != GuessName::Random {
        let rank = if piece.guess() == GuessName::Full { rank } else { rank.isqrt() };
        fits.extend([0, 1].map(|side| (cp3(side, rank), 10.0)));
    }
    fits
}

/// The rate of matrix products here and now, in operations a second, taken to hold for every process.
pub fn flop_rate(machine: &Machine) -> f64 {
    let matrix = ndarray::Array2::<f64>::ones((512, 512));
    let rates = (0..4).map(|_| {
        let start = std::time::Instant::now();
        std::hint::black_box(cp_linalg::product(matrix.view(), matrix.view()));
        2.0 * 512f64.powi(3) / start.elapsed().as_secs_f64()
    });
    // Sweeps reach about this share of it.
    0.75 * rates.fold(0.0, f64::max) * machine.processes as f64
}
