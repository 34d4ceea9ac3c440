//! An input that has been checked, but not yet loaded.

use crate::digest::{Fingerprint, hash_file};
use crate::error::{Error, Result};
use crate::geometry::Geometry;
use crate::machine::Machine;
use crate::metadata::Metadata;
use crate::monitor::Monitor;
use crate::reference::{CoreFock, Reference};
use crate::request::{SystemOptions, TensorName};
use crate::tensor::Tensor;
use cp_core::Team;
use cp_core::kit::Cost;
use cp_df::SquareRoot;
use std::path::PathBuf;

/// The work that is particular to one kind of input.
pub trait Origin {
    /// The cost of [`Self::load`], its result included.
    fn cost(&self, metadata: &Metadata, machine: &Machine) -> Cost;

    /// What it holds from being opened until it is dropped.
    fn held_bytes(&self) -> f64 {
        0.0
    }

    /// Adds the settings that the tensors depend on, beyond the choice of orbitals and the contents of the files.
    fn digest(&self, _digest: &mut Fingerprint) {}

    fn load(&self, options: &SystemOptions, team: &Team, monitor: &mut dyn Monitor) -> Result<Content>;
}

/// What loading gives. Nothing later changes it.
#[expect(clippy::large_enum_variant, reason = "one is made for a system, and taken apart at once")]
pub enum Content {
    /// One tensor, without orbitals.
    Given(Tensor),
    Integrals {
        /// B, over the functions.
        root: SquareRoot,
        reference: Reference,
        core_fock: CoreFock,
    },
}

/// One molecule in one basis, or one file of integrals.
pub struct Source<'a> {
    /// With the counts that can be foreseen.
    pub(crate) metadata: Metadata,
    pub(crate) options: SystemOptions,
    pub(crate) origin: Box<dyn Origin + 'a>,
    pub(crate) files: Vec<PathBuf>,
}

/// All that the tensors depend on, but for the contents of files.
pub fn fingerprint_of(metadata: &Metadata, options: &SystemOptions, origin: &dyn Origin) -> Fingerprint {
    let mut digest = Fingerprint::default();
    let counts = metadata.counts;
    digest.text(env!("CARGO_PKG_VERSION"));
    digest.numbers([counts.frozen, counts.occupied, counts.virtuals, counts.electrons].map(|count| count as f64));
    digest.text(&options.orbital_choice());
    metadata.reference.iter().for_each(|reference| digest.text(&format!("{reference} {}", counts.unpaired)));
    for (_, table) in metadata.geometry.iter().flat_map(Geometry::tables) {
        digest.numbers(table);
    }
    origin.digest(&mut digest);
    digest
}

impl Source<'_> {
    /// Its names, counts and notes, as far as they are known before loading.
    pub fn facts(&self) -> cp_report::System {
        self.metadata.facts()
    }

    /// The tensors that stand for `tensor`: of an open shell, each distinct block of spins unless it names one.
    pub fn blocks_of(&self, tensor: TensorName) -> Vec<TensorName> {
        self.metadata.blocks_of(tensor)
    }

    /// The same source, whose results bear this `name`.
    pub fn with_name(mut self, name: &str) -> Self {
        self.metadata.name = name.into();
        self
    }

    /// The files that loading reads.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// Whether X is a guess, as it is before a Cholesky decomposition.
    pub fn is_estimated(&self) -> bool {
        self.metadata.terms.is_estimated
    }

    /// A digest of everything that the tensors depend on: the release and contents, never names or dates.
    pub fn fingerprint(&self) -> Result<String> {
        let mut digest = fingerprint_of(&self.metadata, &self.options, self.origin.as_ref());
        for path in &self.files {
            let unreadable = |error| Error::Input(format!("{}: cannot be read: {error}", path.display()));
            digest.text(&hash_file(path).map_err(unreadable)?);
        }
        Ok(digest.finish())
    }

    /// What the defaults of the input came to for this system.
    pub fn describe(&self) -> serde_json::Value {
        let facts = self.facts();
        serde_json::json!({
            "name": facts.name,
            "basis": facts.basis,
            "scf_fitting": self.metadata.scf_fitting,
            "cartesian": facts.cartesian,
            "charge": self.metadata.geometry.as_ref().map(|geometry| geometry.molecule.charge()),
            "core": facts.core,
            "frozen": facts.n_frozen,
        })
    }
}
