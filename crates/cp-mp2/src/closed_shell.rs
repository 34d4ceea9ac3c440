//! The MP2 energy of a closed shell, one pair of occupied orbitals at a time.

use cp_linalg::{Real, Threads, Write, gemm, large_zeros};
use cp_runtime::{Cost, Error, F64, Team, pairs};
use ndarray::{Array2, ArrayView1, ArrayView2, ArrayView3, ArrayViewMut2, Axis};
use rayon::prelude::*;

/// The correlation energy by the spins of the two electrons, in Eh.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Energy {
    /// Σ (ia|jb)² / (εᵢ + εⱼ − εₐ − ε_b).
    pub opposite_spin: f64,
    /// Σ (ia|jb) \[(ia|jb) − (ib|ja)\] / (εᵢ + εⱼ − εₐ − ε_b).
    pub same_spin: f64,
}

impl Energy {
    /// The sum of the two parts.
    pub fn total(&self) -> f64 {
        self.opposite_spin + self.same_spin
    }
}

/// MP2 from `b` = B\[X,i,a\], with (ia|jb) = Σ B\[X,i,a\] B\[X,j,b\], and canonical orbital energies in Eh.
///
/// `b` may have any layout in memory. Every member of the `team` holds all of it, and gets the whole energy.
pub fn energy(
    b: ArrayView3<f64>,
    occupied: ArrayView1<f64>,
    virtuals: ArrayView1<f64>,
    team: &Team,
) -> Result<Energy, Error> {
    let (_, o, v) = b.dim();
    check_levels((o, v), occupied, virtuals)?;
    Error::check_finite("B", b.into_dyn())?;
    let integrals = |out: ArrayViewMut2<f64>, i: usize, j: usize| {
        gemm(out, Write::Replace, 1.0, b.index_axis(Axis(1), i).t(), b.index_axis(Axis(1), j), Threads::One);
    };
    sum_over_pairs(integrals, occupied, virtuals, team, &mut |_| true)
}

/// Refuses orbital energies that do not go with a B over so many occupied and virtual orbitals, or that leave no gap.
pub(crate) fn check_levels(
    counts: (usize, usize),
    occupied: ArrayView1<f64>,
    virtuals: ArrayView1<f64>,
) -> Result<(), Error> {
    if counts != (occupied.len(), virtuals.len()) {
        let energies = format!("{} + {} orbital energies", occupied.len(), virtuals.len());
        return Err(Error::Shape(format!("B[X,i,a] over {counts:?} orbitals does not go with {energies}")));
    }
    if !occupied.iter().all(|i| virtuals.iter().all(|a| a > i)) {
        return Err(Error::Option("MP2 needs every virtual orbital to lie above every occupied one".into()));
    }
    Ok(())
}

/// `integrals` writes (ia|jb) over a and b for its i and j. `progress` gets the share that is done.
pub(crate) fn sum_over_pairs<T: Real>(
    integrals: impl Fn(ArrayViewMut2<T>, usize, usize) + Sync,
    occupied: ArrayView1<f64>,
    virtuals: ArrayView1<f64>,
    team: &Team,
    progress: &mut dyn FnMut(f64) -> bool,
) -> Result<Energy, Error> {
    let all_pairs: Vec<_> = (0..occupied.len()).flat_map(|i| (0..=i).map(move |j| (i, j))).collect();
    let of_pair = |matrix: &mut Array2<T>, &(i, j): &(usize, usize)| {
        integrals(matrix.view_mut(), i, j);
        let pair = pair_energy(matrix.view(), occupied[i] + occupied[j], virtuals);
        let orderings = if i == j { 1.0 } else { 2.0 };
        [orderings * pair.opposite_spin, orderings * pair.same_spin]
    };
    sum_over(&all_pairs, [virtuals.len(); 2], of_pair, team, progress)
}

/// Adds up the opposite-spin and the same-spin energy `of_pair`, which gets a matrix of this `shape` to work in.
pub(crate) fn sum_over<T: Real>(
    all_pairs: &[(usize, usize)],
    shape: [usize; 2],
    of_pair: impl Fn(&mut Array2<T>, &(usize, usize)) -> [f64; 2] + Sync,
    team: &Team,
    progress: &mut dyn FnMut(f64) -> bool,
) -> Result<Energy, Error> {
    /// The pairs of each member between two reports of progress.
    const PAIRS_AT_ONCE: usize = 64;
    // Summed in a fixed order, so that the result does not depend on the threads.
    let mut parts = Vec::new();
    let at_once = PAIRS_AT_ONCE * team.size();
    for (round, pairs) in all_pairs.chunks(at_once).enumerate() {
        if !progress((round * at_once) as f64 / all_pairs.len() as f64) {
            return Err(Error::Interrupted);
        }
        let own = pairs[team.share(team.index(), pairs.len())].par_iter();
        parts.par_extend(own.map_init(|| large_zeros(shape), &of_pair));
    }
    let mut sums = [0, 1].map(|spin| parts.iter().fold(0.0, |sum, part| sum + part[spin]));
    team.sum(&mut sums);
    Ok(Energy { opposite_spin: sums[0], same_spin: sums[1] })
}

/// The energy of one ordered pair with these `integrals` (ia|jb) over a and b, and with `pair_level` = εᵢ + εⱼ.
fn pair_energy<T: Real>(integrals: ArrayView2<T>, pair_level: f64, virtuals: ArrayView1<f64>) -> Energy {
    let mut energy = Energy::default();
    for a in 0..virtuals.len() {
        energy.opposite_spin += integrals[[a, a]].wide().powi(2) / (pair_level - 2.0 * virtuals[a]);
        for b in 0..a {
            let direct = integrals[[a, b]].wide();
            let exchange = integrals[[b, a]].wide();
            let inverse = (pair_level - virtuals[a] - virtuals[b]).recip();
            energy.opposite_spin += (direct * direct + exchange * exchange) * inverse;
            energy.same_spin += (direct - exchange).powi(2) * inverse;
        }
    }
    energy
}

/// The cost of [`energy`] beside its arguments, for so many `terms`, orbitals and `threads`.
pub fn cost(terms: f64, occupied: f64, virtuals: f64, threads: f64) -> Cost {
    Cost { bytes: F64 * threads * virtuals * virtuals, flops: 2.0 * terms * pairs(occupied) * virtuals * virtuals }
}
