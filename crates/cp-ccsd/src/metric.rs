//! Weights for the virtual space that make a fit best where the correlation energy lies.

use crate::error::Error;
use crate::integrals::{Levels, transform};
use crate::vectors::zip_transposed;
use cp_core::Team;
use cp_core::kit::{Cost, F64};
use cp_linalg::{Arithmetic, Eigen, Real, Threads, Write, eigh, product};
use ndarray::{Array2, Array3, ArrayView2, ArrayView3, Axis, s};

/// A natural orbital of MP2 with occupation n has the weight (n / n_max + `FLOOR`) to this `POWER`.
const POWER: f64 = 0.2;
const FLOOR: f64 = 1e-4;

/// A symmetric matrix that a virtual index is multiplied by before a fit, and the one that undoes it.
#[non_exhaustive]
pub struct Metric {
    /// (v, v).
    pub weights: Array2<f64>,
    /// (v, v).
    pub inverse: Array2<f64>,
}

/// D\[a,c\] = Σ U\[ia,jb\] t\[i,j,c,b\] for the amplitudes of MP2, where U\[ia,jb\] = 2 t\[i,j,a,b\] − t\[i,j,b,a\].
///
/// `visit` gets each of this member's i, with its rows of U as (a, jb).
pub fn virtual_density<T: Real>(
    arithmetic: Arithmetic,
    ov: ArrayView3<T>,
    levels: &Levels,
    team: &Team,
    visit: &mut dyn FnMut(usize, ArrayView2<T>),
) -> Array2<f64> {
    let (terms, o, v) = ov.dim();
    let all = ov.into_shape_with_order((terms, o * v)).expect("row-major");
    let virtuals = levels.virtuals.mapv(T::of);
    let mut density = Array2::zeros((v, v));
    let mut t = Array2::zeros((v, o * v));
    let mut u = Array2::zeros((v, o * v));
    for i in team.share(team.index(), o) {
        arithmetic.gemm(t.view_mut(), Write::Replace, T::one(), ov.slice(s![.., i, ..]).t(), all, Threads::All);
        for (j, (mut t, mut u)) in
            t.axis_chunks_iter_mut(Axis(1), v).zip(u.axis_chunks_iter_mut(Axis(1), v)).enumerate()
        {
            for (mut row, level) in t.outer_iter_mut().zip(&levels.virtuals) {
                let rest = T::of(levels.occupied[i] + levels.occupied[j] - level);
                row.zip_mut_with(&virtuals, |t, &last| *t /= rest - last);
            }
            u.assign(&t);
            zip_transposed(u, t.view(), |t, swapped| t + t - swapped);
        }
        density += &product(u.view(), t.t()).mapv(T::wide);
        visit(i, u.view());
    }
    team.sum_array(&mut density);
    density
}

/// The natural virtual orbitals of MP2, with the most occupied last. Every member of the `team` gets the same.
pub fn natural_orbitals<T: Real>(
    arithmetic: Arithmetic,
    ov: ArrayView3<T>,
    levels: &Levels,
    team: &Team,
) -> Result<Eigen, Error> {
    orbitals_of_density(&virtual_density(arithmetic, ov, levels, team, &mut |_, _| ()), team)
}

/// The eigenvectors of a `density`, with the most occupied last. Every member of the `team` gets the same.
pub fn orbitals_of_density(density: &Array2<f64>, team: &Team) -> Result<Eigen, Error> {
    let mut natural = eigh(density.view())?;
    team.agree_on(&mut natural.vectors);
    Ok(natural)
}

/// How many of the emptiest `natural` orbitals have occupations that sum to less than `allowed`.
pub fn negligible_count(natural: &Eigen, allowed: f64, team: &Team) -> usize {
    let mut sum = 0.0;
    let mut count = 0;
    for occupation in &natural.values {
        sum += occupation;
        if sum >= allowed {
            break;
        }
        count += 1;
    }
    team.agree(f64::from(count)) as usize
}

/// The `natural` orbitals that hold all but a negligible part of the amplitudes, as columns, if that saves much work.
/// Among ghosts, that is few more than the molecule's own.
pub fn significant_orbitals(natural: &Eigen, team: &Team) -> Option<Array2<f64>> {
    /// The sum of the occupations that are left out, which moves the energy by a tenth as many Eh. And the share of
    /// the orbitals that they must be.
    const NEGLIGIBLE: f64 = 2e-6;
    const WORTH_LEAVING: f64 = 0.04;
    let v = natural.values.len();
    let left_out = negligible_count(natural, NEGLIGIBLE, team);
    (left_out < v && left_out as f64 > WORTH_LEAVING * v as f64)
        .then(|| natural.vectors.slice(s![.., left_out..]).to_owned())
}

impl Metric {
    /// From the row-major block `ov` (X, o, v) of B, and the Fock matrix over the same orbitals.
    pub fn new(mut ov: Array3<f64>, fock: ArrayView2<f64>) -> Result<Self, Error> {
        let levels = Levels::of(fock, ov.dim().1)?;
        let Some([low, high]) = &levels.rotations else { return Self::canonical(ov.view(), &levels) };
        transform(&mut ov, low.view(), high.view());
        let Self { weights, inverse } = Self::canonical(ov.view(), &levels)?;
        let back = |matrix: Array2<f64>| product(product(high.view(), matrix.view()).view(), high.t());
        Ok(Self { weights: back(weights), inverse: back(inverse) })
    }

    fn canonical(ov: ArrayView3<f64>, levels: &Levels) -> Result<Self, Error> {
        Ok(Self::of(&natural_orbitals(Arithmetic::Float, ov, levels, &Team::default())?))
    }

    pub(crate) fn of(natural: &Eigen) -> Self {
        let largest = natural.values.fold(f64::MIN_POSITIVE, |largest, &n| largest.max(n));
        let to_the = |power: f64| {
            let weights = natural.values.mapv(|n| (n.max(0.0) / largest + FLOOR).powf(power));
            product((&natural.vectors * &weights).view(), natural.vectors.t())
        };
        Self { weights: to_the(POWER), inverse: to_the(-POWER) }
    }

    /// The cost of [`Self::new`], with its copy of `ov`.
    pub fn cost(terms: f64, o: f64, v: f64) -> Cost {
        Cost { bytes: F64 * o * v * (terms + 2.0 * v), flops: 2.0 * (o * v).powi(2) * (terms + v) }
    }
}
