//! A system, held for Python.

use crate::ccsd::Ccsd;
use crate::convert::{exception, record};
use crate::handle::Handle;
use crate::keywords::Keywords;
use crate::threads::{run, run_watched};
use cp_coulomb::TensorName;
use cp_coulomb::ndarray::{Array2, ArrayView2};
use cp_coulomb::stages::{Calculation, Machine, OrbitalSet, Remark, Result, TwoElectron, open, refuse};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArrayDyn};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::PathBuf;

#[pyclass(frozen, module = "cp_coulomb._native")]
pub struct System(pub cp_coulomb::System);

/// What `from_pyscf` takes from a calculation.
#[derive(FromPyObject)]
struct Extract<'py> {
    coefficients: PyReadonlyArray2<'py, f64>,
    energies: PyReadonlyArray1<'py, f64>,
    occupations: PyReadonlyArray1<'py, f64>,
    beta: Option<Beta<'py>>,
    spin_fock: Option<[PyReadonlyArray2<'py, f64>; 2]>,
    vectors: Option<PyReadonlyArray2<'py, f64>>,
    eri: Option<PyReadonlyArrayDyn<'py, f64>>,
    molecule: Option<String>,
    overlap: Option<PyReadonlyArray2<'py, f64>>,
    fock: Option<PyReadonlyArray2<'py, f64>>,
    energy: Option<f64>,
    core: Option<PyReadonlyArray2<'py, f64>>,
    constant: f64,
    potential: Option<Py<PyAny>>,
    warnings: Vec<String>,
}

/// The β orbitals of an unrestricted one.
#[derive(FromPyObject)]
struct Beta<'py> {
    coefficients: PyReadonlyArray2<'py, f64>,
    energies: PyReadonlyArray1<'py, f64>,
    occupations: PyReadonlyArray1<'py, f64>,
}

/// What the Python function `potential` makes of the `core` orbitals.
fn potential_of(potential: &Py<PyAny>, core: ArrayView2<f64>) -> Result<Array2<f64>> {
    let matrix = Python::attach(|py| -> PyResult<_> {
        let matrix = potential.bind(py).call1((core.to_owned().into_pyarray(py),))?;
        Ok(matrix.extract::<PyReadonlyArray2<f64>>()?.as_array().to_owned())
    });
    match matrix {
        Ok(matrix) if matrix.dim() == (core.nrows(), core.nrows()) => Ok(matrix),
        Ok(matrix) => refuse(format!("the potential of the core has the shape {:?}", matrix.dim())),
        Err(error) => refuse(format!("PySCF could not give the potential of the core: {error}")),
    }
}

fn tensor_name(name: Option<&str>) -> PyResult<TensorName> {
    name.map_or(Ok(TensorName::GIVEN), |name| name.parse().map_err(exception))
}

#[pymethods]
impl System {
    #[staticmethod]
    fn from_file(py: Python, path: PathBuf, keywords: &Bound<PyDict>) -> PyResult<Self> {
        let options = Keywords(keywords).system_options()?;
        run_watched(py, None, |relay| {
            let machine = Machine::alone(options.memory);
            open(&path, None, &options, &machine)?.into_system(&machine, relay).map(Self)
        })
    }

    #[staticmethod]
    fn from_arrays(
        py: Python,
        h1: PyReadonlyArray2<f64>,
        eri: PyReadonlyArrayDyn<f64>,
        constant: f64,
        keywords: &Bound<PyDict>,
    ) -> PyResult<Self> {
        let h1 = h1.as_array();
        let eri = eri.as_array();
        let options = Keywords(keywords).system_options()?;
        run(py, || cp_coulomb::System::from_arrays(h1, eri, constant, &options).map(Self))
    }

    #[staticmethod]
    fn from_calculation(py: Python, extract: Extract, keywords: &Bound<PyDict>) -> PyResult<Self> {
        let options = Keywords(keywords).system_options()?;
        let orbitals = OrbitalSet {
            coefficients: extract.coefficients.as_array().to_owned(),
            energies: extract.energies.as_array().to_owned(),
            occupations: extract.occupations.as_array().to_owned(),
        };
        let beta = extract.beta.as_ref().map(|beta| OrbitalSet {
            coefficients: beta.coefficients.as_array().to_owned(),
            energies: beta.energies.as_array().to_owned(),
            occupations: beta.occupations.as_array().to_owned(),
        });
        let spin_fock = extract.spin_fock.as_ref().map(|both| both.each_ref().map(|own| own.as_array().to_owned()));
        let [overlap, fock] =
            [&extract.overlap, &extract.fock].map(|matrix| Some(matrix.as_ref()?.as_array().to_owned()));
        let vectors = extract.vectors.as_ref().map(|b| b.as_array());
        let eri = extract.eri.as_ref().map(|eri| eri.as_array());
        let molecule = extract.molecule.clone();
        let energy = extract.energy;
        let one_electron = extract.core.as_ref().map(|core| (core.as_array().to_owned(), extract.constant));
        let potential = &extract.potential;
        let remarks = extract.warnings.iter().map(Remark::warning).collect();
        run(py, || {
            let potential = potential.as_ref().map(|function| |core: ArrayView2<f64>| potential_of(function, core));
            let core_potential = potential.as_ref().map(|function| function as _);
            let machine = Machine::alone(options.memory);
            let two_electron = match (vectors, eri) {
                (Some(vectors), _) => TwoElectron::from_vectors(vectors.into()),
                (None, Some(eri)) => TwoElectron::from_array("_eri", eri, orbitals.coefficients.nrows(), &machine)?,
                (None, None) => return refuse("the calculation has no integrals"),
            };
            let mut calculation = Calculation::new(orbitals, two_electron);
            calculation.beta = beta;
            calculation.spin_fock = spin_fock;
            calculation.molecule = molecule;
            calculation.overlap = overlap;
            calculation.fock = fock;
            calculation.one_electron = one_electron;
            calculation.core_potential = core_potential;
            calculation.energy = energy;
            calculation.remarks = remarks;
            calculation.into_source(&options)?.into_system(&machine, &mut ()).map(Self)
        })
    }

    #[getter]
    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }

    #[getter]
    fn facts<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        record(py, self.0.facts())
    }

    #[getter]
    fn mo_coefficients<'py>(&self, py: Python<'py>) -> Option<Bound<'py, PyArray2<f64>>> {
        Some(self.0.mo_coefficients()?.to_owned().into_pyarray(py))
    }

    #[getter]
    fn orbital_roles(&self) -> Vec<String> {
        self.0.orbital_roles().iter().map(ToString::to_string).collect()
    }

    #[getter]
    fn mo_energies<'py>(&self, py: Python<'py>) -> Option<Bound<'py, PyArray1<f64>>> {
        Some(self.0.mo_energies()?.to_owned().into_pyarray(py))
    }

    #[getter]
    fn spin_orbitals<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyDict>>> {
        let Some(orbitals) = self.0.spin_orbitals() else { return Ok(None) };
        let fields = PyDict::new(py);
        fields.set_item("coefficients", orbitals.coefficients.into_pyarray(py))?;
        fields.set_item("energies", orbitals.energies.map(|energies| energies.into_pyarray(py)))?;
        fields.set_item("roles", orbitals.roles.map(|roles| Vec::from_iter(roles.iter().map(ToString::to_string))))?;
        Ok(Some(fields))
    }

    fn spin_fock<'py>(&self, py: Python<'py>) -> PyResult<[Bound<'py, PyArray2<f64>>; 2]> {
        Ok(self.0.spin_fock().map_err(exception)?.map(|fock| fock.into_pyarray(py)))
    }

    fn network(&self, py: Python, tensor: Option<&str>) -> PyResult<Handle> {
        let tensor = tensor_name(tensor)?;
        run(py, || Ok(self.0.network(tensor)?.into()))
    }

    fn factorize(
        &self,
        py: Python,
        tensor: Option<&str>,
        keywords: &Bound<PyDict>,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Handle> {
        let tensor = tensor_name(tensor)?;
        let request = Keywords(keywords).request()?;
        let memory = Keywords(keywords).memory()?;
        run_watched(py, progress.as_ref(), |relay| Ok(self.0.factorize_within(memory, tensor, &request, relay)?.into()))
    }

    fn ccsd(&self, py: Python, keywords: &Bound<PyDict>, progress: Option<Py<PyAny>>) -> PyResult<Ccsd> {
        let request = Keywords(keywords).ccsd_request()?;
        let memory = Keywords(keywords).memory()?;
        run_watched(py, progress.as_ref(), |relay| self.0.ccsd_within(memory, &request, relay).map(Ccsd))
    }

    fn triples(
        &self,
        py: Python,
        ccsd: &Ccsd,
        keywords: &Bound<PyDict>,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Ccsd> {
        let request = Keywords(keywords).ccsd_request()?;
        let memory = Keywords(keywords).memory()?;
        run_watched(py, progress.as_ref(), |relay| self.0.triples_within(memory, &ccsd.0, &request, relay).map(Ccsd))
    }

    fn fock<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        Ok(self.0.fock().map_err(exception)?.into_pyarray(py))
    }

    fn analyze<'py>(&self, py: Python<'py>, factors: &Handle, keywords: &Bound<PyDict>) -> PyResult<Bound<'py, PyAny>> {
        let analyses = Keywords(keywords).analyses()?;
        let fitted = factors
            .factorization()
            .ok_or(PyValueError::new_err("only factors fitted by this system can be analyzed"))?;
        record(py, &run(py, || self.0.analyze(fitted, &analyses))?)
    }

    fn tensor_facts<'py>(
        &self,
        py: Python<'py>,
        tensor: Option<&str>,
        keywords: &Bound<PyDict>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let tensor = tensor_name(tensor)?;
        let analyses = Keywords(keywords).analyses()?;
        record(py, &run(py, || self.0.tensor_facts(tensor, &analyses))?)
    }

    fn mp2_energy(&self, py: Python, factors: Option<&Handle>) -> PyResult<f64> {
        run(py, || self.0.mp2_energy(factors.map(Handle::file)))
    }

    fn ladder_energy(&self, py: Python, factors: Option<&Handle>) -> PyResult<f64> {
        run(py, || self.0.ladder_energy(factors.map(Handle::file)))
    }
}
