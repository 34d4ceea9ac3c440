#![doc = include_str!("../README.md")]

mod archive;
mod atomic;
mod checkpoint;
mod error;
mod factors;
mod fcidump;
mod hdf5;
mod ipie;
mod network;
mod numpy;
mod pairs;
mod probe;
mod pyscf;
mod writer;

pub use atomic::write_whole;
#[doc(hidden)]
pub use checkpoint::{read_checkpoint, write_checkpoint};
pub use error::IoError;
pub use factors::{FactorFile, Factors};
pub use fcidump::Fcidump;
pub use ipie::IpieFile;
pub use network::{Tensor, TensorFile, write_network};
#[doc(hidden)]
pub use pairs::pair_matrix;
pub use probe::FileKind;
#[doc(hidden)]
pub use probe::Probe;
pub use pyscf::{CderiFile, PyscfCheckpoint};

/// The version of the layout of every file that this crate writes.
pub const FORMAT_VERSION: u64 = 1;

/// Named texts and numbers that describe a file's arrays.
pub type Attributes = serde_json::Map<String, serde_json::Value>;
