//! Telling what a file holds from a glance at it.

use crate::IoError;
use crate::archive::{Archive, Container, bytes_at};
use cp_text::Text;
use std::path::{Path, PathBuf};

/// The bytes of a text that are looked at.
const GLANCE: u64 = 1 << 14;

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
    /// The lines at the start of a text file, in upper case and without spaces.
    Text(String),
    /// The start of any other file.
    Binary(Vec<u8>),
}

/// The files that the external links of an HDF5 file lead to.
pub fn linked_files(path: &Path) -> Vec<PathBuf> {
    Archive::open(path, u64::MAX).map(|archive| archive.linked_files()).unwrap_or_default()
}

impl Probe {
    /// Looks at the file, through gzip.
    pub fn of(path: &Path) -> Result<Self, IoError> {
        let start = bytes_at(path, 0, GLANCE)?;
        if Container::of(path, &start).is_some() {
            return Ok(Self::Arrays(Archive::open(path, u64::MAX)?.names));
        }
        let start = Text::inflate_start(start, GLANCE);
        let is_control = |c: char| c.is_ascii_control() && !c.is_ascii_whitespace();
        match Text::decode("", &start) {
            // A stray control character does not make a text binary.
            Ok(text)
                if text.content().matches(is_control).count() <= start.len() / 50 && !start.starts_with(b"BZh") =>
            {
                Ok(Self::Text(text.content().replace(|c: char| c.is_whitespace() && c != '\n', "").to_uppercase()))
            }
            _ => Ok(Self::Binary(start)),
        }
    }

    /// Whether there is a dataset or a group of this name at the top.
    pub fn has(&self, name: &str) -> bool {
        matches!(self, Self::Arrays(names) if names.iter().any(|own| own.split('/').next() == Some(name)))
    }

    /// Whether the start of the text holds `mark`, which is in upper case and without spaces.
    pub fn mentions(&self, mark: &str) -> bool {
        matches!(self, Self::Text(start) if start.contains(mark))
    }

    /// Whether a line near the start of the text begins with `mark`, as for [`Self::mentions`].
    pub fn has_line(&self, mark: &str) -> bool {
        matches!(self, Self::Text(start) if start.lines().any(|line| line.starts_with(mark)))
    }

    /// The kind of the file.
    pub fn kind(&self) -> FileKind {
        match self {
            _ if self.has("mol") => FileKind::PyscfCheckpoint,
            _ if self.has("j3c") => FileKind::Cderi,
            _ if self.has("LXmn") => FileKind::Ipie,
            _ if self.has_line("&FCI") || self.has_line("$FCI") => FileKind::Fcidump,
            Self::Arrays(_) => FileKind::Arrays,
            Self::Text(_) | Self::Binary(_) => FileKind::Other,
        }
    }
}
