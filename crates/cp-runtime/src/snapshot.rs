//! Typed state as plain numbers, which is how checkpoints store it and teams share it.

use crate::Error;
use ndarray::{Array, Dimension};

/// The whole state of a fit after a sweep, as plain numbers. Their meaning belongs to one version of this crate.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Snapshot {
    /// The numbers to store.
    pub numbers: Vec<f64>,
}

impl From<Vec<f64>> for Snapshot {
    fn from(numbers: Vec<f64>) -> Self {
        Self { numbers }
    }
}

/// A type that can be written to a [`Snapshot`] and read back exactly.
pub trait Record: Sized {
    /// Appends this value.
    fn write(&self, snapshot: &mut Snapshot);

    /// Takes the next value.
    fn read(reader: &mut SnapshotReader) -> Result<Self, Error>;

    /// A snapshot of this value alone.
    fn snapshot(&self) -> Snapshot {
        let mut snapshot = Snapshot::default();
        self.write(&mut snapshot);
        snapshot
    }

    /// The value that is all of `snapshot`.
    fn restore(snapshot: &Snapshot) -> Result<Self, Error> {
        let mut reader = SnapshotReader::new(snapshot);
        let value = Self::read(&mut reader)?;
        reader.0.is_empty().then_some(value).ok_or(Error::ForeignSnapshot)
    }
}

/// Implements [`Record`] for a struct, from the names of all its fields.
#[macro_export]
macro_rules! record {
    ($name:ty { $($field:ident),+ $(,)? }) => {
        impl $crate::Record for $name {
            fn write(&self, snapshot: &mut $crate::Snapshot) {
                $($crate::Record::write(&self.$field, snapshot);)+
            }

            fn read(reader: &mut $crate::SnapshotReader) -> ::std::result::Result<Self, $crate::Error> {
                Ok(Self { $($field: $crate::Record::read(reader)?),+ })
            }
        }
    };
}

/// The numbers of a snapshot that are still to be read.
pub struct SnapshotReader<'a>(&'a [f64]);

impl<'a> SnapshotReader<'a> {
    /// From the start of `snapshot`.
    pub fn new(snapshot: &'a Snapshot) -> Self {
        Self(&snapshot.numbers)
    }

    /// Whether all has been read.
    pub fn is_at_end(&self) -> bool {
        self.0.is_empty()
    }

    fn take(&mut self, count: usize) -> Result<&'a [f64], Error> {
        self.0.split_off(..count).ok_or(Error::ForeignSnapshot)
    }
}

impl Record for f64 {
    fn write(&self, snapshot: &mut Snapshot) {
        snapshot.numbers.push(*self);
    }

    fn read(reader: &mut SnapshotReader) -> Result<Self, Error> {
        Ok(reader.take(1)?[0])
    }
}

impl Record for usize {
    fn write(&self, snapshot: &mut Snapshot) {
        (*self as f64).write(snapshot);
    }

    fn read(reader: &mut SnapshotReader) -> Result<Self, Error> {
        let number = f64::read(reader)?;
        Some(number as usize).filter(|&count| count as f64 == number).ok_or(Error::ForeignSnapshot)
    }
}

impl Record for bool {
    fn write(&self, snapshot: &mut Snapshot) {
        usize::from(*self).write(snapshot);
    }

    fn read(reader: &mut SnapshotReader) -> Result<Self, Error> {
        Ok(usize::read(reader)? > 0)
    }
}

impl Record for String {
    fn write(&self, snapshot: &mut Snapshot) {
        self.bytes().map(usize::from).collect::<Vec<_>>().write(snapshot);
    }

    fn read(reader: &mut SnapshotReader) -> Result<Self, Error> {
        let bytes = Vec::<usize>::read(reader)?.into_iter().map(|byte| byte as u8);
        Self::from_utf8(bytes.collect()).map_err(|_| Error::ForeignSnapshot)
    }
}

impl<T: Record> Record for Option<T> {
    fn write(&self, snapshot: &mut Snapshot) {
        self.is_some().write(snapshot);
        self.iter().for_each(|value| value.write(snapshot));
    }

    fn read(reader: &mut SnapshotReader) -> Result<Self, Error> {
        bool::read(reader)?.then(|| T::read(reader)).transpose()
    }
}

impl<T: Record> Record for Vec<T> {
    fn write(&self, snapshot: &mut Snapshot) {
        self.len().write(snapshot);
        self.iter().for_each(|value| value.write(snapshot));
    }

    fn read(reader: &mut SnapshotReader) -> Result<Self, Error> {
        (0..usize::read(reader)?).map(|_| T::read(reader)).collect()
    }
}

impl<T: Record, const N: usize> Record for [T; N] {
    fn write(&self, snapshot: &mut Snapshot) {
        self.iter().for_each(|value| value.write(snapshot));
    }

    fn read(reader: &mut SnapshotReader) -> Result<Self, Error> {
        let values = (0..N).map(|_| T::read(reader)).collect::<Result<Vec<_>, _>>()?;
        values.try_into().map_err(|_| Error::ForeignSnapshot)
    }
}

impl<T: cp_linalg::Real, D: Dimension> Record for Array<T, D> {
    fn write(&self, snapshot: &mut Snapshot) {
        self.shape().to_vec().write(snapshot);
        snapshot.numbers.extend(self.iter().map(|x| x.wide()));
    }

    fn read(reader: &mut SnapshotReader) -> Result<Self, Error> {
        let shape = ndarray::IxDyn(&Vec::<usize>::read(reader)?);
        let numbers = reader.take(shape.size_checked().ok_or(Error::ForeignSnapshot)?)?;
        let array = Array::from_shape_vec(shape, numbers.iter().map(|&x| T::of(x)).collect());
        array.and_then(Array::into_dimensionality).map_err(|_| Error::ForeignSnapshot)
    }
}

impl Record for Snapshot {
    fn write(&self, snapshot: &mut Snapshot) {
        self.numbers.write(snapshot);
    }

    fn read(reader: &mut SnapshotReader) -> Result<Self, Error> {
        Vec::read(reader).map(Self::from)
    }
}
