//! The input file, as tables of keys.

use super::many::{Each, Many};
use cp_coulomb::stages::NetworkTerm;
use cp_coulomb::{
    Analyses, BasisChoice, CcsdRequest, Core, Guess, InteractionRequest, Level, Method, OrbitalChoice, Rank, Request,
    ScfReference, Solver, Spins, SystemOptions, TensorName, Units,
};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::PathBuf;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Input {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub molecule: Option<Many<MoleculeTable>>,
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
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ccsd: Option<CcsdRequest>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub interaction: Option<InteractionRequest>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub energy: Option<EnergyTable>,
    #[serde(default, skip_serializing_if = "Many::is_empty")]
    pub reaction: Many<ReactionTable>,
    #[serde(default)]
    pub output: OutputTable,
    /// What paths are relative to.
    #[serde(skip)]
    pub folder: PathBuf,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct MoleculeTable {
    /// Files, or patterns such as `s66/*.xyz`.
    pub xyz: Many<PathBuf>,
    pub charge: Option<Each<i32>>,
    pub multiplicity: Option<Each<usize>>,
    pub units: Option<Units>,
    pub frame: Option<Many<i64>>,
    #[serde(default)]
    pub ghosts: Vec<usize>,
    /// In kcal/mol.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reference: Option<Each<f64>>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct EnergyTable {
    /// Without one, the method is MP2 or that of `[ccsd]`.
    pub level: Option<Level>,
    /// Whether Hartree-Fock and MP2 do without a stored B. By default the plan chooses.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub direct: Option<bool>,
    /// The same key as in `[orbitals]`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reference: Option<ScfReference>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct ReactionTable {
    pub name: Option<String>,
    /// The coefficient of each file: negative for a reactant.
    pub species: BTreeMap<PathBuf, f64>,
    /// In kcal/mol.
    pub reference: Option<f64>,
}

/// Another program's orbitals or integrals.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct IntegralsTable {
    pub file: PathBuf,
    pub cderi: Option<PathBuf>,
    pub electrons: Option<usize>,
    pub occupied: Option<Vec<usize>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub charge: Option<i32>,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct NetworkTable {
    pub file: Option<PathBuf>,
    pub left: Option<PathBuf>,
    pub right: Option<PathBuf>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub equation: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tensors: Option<Vec<String>>,
    /// The networks of a sum. What one leaves out is the table's own.
    #[serde(default, skip_serializing_if = "Many::is_empty")]
    pub term: Many<NetworkTerm>,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct BasisTable {
    pub orbital: Option<BasisChoice>,
    pub fitting: Option<BasisChoice>,
    pub scf_fitting: Option<BasisChoice>,
    pub cartesian: Option<bool>,
    pub cholesky_threshold: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub omega: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct OrbitalsTable {
    pub frozen_core: bool,
    pub core: Option<Core>,
    pub frozen: Option<OrbitalChoice>,
    pub active_orbitals: Option<OrbitalChoice>,
    pub active_electrons: Option<usize>,
    pub casscf: bool,
    pub scf_iterations: usize,
    pub follow_instability: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reference: Option<ScfReference>,
}

impl Default for OrbitalsTable {
    fn default() -> Self {
        let SystemOptions { frozen_core, active_electrons, casscf, scf_iterations, follow_instability, .. } =
            SystemOptions::default();
        Self {
            frozen_core,
            core: None,
            frozen: None,
            active_orbitals: None,
            active_electrons,
            casscf,
            scf_iterations,
            follow_instability,
            reference: None,
        }
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct FactorizeTable {
    pub tensor: Option<Many<TensorName>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spins: Option<Many<Spins>>,
    pub method: Many<Method>,
    pub ranks: Option<Many<Rank>>,
    pub solver: Many<Solver>,
    pub tolerance: Many<f64>,
    pub seed: Many<u64>,
    pub target_error: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target_energy_error: Option<f64>,
    pub max_rank: Option<Rank>,
    pub max_sweeps: usize,
    pub keep: Many<usize>,
    pub guess: Option<Guess>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub guess_file: Option<PathBuf>,
    pub tied: bool,
    pub weighted: bool,
    pub bliss: Many<bool>,
    pub penalty: Option<Many<f64>>,
    pub exact_fock: bool,
    pub shape: Option<[usize; 3]>,
    pub ground_energy: Option<f64>,
    pub coefficient_bits: Option<usize>,
    pub rotation_bits: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub precision: Option<f64>,
}

impl Default for FactorizeTable {
    fn default() -> Self {
        let request = Request::default();
        Self {
            tensor: None,
            spins: None,
            method: request.method.into(),
            ranks: None,
            solver: request.solver.into(),
            tolerance: request.tolerance.into(),
            seed: request.seed.into(),
            target_error: request.target_error,
            target_energy_error: None,
            max_rank: request.max_rank,
            max_sweeps: request.max_sweeps,
            keep: request.keep.into(),
            guess: request.guess,
            guess_file: None,
            tied: request.tied,
            weighted: request.weighted,
            bliss: request.bliss.into(),
            penalty: None,
            exact_fock: request.exact_fock,
            shape: None,
            ground_energy: None,
            coefficient_bits: None,
            rotation_bits: None,
            precision: None,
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

impl OutputTable {
    pub fn analyses(&self) -> Analyses {
        let mut analyses = Analyses::default().with_histograms(self.histograms).with_df_errors(self.df_errors);
        analyses.element_errors = self.element_errors;
        analyses.energies = self.energies;
        analyses
    }
}
