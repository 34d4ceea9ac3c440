//! Why CCSD gave no result.

/// Why CCSD gave no result.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An array or an option is wrong.
    #[error("{0}")]
    Input(String),
    /// The iterations ran out, or the amplitudes grew without bound.
    #[error(
        "CCSD did not converge in {iterations} iterations (the last step was {step:.1e}); raise `max_iterations`, \
         or check that one determinant describes the system"
    )]
    #[non_exhaustive]
    NotConverged {
        /// The iterations done.
        iterations: usize,
        /// The norm of the last change of the amplitudes.
        step: f64,
    },
    /// The history of DIIS could not be kept on disk.
    #[error(
        "CCSD cannot keep its history in {}: {cause}; make room there, or allow it more memory",
        folder.display()
    )]
    #[non_exhaustive]
    Scratch {
        /// Where it was to go.
        folder: std::path::PathBuf,
        /// What the system said.
        cause: std::io::ErrorKind,
    },
    /// The fit of the ladder failed, or the observer asked to stop.
    #[error(transparent)]
    Core(#[from] cp_core::Error),
}

impl From<cp_linalg::LinalgError> for Error {
    fn from(error: cp_linalg::LinalgError) -> Self {
        Self::Core(error.into())
    }
}

pub fn refuse<T>(cause: impl Into<String>) -> Result<T, Error> {
    Err(Error::Input(cause.into()))
}
