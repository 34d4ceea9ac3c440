//! Python's keywords as the library's options. `None` leaves a default as it is.

use crate::convert::exception;
use crate::handle::Handle;
use cp_coulomb::stages::parse_size;
use cp_coulomb::{Analyses, BasisChoice, CcsdRequest, Core, Error, OrbitalChoice, Rank, Request, SystemOptions};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::str::FromStr;

/// The arguments of a call, by name.
pub struct Keywords<'a, 'py>(pub &'a Bound<'py, PyDict>);

/// A name, or the path of a file.
#[derive(FromPyObject)]
enum BasisArgument {
    All(PathBuf),
    ByElement(BTreeMap<String, PathBuf>),
}

impl<'py> Keywords<'_, 'py> {
    fn given(&self, name: &str) -> PyResult<Option<Bound<'py, PyAny>>> {
        Ok(self.0.get_item(name)?.filter(|value| !value.is_none()))
    }

    pub fn get<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<Option<T>> {
        let Some(value) = self.given(name)? else { return Ok(None) };
        let wrong = || PyTypeError::new_err(format!("`{name}` cannot be {value:?}"));
        value.extract().map(Some).map_err(|_| wrong())
    }

    pub fn flag(&self, name: &str) -> PyResult<Option<bool>> {
        self.given(name)?.map(|value| value.is_truthy()).transpose()
    }

    pub fn count<T: TryFrom<i128>>(&self, name: &str) -> PyResult<Option<T>> {
        let wrong = |number| PyValueError::new_err(format!("`{name}` is out of range: {number}"));
        self.get::<i128>(name)?.map(|number| T::try_from(number).map_err(|_| wrong(number))).transpose()
    }

    /// From the text of the value, so that a count and its digits are the same.
    pub fn parsed<T: FromStr<Err = Error>>(&self, name: &str) -> PyResult<Option<T>> {
        self.given(name)?.map(|value| value.str()?.to_cow()?.parse().map_err(exception)).transpose()
    }

    pub fn rank(&self, name: &str) -> PyResult<Option<Rank>> {
        match self.given(name)?.map(|value| value.extract::<usize>()) {
            Some(Ok(count @ 1..)) => Ok(Some(count.into())),
            _ => self.parsed(name),
        }
    }

    pub fn memory(&self) -> PyResult<Option<f64>> {
        self.given("memory")?.map(|value| parse_size(&value.str()?.to_cow()?).map_err(exception)).transpose()
    }

    /// A count, or any sequence of orbitals.
    fn orbitals(&self, name: &str) -> PyResult<Option<OrbitalChoice>> {
        let Some(items) = self.given(name)?.and_then(|value| value.try_iter().ok()) else {
            return Ok(self.count(name)?.map(OrbitalChoice::Count));
        };
        let wrong = || PyValueError::new_err(format!("`{name}` must list orbitals, which count from 1"));
        let numbers = items.map(|item| item?.extract::<usize>().map_err(|_| wrong()));
        Ok(Some(OrbitalChoice::List(numbers.collect::<PyResult<_>>()?)))
    }

    fn shape(&self) -> PyResult<Option<[usize; 3]>> {
        let wrong = |value| PyValueError::new_err(format!("`shape` must be three positive counts, not {value}"));
        self.given("shape")?.map(|value| value.extract().map_err(|_| wrong(value))).transpose()
    }

    fn basis(&self, name: &str) -> PyResult<Option<BasisChoice>> {
        let text = |path: PathBuf| path.to_string_lossy().into_owned();
        Ok(self.get(name)?.map(|argument| match argument {
            BasisArgument::All(name) => BasisChoice::All(text(name)),
            BasisArgument::ByElement(table) => {
                BasisChoice::ByElement(table.into_iter().map(|(element, name)| (element, text(name))).collect())
            }
        }))
    }

    fn core(&self) -> PyResult<Option<Core>> {
        match self.given("core")? {
            Some(counts) if counts.is_instance_of::<PyDict>() => Ok(self.get("core")?.map(Core::ByElement)),
            _ => self.parsed("core"),
        }
    }

    pub fn request(&self) -> PyResult<Request> {
        let mut request = Request::new(self.parsed("method")?.unwrap_or_default());
        request.rank = self.rank("rank")?;
        request.target_error = self.get("target_error")?;
        request.target_energy_error = self.get("target_energy_error")?;
        request.precision = self.get("precision")?;
        request.max_rank = self.rank("max_rank")?;
        request.solver = self.parsed("solver")?.unwrap_or(request.solver);
        request.tolerance = self.get("tolerance")?.unwrap_or(request.tolerance);
        request.max_sweeps = self.count("max_sweeps")?.unwrap_or(request.max_sweeps);
        request.seed = self.count("seed")?.unwrap_or(request.seed);
        request.keep = self.count("keep")?.unwrap_or(request.keep);
        match self.given("guess")?.and_then(|guess| guess.cast_into::<Handle>().ok()) {
            Some(earlier) => request.start = Some(earlier.get().file().factors.clone().into()),
            None => request.guess = self.parsed("guess")?,
        }
        request.tied = self.flag("tied")?.unwrap_or(request.tied);
        request.bliss = self.flag("bliss")?.unwrap_or(request.bliss);
        request.exact_fock = self.flag("exact_fock")?.unwrap_or(request.exact_fock);
        request.shape = self.shape()?;
        request.ground_energy = self.get("ground_energy")?;
        request.coefficient_bits = self.count("coefficient_bits")?;
        request.rotation_bits = self.count("rotation_bits")?;
        request.penalty = self.get("penalty")?;
        request.weighted = self.flag("weighted")?.unwrap_or(request.weighted);
        Ok(request)
    }

    pub fn ccsd_request(&self) -> PyResult<CcsdRequest> {
        let mut request = CcsdRequest::default();
        request.ladder = self.parsed("ladder")?.unwrap_or(request.ladder);
        request.rank = self.rank("rank")?;
        request.tolerance = self.get("tolerance")?;
        request.max_iterations = self.count("max_iterations")?.unwrap_or(request.max_iterations);
        request.seed = self.count("seed")?.unwrap_or(request.seed);
        request.triples_error = self.get("triples_error")?.unwrap_or(request.triples_error);
        Ok(request)
    }

    pub fn system_options(&self) -> PyResult<SystemOptions> {
        let mut options = SystemOptions::default();
        options.basis = self.basis("basis")?;
        options.fitting = self.basis("fitting")?;
        options.scf_fitting = self.basis("scf_fitting")?;
        options.cartesian = self.flag("cartesian")?;
        options.cholesky_threshold = self.get("cholesky_threshold")?;
        options.omega = self.get("omega")?;
        options.charge = self.count("charge")?;
        options.multiplicity = self.count("multiplicity")?;
        options.reference = self.parsed("reference")?;
        options.occupied = self.get("occupied")?;
        options.follow_instability = self.flag("follow_instability")?.unwrap_or(options.follow_instability);
        options.units = self.parsed("units")?;
        options.frame = self.count("frame")?;
        options.ghosts = self.get("ghosts")?.unwrap_or_default();
        options.cderi = self.get("cderi")?;
        options.electrons = self.count("electrons")?;
        options.frozen_core = self.flag("frozen_core")?.unwrap_or(options.frozen_core);
        options.core = self.core()?;
        options.active_electrons = self.count("active_electrons")?;
        options.casscf = self.flag("casscf")?.unwrap_or(options.casscf);
        options.scf_iterations = self.count("scf_iterations")?.unwrap_or(options.scf_iterations);
        options.memory = self.memory()?;
        Ok(options.with_orbitals(self.orbitals("frozen")?, self.orbitals("active_orbitals")?))
    }

    pub fn analyses(&self) -> PyResult<Analyses> {
        let mut analyses = Analyses::default();
        analyses.element_errors = self.flag("element_errors")?;
        analyses.energies = self.flag("energies")?;
        analyses.histograms = self.flag("histograms")?.unwrap_or(analyses.histograms);
        analyses.df_errors = self.flag("df_errors")?.unwrap_or(analyses.df_errors);
        Ok(analyses)
    }
}
