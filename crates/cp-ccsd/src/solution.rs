//! From integrals to amplitudes.

use crate::amplitudes::{Amplitudes, place};
use crate::closed_shell::ClosedShell;
use crate::error::Error;
use crate::integrals::Integrals;
use crate::iterate::Iteration;
use crate::options::Options;
use crate::rounding::Rounding;
use crate::shell::Vector;
use crate::summary::Summary;
use crate::truncation::Truncation;
use crate::vectors::{projected, rows};
use cp_core::kit::{Record, SnapshotReader};
use cp_core::{Observer, Snapshot};
use cp_linalg::{Real, product};
use ndarray::{Array2, Array3, Array4, Axis};

/// Converged amplitudes, over the orbitals that the integrals were given in.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// In Eh.
    pub correlation_energy: f64,
    /// The iterations done.
    pub iterations: usize,
    /// The rank of a fitted ladder.
    pub rank: Option<usize>,
    /// How often a fitted ladder was corrected against the exact one. After four, the exact one takes over.
    pub corrections: usize,
    /// What those corrections added to the energy, in Eh: about the error that the fit alone would have left.
    pub correction: f64,
    /// How often the cheap rings were corrected against the exact ones. It is 0 where they were exact throughout.
    pub ring_corrections: usize,
    /// About the largest error that the fitted ladder, the cheap rings, rounding, dropped orbitals and the tolerance
    /// have left in the energy, in Eh. It is 0 for [`Ladder::Exact`](crate::Ladder::Exact).
    pub error_estimate: f64,
    /// Whether the exact ladder took over from a fitted one, as it does for large amplitudes too.
    pub fell_back: bool,
    /// Whether some pair's correlation energy is positive, also after a second, cautious try. That marks an excited root.
    pub is_excited_root: bool,
    dropped: DroppedCount,
    amplitudes: Amplitudes<f64>,
    rotations: Option<[Array2<f64>; 2]>,
}

cp_core::record!(Solution {
    correlation_energy,
    iterations,
    rank,
    corrections,
    correction,
    ring_corrections,
    error_estimate,
    fell_back,
    is_excited_root,
    amplitudes,
    rotations,
    dropped
});

/// The virtual orbitals that were left to MP2. A snapshot has the form of release 0.1.2, and so lacks this.
#[derive(Clone, Copy, Debug, Default)]
struct DroppedCount(usize);

impl Record for DroppedCount {
    fn write(&self, _: &mut Snapshot) {}

    fn read(_: &mut SnapshotReader) -> Result<Self, cp_core::Error> {
        Ok(Self::default())
    }
}

/// Solves the CCSD equations. The `observer` sees the fit of the ladder, and then each iteration as a sweep of the
/// stage `"CCSD"`, with the norm of its step for the error. A resumed run converges to the same result.
///
/// Integrals that a team holds are solved by all its members together, and each gets the solution.
pub fn solve(integrals: &Integrals, options: &Options, observer: &mut dyn Observer) -> Result<Solution, Error> {
    options.check()?;
    let Some(truncation) = Truncation::find(integrals, options.dropped_occupation)? else {
        return solve_whole(integrals, options, observer);
    };
    let mut solution = solve_whole(&truncation.integrals, options, observer)?;
    let completed = truncation.complete(integrals, &solution.amplitudes);
    solution.correlation_energy += completed.dropped_energy;
    solution.error_estimate += completed.error();
    solution.dropped = DroppedCount(completed.amplitudes.virtuals - solution.amplitudes.virtuals);
    solution.amplitudes = completed.amplitudes;
    solution.rotations = integrals.levels.rotations.clone();
    Ok(solution)
}

fn solve_whole(integrals: &Integrals, options: &Options, observer: &mut dyn Observer) -> Result<Solution, Error> {
    let (terms, o, v) = integrals.ov.dim();
    let rank = options.chosen_rank(terms, o, v);
    let (amplitudes, summary) = match (o * v, options.is_single()) {
        (0, _) => (Amplitudes::zeros(o, v), Summary { rank, ..Summary::default() }),
        (_, true) => converge::<f32>(integrals, rank, options, observer)?,
        (_, false) => converge::<f64>(integrals, rank, options, observer)?,
    };
    Ok(Solution {
        correlation_energy: summary.correlation_energy,
        iterations: summary.iterations,
        rank,
        corrections: summary.corrections,
        correction: summary.correction,
        ring_corrections: summary.ring_corrections,
        error_estimate: summary.error_estimate,
        fell_back: summary.fell_back,
        is_excited_root: summary.is_excited_root,
        dropped: DroppedCount::default(),
        amplitudes,
        rotations: integrals.levels.rotations.clone(),
    })
}

fn converge<T: Real>(
    integrals: &Integrals,
    rank: Option<usize>,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<(Amplitudes<f64>, Summary), Error> {
    let rounding = Rounding::new::<T>(integrals.ov.dim().2);
    let shell = ClosedShell::<T>::new(integrals, rank, rounding.arithmetic(), options, observer)?;
    let (Amplitudes { numbers, occupied, virtuals }, summary) =
        Iteration::new(shell, rounding, options).run(rank, observer)?;
    Ok((Amplitudes { numbers: numbers.mapv(T::wide), occupied, virtuals }, summary))
}

impl Solution {
    /// All that it has in common with the solution of an open shell.
    pub fn summary(&self) -> Summary {
        Summary {
            correlation_energy: self.correlation_energy,
            iterations: self.iterations,
            rank: self.rank,
            corrections: self.corrections,
            correction: self.correction,
            ring_corrections: self.ring_corrections,
            error_estimate: self.error_estimate,
            fell_back: self.fell_back,
            is_excited_root: self.is_excited_root,
            t1_diagnostic: self.t1_diagnostic(),
            dropped_virtuals: self.dropped_virtuals(),
        }
    }

    pub(crate) fn amplitudes(&self) -> &Amplitudes<f64> {
        &self.amplitudes
    }

    pub(crate) fn rotations(&self) -> Option<&[Array2<f64>; 2]> {
        self.rotations.as_ref()
    }

    /// How many virtual orbitals [`solve`] has left to MP2 for the options' `dropped_occupation`. Snapshots omit it.
    pub fn dropped_virtuals(&self) -> usize {
        self.dropped.0
    }

    /// t\[i,a\].
    pub fn t1(&self) -> Array2<f64> {
        let t1 = self.amplitudes.singles();
        self.rotations.as_ref().map_or(t1.to_owned(), |[low, high]| low.dot(&t1).dot(&high.t()))
    }

    /// t\[i,j,a,b\], as PySCF orders it.
    pub fn t2(&self) -> Array4<f64> {
        let (o, v) = self.amplitudes.singles().dim();
        let mut t2 = Array3::zeros((o * o, v, v));
        for (n, mut out) in t2.outer_iter_mut().enumerate() {
            let pair = self.amplitudes.doubles().index_axis_move(Axis(0), place(n / o, n % o));
            out.assign(&if n / o >= n % o { pair } else { pair.t() });
        }
        let Some([low, high]) = &self.rotations else {
            return t2.into_shape_with_order((o, o, v, v)).expect("row-major");
        };
        let t2 = projected(t2.view(), high.t(), high.t());
        let rotated = product(ndarray::linalg::kron(low, low).view(), rows(t2.view()));
        rotated.into_shape_with_order((o, o, v, v)).expect("row-major")
    }

    /// Lee and Taylor's ‖t₁‖ / √(correlated electrons). Above 0.02, one determinant may be a poor reference.
    pub fn t1_diagnostic(&self) -> f64 {
        self.amplitudes.t1_diagnostic()
    }
}
