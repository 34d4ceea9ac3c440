//! Writing named arrays, as `.npz` if the name ends so and as HDF5 otherwise.

use crate::atomic::Draft;
use crate::error::Cause;
use crate::{Attributes, FORMAT_VERSION, IoError, hdf5, numpy};
use cp_core::{Side, Team};
use ndarray::{ArrayD, ArrayViewD, Axis};
use std::ops::Range;
use std::path::Path;

enum Format {
    Hdf5(hdf5::Writer),
    Numpy(Box<numpy::Writer>),
    /// The other members of a team only hand their shares to the first.
    Helper,
}

pub(crate) struct Writer(Format);

/// Writes the file that `fill` describes, whole or not at all. Every member of `team` calls this; the first writes.
pub(crate) fn write_file(
    path: &Path,
    kind: &str,
    attributes: &Attributes,
    team: &Team,
    fill: impl FnOnce(&mut Writer) -> Result<(), Cause>,
) -> Result<(), IoError> {
    let mut attributes = attributes.clone();
    attributes.insert("format_version".into(), FORMAT_VERSION.into());
    attributes.insert("program_version".into(), env!("CARGO_PKG_VERSION").into());
    attributes.insert("kind".into(), kind.into());
    let write = || {
        if team.index() != 0 {
            return fill(&mut Writer(Format::Helper));
        }
        let draft = Draft::new(path);
        let mut writer = Writer(match path.extension() {
            Some(end) if end.eq_ignore_ascii_case("npz") => {
                Format::Numpy(Box::new(numpy::Writer::create(&draft.temporary, &attributes)?))
            }
            _ => Format::Hdf5(hdf5::Writer::create(&draft.temporary, &attributes)?),
        });
        fill(&mut writer)?;
        match writer.0 {
            Format::Hdf5(file) => file.close()?,
            Format::Numpy(file) => file.close()?,
            Format::Helper => {}
        }
        draft.commit()
    };
    write().map_err(|cause| IoError::write(path, cause))
}

impl Writer {
    pub fn stream(
        &mut self,
        name: &str,
        shape: &[usize],
        rows: impl Fn(Range<usize>) -> ArrayD<f64>,
    ) -> Result<(), Cause> {
        if shape.is_empty() || shape.contains(&0) {
            return Err(format!("`{name}` has the empty shape {shape:?}").into());
        }
        match &mut self.0 {
            Format::Hdf5(file) => file.begin(name, shape)?,
            Format::Numpy(file) => file.begin(name, shape)?,
            Format::Helper => {}
        }
        let step = 8 * hdf5::rows_per_chunk(shape);
        for range in (0..shape[0]).step_by(step).map(|start| start..(start + step).min(shape[0])) {
            let block = rows(range.clone());
            let values = block.as_slice().expect("row-major");
            match &mut self.0 {
                Format::Hdf5(file) => file.rows(range, values)?,
                Format::Numpy(file) => file.rows(values)?,
                Format::Helper => {}
            }
        }
        Ok(())
    }

    pub fn array(&mut self, name: &str, array: ArrayViewD<f64>) -> Result<(), Cause> {
        if let (Some(&value), 0) = (array.first(), array.ndim()) {
            return match &mut self.0 {
                Format::Hdf5(file) => file.scalar(name, value),
                Format::Numpy(file) => file.begin(name, &[]).and_then(|()| file.rows(&[value])),
                Format::Helper => Ok(()),
            };
        }
        self.stream(name, array.shape(), |rows| {
            array.slice_axis(Axis(0), rows.into()).as_standard_layout().into_owned()
        })
    }

    pub fn side(&mut self, name: &str, side: &Side) -> Result<(), Cause> {
        self.stream(name, &[&[side.terms()], side.layout().extents()].concat(), |terms| side.to_dense(terms))
    }
}
