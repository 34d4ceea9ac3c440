//! What is known of a system without its tensors. It is all that a plan needs.

use crate::error::{Result, refuse};
use crate::geometry::Geometry;
use crate::labels::Labels;
use crate::machine::Machine;
use crate::reference::{Counts, Reference, SPINS, Spin};
use crate::request::{ScfReference, SideName, Spins, TensorName};
use crate::tensor::Shape;
use cp_core::Layout;
use cp_df::RootShape;
use cp_integrals::Kernel;
use cp_scf::Space;
use cp_text::Remark;
use std::path::Path;
use std::sync::Arc;

const ONE_DETERMINANT: &str = "the UHF or ROHF orbitals of a molecule, with whole occupations";

/// X, the count of terms of the network.
#[derive(Clone, Copy, Debug, Default)]
pub struct Terms {
    pub count: usize,
    /// Whether it is a guess, as it is before a Cholesky decomposition.
    pub is_estimated: bool,
}

impl Terms {
    pub fn known(count: usize) -> Self {
        Self { count, is_estimated: false }
    }

    pub fn of_cholesky(functions: usize, threshold: f64) -> Self {
        Self { count: RootShape::cholesky_terms(functions, threshold), is_estimated: true }
    }
}

/// The names and sizes of a system.
#[derive(Clone, Debug, Default)]
pub struct Metadata {
    pub name: String,
    /// The label of the orbital and the fitting basis.
    pub basis: String,
    /// The label of the fitting basis of our own Hartree-Fock.
    pub scf_fitting: Option<String>,
    /// The label of the frozen core, if there are atoms.
    pub core: Option<String>,
    pub geometry: Option<Geometry>,
    /// How the rows of the orbital coefficients are ordered and normalized, if they are atomic orbitals.
    pub ao_order: Option<&'static str>,
    pub functions: usize,
    pub terms: Terms,
    /// That of the tensors. The orbitals are always those of 1/r.
    pub kernel: Kernel,
    pub counts: Counts,
    /// The kind of determinant, if each spin has orbitals of its own.
    pub reference: Option<ScfReference>,
    pub spin_squared: Option<f64>,
    /// The nuclear repulsion, or a file's constant energy.
    pub constant: Option<f64>,
    /// The shape of a tensor that is given as it is.
    pub given: Option<Shape>,
    /// Those of the factors that are the given tensor.
    pub labels: Option<Arc<Labels>>,
    /// What says that orbitals are missing, so that correlation energies would be wrong.
    pub incomplete: Option<String>,
    /// The energy of the calculation that the orbitals come from, once it is known.
    pub scf_energy: Option<f64>,
    /// How many fewer orbitals there are than functions.
    pub missing_orbitals: usize,
    pub remarks: Vec<Remark>,
}

/// What the system in a file is called.
pub fn name_of(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into()
}

/// What a user is told of a fitting basis with so many `dropped` directions.
pub fn dropped_fitting_note(dropped: usize) -> Option<String> {
    (dropped > 0).then(|| format!("{dropped} linearly dependent directions of the fitting basis were dropped."))
}

fn range_separation_note(omega: f64) -> String {
    let function = if omega > 0.0 { "erf" } else { "erfc" };
    format!(
        "The tensors, and any MP2 or ladder energy, are those of {function}({} r)/r. The orbitals and their energies are \
         those of 1/r.",
        omega.abs()
    )
}

impl Metadata {
    pub fn of_geometry(geometry: &Geometry) -> Self {
        Self {
            functions: geometry.basis.functions(),
            constant: Some(geometry.molecule.nuclear_repulsion()),
            ao_order: Some(crate::geometry::AO_ORDER),
            geometry: Some(geometry.clone()),
            ..Self::default()
        }
    }

    pub fn of_tensor(shape: &Shape) -> Self {
        Self { terms: Terms::known(shape.terms), given: Some(shape.clone()), ..Self::default() }
    }

    /// With what the orbitals of `reference` have shown.
    pub fn with_reference(&self, reference: &Reference) -> Self {
        let missing = self.functions.saturating_sub(reference.orbitals.count_as_given);
        let mut remarks = [self.remarks.clone(), reference.remarks.clone()].concat();
        if missing > 0 && self.scf_fitting.is_some() {
            remarks.push(Remark::note(format!(
                "{missing} linearly dependent directions of the orbital basis were dropped."
            )));
        } else if missing > 0 && self.incomplete.is_none() {
            remarks.push(Remark::note(format!("The calculation has {missing} fewer orbitals than functions.")));
        }
        let counts = reference.orbitals.roles.counts();
        let open_shell = reference.open_shell.as_ref();
        remarks.extend(open_shell.and_then(|own| own.contamination_warning(counts.unpaired)));
        Self {
            counts,
            reference: open_shell.map(|own| own.reference),
            spin_squared: open_shell.and_then(|own| own.spin_squared),
            scf_energy: reference.scf_energy,
            missing_orbitals: missing,
            remarks,
            ..self.clone()
        }
    }

    /// As `results.json` has it.
    pub fn facts(&self) -> cp_report::System {
        let mut facts = cp_report::System::default();
        facts.name = self.name.clone();
        facts.basis = self.basis.clone();
        facts.scf_fitting = self.scf_fitting.clone();
        facts.core = self.core.clone();
        facts.omega = self.kernel.omega();
        facts.n_ao = self.functions;
        facts.n_aux = self.terms.count;
        facts.n_frozen = self.counts.frozen;
        facts.n_occupied = self.counts.occupied;
        facts.n_virtual = self.counts.virtuals;
        facts.cartesian = self.geometry.as_ref().is_some_and(|geometry| geometry.cartesian);
        facts.formula = self.geometry.as_ref().map(|geometry| geometry.molecule.formula());
        facts.charge = self.geometry.as_ref().map(|geometry| geometry.molecule.charge());
        let has_electrons = self.counts.electrons + self.counts.frozen > 0;
        facts.multiplicity = (has_electrons && !self.counts.is_fractional).then_some(self.counts.unpaired + 1);
        facts.reference = self.reference.map(|reference| reference.to_string());
        facts.spin_squared = self.spin_squared;
        let atoms = self.geometry.iter().flat_map(|geometry| geometry.molecule.atoms());
        let with_potential = atoms.filter(|atom| !atom.ghost && atom.replaced_electrons > 0);
        facts.replaced_electrons =
            with_potential.map(|atom| (atom.element.to_string(), atom.replaced_electrons)).collect();
        facts.n_dropped_ao = self.missing_orbitals;
        facts.scf_energy = self.scf_energy;
        facts.nuclear_repulsion = self.constant;
        facts.notes = self.remarks.iter().map(|remark| remark.text().into()).collect();
        facts.notes.extend(facts.omega.map(range_separation_note));
        facts.warnings = self.remarks.iter().filter(|r| r.is_warning()).map(|remark| remark.text().into()).collect();
        facts
    }

    pub fn root_shape(&self, machine: &Machine) -> RootShape {
        RootShape { functions: self.functions as f64, terms: self.terms.count as f64, processes: machine.processes() }
    }

    /// The extents that the costs of coupled cluster depend on.
    pub fn correlated_size(&self, machine: &Machine) -> cp_ccsd::Size {
        let size =
            |counts: Counts| cp_ccsd::Size::new(self.terms.count, counts.occupied, counts.virtuals, machine.threads);
        let size = match self.reference {
            Some(_) => {
                size(self.counts.of_spin(Some(Spin::Alpha))).with_beta(self.counts.occupied, self.counts.virtuals)
            }
            None => size(self.counts),
        };
        size.with_processes(machine.team.size())
    }

    /// α and β, or `None` for the one set of orbitals of a closed shell.
    pub fn spins(&self) -> Vec<Option<Spin>> {
        if self.reference.is_some() { SPINS.map(Some).into() } else { vec![None] }
    }

    /// The counts of each of those.
    pub fn counts_by_spin(&self) -> impl Iterator<Item = Counts> {
        self.spins().into_iter().map(|spin| self.counts.of_spin(spin))
    }

    /// The occupied orbitals that Fock builds take, of all spins.
    pub fn built_orbitals(&self) -> f64 {
        self.counts_by_spin().map(Counts::pairs).sum::<usize>() as f64
    }

    pub fn can_excite(&self, spin: Option<Spin>) -> bool {
        let counts = self.counts.of_spin(spin);
        counts.occupied * counts.virtuals > 0
    }

    fn extent(&self, space: Space, spin: Option<Spin>) -> usize {
        let counts = self.counts.of_spin(spin);
        match space {
            Space::Occupied => counts.occupied,
            Space::Virtual => counts.virtuals,
            _ => counts.occupied + counts.virtuals,
        }
    }

    /// Whether no electron can be excited, or only a single one in the orbitals of our own Hartree-Fock.
    pub fn has_nothing_to_correlate(&self) -> bool {
        let is_alone = self.counts.electrons == 1 && self.scf_fitting.is_some();
        self.check_correlated("").is_ok() && (is_alone || !self.spins().into_iter().any(|spin| self.can_excite(spin)))
    }

    /// What must be loaded for the sides of these `tensors`, as far as they are defined. Of an open shell, a tensor
    /// without spins stands for the sides of both.
    pub fn holders_of(&self, tensors: &[TensorName]) -> Vec<TensorName> {
        let of_tensor = |&tensor: &TensorName| match self.shape(tensor) {
            Ok(_) => vec![tensor],
            Err(_) if tensor.spins().is_some() => Vec::new(),
            Err(_) => self
                .spins()
                .into_iter()
                .filter(|&spin| self.can_excite(spin))
                .map(|spin| tensor.of_spin(spin))
                .collect(),
        };
        tensors.iter().flat_map(of_tensor).filter(|&tensor| self.shape(tensor).is_ok()).collect()
    }

    /// The distinct blocks of `tensor` that are not empty. A closed shell has one, whatever spins are named.
    pub fn blocks_of(&self, tensor: TensorName) -> Vec<TensorName> {
        match (self.reference, tensor.sides()) {
            (None, Some(_)) if !self.counts.is_open_shell => vec![tensor.with_spins(None)],
            (Some(_), Some([left, right])) if tensor.spins().is_none() && tensor != TensorName::PPPP => {
                let spins = [Spins::Aa, Spins::Ab, Spins::Ba, Spins::Bb]
                    .into_iter()
                    .filter(|&own| own != Spins::Ba || left != right);
                let blocks = spins.map(|own| tensor.with_spins(own));
                // The first is kept even if it is empty, so that it says why there is none.
                let filled: Vec<_> = blocks.clone().filter(|&block| self.shape(block).is_ok()).collect();
                if filled.is_empty() { blocks.take(1).collect() } else { filled }
            }
            _ => vec![tensor],
        }
    }

    /// Refuses a system that `method` is not defined for.
    pub fn check_correlated(&self, method: &str) -> Result {
        if self.given.is_some() {
            return refuse(format!("{method} needs orbitals, which a [network] lacks"));
        }
        if self.kernel.omega().is_some() {
            return refuse(format!("{method} needs the whole interaction, so it does not go with `omega`"));
        }
        if self.counts.is_open_shell && self.reference.is_none() {
            return refuse(format!("{method} needs a closed shell, or {ONE_DETERMINANT}"));
        }
        if let Some(held) = &self.incomplete {
            return refuse(format!("{method} needs all the orbitals, but {held}"));
        }
        if self.built_orbitals() == 0.0 && self.geometry.is_none() {
            return refuse(format!("{method} needs occupied orbitals; for a file of integrals, give `electrons`"));
        }
        Ok(())
    }

    pub fn check_spins(&self, tensor: TensorName) -> Result {
        match (self.reference, tensor.spins()) {
            _ if tensor == TensorName::PPPP => Ok(()),
            (Some(_), None) => refuse(format!(
                "{tensor} of an open shell has a block for each pair of spins; give `spins` as \"aa\", \"ab\", \"ba\" or \"bb\""
            )),
            (None, _) if self.counts.is_open_shell => refuse(format!(
                "{tensor} needs a closed shell, or {ONE_DETERMINANT}; here only pppp is defined, without `spins`"
            )),
            (None, Some(_)) => refuse("both spins of a closed shell have the same orbitals, so leave `spins` out"),
            _ => Ok(()),
        }
    }

    pub fn shape(&self, tensor: TensorName) -> Result<Shape> {
        let sides = match (&self.given, tensor.sides()) {
            (None, Some(sides)) => sides,
            (Some(shape), None) if tensor.spins().is_none() => return Ok(shape.clone()),
            (Some(_), _) => return refuse("a [network] has one tensor, so leave `tensor` out"),
            (None, None) => return refuse("`tensor` is missing; give one such as \"vvvo\""),
        };
        self.check_spins(tensor)?;
        let indices = || sides.into_iter().flat_map(|side| side.spaces.map(|space| (space, side.spin)));
        let lacks_virtuals = self.counts.virtuals == 0 && indices().any(|(space, _)| space == Space::Virtual);
        if let Some(held) = self.incomplete.as_ref().filter(|_| lacks_virtuals) {
            return refuse(format!(
                "{tensor} needs virtual orbitals, but {held}, all occupied; write them all, or ask for oooo"
            ));
        }
        if let Some((space, spin)) = indices().find(|&(space, spin)| self.extent(space, spin) == 0) {
            let which = if space == Space::Virtual { "virtual" } else { "active occupied" };
            let advice = "check the basis and `frozen_core` or, for an integral file, `electrons`";
            let spin = spin.map_or("", |spin| if spin == Spin::Alpha { " α" } else { " β" });
            return refuse(format!("{tensor} is empty, since there are no {which}{spin} orbitals; {advice}"));
        }
        let layout = |SideName { spaces: [p, q], spin }| {
            if p == q {
                Layout::packed(self.extent(p, spin))
            } else {
                Layout::full(&[self.extent(p, spin), self.extent(q, spin)])
            }
        };
        let Terms { count: terms, is_estimated: estimated } = self.terms;
        Ok(Shape {
            terms,
            sides: sides.map(layout),
            shared: sides[0] == sides[1],
            dense: false,
            estimated,
            contractions: None,
        })
    }
}
