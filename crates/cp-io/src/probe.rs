//! Telling what a file holds from a glance at it.

use crate::IoError;
use crate::archive::{Archive, MAGIC, first_bytes};
use std::path::Path;

/// What a file holds, judging by its content.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileKind {
    /// A PySCF checkpoint.
    PyscfCheckpoint,
    /// PySCF's `_cderi` file.
    Cderi,
    /// ipie's Cholesky file.
    Ipie,
    /// An FCIDUMP file.
    Fcidump,
    /// Any other HDF5 or NumPy file.
    Arrays,
    /// Anything else, such as an XYZ or TOML file.
    Other,
}

impl FileKind {
    /// Looks at the file.
    pub fn of(path: &Path) -> Result<Self, IoError> {
        Ok(Probe::of(path)?.kind())
    }
}

/// What a file starts with, or which arrays it holds.
pub enum Probe {
    /// The names of the datasets of an HDF5 or NumPy file.
    Arrays(Vec<String>),
    /// The printable characters at the start of any other file, in upper case.
    Text(String),
}

impl Probe {
    /// Looks at the file.
    pub fn of(path: &Path) -> Result<Self, IoError> {
        let start = first_bytes(path)?;
        if MAGIC.iter().any(|magic| start.starts_with(magic)) {
            return Ok(Self::Arrays(Archive::open(path, u64::MAX)?.names));
        }
        let printable = start.iter().filter(|byte| byte.is_ascii_graphic());
        Ok(Self::Text(printable.map(|byte| char::from(byte.to_ascii_uppercase())).collect()))
    }

    /// Whether there is a dataset or a group of this name at the top.
    pub fn has(&self, name: &str) -> bool {
        matches!(self, Self::Arrays(names) if names.iter().any(|own| own.split('/').next() == Some(name)))
    }

    /// Whether the start of the text holds `mark`, which is in upper case and without spaces.
    pub fn mentions(&self, mark: &str) -> bool {
        matches!(self, Self::Text(start) if start.contains(mark))
    }

    /// The kind of the file.
    pub fn kind(&self) -> FileKind {
        match self {
            _ if self.has("mol") => FileKind::PyscfCheckpoint,
            _ if self.has("j3c") => FileKind::Cderi,
            _ if self.has("LXmn") => FileKind::Ipie,
            _ if self.mentions("&FCI") || self.mentions("$FCI") => FileKind::Fcidump,
            Self::Arrays(_) => FileKind::Arrays,
            Self::Text(_) => FileKind::Other,
        }
    }
}
