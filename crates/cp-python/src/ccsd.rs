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

    /// One array, or those of α and of β.
    fn t1<'py>(&self, py: Python<'py>) -> Vec<Bound<'py, PyArray2<f64>>> {
        let blocks = self.0.spin_t1().map_or_else(|| vec![self.0.t1()], Vec::from);
        blocks.into_iter().map(|block| block.into_pyarray(py)).collect()
    }

    /// One array, or those of αα, αβ and ββ.
    fn t2<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyArray4<f64>>>> {
        let singles = self.0.spin_t1().map_or_else(|| self.0.t1().len(), |[alpha, beta]| alpha.len() + beta.len());
        check_memory("t2", (size_of::<f64>() * singles.pow(2)) as f64)?;
        let blocks = run(py, || Ok(self.0.spin_t2().map_or_else(|| vec![self.0.t2()], Vec::from)))?;
        Ok(blocks.into_iter().map(|block| block.into_pyarray(py)).collect())
    }
}
