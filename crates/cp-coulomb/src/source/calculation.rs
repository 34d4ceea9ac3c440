//! A PySCF calculation that is in memory.

use super::geometry::Geometry;
use super::hamiltonian::TwoElectron;
use super::one_electron::OneElectron;
use super::options::SystemOptions;
use super::origin::{Content, Origin, Outline, Source};
use super::reference::{self, Fock};
use crate::error::{Error, Result, refuse};
use crate::machine::Machine;
use crate::monitor::Monitor;
use cp_core::Team;
use cp_core::internal::Cost;
use cp_io::{Mole, OrbitalSet};
use cp_scf::Orbitals;
use ndarray::Array2;

/// A user's own integrals are exact by definition, and small, so they are decomposed all but exactly.
const OWN_INTEGRALS_THRESHOLD: f64 = 1e-10;

/// From orbitals as (functions, orbitals) to a matrix over the functions.
pub type Potential<'a> = dyn Fn(ndarray::ArrayView2<f64>) -> Result<Array2<f64>> + 'a;

/// Orbitals and integrals in PySCF's order and normalization.
pub struct Calculation<'a> {
    /// In any order.
    pub orbitals: OrbitalSet,
    /// PySCF's JSON form of the molecule, unless the functions are not those of one.
    pub molecule: Option<String>,
    /// The overlap of the functions, if it is known.
    pub overlap: Option<Array2<f64>>,
    /// The Hartree-Fock matrix of the orbitals' density over the functions, if it is known.
    pub fock: Option<Array2<f64>>,
    /// h over the functions and the constant energy, if they are known.
    pub one_electron: Option<(Array2<f64>, f64)>,
    /// Gives the potential 2J − K of some doubly occupied orbitals, if the calculation can.
    pub core_potential: Option<&'a Potential<'a>>,
    /// The total energy in Eh, if it is known.
    pub energy: Option<f64>,
    /// The integrals over the functions.
    pub two_electron: TwoElectron<'a>,
}

impl<'a> Calculation<'a> {
    fn check_shapes(&self) -> Result {
        let OrbitalSet { coefficients, energies, occupations } = &self.orbitals;
        let (functions, count) = coefficients.dim();
        if [energies.len(), occupations.len()] != [count; 2] {
            return refuse("`mo_coeff`, `mo_energy` and `mo_occ` differ in their count of orbitals");
        }
        if [self.overlap.as_ref(), self.fock.as_ref(), self.one_electron.as_ref().map(|(core, _)| core)]
            .into_iter()
            .flatten()
            .any(|matrix| matrix.dim() != (functions, functions))
        {
            return refuse(format!("the orbitals have {functions} functions, but the calculation's matrices do not"));
        }
        cp_core::Error::check_finite("mo_coeff", coefficients.view().into_dyn())?;
        Ok(cp_core::Error::check_finite("mo_energy", energies.view().into_dyn())?)
    }

    fn geometry(&self) -> Result<Option<Geometry>> {
        let Some(json) = &self.molecule else { return Ok(None) };
        let read = || -> std::result::Result<_, Box<dyn std::error::Error>> {
            let mole = Mole::parse(json)?;
            // PySCF gives the integrals, so functions beyond our limits only leave the core to be found by energy.
            let basis = mole.basis().unwrap_or(cp_basis::Basis::from_shells(Vec::new()));
            Ok(Geometry { molecule: mole.molecule(self.orbitals.electrons())?, basis, cartesian: false })
        };
        read().map(Some).map_err(|cause| Error::Input(cause.to_string()))
    }

    /// Checks it, without computing anything.
    pub fn into_source(mut self, options: &SystemOptions) -> Result<Source<'a>> {
        self.check_shapes()?;
        self.orbitals = self.orbitals.sorted();
        let (mut outline, geometry) = (Outline::named("PySCF", String::new()), self.geometry()?);
        outline.facts.n_ao = self.orbitals.coefficients.nrows();
        outline.facts.scf_energy = self.energy;
        outline.ao_order = Some("PySCF's");
        let core = geometry.as_ref().map_or(0, |geometry| geometry.molecule.core_orbitals());
        outline.count_occupations(options, &self.orbitals, core)?;
        let threshold = self
            .two_electron
            .count_terms(&mut outline, &options.clone().with_cholesky_threshold(OWN_INTEGRALS_THRESHOLD))?;
        let geometry = geometry.filter(|geometry| geometry.basis.functions() == outline.facts.n_ao);
        Ok(Source { outline, origin: Box::new(InMemory { calculation: self, geometry, threshold }), files: Vec::new() })
    }
}

struct InMemory<'a> {
    calculation: Calculation<'a>,
    geometry: Option<Geometry>,
    threshold: f64,
}

impl Origin for InMemory<'_> {
    fn cost(&self, outline: &Outline, machine: &Machine) -> Cost {
        self.calculation.two_electron.cost(outline.root_shape(machine))
    }

    fn load(&self, outline: &mut Outline, team: &Team, _: &mut dyn Monitor) -> Result<Content> {
        let Calculation { orbitals: set, overlap, fock, two_electron, .. } = &self.calculation;
        overlap.iter().try_for_each(|overlap| reference::check_orthonormal(overlap, set.coefficients.view()))?;
        let root = two_electron.square_root(self.threshold, outline, team)?;
        let mut orbitals = Orbitals::new(
            set.coefficients.clone(),
            Some(set.energies.clone()).filter(|energies| energies.iter().any(|&energy| energy != 0.0)),
            outline.pairs(),
        )?;
        if let Some(geometry) = &self.geometry {
            let norms = cp_io::relative_norms(&geometry.basis);
            orbitals = reference::core_first(orbitals, outline, geometry, Some(&norms), fock.as_ref())?;
        }
        let fock = match fock {
            _ if !set.is_closed_shell() => Fock::Unknown(reference::OPEN_SHELL),
            Some(matrix) => {
                reference::judge(outline, &orbitals, matrix, None);
                // This is the calculation's own matrix, so it is right even in what is too small for a warning.
                Fock::whole(&reference::in_orbitals(matrix, orbitals.all_coefficients()))
            }
            // An active space comes without one, and with zeros for its energies.
            None => match &self.calculation.one_electron {
                Some((core, _)) => {
                    let occupied = set.coefficients.slice(ndarray::s![.., ..outline.pairs()]);
                    Fock::whole(&reference::in_orbitals(
                        &(root.two_electron_fock(occupied) + core),
                        set.coefficients.view(),
                    ))
                }
                None => Fock::Diagonal,
            },
        };
        let one_electron = match (self.calculation.one_electron.clone(), self.calculation.core_potential) {
            (None, _) => OneElectron::Absent,
            (Some((bare, constant)), Some(potential)) if outline.facts.n_frozen > 0 => {
                let core = orbitals.all_coefficients().slice_move(ndarray::s![.., ..outline.facts.n_frozen]);
                OneElectron::Screened { bare, potential: potential(core)?, constant }
            }
            (Some((bare, constant)), _) => OneElectron::Given(bare, constant),
        };
        Ok(Content::Integrals { root, orbitals, fock, one_electron })
    }
}
