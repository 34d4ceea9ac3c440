//! Lists of numbers from which a run resumes.

use crate::archive::Archive;
use crate::writer::write_file;
use crate::{Attributes, IoError};
use cp_core::Team;
use ndarray::{Ix1, aview1};
use std::path::Path;

/// Writes `numbers`, which must not be empty.
pub fn write_checkpoint(path: &Path, numbers: &[f64]) -> Result<(), IoError> {
    write_file(path, "checkpoint", &Attributes::new(), &Team::default(), |file| {
        file.array("numbers", aview1(numbers).into_dyn())
    })
}

/// Reads them back.
pub fn read_checkpoint(path: &Path, max_bytes: u64) -> Result<Vec<f64>, IoError> {
    Ok(Archive::open(path, max_bytes)?.array::<Ix1>("numbers")?.to_vec())
}
