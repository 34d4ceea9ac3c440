//! Fits that release the GIL, and take it back after each sweep for signals and progress.

use crate::fit_error;
use crate::handle::Handle;
use cp_core::{Convergence, Dense, Error, FitOptions, Network, Observer, Progress, Side, Target, Termination};
use cp_io::{FactorFile, Factors};
use ndarray::ArrayViewD;
use numpy::PyReadonlyArrayDyn;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde_json::json;
use std::ops::ControlFlow;

#[derive(serde::Deserialize)]
struct Settings {
    method: String,
    /// The rank, or the cap of a search.
    rank: usize,
    search: bool,
    solver: String,
    tolerance: f64,
    max_sweeps: usize,
    target_error: Option<f64>,
    seed: u64,
    keep: usize,
    tied: bool,
}

#[derive(FromPyObject)]
pub enum Tensor<'py> {
    Network(Bound<'py, Handle>),
    Dense(PyReadonlyArrayDyn<'py, f64>),
}

/// The factors, the error and the tensor's norm, why the fit ended, and its stages.
type Fitted = (Factors, [f64; 2], Termination, Vec<Convergence>);

fn fit(
    network: Option<&Network>,
    dense: Option<ArrayViewD<f64>>,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<Fitted, Error> {
    let mut fit = FitOptions::default();
    (fit.solver, fit.tolerance, fit.max_sweeps) = (settings.solver.parse()?, settings.tolerance, settings.max_sweeps);
    (fit.target_error, fit.tied) = (settings.target_error, settings.tied);
    let (mut three, mut four) = (cp3::Options::default(), cp4::Options::default());
    (three.fit, three.seed) = (fit.clone(), settings.seed);
    (four.fit, four.seed, four.keep) = (fit, settings.seed, settings.keep);
    let mut cp = |target: Target| {
        let run = if settings.search { cp4::factorize_to_error } else { cp4::factorize };
        let outcome = run(target, settings.rank, &four, observer)?;
        Ok((
            Factors::Cp4(outcome.factors),
            [outcome.error_norm, outcome.tensor_norm],
            outcome.termination,
            outcome.stages,
        ))
    };
    let (network, form) = match (settings.method.as_str(), network, dense) {
        ("cp4", Some(network), _) => return cp(network.into()),
        ("cp", _, Some(tensor)) => return cp((&Dense::new(tensor)?).into()),
        ("cp3", _, Some(tensor)) => return cp((&Dense::from(&Side::new("b", tensor)?)).into()),
        ("thc", Some(network), _) => (network, cp3::Form::Thc),
        ("ps", Some(network), _) => (network, cp3::Form::Pseudospectral),
        ("rcp3", Some(network), _) => (network, cp3::Form::Robust),
        ("optimal-cp3", Some(network), _) => (network, cp3::Form::Optimal),
        (other, ..) => return Err(Error::Option(format!("the method {other:?} does not apply to this tensor"))),
    };
    let run = if settings.search { cp3::approximate_to_error } else { cp3::approximate };
    let outcome = run(network, form, settings.rank, &three, observer)?;
    Ok((
        Factors::Cp3(outcome.approximant),
        [outcome.error_norm, outcome.tensor_norm],
        outcome.termination,
        outcome.stages,
    ))
}

#[pyfunction]
pub fn factorize(py: Python, tensor: Tensor, settings: &str, progress: Py<PyAny>) -> PyResult<Handle> {
    let parsed: Settings = serde_json::from_str(settings).map_err(|error| PyValueError::new_err(error.to_string()))?;
    let (network, dense) = match &tensor {
        Tensor::Network(handle) => (handle.get().as_network(), None),
        Tensor::Dense(array) => (None, Some(array.as_array())),
    };
    let mut raised = None;
    let mut observer = |report: &Progress| {
        let arguments = (report.stage, report.rank, report.sweep, report.relative_error);
        raised = Python::attach(|py| py.check_signals().and_then(|()| progress.call1(py, arguments).map(drop))).err();
        if raised.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let fitted = py.detach(|| fit(network, dense, &parsed, &mut observer));
    let (factors, [error_norm, tensor_norm], termination, stages) =
        fitted.map_err(|error| raised.unwrap_or_else(|| fit_error(error)))?;
    let sweeps: usize = stages.iter().filter(|fit| !fit.stage.contains("guess")).map(|fit| fit.history.len()).sum();
    let mut file = FactorFile::new(factors);
    let attributes = [
        ("method", json!(parsed.method)),
        ("solver", json!(parsed.solver)),
        ("input", json!(settings)),
        ("error_norm", json!(error_norm)),
        ("tensor_norm", json!(tensor_norm)),
        ("sweeps", json!(sweeps)),
        ("converged", json!(u8::from(termination != Termination::OutOfSweeps))),
    ];
    file.attributes.extend(attributes.map(|(name, value)| (name.into(), value)));
    Ok(Handle(file))
}
