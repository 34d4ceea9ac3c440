//! Why the library gave no result.

use std::fmt::Display;

/// Why the library gave no result. Each text names the cause and, where there is one, the place.
#[derive(Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file, an array or a setting is wrong.
    #[error("{0}")]
    Input(String),
    /// The job does not fit in the memory allowed. Nothing was allocated for it.
    #[error("{0}")]
    Memory(String),
    /// An iteration did not converge, or a search did not meet its target.
    #[error("{0}")]
    Computation(String),
    /// A file could not be written.
    #[error("{0}")]
    Write(String),
    /// The observer asked to stop.
    #[error("interrupted")]
    Interrupted,
}

/// A result of this library.
pub type Result<T = ()> = std::result::Result<T, Error>;

/// An [`Error::Input`].
pub fn refuse<T>(cause: impl Into<String>) -> Result<T> {
    Err(Error::Input(cause.into()))
}

impl Error {
    /// Puts `place` before the cause.
    pub fn at(mut self, place: impl Display) -> Self {
        match &mut self {
            Self::Input(cause) | Self::Memory(cause) | Self::Computation(cause) | Self::Write(cause) => {
                *cause = format!("{place}: {cause}");
            }
            Self::Interrupted => {}
        }
        self
    }

    /// `Ok` with an error that spoils only one result of a job, and `Err` with one that must end all of it.
    pub fn unless_fatal(self) -> Result<Self> {
        if matches!(self, Self::Write(_) | Self::Interrupted) { Err(self) } else { Ok(self) }
    }
}

/// The message itself, which is what a `main` that returns this error shows.
impl std::fmt::Debug for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        Display::fmt(self, f)
    }
}

impl From<cp_text::TextError> for Error {
    fn from(error: cp_text::TextError) -> Self {
        Self::Input(error.to_string())
    }
}

impl From<cp_basis::BasisError> for Error {
    fn from(error: cp_basis::BasisError) -> Self {
        Self::Input(error.to_string())
    }
}

impl From<cp_io::IoError> for Error {
    fn from(error: cp_io::IoError) -> Self {
        match error {
            cp_io::IoError::Write { .. } => Self::Write(error.to_string()),
            _ => Self::Input(error.to_string()),
        }
    }
}

impl From<cp_linalg::LinalgError> for Error {
    fn from(error: cp_linalg::LinalgError) -> Self {
        cp_core::Error::from(error).into()
    }
}

impl From<cp_df::DfError> for Error {
    fn from(error: cp_df::DfError) -> Self {
        match error {
            cp_df::DfError::Interrupted => Self::Interrupted,
            cp_df::DfError::Numerical(_) => Self::Computation(error.to_string()),
            _ => Self::Input(error.to_string()),
        }
    }
}

impl From<cp_scf::ScfError> for Error {
    fn from(error: cp_scf::ScfError) -> Self {
        match error {
            cp_scf::ScfError::Input(cause) => Self::Input(cause),
            cp_scf::ScfError::Interrupted => Self::Interrupted,
            _ => Self::Computation(error.to_string()),
        }
    }
}

impl From<cp_core::Error> for Error {
    fn from(error: cp_core::Error) -> Self {
        use cp_core::Error::{ForeignSnapshot, Interrupted, Numerical, ShapeNotFound, TargetNotMet};
        match error {
            Interrupted => Self::Interrupted,
            cp_core::Error::TooLarge { .. } => Self::Memory(error.to_string()),
            Numerical(_) | TargetNotMet { .. } | ShapeNotFound { .. } | ForeignSnapshot => {
                Self::Computation(error.to_string())
            }
            _ => Self::Input(error.to_string()),
        }
    }
}

impl From<cp_ccsd::Error> for Error {
    fn from(error: cp_ccsd::Error) -> Self {
        match error {
            cp_ccsd::Error::Input(cause) => Self::Input(cause),
            cp_ccsd::Error::Core(error) => error.into(),
            cp_ccsd::Error::Scratch { .. } => Self::Write(error.to_string()),
            _ => Self::Computation(error.to_string()),
        }
    }
}
