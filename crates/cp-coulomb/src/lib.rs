#![doc = include_str!("../README.md")]

mod analyses;
mod ccsd;
mod error;
mod factorization;
mod factorize;
mod machine;
mod measure;
mod monitor;
mod plan;
mod request;
mod source;
mod system;
mod tensor;
mod workflow;

pub use analyses::Analyses;
pub use ccsd::{Ccsd, CcsdRequest};
pub use cp_core::{Dense, Expansion, Network, Observer, Progress, Side, Snapshot, Termination};
pub use cp_io::{FactorFile, Factors};
pub use cp_report::{Ccsd as CcsdRecord, Factorization as FactorizationRecord, System as SystemFacts, TensorFacts};
pub use error::Error;
pub use factorization::Factorization;
pub use ndarray;
pub use request::{Guess, Ladder, Method, Rank, Request, Solver, TensorName, Units};
pub use source::{BasisChoice, SystemOptions};
pub use system::System;
pub use tensor::Tensor;

/// What the command line and the Python module need beyond the stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::error::{Result, refuse};
    pub use crate::machine::{Machine, allowed_bytes, measured_peak, parse_size, show_size};
    pub use crate::measure::Reference;
    pub use crate::monitor::{Event, Monitor};
    pub use crate::plan::{FitPlan, Plan};
    pub use crate::source::{
        Calculation, Format, Hamiltonian, Role, Source, TwoElectron, hash_file, open, open_sides, recognize,
    };
    pub use cp_ccsd::internal::STAGE as CCSD_STAGE;
    pub use cp_core::internal::Cost;
    pub use cp_io::OrbitalSet;
}
