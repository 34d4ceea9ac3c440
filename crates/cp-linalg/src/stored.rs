//! Long vectors that are kept in memory or on disk.

use crate::{LinalgError, Real, Write, combine};
use pulp::bytemuck::{cast_slice, cast_slice_mut};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write as _};
use std::ops::Range;
use std::path::Path;

/// The numbers that are worked on at a time.
const PIECE: usize = 1 << 18;

pub enum Stored<T> {
    InMemory(Vec<T>),
    /// The file has no name, so the system frees it however the process ends.
    OnDisk(File),
}

impl From<io::Error> for LinalgError {
    fn from(error: io::Error) -> Self {
        Self::Scratch(error.kind())
    }
}

pub fn pieces(length: usize) -> impl Iterator<Item = Range<usize>> {
    (0..length).step_by(PIECE).map(move |start| start..length.min(start + PIECE))
}

fn from_number<T>(mut file: &File, start: usize) -> io::Result<&File> {
    file.seek(SeekFrom::Start((start * size_of::<T>()) as u64))?;
    Ok(file)
}

impl<T: Real> Stored<T> {
    /// Empty, and on disk if there is a `folder`.
    pub fn new(folder: Option<&Path>) -> io::Result<Self> {
        folder.map_or(Ok(Self::InMemory(Vec::new())), |folder| tempfile::tempfile_in(folder).map(Self::OnDisk))
    }

    pub fn assign(&mut self, numbers: &[T]) -> io::Result<()> {
        match self {
            Self::InMemory(kept) => numbers.clone_into(kept),
            Self::OnDisk(file) => from_number::<T>(file, 0)?.write_all(cast_slice(numbers))?,
        }
        Ok(())
    }

    /// Some of the numbers, which are read into `buffer` if they are on disk.
    pub fn piece<'a>(&'a self, range: Range<usize>, buffer: &'a mut Vec<T>) -> io::Result<&'a [T]> {
        match self {
            Self::InMemory(kept) => Ok(&kept[range]),
            Self::OnDisk(file) => {
                buffer.resize(range.len(), T::zero());
                from_number::<T>(file, range.start)?.read_exact(cast_slice_mut(buffer))?;
                Ok(buffer)
            }
        }
    }

    pub fn add(&mut self, numbers: &[T]) -> io::Result<()> {
        match self {
            Self::InMemory(kept) => combine(kept, Write::Add, &[(1.0, numbers)]),
            Self::OnDisk(file) => {
                for range in pieces(numbers.len()) {
                    let mut sum = vec![T::zero(); range.len()];
                    from_number::<T>(file, range.start)?.read_exact(cast_slice_mut(&mut sum))?;
                    combine(&mut sum, Write::Add, &[(1.0, &numbers[range.clone()])]);
                    from_number::<T>(file, range.start)?.write_all(cast_slice(&sum))?;
                }
            }
        }
        Ok(())
    }
}
