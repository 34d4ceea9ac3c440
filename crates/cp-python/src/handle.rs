//! A network or an approximant, held for Python.

use crate::{file_error, fit_error};
use cp_analysis::Amplitudes;
use cp_core::{Network, Side};
use cp_io::{FactorFile, Factors};
use ndarray::{Array2, ArrayD};
use numpy::{IntoPyArray, PyArray4, PyArrayDyn, PyReadonlyArray1, PyReadonlyArray4, PyReadonlyArrayDyn};
use pyo3::prelude::*;
use std::path::PathBuf;

#[pyclass(frozen, module = "cp_coulomb._native")]
pub struct Handle(pub FactorFile);

impl Handle {
    pub fn as_network(&self) -> Option<&Network> {
        if let Factors::Network(network) = &self.0.factors { Some(network) } else { None }
    }

    /// One array by its name in a factor file.
    fn find(&self, name: &str) -> Option<ArrayD<f64>> {
        let whole = |side: &Side| side.to_dense(0..side.terms());
        let mode = |factors: Vec<&Array2<f64>>| {
            Some((*factors.get(name.strip_prefix("factor_")?.parse::<usize>().ok()?)?).clone().into_dyn())
        };
        let aux = |cp: &cp_core::Cp| (&cp.factors()[0] * cp.weights()).into_dyn();
        let own = match (&self.0.factors, name) {
            (Factors::Cp4(cp4), "weights") => Some(cp4.cp().weights().clone().into_dyn()),
            (Factors::Cp4(cp4), "kept_left") => cp4.kept().map(|kept| whole(kept.left())),
            (Factors::Cp4(cp4), "kept_right") => cp4.kept().map(|kept| whole(kept.right())),
            (Factors::Cp4(cp4), _) => mode(cp4.cp().factors().iter().collect()),
            (Factors::Cp3(cp3), "core") => cp3.core().map(Array2::into_dyn),
            (Factors::Cp3(cp3), "aux_left") => Some(aux(cp3.left())),
            (Factors::Cp3(cp3), "aux_right") => cp3.right().map(aux),
            (Factors::Cp3(cp3), "left" | "right") => cp3.exact_sides()[usize::from(name == "right")].map(whole),
            (Factors::Cp3(cp3), _) => {
                mode([cp3.left()].into_iter().chain(cp3.right()).flat_map(|cp| &cp.factors()[1..]).collect())
            }
            (Factors::Network(network), "left") => Some(whole(network.left())),
            (Factors::Network(network), "right") => Some(whole(network.right())),
            _ => None,
        };
        own.or_else(|| self.0.arrays.get(name).cloned())
    }
}

#[pymethods]
impl Handle {
    #[staticmethod]
    fn network(py: Python, left: PyReadonlyArrayDyn<f64>, right: PyReadonlyArrayDyn<f64>) -> PyResult<Self> {
        let (left, right) = (left.as_array(), right.as_array());
        Ok(Self(FactorFile::new(Factors::Network(py.detach(|| Network::from_arrays(left, right)).map_err(fit_error)?))))
    }

    #[staticmethod]
    fn load(py: Python, path: PathBuf, max_bytes: u64) -> PyResult<Self> {
        py.detach(|| FactorFile::read(&path, max_bytes)).map(Self).map_err(file_error)
    }

    fn save(&self, py: Python, path: PathBuf, openfermion: bool) -> PyResult<()> {
        py.detach(|| if openfermion { self.0.write_openfermion(&path) } else { self.0.write(&path) })
            .map_err(file_error)
    }

    /// A copy with more attributes, given as JSON, and more arrays.
    fn described(&self, attributes: &str, arrays: Vec<(String, PyReadonlyArrayDyn<f64>)>) -> Self {
        let mut file = self.0.clone();
        file.attributes.extend(serde_json::from_str::<cp_io::Attributes>(attributes).unwrap_or_default());
        file.arrays.extend(arrays.into_iter().map(|(name, array)| (name, array.as_array().to_owned())));
        Self(file)
    }

    /// The attributes as JSON, with the kind, shape, rank and storage.
    fn summary(&self) -> String {
        let (mut all, factors) = (self.0.attributes.clone(), &self.0.factors);
        all.insert("kind".into(), factors.kind().into());
        all.insert("shape".into(), factors.expansion().extents().concat().into());
        all.insert("rank".into(), factors.rank().into());
        all.insert("stored_numbers".into(), factors.stored_numbers().into());
        serde_json::Value::Object(all).to_string()
    }

    fn array<'py>(&self, py: Python<'py>, name: &str) -> Option<Bound<'py, PyArrayDyn<f64>>> {
        py.detach(|| self.find(name)).map(|array| array.into_pyarray(py))
    }

    fn norm(&self, py: Python) -> f64 {
        py.detach(|| self.0.factors.expansion().norm())
    }

    fn to_dense<'py>(&self, py: Python<'py>) -> Bound<'py, PyArrayDyn<f64>> {
        py.detach(|| self.0.factors.expansion().to_dense()).into_pyarray(py)
    }

    fn apply<'py>(&self, py: Python<'py>, amplitudes: PyReadonlyArray4<f64>) -> PyResult<Bound<'py, PyArray4<f64>>> {
        let amplitudes = amplitudes.as_array();
        Ok(py.detach(|| self.0.factors.expansion().apply(amplitudes)).map_err(fit_error)?.into_pyarray(py))
    }

    /// The MP2 energy of these integrals or, given `vvvv`, the ladder energy of their amplitudes.
    fn energy(
        &self,
        py: Python,
        order: &str,
        energies: (PyReadonlyArray1<f64>, PyReadonlyArray1<f64>),
        vvvv: Option<&Self>,
    ) -> PyResult<f64> {
        let (occupied, virtuals) = (energies.0.as_array(), energies.1.as_array());
        let energy = py.detach(|| {
            let amplitudes = Amplitudes::new(self.0.factors.expansion(), order, occupied, virtuals)?;
            match vvvv.map(|handle| (handle.as_network(), handle)) {
                None => Ok(amplitudes.mp2_energy()),
                Some((Some(network), _)) => amplitudes.reference_ladder_energy(network),
                Some((None, handle)) => amplitudes.ladder_energy(&handle.0.factors.expansion()),
            }
        });
        energy.map_err(fit_error)
    }
}
