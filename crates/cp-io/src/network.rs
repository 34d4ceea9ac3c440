//! Networks and dense tensors in files.

use crate::archive::Archive;
use crate::writer::write_file;
use crate::{Attributes, IoError};
use cp_core::kit::{Cost, F64, TERM_BLOCK};
use cp_core::{Dense, Network, Side, Team};
use ndarray::{ArrayD, IxDyn};
use std::path::Path;

/// What a [`TensorFile`] holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Tensor {
    /// `left` and `right`.
    Network(Network),
    /// `tensor`.
    Dense(Dense),
}

/// A network or a dense tensor in HDF5, `.npz` or `.npy` files, of which only the shapes have been read.
pub struct TensorFile {
    parts: Vec<(Archive, &'static str)>,
    shapes: Vec<Vec<usize>>,
}

impl TensorFile {
    /// One file with `left` (X, p, q, ...) and `right` (X, r, s, ...), or with a dense `tensor`, as an `.npy` file is.
    pub fn open(path: &Path, max_bytes: u64) -> Result<Self, IoError> {
        let archive = Archive::open(path, max_bytes)?;
        archive.attributes()?;
        if archive.has("tensor") && !archive.has("left") {
            return Self::new(vec![(archive, "tensor")]);
        }
        Self::new(vec![(archive, "left"), (Archive::open(path, max_bytes)?, "right")])
    }

    /// A network whose sides are two `.npy` files.
    pub fn open_sides(left: &Path, right: &Path, max_bytes: u64) -> Result<Self, IoError> {
        Self::new(vec![(Archive::open(left, max_bytes)?, "tensor"), (Archive::open(right, max_bytes)?, "tensor")])
    }

    fn new(parts: Vec<(Archive, &'static str)>) -> Result<Self, IoError> {
        let shapes = parts.iter().map(|(archive, name)| archive.shape(name)).collect::<Result<Vec<_>, _>>()?;
        for ((archive, name), shape) in parts.iter().zip(&shapes) {
            if shape.len() < 2 || shape.contains(&0) {
                return Err(archive.error(format!("`{name}` has shape {shape:?}, but needs two indices, none empty")));
            }
            if shape[0] != shapes[0][0] {
                let left = &shapes[0];
                return Err(
                    archive.error(format!("`left` {left:?} and `right` {shape:?} differ in their first extent"))
                );
            }
        }
        Ok(Self { parts, shapes })
    }

    /// The shapes of the two sides, or the one of a dense tensor.
    pub fn shapes(&self) -> &[Vec<usize>] {
        &self.shapes
    }

    /// Whether [`load`](Self::load) reads in blocks, as it does for a network in HDF5.
    pub fn is_streamed(&self) -> bool {
        self.parts.len() == 2 && self.parts.iter().all(|(archive, _)| archive.is_hdf5())
    }

    /// The cost of [`load`](Self::load) beside what it returns.
    pub fn loading_cost(&self) -> Cost {
        /// Operations that take as long as reading one number.
        const FLOPS_PER_NUMBER: f64 = 300.0;
        let sizes = self.shapes.iter().map(|shape| shape.iter().map(|&extent| extent as f64).product::<f64>());
        let largest = sizes.fold(0.0, f64::max);
        let block = largest * (TERM_BLOCK as f64 / self.shapes[0][0] as f64).min(1.0);
        // A block is held as bytes, as numbers, checked and packed; a whole array as read and as copied.
        let buffers = if self.is_streamed() { 4.0 * block } else { 2.0 * largest };
        Cost { bytes: F64 * buffers, flops: FLOPS_PER_NUMBER * largest }
    }

    /// Whether the first term of each side is a symmetric matrix, which foretells that the side will be packed.
    pub fn looks_symmetric(&self) -> Vec<bool> {
        let packed = |term: ArrayD<f64>| Side::new("", term.view()).is_ok_and(|side| side.layout().is_packed());
        (0..self.parts.len()).map(|part| self.first_term(part).is_some_and(packed)).collect()
    }

    /// Whether the sides start with the same term, which foretells that they will be stored once.
    pub fn looks_shared(&self) -> bool {
        self.first_term(0).is_some_and(|left| Some(left) == self.first_term(1))
    }

    /// `None` if it would take long to read, or is all zero and so foretells nothing.
    fn first_term(&self, part: usize) -> Option<ArrayD<f64>> {
        let (archive, name) = self.parts.get(part).filter(|_| self.is_streamed())?;
        archive.check_size(name, &self.shapes[part][1..], 1 << 26).ok()?;
        archive.rows(name, Some(0..1)).ok().filter(|term| term.iter().any(|&x| x != 0.0))
    }

    /// Reads the data. The members of `team` share a network; each holds all of a dense tensor.
    pub fn load(&self, team: &Team) -> Result<Tensor, IoError> {
        let (archive, name) = &self.parts[0];
        let tensor = match self.parts.get(1) {
            Some((other, right)) => {
                Network::new(archive.side(name, team)?, other.side(right, team)?).map(Tensor::Network)
            }
            None => Dense::new(archive.array::<IxDyn>(name)?.view()).map(Tensor::Dense),
        };
        tensor.map_err(|error| archive.error(error))
    }
}

/// Writes `left` and `right`, unpacked. Every member of the network's team calls this.
pub fn write_network(path: &Path, network: &Network, attributes: &Attributes) -> Result<(), IoError> {
    write_file(path, "network", attributes, network.left().team(), |file| {
        file.side("left", network.left())?;
        file.side("right", network.right())
    })
}
