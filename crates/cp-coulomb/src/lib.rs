#![doc = include_str!("../README.md")]

mod analyses;
mod basis_sets;
mod digest;
mod energy;
mod energy_target;
mod error;
mod factorization;
mod factorize;
mod fitting_sets;
mod geometry;
mod labels;
mod machine;
mod measure;
mod metadata;
mod monitor;
mod plan;
mod reference;
mod request;
mod session;
mod source;
mod system;
mod tensor;
mod workflow;

pub use analyses::Analyses;
pub use cp_core::{Dense, Expansion, Measure, Network, Observer, Progress, Side, Snapshot, Termination};
pub use cp_io::{FactorFile, Factors};
pub use cp_network::{Equation, TensorNetwork};
pub use cp_report::{
    Ccsd as CcsdRecord, Energy, Factorization as FactorizationRecord, Interaction, Results, System as SystemFacts,
    TensorFacts,
};
pub use energy::{Atoms, Ccsd, Finished, Job, Level, energy, interaction_energy, reaction_energy};
pub use error::Error;
pub use factorization::Factorization;
pub use machine::Machine;
pub use ndarray;
pub use reference::{OrbitalRole, SpinOrbitals};
pub use request::{
    BasisChoice, CcsdRequest, Core, EarlierFactors, Guess, InteractionRequest, Ladder, Method, OrbitalChoice, Rank,
    Request, ScfReference, Solver, Spins, SystemOptions, TensorName, Units,
};
pub use session::{Activity, Listener, Session, Store, Update};
pub use system::System;
pub use tensor::Tensor;
pub use workflow::refactorize;

/// The name that [`stages`] had in 0.1.1.
#[doc(no_inline)]
pub use stages as internal;

/// A run taken stage by stage: open a source, plan it, load it, and compute as planned.
///
/// This is how a program checks all of a job before any work, shares it among processes, and keeps what is finished.
pub mod stages {
    pub use crate::digest::{hash_file, key};
    pub use crate::energy::{Complex, Loaded, PlannedSource, Step, Steps, Work};
    pub use crate::error::{Result, refuse};
    pub use crate::fitting_sets::replacements_for_unsuited_fitting;
    pub use crate::machine::{Machine, allowed_bytes, measured_peak, parse_size, show_size};
    pub use crate::measure::TensorRecord;
    pub use crate::monitor::{Event, Monitor};
    pub use crate::plan::{FitPlan, Plan};
    pub use crate::session::Timed;
    pub use crate::source::{
        Calculation, Format, NetworkTerm, Role, Source, TwoElectron, open, open_network, open_sides, recognize,
    };
    pub use cp_ccsd::{STAGE as CCSD_STAGE, TRIPLES_STAGE};
    pub use cp_core::kit::Cost;
    pub use cp_io::OrbitalSet;
    pub use cp_text::Remark;
}
