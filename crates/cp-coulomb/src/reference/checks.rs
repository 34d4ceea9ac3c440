//! Tests of orbitals against a Fock matrix: whether they are canonical, and whether it is the one that made them.

use crate::error::{Result, refuse};
use cp_linalg::{eigh, gram, product};
use cp_text::Remark;
use ndarray::{Array1, Array2, ArrayView2, Axis};

/// The largest error of an overlap of orthonormal orbitals.
const ORTHONORMAL: f64 = 1e-5;
/// How far an element of the Fock matrix may be off, as a share of its orbitals' distance from the middle of the gap.
/// Another program may fit its integrals differently, which explains the first. Convergence explains the second.
pub const OTHER_INTEGRALS: f64 = 3e-3;
pub const SAME_INTEGRALS: f64 = 5e-4;
/// No orbital counts as nearer to the middle of the gap than this, in Eh.
const LEAST_DISTANCE: f64 = 0.3;
/// Fitting sets serve virtual orbitals above this energy, in Eh, less and less well, and those matter less and less.
const WELL_FITTED: f64 = 1.0;
/// Every one-electron part that is not that of bare nuclei.
pub const SURROUNDINGS: &str = "a solvent, point charges, a field, X2C or a core potential";

/// Cᵀ·M·C.
pub fn in_orbitals(matrix: &Array2<f64>, orbitals: ArrayView2<f64>) -> Array2<f64> {
    product(orbitals.t(), product(matrix.view(), orbitals).view())
}

/// Σ M\[p,p\] over the `chosen` p.
pub fn trace_over(matrix: &Array2<f64>, chosen: &[usize]) -> f64 {
    chosen.iter().map(|&p| matrix[[p, p]]).sum()
}

pub fn check_orthonormal(overlap: &Array2<f64>, orbitals: ArrayView2<f64>) -> Result {
    let errors = in_orbitals(overlap, orbitals) - Array2::<f64>::eye(orbitals.ncols());
    if !errors.iter().all(|error| error.abs() < ORTHONORMAL) {
        return refuse(
            "the orbitals are not orthonormal in their basis: they belong to another geometry, or were changed",
        );
    }
    Ok(())
}

pub fn not_canonical(cause: &str) -> Remark {
    Remark::warning(format!(
        "The orbitals are not confirmed as canonical Hartree-Fock ones: {cause}. The factors are right for these \
         orbitals, but MP2 and ladder energies from them may not be."
    ))
}

/// The largest element of `fock` − diag(`energies`) that is beyond `tolerance`, if any is. `full` are occupied.
pub fn departure(fock: &Array2<f64>, energies: Option<&Array1<f64>>, full: &[usize], tolerance: f64) -> Option<f64> {
    let levels = fock.diag().to_owned();
    let highest = full.iter().map(|&p| levels[p]).fold(f64::MIN, f64::max);
    let lowest = (0..levels.len()).filter(|p| !full.contains(p)).map(|p| levels[p]).reduce(f64::min);
    let middle = lowest.map_or(highest, |lowest| if full.is_empty() { lowest } else { 0.5 * (highest + lowest) });
    let scales =
        levels.mapv(|level| (level - middle).abs().max(LEAST_DISTANCE).sqrt() * (level / WELL_FITTED).max(1.0));
    let errors = (fock - &Array2::from_diag(energies.unwrap_or(&levels))).abs();
    let excess = errors.indexed_iter().filter(|&((p, q), error)| *error > tolerance * scales[p] * scales[q]);
    excess.map(|(_, &error)| error).reduce(f64::max)
}

/// The block of a Fock matrix between full and empty orbitals. It vanishes for the h that they were converged with.
///
/// A weak field is smaller there than the errors of fitted integrals, but is told from them by its shape.
pub struct Gradient {
    /// What relaxing the orbitals would gain, in Eh for each pair.
    relaxation: f64,
    /// The uniform field that explains most of it, in atomic units, and the share that it explains.
    field: f64,
    explained: f64,
}

impl Gradient {
    /// Different fitting sets leave up to a fifth of this relaxation, and a third of this field.
    const RELAXATION: f64 = 2e-7;
    const SURE_FIELD: f64 = 1.5e-4;
    /// A weaker field counts if it explains this share. Fitting errors look less like one.
    const WEAK_FIELD: f64 = 3e-5;
    const LIKE_A_FIELD: f64 = 0.45;

    /// `fock` and the three `positions` x, y and z are over the orbitals.
    pub fn of(fock: &Array2<f64>, positions: &[Array2<f64>; 3], full: &[usize], empty: &[usize]) -> Result<Self> {
        /// A direction with less polarizability than this share of the largest cannot show a field.
        const UNRESOLVED: f64 = 1e-6;
        let weighted = |matrix: &Array2<f64>| -> Array1<f64> {
            let element =
                |i: usize, a: usize| matrix[[i, a]] / (fock[[a, a]] - fock[[i, i]]).max(LEAST_DISTANCE).sqrt();
            full.iter().flat_map(|&i| empty.iter().map(move |&a| element(i, a))).collect()
        };
        let gradient = weighted(fock);
        let shapes = positions.each_ref().map(weighted);
        let shapes =
            ndarray::stack(Axis(0), &shapes.each_ref().map(|shape| shape.view())).expect("they have one length");
        let square = gradient.dot(&gradient);
        let eigen = eigh(gram(shapes.view()).view())?;
        let along = eigen.vectors.t().dot(&shapes.dot(&gradient));
        let least = (UNRESOLVED * eigen.values[2]).max(f64::MIN_POSITIVE);
        let field = &along * &eigen.values.mapv(|value| if value > least { 1.0 / value } else { 0.0 });
        Ok(Self {
            relaxation: 2.0 * square / full.len().max(1) as f64,
            field: field.dot(&field).sqrt(),
            explained: field.dot(&along) / square.max(f64::MIN_POSITIVE),
        })
    }

    pub fn shows_a_field(&self) -> bool {
        self.field > Self::WEAK_FIELD && self.explained > Self::LIKE_A_FIELD
    }

    pub fn vanishes(&self) -> bool {
        self.relaxation < Self::RELAXATION && self.field < Self::SURE_FIELD && !self.shows_a_field()
    }
}
