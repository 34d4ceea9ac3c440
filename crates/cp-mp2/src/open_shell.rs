//! The MP2 energy of an open shell, in which each spin has orbitals of its own.

use crate::closed_shell::{Energy, check_levels, sum_over, sum_over_pairs};
use cp_linalg::{Real, Threads, Write, gemm};
use cp_runtime::{Error, Team};
use ndarray::{Array1, Array2, ArrayView2, ArrayView3, ArrayViewMut2, Axis};

/// The orbital energies of one spin, in Eh. For a restricted determinant they are the semicanonical ones.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Levels {
    /// Those of the correlated occupied orbitals.
    pub occupied: Array1<f64>,
    /// Those of the virtual ones.
    pub virtuals: Array1<f64>,
}

impl Levels {
    /// From both lists.
    pub fn new(occupied: Array1<f64>, virtuals: Array1<f64>) -> Self {
        Self { occupied, virtuals }
    }

    pub(crate) fn check(&self, counts: (usize, usize)) -> Result<(), Error> {
        check_levels(counts, self.occupied.view(), self.virtuals.view())
    }
}

/// As [`energy`](crate::energy), from B\[X,i,a\] and the `levels` of α and of β.
pub fn unrestricted_energy(b: [ArrayView3<f64>; 2], levels: &[Levels; 2], team: &Team) -> Result<Energy, Error> {
    if b[0].dim().0 != b[1].dim().0 {
        return Err(Error::Shape(format!("B has {} terms for α, but {} for β", b[0].dim().0, b[1].dim().0)));
    }
    for (b, levels) in b.iter().zip(levels) {
        levels.check((b.dim().1, b.dim().2))?;
        Error::check_finite("B", b.into_dyn())?;
    }
    let integrals = |out: ArrayViewMut2<f64>, [first, second]: [usize; 2], i: usize, j: usize| {
        gemm(
            out,
            Write::Replace,
            1.0,
            b[first].index_axis(Axis(1), i).t(),
            b[second].index_axis(Axis(1), j),
            Threads::One,
        );
    };
    sum_over_spins(integrals, levels, team, &mut |_| true)
}

/// Σ f\[i,a\]² / (εᵢ − εₐ) of one spin, which a restricted open-shell determinant adds to the energy.
pub fn singles_energy(fock_ov: ArrayView2<f64>, levels: &Levels) -> Result<f64, Error> {
    levels.check(fock_ov.dim())?;
    Ok(fock_ov.indexed_iter().map(|((i, a), f)| f * f / (levels.occupied[i] - levels.virtuals[a])).sum())
}

/// `integrals` writes (ia|jb) for i and j of the two spins that it is given, with 0 for α.
pub(crate) fn sum_over_spins<T: Real>(
    integrals: impl Fn(ArrayViewMut2<T>, [usize; 2], usize, usize) + Sync,
    levels: &[Levels; 2],
    team: &Team,
    progress: &mut dyn FnMut(f64) -> bool,
) -> Result<Energy, Error> {
    /// The share of the work that the pairs of one spin have.
    const SAME_SPIN_SHARE: f64 = 0.25;
    let mut same_spin = 0.0;
    for (spin, Levels { occupied, virtuals }) in levels.iter().enumerate() {
        let of_spin = |out: ArrayViewMut2<T>, i, j| integrals(out, [spin; 2], i, j);
        let mut report = |share| progress(SAME_SPIN_SHARE * (spin as f64 + share));
        // A closed shell has this for both spins.
        same_spin += 0.5 * sum_over_pairs(of_spin, occupied.view(), virtuals.view(), team, &mut report)?.same_spin;
    }
    let [alpha, beta] = levels;
    let pairs: Vec<_> = ndarray::indices((alpha.occupied.len(), beta.occupied.len())).into_iter().collect();
    let of_pair = |matrix: &mut Array2<T>, &(i, j): &(usize, usize)| {
        integrals(matrix.view_mut(), [0, 1], i, j);
        let mut energy = 0.0;
        for (row, first) in matrix.outer_iter().zip(&alpha.virtuals) {
            let rest = alpha.occupied[i] + beta.occupied[j] - first;
            energy += row.iter().zip(&beta.virtuals).map(|(g, second)| g.wide().powi(2) / (rest - second)).sum::<f64>();
        }
        [energy, 0.0]
    };
    let mut report = |share: f64| progress(2.0 * SAME_SPIN_SHARE + (1.0 - 2.0 * SAME_SPIN_SHARE) * share);
    Ok(Energy {
        same_spin,
        ..sum_over(&pairs, [alpha.virtuals.len(), beta.virtuals.len()], of_pair, team, &mut report)?
    })
}
