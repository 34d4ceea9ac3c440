//! Reading named arrays from HDF5 or NumPy files, recognized by content.

use crate::error::Cause;
use crate::{Attributes, FORMAT_VERSION, IoError, hdf5, numpy};
use cp_core::{Side, Team};
use ndarray::{Array, ArrayD, Axis, Dimension};
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

pub(crate) const MAGIC: [&[u8]; 3] = [b"\x89HDF", b"PK\x03\x04", b"\x93NUMPY"];

pub(crate) fn first_bytes(path: &Path) -> Result<Vec<u8>, IoError> {
    let mut start = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(512).read_to_end(&mut start));
    read.map_err(|error| IoError::read(path, format!("cannot be read: {error}")))?;
    Ok(start)
}

enum Format {
    Hdf5(hdf5::Reader),
    Numpy(numpy::Reader),
}

pub(crate) struct Archive {
    path: PathBuf,
    format: Format,
    max_bytes: u64,
    pub names: Vec<String>,
}

impl Archive {
    /// No array, or block of one, beyond `max_bytes` will be read.
    pub fn open(path: &Path, max_bytes: u64) -> Result<Self, IoError> {
        let start = first_bytes(path)?;
        let open = || -> Result<_, Cause> {
            let format = match MAGIC.iter().position(|magic| start.starts_with(magic)) {
                Some(0) => Format::Hdf5(hdf5::Reader::open(path)?),
                Some(kind) => Format::Numpy(numpy::Reader::new(path, kind == 1)),
                None => return Err("is not an HDF5, .npy or .npz file, or its start is damaged".into()),
            };
            let names = match &format {
                Format::Hdf5(file) => file.names(),
                Format::Numpy(file) => file.names()?,
            };
            Ok(Self { path: path.into(), format, max_bytes, names })
        };
        open().map_err(|cause| IoError::read(path, cause))
    }

    pub fn error(&self, cause: impl std::fmt::Display) -> IoError {
        IoError::read(&self.path, cause)
    }

    fn about<T>(&self, name: &str, outcome: Result<T, Cause>) -> Result<T, IoError> {
        outcome.map_err(|cause| self.error(format!("cannot read `{name}`, which may be damaged: {cause}")))
    }

    pub fn has(&self, name: &str) -> bool {
        self.names.iter().any(|known| known == name)
    }

    pub fn is_hdf5(&self) -> bool {
        matches!(self.format, Format::Hdf5(_))
    }

    /// Refuses a file of ours that a later release wrote in a layout unknown here.
    pub fn attributes(&self) -> Result<Attributes, IoError> {
        let attributes = self.about(
            "attributes",
            match &self.format {
                Format::Hdf5(file) => file.attributes(),
                Format::Numpy(file) => file.attributes(),
            },
        )?;
        match attributes.get("format_version").and_then(|version| version.as_u64()) {
            Some(version) if version > FORMAT_VERSION && attributes.contains_key("program_version") => {
                Err(self.error(format!("has format version {version}, which needs a later release of cp-coulomb")))
            }
            _ => Ok(attributes),
        }
    }

    pub fn shape(&self, name: &str) -> Result<Vec<usize>, IoError> {
        if !self.has(name) {
            let found = self.names.iter().take(12).map(String::as_str).collect::<Vec<_>>().join(", ");
            return Err(self.error(format!("has no dataset `{name}` (it holds: {found}); if it should, it is damaged")));
        }
        let shape = self.about(
            name,
            match &self.format {
                Format::Hdf5(file) => file.shape(name),
                Format::Numpy(file) => file.shape(name),
            },
        )?;
        self.check_size(name, &shape, 1 << 60)?;
        Ok(shape)
    }

    pub fn check_size(&self, name: &str, shape: &[usize], limit: u64) -> Result<(), IoError> {
        let bytes = shape.iter().map(|&extent| extent.max(1) as f64).product::<f64>() * 8.0;
        if bytes > limit as f64 {
            let (need, have) = (bytes / 1e9, self.max_bytes as f64 / 1e9);
            let cause =
                format!("`{name}` of shape {shape:?} needs {need:.3e} GB, but the memory allowed is {have:.3} GB");
            return Err(self.error(cause));
        }
        Ok(())
    }

    /// Some values of the first index of an HDF5 dataset, or all of a NumPy array.
    fn unchecked(&self, name: &str, rows: Option<Range<usize>>) -> Result<ArrayD<f64>, IoError> {
        let mut shape = self.shape(name)?;
        let rows = rows.unwrap_or(0..shape.first().copied().unwrap_or(1));
        shape.iter_mut().take(1).for_each(|first| *first = rows.len());
        self.check_size(name, &shape, self.max_bytes)?;
        self.about(
            name,
            match &self.format {
                Format::Hdf5(file) => {
                    file.rows(name, rows).and_then(|values| Ok(ArrayD::from_shape_vec(shape, values)?))
                }
                Format::Numpy(file) => file.array(name),
            },
        )
    }

    /// Finite values of the first index `rows` of an HDF5 dataset, or with `None` of a whole array.
    pub fn rows<D: Dimension>(&self, name: &str, rows: Option<Range<usize>>) -> Result<Array<f64, D>, IoError> {
        let (first, array) = (rows.as_ref().map_or(0, |rows| rows.start), self.unchecked(name, rows)?);
        cp_core::Error::check_finite(name, array.view()).map_err(|mut error| {
            if let cp_core::Error::NotFinite { index, .. } = &mut error {
                index.iter_mut().take(1).for_each(|row| *row += first);
            }
            self.error(error)
        })?;
        let wrong = self.error(format!("`{name}` has {} indices, not {}", array.ndim(), D::NDIM.unwrap_or(0)));
        array.into_dimensionality().map_err(|_| wrong)
    }

    pub fn array<D: Dimension>(&self, name: &str) -> Result<Array<f64, D>, IoError> {
        self.rows(name, None)
    }

    /// From HDF5, each member of `team` reads only its share.
    pub fn side(&self, name: &str, team: &Team) -> Result<Side, IoError> {
        let shape = self.shape(name)?;
        self.check_size(name, &shape, self.max_bytes.saturating_mul(2 * team.size() as u64))?;
        let whole = if self.is_hdf5() { None } else { Some(self.unchecked(name, None)?) };
        let side = Side::read::<Cause>(name, &shape, team, |terms| match &whole {
            Some(whole) => Ok(whole.slice_axis(Axis(0), terms.into()).to_owned()),
            None => Ok(self.unchecked(name, Some(terms))?),
        });
        side.map_err(|cause| cause.downcast().map_or_else(|cause| self.error(cause), |error| *error))
    }

    pub fn text(&self, name: &str) -> Result<String, IoError> {
        self.check_size(name, &self.shape(name)?, 8)?;
        self.about(
            name,
            match &self.format {
                Format::Hdf5(file) => file.text(name),
                Format::Numpy(_) => Err("it is not in an HDF5 file".into()),
            },
        )
    }
}
