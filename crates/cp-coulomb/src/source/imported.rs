//! Orbitals from another program's file, for which the integrals are computed here.

use super::basis::{RootSource, SCF_FITTING, fitting_basis};
use super::geometry::Geometry;
use super::one_electron::OneElectron;
use super::options::{BasisChoice, SystemOptions};
use super::origin::{Content, Fingerprint, Origin, Outline, Source};
use super::reference::{self, Fock, in_orbitals};
use crate::error::{Result, refuse};
use crate::machine::Machine;
use crate::monitor::{Event, Monitor};
use cp_basis::{Basis, BasisSet};
use cp_core::Team;
use cp_core::internal::Cost;
use cp_df::{RootShape, SquareRoot};
use cp_io::{CderiFile, Wavefunction};
use cp_scf::Orbitals;
use ndarray::{Array2, s};
use std::path::Path;

/// The total energy may differ by this from what the orbital energies give, in Eh for each root of a pair.
const ENERGY_TOLERANCE: f64 = 2e-4;
/// The same where the comparison goes through fitted integrals, for each pair.
const FITTED_ENERGY_TOLERANCE: f64 = 5e-4;

const CORE_POTENTIAL: &str = "the calculation has a core potential";

struct Imported {
    file: Wavefunction,
    geometry: Geometry,
    root: RootSource,
    /// For the Fock matrix, unless B itself is accurate enough.
    fock_fitting: Option<Basis>,
}

/// `outline` has the name and the label of the basis. `cartesian` says whether fitting functions are.
pub fn source(
    path: &Path,
    file: Wavefunction,
    cartesian: bool,
    mut outline: Outline,
    options: &SystemOptions,
    machine: &Machine,
) -> Result<Source<'static>> {
    let geometry = Geometry { molecule: file.molecule.clone(), basis: file.basis.clone(), cartesian };
    let (root, label) = match &options.cderi {
        Some(_) if options.fitting.is_some() || options.cholesky_threshold.is_some() => {
            return refuse("`cderi` holds the fitted integrals, so leave `fitting` out");
        }
        Some(cderi) => (RootSource::Cderi(CderiFile::open(cderi, &file.basis, machine.budget as u64)?), "cderi".into()),
        None => {
            // An active space is small and its energy is known, so it gets exact integrals.
            let partners = partners(&file, &geometry).filter(|_| file.active_space.is_none());
            if partners.is_none() && file.active_space.is_none() && options.fitting.is_none() {
                outline.note("No fitting set is known for this basis, so B is a Cholesky decomposition. `fitting` names a set, which is quicker.");
            }
            RootSource::choose(options, partners.or(Some("cholesky".into())), &geometry)?
        }
    };
    let fock_fitting = match root {
        RootSource::Cholesky(threshold) if threshold <= reference::ACCURATE_CHOLESKY => None,
        _ => fitting_basis(&SCF_FITTING.into(), &geometry, Path::new("")).ok().map(|(basis, _)| basis),
    };
    outline.facts.basis += &format!(" / {label}");
    outline.facts.notes.extend(file.notes.clone());
    outline.set_geometry(geometry.clone());
    root.describe(&mut outline);
    let options = match &file.active_space {
        Some(_) if options.frozen.or(options.active_orbitals).or(options.active_electrons).is_some() => {
            return refuse("the active space is that of the CASSCF, so leave `frozen` and `active_*` out");
        }
        Some(space) => &options.clone().with_frozen(space.core).with_active_orbitals(space.orbitals),
        None => options,
    };
    outline.count_occupations(options, &file.orbitals, file.molecule.core_orbitals())?;
    let files = [path.into()].into_iter().chain(options.cderi.clone()).collect();
    Ok(Source { outline, origin: Box::new(Imported { file, geometry, root, fock_fitting }), files })
}

/// The library's fitting sets for the basis, if it is named and they cover the molecule.
fn partners(file: &Wavefunction, geometry: &Geometry) -> Option<BasisChoice> {
    let partner = |(&element, name): (&_, &String)| {
        Some((format!("{element}"), BasisSet::named(name).ok()?.fitting_partner_for(element)?.to_owned()))
    };
    let choice = BasisChoice::ByElement(file.basis_names.as_ref()?.iter().map(partner).collect::<Option<_>>()?);
    fitting_basis(&choice, geometry, Path::new("")).is_ok().then_some(choice)
}

/// Matrices 2J − K over the functions.
struct Potentials {
    /// Of the doubly occupied orbitals.
    closed: Array2<f64>,
    /// The part of the repulsion that the file gives an energy for, if it does.
    repulsion: Option<f64>,
}

impl Imported {
    fn potentials(&self, root: &SquareRoot, outline: &Outline) -> Potentials {
        let set = &self.file.orbitals;
        let (pairs, singles) = (outline.pairs(), set.holding(1.0));
        let first = |count: usize| set.coefficients.slice(s![.., ..count]);
        let closed = root.two_electron_fock(first(pairs));
        let trace = |matrix: &Array2<f64>, orbitals| in_orbitals(matrix, orbitals).diag().sum();
        let repulsion = match &self.file.active_space {
            Some(space) => Some(trace(&root.two_electron_fock(first(space.core)), first(space.core))),
            None if singles > 0 && set.electrons() == 2 * pairs + singles => {
                let open = set.coefficients.slice(s![.., pairs..pairs + singles]);
                root.sides(&[[open, open]]).ok().map(|sides| {
                    let side = sides[0].to_dense(0..root.terms());
                    let among_open: f64 =
                        side.outer_iter().map(|term| 0.5 * (term.diag().sum().powi(2) - term.pow2().sum())).sum();
                    trace(&closed, first(pairs)) + trace(&closed, open) + among_open
                })
            }
            None => None,
        };
        Potentials { closed, repulsion }
    }

    /// Whether our h, `core`, gives the energy of the high-spin determinant, or of the core of an active space.
    fn checked_one_electron(&self, core: &Array2<f64>, potentials: &Potentials, outline: &mut Outline) -> OneElectron {
        let Wavefunction { orbitals: set, molecule, active_space, energy, .. } = &self.file;
        let levels = in_orbitals(core, set.coefficients.view()).into_diag();
        let (one_body, expected) = match active_space {
            Some(space) => (2.0 * levels.slice(s![..space.core]).sum(), space.core_energy.filter(|_| space.core > 0)),
            None => (levels.dot(&set.occupations), *energy),
        };
        let off = potentials
            .repulsion
            .zip(expected)
            .map(|(repulsion, expected)| (molecule.nuclear_repulsion() + one_body + repulsion - expected).abs());
        outline.unchecked_one_body = off.is_none();
        match off {
            _ if self.file.core_potential => OneElectron::Foreign(CORE_POTENTIAL),
            Some(off) if off > FITTED_ENERGY_TOLERANCE * outline.pairs().max(1) as f64 => {
                OneElectron::Foreign("ours does not give the calculation's energy, as with X2C, a field or Kohn-Sham")
            }
            _ => OneElectron::Molecule(self.geometry.clone().into()),
        }
    }

    /// Our Fock matrix over the functions, unless a core potential is missing from it, and any other cause for doubt.
    /// `two_electron` is its part 2J − K.
    fn fock(&self, two_electron: Array2<f64>, pairs: usize) -> (Option<Array2<f64>>, Option<Doubt>) {
        let (Wavefunction { molecule, basis, orbitals, energy, .. }, count) = (&self.file, pairs as f64);
        let occupied = orbitals.coefficients.slice(s![.., ..pairs]);
        let trace = |matrix: &Array2<f64>| in_orbitals(matrix, occupied).diag().sum();
        let (levels, repulsion) = (orbitals.energies.slice(s![..pairs]).sum(), trace(&two_electron));
        let is_off = |electronic: f64, allowed: f64| {
            energy.map(|total| (electronic + molecule.nuclear_repulsion() - total).abs() > allowed)
        };
        // E = Σ (2εᵢ − (2J − K)ᵢᵢ) holds for Hartree-Fock with any one-electron part.
        let is_hartree_fock = is_off(2.0 * levels - repulsion, FITTED_ENERGY_TOLERANCE * count).map(|off| !off);
        if self.file.core_potential {
            let doubt = if is_hartree_fock == Some(false) { Doubt::Energy } else { Doubt::CorePotential };
            return (None, Some(doubt));
        }
        let core = cp_integrals::core_hamiltonian(basis, molecule);
        let one_electron = trace(&core);
        if is_hartree_fock == Some(true)
            && is_off(2.0 * one_electron + repulsion, 2.0 * FITTED_ENERGY_TOLERANCE * count) == Some(true)
        {
            return (None, Some(Doubt::OtherHamiltonian));
        }
        let unconverged = is_off(one_electron + levels, ENERGY_TOLERANCE * count.sqrt()) == Some(true);
        (Some(core + two_electron), unconverged.then_some(Doubt::Energy))
    }
}

/// Why orbitals are not confirmed as canonical, apart from what the Fock matrix shows.
#[derive(Clone, Copy, PartialEq)]
enum Doubt {
    CorePotential,
    OtherHamiltonian,
    Energy,
}

impl Doubt {
    fn cause(self) -> &'static str {
        match self {
            Self::CorePotential => "their Fock matrix needs a core potential, which is not available here",
            Self::OtherHamiltonian => {
                "the calculation has other one-electron integrals than ours, as with X2C or a field"
            }
            Self::Energy => "their energies do not add up to the total energy",
        }
    }
}

impl Origin for Imported {
    fn cost(&self, outline: &Outline, machine: &Machine) -> Cost {
        let shape = outline.root_shape(machine);
        let fitted = self.fock_fitting.as_ref().map(|fitting| RootShape { terms: fitting.functions() as f64, ..shape });
        let fock = fitted.unwrap_or(shape).fock_cost(outline.pairs() as f64);
        fitted.map(RootShape::fitting_cost).unwrap_or_default().then(fock).then(self.root.cost(shape))
    }

    fn digest(&self, digest: &mut Fingerprint) {
        self.root.digest(digest);
        digest.numbers([f64::from(self.file.active_space.is_some())]);
    }

    fn load(&self, outline: &mut Outline, team: &Team, monitor: &mut dyn Monitor) -> Result<Content> {
        let (Wavefunction { basis, orbitals: set, energy, .. }, pairs) = (&self.file, outline.pairs());
        reference::check_orthonormal(&cp_integrals::overlap(basis), set.coefficients.view())?;
        outline.facts.scf_energy = *energy;
        let fitted = self
            .fock_fitting
            .as_ref()
            .map(|fitting| SquareRoot::fitted(basis, fitting, team).map(|root| self.potentials(&root, outline)));
        monitor.event(Event::SquareRoot)?;
        let root = self.root.compute(basis, team)?;
        let orbitals = Orbitals::new(set.coefficients.clone(), Some(set.energies.clone()), pairs)?;
        let fitted = fitted.transpose()?;
        let potentials = fitted.unwrap_or_else(|| self.potentials(&root, outline));
        if self.file.active_space.is_some() || !set.is_closed_shell() {
            let core = cp_integrals::core_hamiltonian(basis, &self.file.molecule);
            let one_electron = self.checked_one_electron(&core, &potentials, outline);
            let (orbitals, fock) = match (&self.file.active_space, &one_electron) {
                (None, _) => (
                    reference::core_first(orbitals, outline, &self.geometry, None, None)?,
                    Fock::Unknown(reference::OPEN_SHELL),
                ),
                (Some(_), known) => {
                    let fock = match known {
                        OneElectron::Molecule(_) if set.is_closed_shell() => {
                            Fock::whole(&in_orbitals(&(core + &potentials.closed), set.coefficients.view()))
                        }
                        _ => Fock::Unknown("the orbitals are those of CASSCF"),
                    };
                    (Orbitals::new(set.coefficients.clone(), None, pairs)?, fock)
                }
            };
            return Ok(Content::Integrals { root, orbitals, fock, one_electron });
        }
        let (matrix, doubt) = self.fock(potentials.closed, pairs);
        let one_electron = match doubt {
            _ if self.file.core_potential => OneElectron::Foreign(CORE_POTENTIAL),
            Some(Doubt::OtherHamiltonian) => OneElectron::Foreign(Doubt::OtherHamiltonian.cause()),
            _ => OneElectron::Molecule(self.geometry.clone().into()),
        };
        outline.unchecked_one_body = energy.is_none() || doubt.is_some();
        let orbitals = reference::core_first(orbitals, outline, &self.geometry, None, matrix.as_ref())?;
        let fock = match (matrix, doubt) {
            (Some(matrix), doubt) => reference::judge(outline, &orbitals, &matrix, doubt.map(Doubt::cause)),
            (None, doubt) => {
                let doubt = doubt.expect("without a Fock matrix there is a cause");
                reference::warn_unconfirmed(outline, doubt.cause());
                // Only a total energy can vouch for orbital energies that cannot be checked.
                if doubt == Doubt::Energy || energy.is_none() { Fock::Unknown(doubt.cause()) } else { Fock::Diagonal }
            }
        };
        Ok(Content::Integrals { root, orbitals, fock, one_electron })
    }
}
