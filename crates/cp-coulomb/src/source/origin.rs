//! An input that has been checked, but not yet loaded.

use super::geometry::{AO_ORDER, Geometry, basis_tables};
use super::one_electron::OneElectron;
use super::options::SystemOptions;
use crate::error::{Error, Result, refuse};
use crate::machine::Machine;
use crate::monitor::Monitor;
use crate::request::TensorName;
use crate::tensor::{Shape, Tensor};
use cp_core::internal::Cost;
use cp_core::{Layout, Team};
use cp_df::{RootShape, SquareRoot};
use cp_io::OrbitalSet;
use cp_scf::{Orbitals, Space};
use sha2::{Digest, Sha256};
use std::path::{Path, PathBuf};

/// The work that is particular to one kind of input.
pub trait Origin {
    /// Of [`Self::load`], its result included.
    fn cost(&self, outline: &Outline, machine: &Machine) -> Cost;

    /// What it holds from being opened until it is dropped.
    fn held_bytes(&self) -> f64 {
        0.0
    }

    /// Adds the settings that the tensors depend on, beyond the outline and the contents of the files.
    fn digest(&self, _digest: &mut Fingerprint) {}

    /// Does the work, and adds what it finds to the facts.
    fn load(&self, outline: &mut Outline, team: &Team, monitor: &mut dyn Monitor) -> Result<Content>;
}

/// What loading gives.
#[expect(clippy::large_enum_variant, reason = "one is made for a system, and taken apart at once")]
pub enum Content {
    /// One tensor, without orbitals.
    Given(Tensor),
    Integrals {
        root: SquareRoot,
        orbitals: Orbitals,
        fock: Fock,
        one_electron: OneElectron,
    },
}

/// The Fock matrix of the orbitals.
#[derive(Clone, Debug)]
pub enum Fock {
    /// The orbital energies are all of it.
    Diagonal,
    /// Over all orbitals, which need not be canonical.
    Full(ndarray::Array2<f64>),
    /// With the reason.
    Unknown(&'static str),
}

impl Fock {
    /// All of `matrix`, without the asymmetry that rounding in a file may have left.
    pub fn whole(matrix: &ndarray::Array2<f64>) -> Self {
        Self::Full(0.5 * (matrix + &matrix.t()))
    }
}

/// What is known of a system without its tensors.
#[derive(Clone, Debug, Default)]
pub struct Outline {
    /// Its names, counts, energies and notes.
    pub facts: cp_report::System,
    /// Whether X is a guess, as it is before a Cholesky decomposition.
    pub estimated: bool,
    pub geometry: Option<Geometry>,
    /// The shape of a tensor that is given as it is.
    pub given: Option<Shape>,
    /// The name of the fitting basis of our own Hartree-Fock.
    pub scf_fitting: Option<String>,
    /// How the rows of the orbital coefficients are ordered and normalized, if they are atomic orbitals.
    pub ao_order: Option<&'static str>,
    /// The notes that a user must not miss.
    pub warnings: Vec<String>,
    /// Whether the frozen orbitals are the core shells, as opposed to a count of the lowest.
    pub core_by_character: bool,
    /// The electrons of an open shell, frozen ones included. Its orbitals are neither just occupied nor just virtual.
    pub open_shell: Option<usize>,
    /// What says that orbitals are missing, so that correlation energies would be wrong.
    pub incomplete: Option<String>,
    /// The count of active orbitals, if any above them are left out.
    pub window: Option<usize>,
    /// Whether B is right for core orbitals too, as a fine Cholesky decomposition is.
    pub exact_root: bool,
    /// Whether our one-electron integrals could not be confirmed as the calculation's.
    pub unchecked_one_body: bool,
}

impl Outline {
    /// Named after the file at `path`, with the label of its `basis`.
    pub fn of_file(path: &Path, basis: String) -> Self {
        Self::named(&path.file_stem().unwrap_or_default().to_string_lossy(), basis)
    }

    pub fn named(name: &str, basis: String) -> Self {
        let mut outline = Self::default();
        outline.facts.name = name.into();
        outline.facts.basis = basis;
        outline
    }

    pub fn note(&mut self, note: impl Into<String>) {
        self.facts.notes.push(note.into());
    }

    pub fn warn(&mut self, warning: String) {
        self.note(&warning);
        self.warnings.push(warning);
    }

    pub fn set_geometry(&mut self, geometry: Geometry) {
        self.facts.n_ao = geometry.basis.functions();
        self.facts.cartesian = geometry.cartesian;
        self.facts.nuclear_repulsion = Some(geometry.molecule.nuclear_repulsion());
        self.ao_order = Some(AO_ORDER);
        self.geometry = Some(geometry);
    }

    /// Fills in the counts, for `orbitals` of which `pairs` are occupied and `core` frozen by default.
    pub fn count_orbitals(&mut self, options: &SystemOptions, orbitals: usize, pairs: usize, core: usize) -> Result {
        let electrons = self.open_shell.unwrap_or(2 * pairs);
        let counted = frozen_count(options, electrons)?;
        let frozen = match (counted, options.frozen_core) {
            (Some(frozen), _) => frozen,
            (None, true) if core > 0 && core >= pairs && self.open_shell.is_none() => {
                self.note("Nothing is frozen, since the core shells hold every electron.");
                0
            }
            (None, true) => core.min(pairs),
            (None, false) => 0,
        };
        if pairs > orbitals {
            return refuse(format!("{pairs} electron pairs do not fit in {orbitals} orbitals"));
        }
        if frozen > pairs {
            return refuse(format!(
                "cannot freeze {frozen} of {pairs} occupied orbitals; set `frozen_core = false`, or a smaller `frozen`"
            ));
        }
        let (fewest, most) = ((electrons - pairs - frozen).max(1), orbitals - frozen);
        if let Some(active) = options.active_orbitals.filter(|active| !(fewest..=most).contains(active)) {
            return refuse(format!(
                "`active_orbitals` is {active}, but above {frozen} frozen orbitals it must be from {fewest} to {most}; \
                 `active_electrons` sets how many are frozen"
            ));
        }
        self.window = options.active_orbitals;
        self.core_by_character = counted.is_none();
        self.facts.n_frozen = frozen;
        self.facts.n_occupied = pairs - frozen;
        self.facts.n_virtual = self.window.map_or(orbitals, |active| frozen + active) - pairs;
        Ok(())
    }

    /// As [`Self::count_orbitals`], for another program's orbitals.
    pub fn count_occupations(&mut self, options: &SystemOptions, set: &OrbitalSet, core: usize) -> Result {
        /// Natural orbitals that hold more electrons than this may be frozen.
        const NEARLY_FULL: f64 = 1.999;
        self.open_shell = (!set.is_closed_shell()).then(|| set.electrons());
        let pairs = set.occupations.iter().filter(|&&electrons| electrons > NEARLY_FULL).count();
        self.count_orbitals(options, set.occupations.len(), pairs, core)
    }

    /// Those outside the frozen orbitals.
    pub fn active_electrons(&self) -> usize {
        self.open_shell.unwrap_or(2 * self.pairs()) - 2 * self.facts.n_frozen
    }

    /// The doubly occupied orbitals, frozen ones included.
    pub fn pairs(&self) -> usize {
        self.facts.n_frozen + self.facts.n_occupied
    }

    pub fn root_shape(&self, machine: &Machine) -> RootShape {
        RootShape { functions: self.facts.n_ao as f64, terms: self.facts.n_aux as f64, processes: machine.processes() }
    }

    fn extent(&self, space: Space) -> usize {
        match space {
            Space::Occupied => self.facts.n_occupied,
            Space::Virtual => self.facts.n_virtual,
            _ => self.facts.n_occupied + self.facts.n_virtual,
        }
    }

    pub fn shape(&self, tensor: TensorName) -> Result<Shape> {
        let pairs = match (&self.given, tensor.pairs()) {
            (None, Some(pairs)) => pairs,
            (Some(shape), None) => return Ok(shape.clone()),
            (Some(_), Some(_)) => return refuse("a [network] has one tensor, so leave `tensor` out"),
            (None, None) => return refuse("`tensor` is missing; give one such as \"vvvo\""),
        };
        if self.open_shell.is_some() && tensor != TensorName::PPPP {
            return refuse(format!(
                "{tensor} needs a closed shell; of an open shell or of fractional occupations, only pppp is defined"
            ));
        }
        if let Some(held) = self
            .incomplete
            .as_ref()
            .filter(|_| self.facts.n_virtual == 0 && pairs.as_flattened().contains(&Space::Virtual))
        {
            return refuse(format!(
                "{tensor} needs virtual orbitals, but {held}, all occupied; write them all, or ask for oooo"
            ));
        }
        if let Some(space) = pairs.as_flattened().iter().find(|&&space| self.extent(space) == 0) {
            let which = if *space == Space::Virtual { "virtual" } else { "active occupied" };
            let advice = "check the basis and `frozen_core` or, for an integral file, `electrons`";
            return refuse(format!("{tensor} is empty, since there are no {which} orbitals; {advice}"));
        }
        let layout = |[p, q]: [Space; 2]| {
            if p == q { Layout::packed(self.extent(p)) } else { Layout::full(&[self.extent(p), self.extent(q)]) }
        };
        let (terms, estimated) = (self.facts.n_aux, self.estimated);
        Ok(Shape { terms, sides: pairs.map(layout), shared: pairs[0] == pairs[1], dense: false, estimated })
    }
}

/// The orbitals to freeze, if the `options` give their count for a system of so many `electrons`.
fn frozen_count(options: &SystemOptions, electrons: usize) -> Result<Option<usize>> {
    match (options.active_electrons, options.frozen) {
        (None, frozen) => Ok(frozen),
        (Some(_), Some(_)) => refuse("`active_electrons` sets the frozen orbitals, so leave `frozen` out"),
        (Some(active), None) if active > electrons || (electrons - active) % 2 == 1 => {
            refuse(format!("`active_electrons` is {active}, but must leave whole pairs of the {electrons} electrons"))
        }
        (Some(active), None) => Ok(Some((electrons - active) / 2)),
    }
}

/// One molecule in one basis, or one file of integrals.
pub struct Source<'a> {
    pub(crate) outline: Outline,
    pub(crate) origin: Box<dyn Origin + 'a>,
    /// The files that loading reads.
    pub files: Vec<PathBuf>,
}

impl Source<'_> {
    /// Its names, counts and notes, as far as they are known before loading.
    pub fn facts(&self) -> &cp_report::System {
        &self.outline.facts
    }

    /// Whether X is a guess, as it is before a Cholesky decomposition.
    pub fn is_estimated(&self) -> bool {
        self.outline.estimated
    }

    /// A digest of everything that the tensors depend on: contents, never names or dates.
    pub fn fingerprint(&self) -> Result<String> {
        let (mut digest, facts) = (Fingerprint::default(), self.facts());
        digest.0.update(env!("CARGO_PKG_VERSION"));
        digest.numbers([facts.n_frozen, facts.n_occupied, facts.n_virtual].map(|count| count as f64));
        digest.numbers([f64::from(self.outline.core_by_character), self.outline.open_shell.unwrap_or(0) as f64]);
        for (_, table) in self.outline.geometry.iter().flat_map(Geometry::tables) {
            digest.numbers(table);
        }
        self.origin.digest(&mut digest);
        for path in &self.files {
            let unreadable = |error| Error::Input(format!("{}: cannot be read: {error}", path.display()));
            digest.0.update(hash_file(path).map_err(unreadable)?);
        }
        Ok(format!("{:x}", digest.0.finalize()))
    }

    /// What the defaults of the input came to for this system.
    pub fn describe(&self) -> serde_json::Value {
        let facts = self.facts();
        serde_json::json!({
            "name": facts.name,
            "basis": facts.basis,
            "scf_fitting": self.outline.scf_fitting,
            "cartesian": facts.cartesian,
            "charge": self.outline.geometry.as_ref().map(|geometry| geometry.molecule.charge()),
            "frozen": facts.n_frozen,
        })
    }
}

/// A digest of lists of numbers.
#[derive(Default)]
pub struct Fingerprint(Sha256);

impl Fingerprint {
    /// Adds one list. Its length follows it, so that no two series of lists run together.
    pub fn numbers(&mut self, numbers: impl IntoIterator<Item = f64>) {
        let count = numbers.into_iter().inspect(|number| self.0.update(number.to_le_bytes())).count();
        self.0.update((count as u64).to_le_bytes());
    }

    pub fn basis(&mut self, basis: &cp_basis::Basis) {
        basis_tables(basis).into_iter().for_each(|table| self.numbers(table));
    }
}

/// The digest of a file's content.
pub fn hash_file(path: &Path) -> std::io::Result<String> {
    let mut digest = Sha256::new();
    std::io::copy(&mut std::io::BufReader::with_capacity(1 << 20, std::fs::File::open(path)?), &mut digest)?;
    Ok(format!("{:x}", digest.finalize()))
}
