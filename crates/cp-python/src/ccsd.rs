//! Converged CCSD, held for Python.

use crate::convert::{check_memory, record};
use crate::threads::run;
use numpy::{IntoPyArray, PyArray2, PyArray4};
use pyo3::prelude::*;

#[pyclass(frozen, module = "cp_coulomb._native")]
pub struct Ccsd(pub cp_coulomb::Ccsd);

#[pymethods]
impl Ccsd {
    #[getter]
    fn record<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        record(py, self.0.record())
    }

    fn t1<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray2<f64>> {
        self.0.t1().into_pyarray(py)
    }

    fn t2<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray4<f64>>> {
        check_memory("t2", (size_of::<f64>() * self.0.t1().len().pow(2)) as f64)?;
        Ok(run(py, || Ok(self.0.t2()))?.into_pyarray(py))
    }
}
