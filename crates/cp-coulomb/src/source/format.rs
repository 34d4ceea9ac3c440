//! What a file format has to provide.

use super::origin::Source;
use crate::error::Result;
use crate::machine::Machine;
use crate::request::TensorName;
use crate::request::{Key, SystemOptions};
use cp_io::Probe;
use std::path::Path;

/// The table of an input in which a file is named.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum Role {
    /// A geometry, for which orbitals are computed.
    Molecule,
    /// Another program's orbitals or integrals.
    Integrals,
    /// Bare arrays.
    Network,
}

/// One kind of input file.
#[non_exhaustive]
pub struct Format {
    /// Such as "an XYZ file".
    pub name: &'static str,
    /// The table that it belongs in.
    pub role: Role,
    /// What is factorized if no tensor is named.
    pub default_tensor: TensorName,
    /// The options that apply to it.
    pub(super) keys: &'static [&'static [Key]],
    pub(super) recognizes: fn(&Probe) -> bool,
    pub(super) open: fn(&Path, &SystemOptions, &Machine) -> Result<Source<'static>>,
}
