//! Errors and records, from Rust to Python.

use cp_coulomb::Error;
use cp_coulomb::stages::Machine;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde_json::Value;

pub fn exception(error: impl Into<Error>) -> PyErr {
    match error.into() {
        Error::Input(cause) => PyValueError::new_err(cause),
        Error::Memory(cause) => PyMemoryError::new_err(cause),
        Error::Write(cause) => PyOSError::new_err(cause),
        Error::Interrupted => PyKeyboardInterrupt::new_err(()),
        other => PyRuntimeError::new_err(other.to_string()),
    }
}

/// A record of `results.json` as dictionaries, lists, texts and numbers.
pub fn record<'py>(py: Python<'py>, record: &impl serde::Serialize) -> PyResult<Bound<'py, PyAny>> {
    plain(py, &serde_json::to_value(record).expect("records are plain data"))
}

fn plain<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Null => Ok(py.None().into_bound(py)),
        Value::Bool(flag) => flag.into_bound_py_any(py),
        Value::Number(number) if number.is_f64() => number.as_f64().into_bound_py_any(py),
        Value::Number(number) => number.as_i128().into_bound_py_any(py),
        Value::String(text) => text.into_bound_py_any(py),
        Value::Array(items) => {
            items.iter().map(|item| plain(py, item)).collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
        }
        Value::Object(fields) => {
            let table = PyDict::new(py);
            fields.iter().try_for_each(|(name, field)| table.set_item(name, plain(py, field)?))?;
            Ok(table.into_any())
        }
    }
}

/// A failed allocation would end the interpreter, so large ones are asked about first.
#[pyfunction]
pub fn check_memory(what: &str, bytes: f64) -> PyResult<()> {
    /// Asking the system for its limits takes longer than filling this much.
    const HARMLESS: f64 = 1e7;
    if bytes < HARMLESS { Ok(()) } else { Machine::alone(None).admit(what, bytes, "").map_err(exception) }
}
