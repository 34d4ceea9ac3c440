//! Any network, held for Python.

use crate::convert::exception;
use crate::handle::Handle;
use crate::threads::run;
use cp_coulomb::stages::allowed_bytes;
use cp_coulomb::{Equation, TensorNetwork};
use numpy::{IntoPyArray, PyArrayDyn, PyReadonlyArrayDyn};
use pyo3::prelude::*;

#[pyclass(frozen, module = "cp_coulomb._native")]
pub struct Einsum(pub TensorNetwork);

fn of_equation(py: Python, equation: &Equation, tensors: &[PyReadonlyArrayDyn<f64>]) -> PyResult<Einsum> {
    let views = Vec::from_iter(tensors.iter().map(|tensor| tensor.as_array()));
    run(py, || Ok(Einsum(TensorNetwork::new(equation, &views)?)))
}

#[pymethods]
impl Einsum {
    #[staticmethod]
    fn named(py: Python, equation: &str, tensors: Vec<PyReadonlyArrayDyn<f64>>) -> PyResult<Self> {
        of_equation(py, &equation.parse().map_err(exception)?, &tensors)
    }

    #[staticmethod]
    fn numbered(
        py: Python,
        indices: Vec<Vec<usize>>,
        open: Vec<usize>,
        tensors: Vec<PyReadonlyArrayDyn<f64>>,
    ) -> PyResult<Self> {
        of_equation(py, &Equation::numbered(&indices, &open).map_err(exception)?, &tensors)
    }

    #[staticmethod]
    fn of_factors(py: Python, factors: &Handle) -> PyResult<Self> {
        run(py, || Ok(Self(TensorNetwork::try_from(&factors.file().factors.expansion())?)))
    }

    fn scaled(&self, weight: f64) -> PyResult<Self> {
        self.0.scaled(weight).map(Self).map_err(exception)
    }

    fn plus(&self, other: &Self) -> PyResult<Self> {
        self.0.plus(&other.0).map(Self).map_err(exception)
    }

    #[getter]
    fn shape(&self) -> Vec<usize> {
        self.0.extents()
    }

    #[getter]
    fn stored_numbers(&self) -> usize {
        self.0.stored_numbers()
    }

    fn norm(&self, py: Python) -> PyResult<f64> {
        run(py, || Ok(self.0.norm(allowed_bytes(1))?))
    }

    fn to_dense<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArrayDyn<f64>>> {
        /// NumPy takes no more indices from native code.
        const MOST_INDICES: usize = 32;
        if self.0.extents().len() > MOST_INDICES {
            return Err(exception(cp_coulomb::Error::Input(format!("an array has at most {MOST_INDICES} indices"))));
        }
        Ok(run(py, || Ok(self.0.to_dense(allowed_bytes(1))?))?.into_pyarray(py))
    }
}
