//! Reading named arrays from HDF5 or NumPy files, recognized by content.

use crate::error::{Cause, Unsupported};
use crate::{Attributes, FORMAT_VERSION, IoError, hdf5, numpy};
use cp_core::{Side, Team};
use ndarray::{Array, ArrayD, Axis, Dimension};
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

/// What holds the arrays of a file.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Container {
    Hdf5,
    Npz,
    Npy,
}

/// Up to `count` bytes of the file from `offset`.
pub(crate) fn bytes_at(path: &Path, offset: u64, count: u64) -> Result<Vec<u8>, IoError> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|mut file| {
        if offset > 0 {
            file.seek(SeekFrom::Start(offset))?;
        }
        file.take(count).read_to_end(&mut bytes)
    });
    read.map_err(|error| IoError::read(path, format!("cannot be read: {error}")))?;
    Ok(bytes)
}

impl Container {
    /// The kind of the file at `path`, which begins with `start`.
    pub fn of(path: &Path, start: &[u8]) -> Option<Self> {
        const HDF5: &[u8] = b"\x89HDF\r\n\x1a\n";
        let marks: [(&[u8], _); 3] = [(&HDF5[..4], Self::Hdf5), (b"PK\x03\x04", Self::Npz), (b"\x93NUMPY", Self::Npy)];
        // A user block of 512 bytes, or of twice or four times that and so on, may stand before HDF5's signature.
        let length = path.metadata().map_or(0, |metadata| metadata.len());
        let mut offsets = (9..63).map(|power| 1 << power).take_while(|&offset| offset < length);
        let after_block =
            || offsets.any(|offset| bytes_at(path, offset, 8).is_ok_and(|bytes| bytes == HDF5)).then_some(Self::Hdf5);
        marks.into_iter().find(|(mark, _)| start.starts_with(mark)).map(|(_, container)| container).or_else(after_block)
    }
}

enum Format {
    Hdf5(hdf5::Reader),
    Numpy(numpy::Reader),
}

pub(crate) struct Archive {
    path: PathBuf,
    format: Format,
    pub max_bytes: u64,
    pub names: Vec<String>,
}

impl Archive {
    /// No array, or block of one, beyond `max_bytes` will be read.
    pub fn open(path: &Path, max_bytes: u64) -> Result<Self, IoError> {
        let start = bytes_at(path, 0, 8)?;
        let open = || -> Result<_, Cause> {
            let format = match Container::of(path, &start) {
                Some(Container::Hdf5) => Format::Hdf5(hdf5::Reader::open(path)?),
                Some(kind) => Format::Numpy(numpy::Reader::new(path, kind == Container::Npz)),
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
        outcome.map_err(|cause| match cause.is::<Unsupported>() {
            true => self.error(format!("`{name}` {cause}")),
            false => self.error(format!("cannot read `{name}`, which may be damaged: {cause}")),
        })
    }

    pub fn has(&self, name: &str) -> bool {
        // A link to a group hides the names within it.
        self.names.iter().any(|known| known == name) || matches!(&self.format, Format::Hdf5(file) if file.has(name))
    }

    /// The files that external links lead to.
    pub fn linked_files(&self) -> Vec<PathBuf> {
        let Format::Hdf5(file) = &self.format else { return Vec::new() };
        let beside =
            |name: String| [self.path.with_file_name(&name), name.into()].into_iter().find(|path| path.is_file());
        file.external_files().into_iter().filter_map(beside).collect()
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
            return Err(self.error(format!("has no dataset `{name}` (it holds: {found})")));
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
            let need = bytes / 1e9;
            let have = self.max_bytes as f64 / 1e9;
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
        let first = rows.as_ref().map_or(0, |rows| rows.start);
        let array = self.unchecked(name, rows)?;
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
                Format::Numpy(file) => file.text(name),
            },
        )
    }
}
