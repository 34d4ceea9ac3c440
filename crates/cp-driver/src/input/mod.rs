//! The input file, as tables of keys.

mod parse;
mod values;

pub use values::{BasisChoice, GuessName, Many, Method, Rank, SolverName, TensorName, UnitsName};

use serde::{Deserialize, Serialize};
use std::path::PathBuf;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Input {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub molecule: Option<MoleculeTable>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub integrals: Option<IntegralsTable>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub network: Option<NetworkTable>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub basis: Option<Many<BasisTable>>,
    #[serde(default)]
    pub orbitals: OrbitalsTable,
    #[serde(default)]
    pub factorize: Many<FactorizeTable>,
    #[serde(default)]
    pub output: OutputTable,
    /// What paths are relative to.
    #[serde(skip)]
    pub folder: PathBuf,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct MoleculeTable {
    pub xyz: Many<PathBuf>,
    pub charge: Option<i32>,
    pub units: Option<UnitsName>,
    pub frame: Option<i64>,
    #[serde(default)]
    pub ghosts: Vec<usize>,
}

/// A PySCF checkpoint, an FCIDUMP or ipie's file.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct IntegralsTable {
    pub file: PathBuf,
    pub cderi: Option<PathBuf>,
    pub electrons: Option<usize>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct NetworkTable {
    pub file: Option<PathBuf>,
    pub left: Option<PathBuf>,
    pub right: Option<PathBuf>,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct BasisTable {
    pub orbital: Option<BasisChoice>,
    pub fitting: Option<BasisChoice>,
    pub scf_fitting: Option<BasisChoice>,
    pub cartesian: Option<bool>,
    pub cholesky_threshold: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct OrbitalsTable {
    pub frozen_core: bool,
    pub frozen: Option<usize>,
    pub scf_iterations: usize,
}

impl Default for OrbitalsTable {
    fn default() -> Self {
        Self { frozen_core: true, frozen: None, scf_iterations: cp_scf::ScfOptions::default().max_iterations }
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct FactorizeTable {
    pub tensor: Option<Many<TensorName>>,
    pub method: Many<Method>,
    pub ranks: Option<Many<Rank>>,
    pub solver: Many<SolverName>,
    pub tolerance: Many<f64>,
    pub seed: Many<u64>,
    pub target_error: Option<f64>,
    pub max_rank: Option<Rank>,
    pub max_sweeps: usize,
    pub keep: Many<usize>,
    pub guess: Option<GuessName>,
    pub tied: bool,
}

impl Default for FactorizeTable {
    fn default() -> Self {
        let fit = cp_core::FitOptions::default();
        Self {
            tensor: None,
            method: Many(vec![Method::Cp4]),
            ranks: None,
            solver: Many(vec![SolverName::Fast]),
            tolerance: Many(vec![fit.tolerance]),
            seed: Many(vec![0]),
            target_error: None,
            max_rank: None,
            max_sweeps: fit.max_sweeps,
            keep: Many(vec![0]),
            guess: None,
            tied: false,
        }
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct OutputTable {
    /// `None` means where it is cheap, here and for `energies`.
    pub element_errors: Option<bool>,
    pub energies: Option<bool>,
    pub histograms: bool,
    pub df_errors: bool,
    pub network: bool,
    pub npz: bool,
    pub openfermion: bool,
    pub checkpoint_seconds: f64,
}

impl Default for OutputTable {
    fn default() -> Self {
        Self {
            element_errors: None,
            energies: None,
            histograms: false,
            df_errors: false,
            network: false,
            npz: false,
            openfermion: false,
            checkpoint_seconds: 30.0,
        }
    }
}
