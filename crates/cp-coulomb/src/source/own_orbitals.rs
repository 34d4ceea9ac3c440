//! The reference that our own Hartree-Fock gives. Its order is ours to choose: the core shells, and then the rest by energy.

use crate::error::Result;
use crate::geometry::Geometry;
use crate::reference::checks::in_orbitals;
use crate::reference::frozen_core::{self, FrozenCore};
use crate::reference::{Channel, Fock, OneElectron, OpenShell, Orbitals, Reference, Roles, SPINS, numbered};
use crate::request::{ScfReference, SystemOptions};
use cp_io::OrbitalSet;
use cp_scf::{Scf, Stability};
use cp_text::Remark;
use ndarray::{Array1, Axis};

/// The occupations of so many `orbitals`, of which each spin fills the first.
pub fn occupations(orbitals: usize, [alpha, beta]: [usize; 2]) -> Array1<f64> {
    Array1::from_shape_fn(orbitals, |p| f64::from(p < alpha) + f64::from(p < beta))
}

fn set_of(orbitals: &cp_scf::Orbitals, electrons: [usize; 2]) -> OrbitalSet {
    let energies = orbitals.all_energies().expect("Hartree-Fock orbitals are canonical").to_owned();
    OrbitalSet {
        occupations: occupations(energies.len(), electrons),
        energies,
        coefficients: orbitals.all_coefficients().to_owned(),
    }
}

fn core_first(set: OrbitalSet, core: &[usize]) -> OrbitalSet {
    let mut order: Vec<_> = (0..set.energies.len()).collect();
    order.sort_by_key(|p| !core.contains(p));
    OrbitalSet {
        coefficients: set.coefficients.select(Axis(1), &order),
        energies: set.energies.select(Axis(0), &order),
        ..set
    }
}

pub fn reference(scf: &Scf, geometry: &Geometry, options: &SystemOptions) -> Result<Reference> {
    let electrons = geometry.molecule.electrons_by_spin()?;
    let set = set_of(&scf.orbitals, electrons);
    let FrozenCore { orbitals: core, warning } = frozen_core::by_character(options, geometry, &set, None)?;
    let set = core_first(set, &core);
    let first = Vec::from_iter(0..core.len());
    let roles = Roles::assign(options, &set.occupations, Some(&set.energies), &first)?;

    let mut remarks = remarks_on(scf);
    remarks.extend(warning);
    if core != first {
        remarks.push(Remark::note(format!(
            "The frozen core is the occupied orbitals {}: a valence orbital lies below some of them.",
            numbered(&core)
        )));
    }
    remarks.extend(roles.remarks(options, Some(&set.energies)));
    let orbitals = Orbitals::new(&set.coefficients, Some(&set.energies), roles);
    let open_shell = scf.open_shell.as_ref().map(|found| open_shell(found, &orbitals, core.len(), geometry, options));
    Ok(Reference {
        orbitals,
        fock: if open_shell.is_some() { Fock::OPEN_SHELL } else { Fock::Diagonal },
        open_shell: open_shell.transpose()?,
        one_electron: OneElectron::BareNuclei { geometry: geometry.clone().into(), is_confirmed: true },
        scf_energy: Some(scf.energy),
        determinant_energy: Some(scf.energy),
        remarks,
    })
}

/// Each spin gets the roles of the `first` orbitals, whose core shells are so many.
fn open_shell(
    found: &cp_scf::OpenShell,
    first: &Orbitals,
    core: usize,
    geometry: &Geometry,
    options: &SystemOptions,
) -> Result<OpenShell> {
    if found.is_restricted && options.has_active_space() {
        // Both spins must keep the space that was chosen, so they are made semicanonical only within it.
        let restricted = OpenShell::restricted(first, Ok(found.fock.clone()));
        let [alpha, beta] = restricted.channels.map(Channel::semicanonical);
        return Ok(OpenShell { channels: [alpha?, beta?], ..restricted });
    }
    let electrons = geometry.molecule.electrons_by_spin()?;
    let [alpha, beta] = SPINS.map(|spin| -> Result<_> {
        let set = set_of(&found.spins[spin as usize], [electrons[spin as usize]; 2]);
        let core = frozen_core::so_many_by_character(core, options, geometry, &set, None)?.orbitals;
        let set = core_first(set, &core);
        let orbitals = Orbitals::new(&set.coefficients, Some(&set.energies), first.roles.of_spin(spin));
        let whole = || Fock::whole(&in_orbitals(&found.fock[spin as usize], orbitals.coefficients.view()));
        Ok(Channel { fock: if found.is_restricted { whole() } else { Fock::Diagonal }, orbitals })
    });
    let reference = if found.is_restricted { ScfReference::Rohf } else { ScfReference::Uhf };
    Ok(OpenShell { channels: [alpha?, beta?], reference, spin_squared: Some(found.spin_squared) })
}

fn remarks_on(scf: &Scf) -> Vec<Remark> {
    let mut remarks = Vec::new();
    if scf.dropped_fitting > 0 {
        let count = scf.dropped_fitting;
        remarks.push(Remark::note(format!(
            "{count} linearly dependent directions of the SCF fitting basis were dropped."
        )));
    }
    if let Stability::Unstable { curvature } = scf.stability {
        let kind = if scf.open_shell.is_some() { "" } else { "closed-shell " };
        remarks.push(Remark::warning(format!(
            "The Hartree-Fock solution is unstable: a saddle point, with a curvature of {curvature:.1e} Eh, above a \
             {kind}solution of lower energy. `follow_instability = true` in [orbitals] goes down to that."
        )));
    }
    remarks
}
