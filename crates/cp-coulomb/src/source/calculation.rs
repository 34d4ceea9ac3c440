//! A PySCF calculation that is in memory.

use super::origin::{Content, Origin, Source};
use super::two_electron::TwoElectron;
use super::unrestricted;
use crate::error::{Error, Result, refuse};
use crate::geometry::Geometry;
use crate::machine::Machine;
use crate::metadata::Metadata;
use crate::monitor::Monitor;
use crate::reference::checks::{self, SAME_INTEGRALS, in_orbitals, trace_over};
use crate::reference::frozen_core::FrozenCore;
use crate::reference::{
    Channel, CoreFock, Fock, OneElectron, OpenShell, Orbitals, Reference, Roles, SPINS, Spin, frozen_core,
};
use crate::request::{ScfReference, SystemOptions};
use cp_core::Team;
use cp_core::kit::Cost;
use cp_df::SquareRoot;
use cp_io::{Mole, OrbitalSet};
use cp_text::Remark;
use ndarray::{Array1, Array2, Axis};

/// The energy of canonical orbitals and that of their calculation agree to this, in Eh.
const SAME_ENERGY: f64 = 1e-5;
/// A user's own integrals are exact by definition, and small, so they are decomposed all but exactly.
const OWN_INTEGRALS_THRESHOLD: f64 = 1e-10;

/// From orbitals as (functions, orbitals) to a matrix over the functions.
pub type Potential<'a> = dyn Fn(ndarray::ArrayView2<f64>) -> Result<Array2<f64>> + 'a;

/// Orbitals and integrals in PySCF's order and normalization.
#[non_exhaustive]
pub struct Calculation<'a> {
    /// They keep their order.
    pub orbitals: OrbitalSet,
    /// The β orbitals of UHF. The others are then those of α, and each has occupations of 0 and 1.
    pub beta: Option<OrbitalSet>,
    /// The Hartree-Fock matrices of α and of β over the functions, for an open shell. `fock` is then their mean.
    pub spin_fock: Option<[Array2<f64>; 2]>,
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
    /// The integrals over the functions, for the kernel that any `omega` of the options names.
    pub two_electron: TwoElectron<'a>,
    /// What was assumed in taking it from the program.
    pub remarks: Vec<Remark>,
}

impl<'a> Calculation<'a> {
    /// With nothing else known. Set the fields that are.
    pub fn new(orbitals: OrbitalSet, two_electron: TwoElectron<'a>) -> Self {
        Self {
            orbitals,
            beta: None,
            spin_fock: None,
            molecule: None,
            overlap: None,
            fock: None,
            one_electron: None,
            core_potential: None,
            energy: None,
            two_electron,
            remarks: Vec::new(),
        }
    }

    fn check_shapes(&self) -> Result {
        let OrbitalSet { coefficients, energies, occupations } = &self.orbitals;
        let (functions, count) = coefficients.dim();
        if [energies.len(), occupations.len()] != [count; 2] {
            return refuse("`mo_coeff`, `mo_energy` and `mo_occ` differ in their count of orbitals");
        }
        if [self.overlap.as_ref(), self.fock.as_ref(), self.one_electron.as_ref().map(|(core, _)| core)]
            .into_iter()
            .flatten()
            .chain(self.spin_fock.iter().flatten())
            .any(|matrix| matrix.dim() != (functions, functions))
        {
            return refuse(format!("the orbitals have {functions} functions, but the calculation's matrices do not"));
        }
        cp_core::Error::check_finite("mo_coeff", coefficients.view().into_dyn())?;
        Ok(cp_core::Error::check_finite("mo_energy", energies.view().into_dyn())?)
    }

    fn reference(&self) -> Option<ScfReference> {
        let is_open = Roles::natural(&self.orbitals.occupations).counts().is_high_spin_determinant();
        if self.beta.is_some() { Some(ScfReference::Uhf) } else { is_open.then_some(ScfReference::Rohf) }
    }

    fn geometry(&self, options: &SystemOptions) -> Result<Option<Geometry>> {
        let Some(json) = &self.molecule else {
            return if options.core.is_some() {
                refuse("`core` needs atoms, which this calculation lacks")
            } else {
                Ok(None)
            };
        };
        let read = || -> std::result::Result<_, Box<dyn std::error::Error>> {
            let mole = Mole::parse(json)?;
            // PySCF gives the integrals, so functions beyond our limits only leave the core to be found by energy.
            let basis = mole.basis().unwrap_or(cp_basis::Basis::from_shells(Vec::new()));
            let molecule = options.core_rule()?.apply(mole.molecule(self.orbitals.electrons())?)?;
            Ok(Geometry { molecule, basis, cartesian: false })
        };
        read().map(Some).map_err(|cause| Error::Input(cause.to_string()))
    }

    /// Checks it, without computing anything.
    pub fn into_source(mut self, options: &SystemOptions) -> Result<Source<'a>> {
        self.check_shapes()?;
        if let Some(beta) = &self.beta {
            self.orbitals = unrestricted::counted_together(&self.orbitals, beta)?;
        }
        let kernel = options.kernel()?;
        if kernel.omega().is_some() && self.fock.is_none() {
            return refuse("`omega` needs the calculation's own Fock matrix, which an active space lacks");
        }
        let geometry = self.geometry(options)?;
        let occupations = &self.orbitals.occupations;
        let molecule = geometry.as_ref().map(|geometry| &geometry.molecule);
        let core = molecule.map_or(Vec::new(), |molecule| frozen_core::foreseen(options, molecule, occupations));
        let remark = molecule.and_then(|molecule| frozen_core::remark(options, molecule, occupations));
        let functions = self.orbitals.coefficients.nrows();
        let counts = Roles::assign(options, occupations, None, &core)?.counts();
        let metadata = Metadata {
            name: "PySCF".into(),
            ao_order: Some("PySCF's"),
            terms: self.two_electron.terms(functions, OWN_INTEGRALS_THRESHOLD),
            core: molecule.map(|molecule| frozen_core::label(options, molecule, counts.frozen)).transpose()?,
            counts,
            reference: self.reference(),
            remarks: self.remarks.iter().cloned().chain(remark).collect(),
            functions,
            kernel,
            ..Metadata::default()
        };
        let origin = Box::new(InMemory { calculation: self, geometry });
        Ok(Source { metadata, options: options.clone(), origin, files: Vec::new() })
    }
}

/// The warning for orbitals whose `energies` are not their `fock` matrix. `full` are occupied.
fn not_canonical(fock: &Array2<f64>, energies: Option<&Array1<f64>>, full: &[usize]) -> Option<Remark> {
    checks::departure(fock, energies, full, SAME_INTEGRALS).map(|error| {
        checks::not_canonical(&format!(
            "their Fock matrix is off by {error:.1e} Eh, as it is for Kohn-Sham, localized, level-shifted or \
             unconverged ones, or with a solvent or a field that `get_hcore` does not give"
        ))
    })
}

struct InMemory<'a> {
    calculation: Calculation<'a>,
    geometry: Option<Geometry>,
}

impl InMemory<'_> {
    /// Over the orbitals. An active space comes without one, but with its h.
    fn fock(&self, root: &SquareRoot, full: &[usize]) -> Option<Array2<f64>> {
        let Calculation { orbitals: set, fock, one_electron, .. } = &self.calculation;
        let from_core = || {
            let (core, _) = one_electron.as_ref()?;
            Some(root.two_electron_fock(set.coefficients.select(Axis(1), full).view()) + core)
        };
        Some(in_orbitals(&fock.clone().or_else(from_core)?, set.coefficients.view()))
    }

    /// The core shells among the orbitals of `set`: as many as `count`, or else as the molecule has.
    fn core(
        &self,
        set: &OrbitalSet,
        count: Option<usize>,
        options: &SystemOptions,
        fock: Option<&Array2<f64>>,
    ) -> Result<FrozenCore> {
        let (Some(geometry), mut set) = (&self.geometry, set.clone()) else { return Ok(FrozenCore::default()) };
        if geometry.basis.functions() == set.coefficients.nrows() {
            set.coefficients *= &cp_io::relative_norms(&geometry.basis).insert_axis(Axis(1));
        }
        let count = count.unwrap_or_else(|| frozen_core::foreseen(options, &geometry.molecule, &set.occupations).len());
        frozen_core::so_many_by_character(count, options, geometry, &set, fock)
    }

    /// The occupied orbitals of α and of β.
    fn occupied(&self) -> [Array2<f64>; 2] {
        let Calculation { orbitals: set, beta, .. } = &self.calculation;
        SPINS.map(|spin| match beta.as_ref().filter(|_| spin == Spin::Beta) {
            Some(beta) => {
                beta.coefficients.select(Axis(1), &Roles::natural(&beta.occupations).of_spin(Spin::Alpha).full())
            }
            None => set.coefficients.select(Axis(1), &Roles::natural(&set.occupations).of_spin(spin).full()),
        })
    }

    /// Over the functions. An active space comes without them, but with its h.
    fn spin_fock(&self, root: &SquareRoot) -> Option<[Array2<f64>; 2]> {
        let Calculation { spin_fock, fock, one_electron, .. } = &self.calculation;
        spin_fock.clone().or_else(|| {
            let (core, _) = one_electron.as_ref().filter(|_| fock.is_none())?;
            Some(
                root.spin_potentials(self.occupied().each_ref().map(|own| own.view()))
                    .map(|potential| potential + core),
            )
        })
    }

    /// Gives the `reference` of UHF or ROHF, whose core shells are so many, the orbitals of each spin.
    fn add_open_shell(
        &self,
        reference: &mut Reference,
        core: usize,
        root: &SquareRoot,
        options: &SystemOptions,
    ) -> Result {
        let Calculation { beta, overlap, one_electron, .. } = &self.calculation;
        let fock = self.spin_fock(root).ok_or("the calculation gives none for each spin");
        let occupied = self.occupied();
        reference.determinant_energy = fock.as_ref().ok().zip(one_electron.as_ref()).map(|(fock, (core, constant))| {
            let of_spin =
                |(fock, occupied): (_, &Array2<f64>)| in_orbitals(&(core + fock), occupied.view()).diag().sum();
            constant + 0.5 * fock.iter().zip(&occupied).map(of_spin).sum::<f64>()
        });
        let mut open_shell = OpenShell::restricted(&reference.orbitals, fock.clone());
        let mut warning = None;
        if let Some(beta) = beta.as_ref().map(unrestricted::doubled) {
            let core = self.core(&beta, Some(core), options, None)?.orbitals;
            let orbitals = unrestricted::beta_orbitals(&beta, &core, &reference.orbitals.roles, options)?;
            let whole = |[_, own]: [Array2<f64>; 2]| Fock::whole(&in_orbitals(&own, orbitals.coefficients.view()));
            open_shell.channels[Spin::Beta as usize] =
                Channel { fock: fock.map_or_else(Fock::Unknown, whole), orbitals };
            open_shell.channels[Spin::Alpha as usize].orbitals.energies = reference.orbitals.energies.clone();
            open_shell.reference = ScfReference::Uhf;
            let views = occupied.each_ref().map(|own| own.view());
            open_shell.spin_squared = overlap.as_ref().map(|overlap| cp_scf::spin_squared(views, overlap.view()));
            warning = open_shell.channels.iter().find_map(|Channel { orbitals, fock }| match fock {
                Fock::Full(fock) => not_canonical(fock, orbitals.energies.as_ref(), &orbitals.roles.full()),
                _ => None,
            });
        }
        reference.remarks.extend(warning.or_else(|| self.energy_warning(reference.determinant_energy)));
        reference.open_shell = Some(open_shell);
        Ok(())
    }

    /// A mean field is judged by its own Fock matrix, and by the energy of its determinant.
    fn warning(&self, fock: &Array2<f64>, full: &[usize], determinant_energy: Option<f64>) -> Option<Remark> {
        self.calculation.fock.as_ref()?;
        not_canonical(fock, self.calculation.orbitals.known_energies(), full)
            .or_else(|| self.energy_warning(determinant_energy))
    }

    fn energy_warning(&self, determinant_energy: Option<f64>) -> Option<Remark> {
        let rest = self.calculation.energy? - determinant_energy?;
        (rest.abs() > SAME_ENERGY).then(|| {
            Remark::warning(format!(
                "The calculation's energy is {rest:.1e} Eh from that of its determinant, as with a dispersion \
                 correction, or a solvent or a field that `get_hcore` does not give. Total energies leave that out."
            ))
        })
    }

    fn reference(&self, root: &SquareRoot, options: &SystemOptions, remark: Option<Remark>) -> Result<Reference> {
        let Calculation { orbitals: set, one_electron, energy, .. } = &self.calculation;
        let full = Roles::natural(&set.occupations).full();
        let fock = self.fock(root, &full);
        let core = self.core(set, None, options, fock.as_ref())?;
        let roles = Roles::assign(options, &set.occupations, set.known_energies(), &core.orbitals)?;
        let is_closed_shell = set.is_closed_shell() && self.calculation.beta.is_none();
        let fock = fock.filter(|_| is_closed_shell);
        let determinant_energy = fock.as_ref().zip(one_electron.as_ref()).map(|(fock, (core, constant))| {
            constant + trace_over(&(in_orbitals(core, set.coefficients.view()) + fock), &full)
        });
        let warning = fock.as_ref().and_then(|fock| self.warning(fock, &full, determinant_energy));
        let is_same = !roles.moves_electrons();
        let mut reference = Reference {
            open_shell: None,
            remarks: [remark, warning, core.warning]
                .into_iter()
                .flatten()
                .chain(roles.remarks(options, set.known_energies()))
                .collect(),
            orbitals: Orbitals::new(&set.coefficients, set.known_energies().filter(|_| is_same), roles),
            fock: match fock {
                _ if !is_closed_shell => Fock::OPEN_SHELL,
                _ if !is_same => Fock::OTHER_DETERMINANT,
                // This is the calculation's own matrix, so it is right even in what is too small for a warning.
                Some(matrix) => Fock::whole(&matrix),
                None => Fock::Diagonal,
            },
            one_electron: match one_electron.clone() {
                Some((matrix, constant)) => OneElectron::Given { matrix, constant },
                None => OneElectron::Absent,
            },
            scf_energy: *energy,
            determinant_energy: determinant_energy.filter(|_| is_same),
        };
        if self.calculation.reference().is_some_and(|kind| is_same || kind == ScfReference::Uhf) {
            self.add_open_shell(&mut reference, core.orbitals.len(), root, options)?;
        }
        Ok(reference)
    }
}

impl Origin for InMemory<'_> {
    fn cost(&self, metadata: &Metadata, machine: &Machine) -> Cost {
        self.calculation.two_electron.cost(metadata.root_shape(machine))
    }

    fn load(&self, options: &SystemOptions, team: &Team, _: &mut dyn Monitor) -> Result<Content> {
        let Calculation { orbitals: set, overlap, two_electron, core_potential, .. } = &self.calculation;
        for own in [set].into_iter().chain(&self.calculation.beta) {
            overlap.iter().try_for_each(|overlap| checks::check_orthonormal(overlap, own.coefficients.view()))?;
        }
        let (root, remark) = two_electron.square_root(set.coefficients.nrows(), OWN_INTEGRALS_THRESHOLD, team)?;
        let reference = self.reference(&root, options, remark)?;
        let frozen = reference.orbitals.frozen();
        let core_fock = match core_potential.filter(|_| !frozen.is_empty()) {
            Some(potential) => CoreFock::Known(potential(frozen.view())?),
            None => CoreFock::of(&reference.orbitals, &root, None),
        };
        Ok(Content::Integrals { root, reference, core_fock })
    }
}
