//! Which orbitals `frozen_core` freezes.

use super::roles::{OrbitalRole, Roles};
use crate::error::Result;
use crate::geometry::Geometry;
use crate::request::SystemOptions;
use cp_basis::Molecule;
use cp_io::OrbitalSet;
use cp_text::Remark;
use ndarray::{Array1, Array2, Axis};

/// Whether `molecule` is all core, and has no ghosts. Among ghosts, an ion keeps the core that it has in the complex.
fn is_all_core(molecule: &Molecule, natural: &Roles) -> bool {
    let core = molecule.core_orbitals();
    let counts = natural.counts();
    core > 0 && core >= counts.occupied && !counts.is_open_shell && !molecule.atoms().iter().any(|atom| atom.ghost)
}

/// As many of the first full orbitals as the core has. That is all that a plan needs.
pub fn foreseen(options: &SystemOptions, molecule: &Molecule, occupations: &Array1<f64>) -> Vec<usize> {
    let natural = Roles::natural(occupations);
    if !options.freezes_core_shells() || is_all_core(molecule, &natural) {
        return Vec::new();
    }
    natural.with(OrbitalRole::Occupied).into_iter().take(molecule.core_orbitals()).collect()
}

/// The note for a molecule whose core is correlated against the default.
pub fn remark(options: &SystemOptions, molecule: &Molecule, occupations: &Array1<f64>) -> Option<Remark> {
    (options.freezes_core_shells() && is_all_core(molecule, &Roles::natural(occupations)))
        .then(|| Remark::note("Nothing is frozen, since the core shells hold every electron."))
}

/// The full orbitals of `set` with the most core character. Its functions must be normalized as ours are.
///
/// `fock` is over the orbitals; without it their energies stand in.
pub fn by_character(
    options: &SystemOptions,
    geometry: &Geometry,
    set: &OrbitalSet,
    fock: Option<&Array2<f64>>,
) -> Result<Vec<usize>> {
    let first = foreseen(options, &geometry.molecule, &set.occupations);
    let full = Roles::natural(&set.occupations).with(OrbitalRole::Occupied);
    let levels = set.known_energies().map(Array2::from_diag);
    let Some(fock) = fock.or(levels.as_ref()).filter(|_| !first.is_empty() && first.len() < full.len()) else {
        return Ok(first);
    };
    let fock = fock.select(Axis(0), &full).select(Axis(1), &full);
    let scores = if geometry.basis.functions() == set.coefficients.nrows() {
        let occupied = set.coefficients.select(Axis(1), &full);
        cp_scf::core_character(&geometry.molecule, &geometry.basis, occupied.view(), &fock)?
    } else {
        // Functions beyond our limits leave only the energies to go by.
        -&fock.diag()
    };
    let mut order: Vec<_> = (0..full.len()).collect();
    order.sort_by(|&p, &q| scores[q].total_cmp(&scores[p]));
    let mut core: Vec<_> = order[..first.len()].iter().map(|&place| full[place]).collect();
    core.sort_unstable();
    Ok(core)
}
