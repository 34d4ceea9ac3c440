//! What can go wrong in a solver.
//!
//! The type lives here, and not beside the fits, because [`Record::read`](crate::Record::read) returns it.

use cp_linalg::LinalgError;

/// Why a tensor was refused or a fit failed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Arrays have shapes that do not belong together.
    #[error("{0}")]
    Shape(String),
    /// An option is out of its range.
    #[error("{0}")]
    Option(String),
    /// The data hold a NaN or an infinity.
    #[error("`{name}` holds {value} at index {index:?}")]
    NotFinite {
        /// The array.
        name: String,
        /// Where in it, counting from 0.
        index: Vec<usize>,
        /// The element.
        value: f64,
    },
    /// The data are so large or small that their fourth power leaves the range of f64.
    #[error("the largest element of `{name}` is {largest:e}; rescale it to lie between 1e-60 and 1e60")]
    OutOfRange {
        /// The array.
        name: String,
        /// Its largest absolute value.
        largest: f64,
    },
    /// A rank search reached its cap.
    #[error(
        "a relative error of {target} was not met at the cap of rank {rank}, where the error is {reached:.3e}; \
         raise `max_rank` or `target_error`"
    )]
    TargetNotMet {
        /// The relative error asked for.
        target: f64,
        /// The largest rank tried.
        rank: usize,
        /// The relative error there.
        reached: f64,
    },
    /// The search for a sum of squares reached its largest shape.
    #[error(
        "no shape up to {shape:?} has an error norm of at most {target:.2e}: that one has {reached:.2e}; lower \
         `penalty`, or raise `max_rank` or `target_error`"
    )]
    ShapeNotFound {
        /// The error norm asked for.
        target: f64,
        /// The groups, the leaves in a group and the copies.
        shape: [usize; 3],
        /// The error norm there.
        reached: f64,
    },
    /// A network cannot be contracted in the memory allowed. Nothing was allocated for it.
    #[error("contracting the network needs {:.3e} GB of memory, but {:.3} GB is allowed", bytes / 1e9, allowed / 1e9)]
    TooLarge {
        /// What the best order that was found takes.
        bytes: f64,
        /// The budget.
        allowed: f64,
    },
    /// The observer asked to stop.
    #[error("interrupted")]
    Interrupted,
    /// A snapshot does not belong to the fit that was to resume from it.
    #[error("the checkpoint does not belong to this fit")]
    ForeignSnapshot,
    /// A decomposition broke down.
    #[error("linear algebra failed: {0}")]
    Numerical(String),
}

impl From<LinalgError> for Error {
    fn from(error: LinalgError) -> Self {
        Self::Numerical(error.to_string())
    }
}

impl Error {
    /// Refuses an array that holds a NaN or an infinity; `name` appears in the message.
    pub fn check_finite(name: &str, array: ndarray::ArrayViewD<f64>) -> Result<(), Self> {
        use ndarray::Dimension;
        if array.fold(true, |finite, x| finite & x.is_finite()) {
            return Ok(());
        }
        match array.indexed_iter().find(|(_, x)| !x.is_finite()) {
            Some((index, &value)) => Err(Self::NotFinite { name: name.into(), index: index.slice().to_vec(), value }),
            None => Ok(()),
        }
    }
}
