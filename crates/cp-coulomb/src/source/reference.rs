//! What is checked about orbitals before they are used: whether they are canonical, and which are the core.

use super::geometry::Geometry;
pub use super::origin::Fock;
use super::origin::Outline;
use crate::error::{Result, refuse};
use cp_linalg::product;
use cp_scf::Orbitals;
use ndarray::{Array1, Array2, ArrayView2, Axis, s};

pub const OPEN_SHELL: &str = "the calculation is an open shell";
/// A Cholesky decomposition to this threshold gives a better Fock matrix than a fitting set does.
pub const ACCURATE_CHOLESKY: f64 = 1e-5;
/// The largest error of an overlap of orthonormal orbitals.
const ORTHONORMAL: f64 = 1e-5;
/// How far an element of the Fock matrix may be off, as a share of its orbitals' distance from the middle of the gap.
/// The calculation and the check may fit their integrals differently, which explains this much.
const CANONICAL: f64 = 3e-3;
/// No orbital counts as nearer to the middle of the gap than this, in Eh.
const LEAST_DISTANCE: f64 = 0.3;
/// Fitting sets serve virtual orbitals above this energy, in Eh, less and less well, and those matter less and less.
const WELL_FITTED: f64 = 1.0;

/// Cᵀ·M·C.
pub fn in_orbitals(matrix: &Array2<f64>, orbitals: ArrayView2<f64>) -> Array2<f64> {
    product(orbitals.t(), product(matrix.view(), orbitals).view())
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

pub fn warn_unconfirmed(outline: &mut Outline, cause: &str) {
    outline.warn(format!(
        "The orbitals are not confirmed as canonical Hartree-Fock ones: {cause}. The factors are right for these \
         orbitals, but MP2 and ladder energies from them may not be."
    ));
}

/// Tests the orbitals and their energies against `fock`, which is over the functions, and warns if they fail or if
/// there is another `doubt`.
pub fn judge(outline: &mut Outline, orbitals: &Orbitals, fock: &Array2<f64>, doubt: Option<&str>) -> Fock {
    let fock = in_orbitals(fock, orbitals.all_coefficients());
    let (levels, pairs) = (fock.diag(), outline.pairs());
    let highest = levels.iter().take(pairs).copied().fold(f64::MIN, f64::max);
    let middle = levels.iter().skip(pairs).copied().reduce(f64::min).map_or(highest, |lowest| 0.5 * (highest + lowest));
    let scales =
        levels.mapv(|level| (level - middle).abs().max(LEAST_DISTANCE).sqrt() * (level / WELL_FITTED).max(1.0));
    let errors = (&fock - &Array2::from_diag(&orbitals.all_energies().unwrap_or(levels))).abs();
    let excess = errors.indexed_iter().filter(|&((p, q), error)| *error > CANONICAL * scales[p] * scales[q]);
    let found = excess.map(|(_, &error)| error).reduce(f64::max).map(|error| {
        format!(
            "their Fock matrix is off by {error:.1e} Eh, as it is for Kohn-Sham, localized, level-shifted, \
             unconverged or relativistic ones"
        )
    });
    match found.as_deref().or(doubt) {
        Some(cause) => {
            warn_unconfirmed(outline, cause);
            Fock::whole(&fock)
        }
        None => Fock::Diagonal,
    }
}

/// Puts the occupied orbitals with the most core character first, unless the user gave a count of the lowest.
///
/// `norms` are those of the coefficients' functions, if they are not ours. `fock` is over the functions; without it
/// the orbital energies stand in.
pub fn core_first(
    orbitals: Orbitals,
    outline: &mut Outline,
    geometry: &Geometry,
    norms: Option<&Array1<f64>>,
    fock: Option<&Array2<f64>>,
) -> Result<Orbitals> {
    let (count, pairs) = (outline.facts.n_frozen, outline.pairs());
    let occupied = orbitals.all_coefficients().slice_move(s![.., ..pairs]);
    let levels = orbitals.all_energies().map(|energies| Array2::from_diag(&energies.slice(s![..pairs])));
    let fock = fock.map(|fock| in_orbitals(fock, occupied)).or(levels);
    // A file without energies has zeros in their place.
    let Some(fock) = fock.filter(|fock| outline.core_by_character && count > 0 && fock.iter().any(|&f| f != 0.0))
    else {
        return Ok(orbitals);
    };
    let ours = norms.map_or(occupied.to_owned(), |norms| &occupied * &norms.view().insert_axis(Axis(1)));
    let character = cp_scf::core_character(&geometry.molecule, &geometry.basis, ours.view(), &fock)?;
    let mut core: Vec<_> = (0..pairs).collect();
    core.sort_by(|&p, &q| character[q].total_cmp(&character[p]));
    core.truncate(count);
    core.sort_unstable();
    if core.last().is_some_and(|&last| last >= count) {
        let numbers = core.iter().map(|p| (p + 1).to_string()).collect::<Vec<_>>().join(", ");
        outline.note(format!(
            "The frozen core is the occupied orbitals {numbers}: a valence orbital lies below some of them."
        ));
    }
    Ok(orbitals.with_first(&core))
}
