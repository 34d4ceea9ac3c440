//! How to read a file of atoms.

use crate::Units;
use std::path::PathBuf;

/// What a file of atoms does not say. Start from `default()`, and set what differs with `with_*`.
#[derive(Clone, Debug, Default, PartialEq, derive_setters::Setters)]
#[setters(prefix = "with_", strip_option)]
#[non_exhaustive]
pub struct XyzOptions {
    /// The total charge. Default: what the comment line says, or else 0.
    pub charge: Option<i32>,
    /// 2S + 1. Default: what the file says, or else 1 or 2.
    pub multiplicity: Option<usize>,
    /// Default: angstrom, unless the comment line speaks of bohr or atomic units, which is an error.
    pub units: Option<Units>,
    /// Which frame to take, from 1; -1 is the last. Needed if there are several.
    pub frame: Option<i64>,
    /// More frames to take, for [`GeometryFormat::read_all`](crate::GeometryFormat::read_all).
    pub frames: Vec<i64>,
    /// Atoms, from 1, to turn into ghosts.
    pub ghosts: Vec<usize>,
    /// The file's folder, in which xtb's `.CHRG` and `.UHF` are looked for. Default: they are not.
    pub folder: Option<PathBuf>,
}
