//! Total energies, interaction energies and reactions, for Python.

use crate::convert::record;
use crate::keywords::Keywords;
use crate::threads::run_watched;
use cp_coulomb::stages::{Result, refuse};
use cp_coulomb::{Atoms, CcsdRequest, InteractionRequest, Job, Level, Machine, Session, Store, SystemOptions};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::PathBuf;

/// A file of atoms, or the text of one, as `_atoms.py` hands it over.
#[derive(FromPyObject)]
pub struct Geometry {
    /// The path of the file, or what the text is called.
    name: PathBuf,
    text: Option<String>,
    /// The charge and the multiplicity of this geometry alone.
    charge: Option<i32>,
    multiplicity: Option<usize>,
}

impl Geometry {
    fn atoms(&self, options: &SystemOptions) -> Atoms {
        let mut options = options.clone();
        options.charge = self.charge.or(options.charge);
        options.multiplicity = self.multiplicity.or(options.multiplicity);
        match &self.text {
            Some(text) => Atoms::in_text(&self.name.to_string_lossy(), text, &options),
            None => Atoms::in_file(&self.name, &options),
        }
    }

    fn check_single(&self, frames: usize, advice: &str) -> Result {
        if frames == 1 {
            return Ok(());
        }
        refuse(format!("{}: holds {frames} frames; choose one with `frame`{advice}", self.name.display()))
    }
}

/// The settings of CCSD, if the `level` or the `keywords` ask for it. Without a level, CCSD is the default.
fn ccsd_request(keywords: &Keywords, level: Option<&Level>) -> PyResult<Option<CcsdRequest>> {
    let request = keywords.ccsd_request()?.with_triples(keywords.flag("triples")?.unwrap_or(false));
    let wants_ccsd = match level {
        Some(level) => level.has_ccsd(),
        None => keywords.flag("ccsd")?.unwrap_or(true),
    };
    Ok((wants_ccsd || request.triples).then_some(request))
}

/// Runs the job that `fill` makes, and returns its results as `results.json` has them.
fn run_job<'py>(
    keywords: &Keywords<'_, 'py>,
    progress: Option<Py<PyAny>>,
    fill: impl FnOnce(&mut Job, &SystemOptions) -> Result + Send,
) -> PyResult<Bound<'py, PyAny>> {
    let options = keywords.system_options()?;
    let level: Option<Level> = keywords.parsed("level")?;
    let ccsd = ccsd_request(keywords, level.as_ref())?;
    let is_ccsd_declined = keywords.flag("ccsd")? == Some(false);
    let direct = keywords.flag("direct")?;
    let folder: Option<PathBuf> = keywords.get("folder")?;
    let finished = run_watched(keywords.0.py(), progress.as_ref(), |relay| {
        if is_ccsd_declined && level.as_ref().is_some_and(Level::has_ccsd) {
            return refuse("`ccsd` is false, but the `level` has CCSD; leave `ccsd` out");
        }
        let mut job = Job::new(level, ccsd)?.with_direct(direct).stopping_at_failure();
        fill(&mut job, &options)?;
        let machine = Machine::alone(options.memory);
        let store = folder.map_or_else(|| Ok(Store::none()), |folder| Store::open(folder, &machine))?;
        job.run(&machine, &mut Session::new(&store, relay))
    })?;
    record(keywords.0.py(), &finished.results)
}

#[pyfunction]
pub fn total_energy<'py>(
    geometry: Geometry,
    keywords: &Bound<'py, PyDict>,
    progress: Option<Py<PyAny>>,
) -> PyResult<Bound<'py, PyAny>> {
    run_job(&Keywords(keywords), progress, |job, options| {
        geometry.check_single(job.add_energy(&geometry.atoms(options))?.len(), "")
    })
}

#[pyfunction]
pub fn reaction_energy<'py>(
    species: Vec<(Geometry, f64)>,
    keywords: &Bound<'py, PyDict>,
    progress: Option<Py<PyAny>>,
) -> PyResult<Bound<'py, PyAny>> {
    run_job(&Keywords(keywords), progress, |job, options| {
        let species: Vec<_> = species.iter().map(|(geometry, weight)| (geometry.atoms(options), *weight)).collect();
        job.add_reaction(None, &species, None)
    })
}

/// Unless `may_be_several`, a file of several frames is refused before any work.
#[pyfunction]
pub fn interaction_energies<'py>(
    geometry: Geometry,
    keywords: &Bound<'py, PyDict>,
    may_be_several: bool,
    progress: Option<Py<PyAny>>,
) -> PyResult<Bound<'py, PyAny>> {
    let keywords = Keywords(keywords);
    let mut request = InteractionRequest::default();
    request.fragments = keywords.get("fragments")?;
    request.charges = keywords.get("charges")?;
    request.multiplicities = keywords.get("multiplicities")?;
    request.many_body = keywords.count("many_body")?;
    request.counterpoise = keywords.flag("counterpoise")?.unwrap_or(request.counterpoise);
    let frames: Vec<i64> = keywords.get("frames")?.unwrap_or_default();
    run_job(&keywords, progress, |job, options| {
        let added = job.add_interaction(&geometry.atoms(options).with_frames(&frames), &request)?;
        if may_be_several { Ok(()) } else { geometry.check_single(added.len(), ", or call `interaction_curve`") }
    })
}
