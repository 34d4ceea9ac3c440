//! Interaction energies, for Python.

use crate::convert::record;
use crate::keywords::Keywords;
use crate::threads::{Relay, run_watched};
use cp_coulomb::stages::{Complex, Event, Monitor, Result, Step, Steps};
use cp_coulomb::{InteractionRequest, Observer};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::PathBuf;

impl Steps for Relay {
    fn watch(&mut self, _: &Step, work: &mut dyn FnMut(&mut dyn Observer) -> Result) -> Result<f64> {
        work(self).map(|()| 0.0)
    }

    fn event(&mut self, _: &Step, event: Event) -> Result {
        Monitor::event(self, event)
    }
}

/// The facts of each frame. Unless `may_be_several`, a file of several is refused before any work.
#[pyfunction]
pub fn interaction_energies<'py>(
    py: Python<'py>,
    path: PathBuf,
    keywords: &Bound<PyDict>,
    may_be_several: bool,
    progress: Option<Py<PyAny>>,
) -> PyResult<Bound<'py, PyAny>> {
    let keywords = Keywords(keywords);
    let mut request = InteractionRequest::default();
    request.fragments = keywords.get("fragments")?;
    request.charges = keywords.get("charges")?;
    let options = keywords.system_options()?;
    let triples = keywords.flag("triples")?.unwrap_or(false);
    let wants_ccsd = triples || keywords.flag("ccsd")?.unwrap_or(true);
    let ccsd = Some(keywords.ccsd_request()?.with_triples(triples)).filter(|_| wants_ccsd);
    let found = run_watched(py, progress.as_ref(), |relay| {
        let complexes = Complex::open(&path, &options, &request)?;
        if complexes.len() > 1 && !may_be_several {
            let path = path.display();
            let count = complexes.len();
            return cp_coulomb::stages::refuse(format!(
                "{path}: holds {count} frames; choose one with `frame`, or call `interaction_curve`"
            ));
        }
        Complex::compute_all(&complexes, ccsd.as_ref(), relay)
    })?;
    record(py, &found)
}
