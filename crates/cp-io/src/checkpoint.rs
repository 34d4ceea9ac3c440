//! Lists of numbers from which a run resumes.

use crate::archive::Archive;
use crate::writer::write_file;
use crate::{Attributes, IoError};
use cp_core::Team;
use ndarray::{Array1, Ix1};
use std::path::Path;

/// Writes `numbers`, which must not be empty.
pub fn write_checkpoint(path: &Path, numbers: &[f64]) -> Result<(), IoError> {
    write_checkpoint_of_parts(path, &[numbers])
}

/// Writes the numbers of all `parts`, one after another, without joining them in memory.
pub fn write_checkpoint_of_parts(path: &Path, parts: &[&[f64]]) -> Result<(), IoError> {
    let length = parts.iter().map(|part| part.len()).sum();
    write_file(path, "checkpoint", &Attributes::new(), &Team::default(), |file| {
        file.stream("numbers", &[length], |range| {
            let numbers = parts.iter().copied().flatten().skip(range.start).take(range.len());
            Array1::from_iter(numbers.copied()).into_dyn()
        })
    })
}

/// Reads them back.
pub fn read_checkpoint(path: &Path, max_bytes: u64) -> Result<Vec<f64>, IoError> {
    Ok(Archive::open(path, max_bytes)?.array::<Ix1>("numbers")?.into_raw_vec_and_offset().0)
}
