//! A network or an approximant, held for Python.

use crate::convert::record;
use crate::einsum::Einsum;
use crate::keywords::Keywords;
use crate::threads::{run, run_watched};
use cp_coulomb::stages::{allowed_bytes, refuse};
use cp_coulomb::{Dense, FactorFile, Factorization, Factors, Network, Side, Tensor, refactorize};
use numpy::{IntoPyArray, PyArray4, PyArrayDyn, PyReadonlyArray4, PyReadonlyArrayDyn};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::PathBuf;

enum Held {
    File(Box<FactorFile>),
    Fitted(Box<Factorization>),
}

#[pyclass(frozen, module = "cp_coulomb._native")]
pub struct Handle(Held);

impl From<Factorization> for Handle {
    fn from(factorization: Factorization) -> Self {
        Self(Held::Fitted(factorization.into()))
    }
}

impl From<Network> for Handle {
    fn from(network: Network) -> Self {
        Self(Held::File(FactorFile::new(Factors::Network(network)).into()))
    }
}

impl Handle {
    pub fn file(&self) -> &FactorFile {
        match &self.0 {
            Held::File(file) => file,
            Held::Fitted(factorization) => factorization.file(),
        }
    }

    pub fn factorization(&self) -> Option<&Factorization> {
        if let Held::Fitted(factorization) = &self.0 { Some(factorization) } else { None }
    }
}

#[pymethods]
impl Handle {
    #[staticmethod]
    fn network(py: Python, left: PyReadonlyArrayDyn<f64>, right: PyReadonlyArrayDyn<f64>) -> PyResult<Self> {
        let left = left.as_array();
        let right = right.as_array();
        run(py, || Ok(Network::from_arrays(left, right)?.into()))
    }

    #[staticmethod]
    fn load(py: Python, path: PathBuf) -> PyResult<Self> {
        run(py, || Ok(Self(Held::File(FactorFile::read(&path, allowed_bytes(1) as u64)?.into()))))
    }

    fn save(&self, py: Python, path: PathBuf, openfermion: bool) -> PyResult<()> {
        run(py, || Ok(if openfermion { self.file().write_openfermion(&path) } else { self.file().write(&path) }?))
    }

    #[getter]
    fn kind(&self) -> &'static str {
        self.file().factors.kind()
    }

    #[getter]
    fn shape(&self) -> Vec<usize> {
        self.file().factors.extents().concat()
    }

    #[getter]
    fn rank(&self) -> usize {
        self.file().factors.rank()
    }

    #[getter]
    fn stored_numbers(&self) -> usize {
        self.file().factors.stored_numbers()
    }

    #[getter]
    fn attributes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        record(py, &self.file().attributes)
    }

    #[getter]
    fn openfermion_warning(&self) -> Option<&'static str> {
        self.file().factors.openfermion_warning()
    }

    #[getter]
    fn warning(&self) -> Option<String> {
        self.factorization()?.warning()
    }

    fn array<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Option<Bound<'py, PyArrayDyn<f64>>>> {
        Ok(run(py, || Ok(self.file().array(name)))?.map(|array| array.into_pyarray(py)))
    }

    /// The terms `first..end` of a network's left side.
    fn left_terms<'py>(&self, py: Python<'py>, first: usize, end: usize) -> PyResult<Bound<'py, PyArrayDyn<f64>>> {
        let terms = run(py, || match &self.file().factors {
            Factors::Network(network) if first <= end && end <= network.terms() => {
                Ok(network.left().to_dense(first..end))
            }
            _ => refuse("there are no such terms"),
        });
        Ok(terms?.into_pyarray(py))
    }

    fn norm(&self, py: Python) -> PyResult<f64> {
        run(py, || Ok(self.file().factors.expansion().norm()))
    }

    fn to_dense<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArrayDyn<f64>>> {
        Ok(run(py, || Ok(self.file().factors.expansion().to_dense()))?.into_pyarray(py))
    }

    fn apply<'py>(&self, py: Python<'py>, amplitudes: PyReadonlyArray4<f64>) -> PyResult<Bound<'py, PyArray4<f64>>> {
        let amplitudes = amplitudes.as_array();
        Ok(run(py, || Ok(self.file().factors.expansion().apply(amplitudes)?))?.into_pyarray(py))
    }
}

#[derive(FromPyObject)]
pub enum Given<'py> {
    Factors(Bound<'py, Handle>),
    Einsum(Bound<'py, Einsum>),
    Dense(PyReadonlyArrayDyn<'py, f64>),
}

/// With `is_side`, an array is B\[X, p, q\], so that the rank may be a multiple of X.
#[pyfunction]
pub fn factorize(
    py: Python,
    tensor: Given,
    is_side: bool,
    keywords: &Bound<PyDict>,
    progress: Option<Py<PyAny>>,
) -> PyResult<Handle> {
    let request = Keywords(keywords).request()?;
    let memory = Keywords(keywords).memory()?;
    let tensor = match &tensor {
        Given::Factors(handle) => {
            let file = handle.get().file();
            return run_watched(py, progress.as_ref(), |relay| Ok(refactorize(file, memory, &request, relay)?.into()));
        }
        Given::Einsum(network) => Tensor::Einsum(network.get().0.clone()),
        Given::Dense(array) => {
            let array = array.as_array();
            run(py, || {
                Ok(if is_side { Tensor::Side(Side::new("b", array)?) } else { Tensor::Dense(Dense::new(array)?) })
            })?
        }
    };
    run_watched(py, progress.as_ref(), |relay| Ok(tensor.factorize_within(memory, &request, relay)?.into()))
}
