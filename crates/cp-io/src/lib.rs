#![doc = include_str!("../README.md")]

mod archive;
mod atomic;
mod casscf;
mod checkpoint;
mod einsum;
mod error;
mod factors;
mod fcidump;
mod hamiltonian;
mod hdf5;
mod ipie;
mod molden;
mod mole;
mod network;
mod numpy;
mod pairs;
mod probe;
mod pyscf;
mod wavefunction;
mod writer;

pub use atomic::write_whole;
pub use checkpoint::{read_checkpoint, write_checkpoint, write_checkpoint_of_parts};
pub use einsum::EinsumFile;
pub use error::IoError;
pub use factors::{FactorFile, Factors};
pub use fcidump::Fcidump;
pub use hamiltonian::{HamiltonianFile, StoredIntegrals};
pub use ipie::IpieFile;
pub use mole::{Mole, relative_norms};
pub use network::{Tensor, TensorFile, write_network};
pub use pairs::{is_over_spin_orbitals, pair_matrix};
pub use probe::FileKind;
pub use probe::{Probe, linked_files};
pub use pyscf::{CderiFile, PyscfCheckpoint};
pub use wavefunction::{ActiveSpace, OrbitalSet, Wavefunction};

/// The version of the layout of every file that this crate writes.
pub const FORMAT_VERSION: u64 = 1;

/// Named texts and numbers that describe a file's arrays.
pub type Attributes = serde_json::Map<String, serde_json::Value>;
