#![doc = include_str!("../README.md")]

mod factorize;
mod handle;

use cp_io::IoError;
use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

fn fit_error(error: cp_core::Error) -> PyErr {
    match error {
        cp_core::Error::Numerical(_) | cp_core::Error::TargetNotMet { .. } => {
            PyRuntimeError::new_err(error.to_string())
        }
        _ => PyValueError::new_err(error.to_string()),
    }
}

fn file_error(error: IoError) -> PyErr {
    match error {
        IoError::Write { .. } => PyOSError::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    }
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<handle::Handle>()?;
    module.add_function(wrap_pyfunction!(factorize::factorize, module)?)
}
