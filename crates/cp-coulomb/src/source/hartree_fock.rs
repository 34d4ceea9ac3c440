//! A molecule, for which the orbitals are computed.

use super::origin::{Content, Origin};
use super::own_orbitals::{self, occupations};
use super::root::RootSource;
use crate::basis_sets::Sets;
use crate::digest::Fingerprint;
use crate::error::{Result, refuse};
use crate::fitting_sets::{default_for_correlation, default_for_scf, default_for_scf_near_limit, fitting_basis};
use crate::geometry::Geometry;
use crate::machine::Machine;
use crate::metadata::Metadata;
use crate::monitor::{Event, Monitor};
use crate::reference::{CoreFock, Reference, Roles, frozen_core};
use crate::request::{ScfReference, SystemOptions};
use cp_basis::{Basis, Molecule};
use cp_core::Team;
use cp_core::kit::{Cost, Record};
use cp_df::{RootShape, SquareRoot};
use cp_integrals::Kernel;
use cp_scf::{DirectProblem, DirectProgress, DirectScf, Scf, ScfError, ScfOptions, Stability, Start};
use cp_text::Remark;

pub struct HartreeFock {
    name: String,
    geometry: Geometry,
    fitting: Basis,
    options: ScfOptions,
    root: RootSource,
}

/// The fitted integrals of molecules that have the same functions. Each is computed when it is first needed.
#[derive(Default)]
pub struct SharedIntegrals {
    of_scf: Option<SquareRoot>,
    of_correlation: Option<SquareRoot>,
}

impl SharedIntegrals {
    /// B, which replaces the integrals of Hartree-Fock, or is those if both have the same fitting basis.
    pub fn square_root(&mut self, of: &HartreeFock, team: &Team, monitor: &mut dyn Monitor) -> Result<&SquareRoot> {
        if self.of_correlation.is_none() {
            monitor.event(Event::SquareRoot)?;
            let shared = self.of_scf.take().filter(|_| of.shares_root());
            self.of_correlation = Some(shared.map_or_else(|| of.root.compute(&of.geometry.basis, team), Ok)?);
        }
        Ok(self.of_correlation.as_ref().expect("it has just been made"))
    }

    /// Gives up the B that [`Self::square_root`] has made.
    pub fn take_square_root(&mut self) -> SquareRoot {
        self.of_correlation.take().expect("B is made before it is taken")
    }
}

/// What the costs of a [`HartreeFock`] depend on, beside its metadata.
#[derive(Clone, Copy)]
pub struct LoadingCosts {
    scf_terms: usize,
    /// The functions of the basis that a start is made in, if B need not be stored.
    reduced_functions: Option<usize>,
    /// `None` if B is the integrals of Hartree-Fock.
    of_root: Option<fn(RootShape) -> Cost>,
}

impl LoadingCosts {
    /// The cost of Hartree-Fock with its fitted integrals.
    pub fn scf(&self, metadata: &Metadata, machine: &Machine) -> Cost {
        cp_scf::cost(self.scf_shape(metadata, machine), metadata.built_orbitals())
    }

    pub fn scf_shape(&self, metadata: &Metadata, machine: &Machine) -> RootShape {
        RootShape { terms: self.scf_terms as f64, ..metadata.root_shape(machine) }
    }

    /// Whether Hartree-Fock and MP2 can do without a stored B, which they cannot with a Cholesky decomposition.
    pub fn can_be_direct(&self) -> bool {
        self.reduced_functions.is_some()
    }

    /// The cost of [`HartreeFock::solve_reduced`].
    pub fn reduced_scf(&self, metadata: &Metadata, machine: &Machine) -> Cost {
        let functions = self.reduced_functions.unwrap_or(metadata.functions) as f64;
        cp_scf::cost(RootShape { functions, ..self.scf_shape(metadata, machine) }, metadata.built_orbitals())
    }

    /// The cost of B, after Hartree-Fock.
    pub fn root(&self, metadata: &Metadata, machine: &Machine) -> Cost {
        self.of_root.map_or(Cost::default(), |cost| cost(metadata.root_shape(machine)))
    }
}

impl HartreeFock {
    /// For a `molecule` whose file gave these `remarks`, with what can be foreseen of it.
    pub fn prepare(
        name: String,
        molecule: Molecule,
        mut remarks: Vec<Remark>,
        options: &SystemOptions,
    ) -> Result<(Self, Metadata)> {
        molecule.electrons_by_spin()?;
        let Some(choice) = &options.basis else {
            return refuse("a molecule needs a basis, as in `--basis aug-cc-pVDZ`, or `orbital` in [basis]");
        };
        let sets = Sets::choose(choice, &molecule, &options.folder)?;
        let molecule = options.core_rule()?.apply(sets.replace_cores(molecule))?;
        let electrons @ [alpha, beta] = molecule.electrons_by_spin()?;
        remarks.extend(sets.remarks(&molecule));
        let cartesian = options.cartesian.unwrap_or(false);
        let geometry = Geometry { basis: sets.place(&molecule, cartesian)?, molecule, cartesian };
        cp_scf::check_molecule(&geometry.molecule, &geometry.basis)?;
        let default = || default_for_correlation(sets.by_element(), &geometry, options);
        let (root, root_label) = RootSource::choose(options, default, &geometry)?;
        let scf_choice = match &options.scf_fitting {
            Some(choice) => choice.clone(),
            None if options.is_near_limit => default_for_scf_near_limit(&geometry.molecule)?,
            None => default_for_scf(&geometry.molecule),
        };
        let (fitting, scf_label) =
            fitting_basis(&scf_choice, &geometry, &options.folder).map_err(|error| error.at("`scf_fitting`"))?;
        let functions = geometry.basis.functions();
        if alpha > functions {
            let what = if alpha == beta { "electron pairs" } else { "electrons of one spin" };
            return refuse(format!("{alpha} {what} do not fit in {functions} orbitals"));
        }

        if sets.is_defined_cartesian() && !cartesian {
            remarks.push(Remark::note(format!(
            "Spherical functions are used. {} was defined with Cartesian ones; `cartesian = true` in [basis] selects \
             those.",
            sets.label()
        )));
        }
        let occupations = occupations(functions, electrons);
        let reference = options.reference_for(geometry.molecule.multiplicity());
        remarks.extend(root.remark(&geometry));
        remarks.extend(frozen_core::remark(options, &geometry.molecule, &occupations));
        let core = frozen_core::foreseen(options, &geometry.molecule, &occupations);
        let counts = Roles::assign(options, &occupations, None, &core)?.counts();
        let metadata = Metadata {
            name: name.clone(),
            basis: format!("{}{} / {root_label}", sets.label(), if cartesian { " (Cartesian)" } else { "" }),
            scf_fitting: Some(scf_label),
            terms: root.terms(functions),
            kernel: root.kernel(),
            core: Some(frozen_core::label(options, &geometry.molecule, counts.frozen)?),
            counts,
            reference,
            remarks,
            ..Metadata::of_geometry(&geometry)
        };
        let scf = ScfOptions::default()
            .with_max_iterations(options.scf_iterations)
            .with_follow_instability(options.follow_instability)
            .with_reference(if reference == Some(ScfReference::Uhf) {
                cp_scf::Reference::Unrestricted
            } else {
                cp_scf::Reference::Restricted
            });
        Ok((Self { name, geometry, fitting, options: scf, root }, metadata))
    }

    /// The orbitals that the `monitor` has kept, or else new ones.
    pub fn solve(
        &self,
        options: &SystemOptions,
        integrals: &mut SharedIntegrals,
        team: &Team,
        monitor: &mut dyn Monitor,
    ) -> Result<Reference> {
        let scf = self.converge(&mut integrals.of_scf, team, monitor).map_err(|error| error.at(&self.name))?;
        self.reference(&scf, options)
    }

    /// The same calculation from these orbitals, if there are any.
    pub fn starting_from(mut self, start: Option<Start>) -> Self {
        self.options.start = start;
        self
    }

    /// An open shell then takes the state that it has in the `complex` with these orbitals.
    pub fn set_complex(&mut self, complex: Option<Start>) {
        self.options.complex = complex;
    }

    pub fn geometry(&self) -> &Geometry {
        &self.geometry
    }

    /// `None` if B is no fit of the Coulomb integrals, as for a Cholesky decomposition.
    pub fn correlation_fitting(&self) -> Option<&Basis> {
        if let RootSource::Fitting { basis, kernel: Kernel::COULOMB } = &self.root { Some(basis) } else { None }
    }

    fn reduced_basis(&self) -> Basis {
        Start::reduced_basis(&self.geometry.molecule, &self.geometry.basis)
    }

    /// A start from a part of the basis, and its stability. Molecules with the same functions share the `root`.
    pub fn solve_reduced(
        &self,
        root: &mut Option<SquareRoot>,
        team: &Team,
        progress: &mut dyn FnMut(usize, f64) -> bool,
    ) -> Result<(Start, Stability)> {
        let basis = self.reduced_basis();
        let made = root.take().map_or_else(|| SquareRoot::fitted(&basis, &self.fitting, team), Ok)?;
        let molecule = &self.geometry.molecule;
        let options = self.options.clone().with_team(team.clone());
        let scf = cp_scf::hartree_fock_with(root.insert(made), molecule, &basis, &self.fitting, &options, progress)?;
        Ok((Start::of(basis, &scf), scf.stability))
    }

    /// This calculation from `start`, for [`Self::solve_directly`].
    pub fn direct_problem<'a>(&'a self, start: &'a Start) -> DirectProblem<'a> {
        DirectProblem::new(&self.geometry.molecule, &self.geometry.basis, start).with_reference(self.options.reference)
    }

    /// Converges the `problems`, which have the functions and the settings of this one, without a stored B.
    pub fn solve_directly(
        &self,
        problems: &[DirectProblem],
        team: &Team,
        keep_integrals: bool,
        progress: impl FnMut(DirectProgress) -> bool,
    ) -> std::result::Result<Vec<std::result::Result<DirectScf, ScfError>>, ScfError> {
        let options = self.options.clone().with_team(team.clone()).with_keep_integrals(keep_integrals);
        cp_scf::direct_hartree_fock(problems, &self.fitting, &options, progress)
    }

    pub fn costs(&self) -> LoadingCosts {
        LoadingCosts {
            scf_terms: self.fitting.functions(),
            reduced_functions: self.correlation_fitting().map(|_| self.reduced_basis().functions()),
            of_root: (!self.shares_root()).then(|| self.root.cost_rule()),
        }
    }

    fn converge(&self, root: &mut Option<SquareRoot>, team: &Team, monitor: &mut dyn Monitor) -> Result<Scf> {
        if let Some(scf) = monitor.kept_orbitals().and_then(|kept| Scf::restore(&kept).ok()) {
            return Ok(scf);
        }
        let Geometry { molecule, basis, .. } = &self.geometry;
        let made = root.take().map_or_else(|| SquareRoot::fitted(basis, &self.fitting, team), Ok)?;
        monitor.event(Event::Scf)?;
        let root = root.insert(made);
        let options = self.options.clone().with_team(team.clone());
        let scf = cp_scf::hartree_fock_with(root, molecule, basis, &self.fitting, &options, |iteration, gradient| {
            monitor.event(Event::ScfIteration { iteration, gradient }).is_ok()
        })?;
        monitor.event(Event::ScfConverged { energy: scf.energy, iterations: scf.iterations })?;
        monitor.keep_orbitals(scf.snapshot())?;
        Ok(scf)
    }

    pub fn core_fock(&self, reference: &Reference, root: &SquareRoot) -> CoreFock {
        let geometry = Some(&self.geometry).filter(|_| !self.root.is_accurate() && !self.shares_root());
        CoreFock::of(&reference.orbitals, root, geometry)
    }

    fn shares_root(&self) -> bool {
        self.correlation_fitting() == Some(&self.fitting)
    }

    pub fn reference(&self, scf: &Scf, options: &SystemOptions) -> Result<Reference> {
        own_orbitals::reference(scf, &self.geometry, options)
    }
}

impl Origin for HartreeFock {
    fn cost(&self, metadata: &Metadata, machine: &Machine) -> Cost {
        self.costs().scf(metadata, machine).then(self.costs().root(metadata, machine))
    }

    fn digest(&self, digest: &mut Fingerprint) {
        digest.basis(&self.fitting);
        digest.numbers([f64::from(self.options.follow_instability)]);
        self.root.digest(digest);
    }

    fn load(&self, options: &SystemOptions, team: &Team, monitor: &mut dyn Monitor) -> Result<Content> {
        let mut integrals = SharedIntegrals::default();
        let reference = self.solve(options, &mut integrals, team, monitor)?;
        integrals.square_root(self, team, monitor)?;
        let root = integrals.take_square_root();
        Ok(Content::Integrals { core_fock: self.core_fock(&reference, &root), root, reference })
    }
}
