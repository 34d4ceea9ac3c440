//! Tensors whose every element is stored.

use super::layout::Layout;
use crate::{Error, Network, Side};
use ndarray::{ArrayViewD, Axis};

/// A dense tensor of order two or more, held as a matrix: some leading indices by the rest. Clones share the data.
#[derive(Clone, Debug)]
pub struct Dense {
    pub(crate) rows: Layout,
    pub(crate) matrix: Side,
}

impl Dense {
    /// Copies `tensor`, in any memory order.
    pub fn new(tensor: ArrayViewD<f64>) -> Result<Self, Error> {
        let shape = tensor.shape();
        if shape.len() < 2 || shape.contains(&0) {
            return Err(Error::Shape(format!("the tensor has shape {shape:?}, but needs two indices, none empty")));
        }
        Error::check_finite("tensor", tensor.view())?;
        let (rows, columns) = shape.split_at(shape.len() / 2);
        let matrix = tensor.to_shape([&[rows.iter().product()], columns].concat()).expect("as many elements");
        Ok(Self { rows: Layout::full(rows), matrix: Side::new("tensor", matrix.view())? })
    }

    /// Forms every element of `network`, with its symmetric pairs packed.
    pub fn contract(network: &Network) -> Self {
        let left = network.left();
        let right = network.right();
        // Members hold shares of the left columns, and each needs them all as rows.
        let mut whole = ndarray::Array2::zeros((left.terms(), left.layout().columns()));
        whole.slice_axis_mut(Axis(1), left.own_columns().into()).assign(&left.data());
        left.team().sum_array(&mut whole);
        Self { rows: left.layout().clone(), matrix: right.mixed(whole.t()) }
    }

    /// The extent of each index.
    pub fn extents(&self) -> Vec<usize> {
        [self.rows.extents(), self.matrix.layout().extents()].concat()
    }

    /// The Frobenius norm.
    pub fn norm(&self) -> f64 {
        self.matrix.norm()
    }
}

impl From<&Side> for Dense {
    /// B\[X, p, q, ...\] itself, with X as an ordinary index. Nothing is copied.
    fn from(side: &Side) -> Self {
        Self { rows: Layout::full(&[side.terms()]), matrix: side.clone() }
    }
}
