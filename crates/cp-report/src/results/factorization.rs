//! The records of tensors and of their factorizations.

use serde::{Deserialize, Serialize};

/// One tensor before any factorization.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct TensorFacts {
    /// Its name.
    pub tensor: String,
    /// Its extents.
    pub shape: Vec<usize>,
    /// Its Frobenius norm.
    pub norm: f64,
    /// The norms of a network's two sides.
    pub side_norms: Option<[f64; 2]>,
    /// The numbers that it takes as given.
    pub stored_numbers: usize,
    /// The exact integrals minus the network.
    pub df_error: Option<ElementErrors>,
    /// The magnitudes of its elements.
    pub histogram: Option<Histogram>,
    /// The file that holds the network.
    pub file: Option<String>,
}

/// Absolute errors over all elements.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ElementErrors {
    /// The root of the sum of squares.
    pub norm: f64,
    /// The mean.
    pub mean_abs: f64,
    /// The largest.
    pub max_abs: f64,
}

/// Counts of elements by magnitude.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Histogram {
    /// log₁₀ of the edges of the bins. The end bins also hold everything beyond them.
    pub log_edges: Vec<f64>,
    /// The elements in each bin.
    pub counts: Vec<u64>,
}

/// One fit on the way to a factorization.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Stage {
    /// Such as `CP3 guess, left`.
    pub name: String,
    /// The solver's estimate of the error after each sweep.
    pub errors: Vec<f64>,
    /// The time since the fit began, after each sweep.
    pub seconds: Vec<f64>,
}

/// One factorization.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Factorization {
    /// Its place in `systems`.
    pub system: usize,
    /// The tensor.
    pub tensor: String,
    /// The method.
    pub method: String,
    /// The solver.
    pub solver: String,
    /// The rank.
    pub rank: usize,
    /// The rank as the input gave it, such as `sqrt(5X)`.
    pub requested_rank: String,
    /// R/X, with R the number under any square root.
    pub nominal_rank: f64,
    /// The terms kept exactly.
    pub keep: usize,
    /// Whether the orbital factors are tied.
    pub tied: bool,
    /// Whether the fit weighted the virtual indices. The errors are the plain ones.
    pub weighted: bool,
    /// Whether the Hamiltonian is shifted. The errors are then those against the shifted integrals.
    pub bliss: bool,
    /// Whether the Hartree-Fock determinant keeps its energy and Fock matrix.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub exact_fock: bool,
    /// The penalty on the 1-norm, if one was given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub penalty: Option<f64>,
    /// The start of a CP4 fit, or `factors` for any fit that set out from earlier ones.
    pub guess: String,
    /// The solver's tolerance.
    pub tolerance: f64,
    /// The seed.
    pub seed: u64,
    /// The error asked for: relative, but absolute for a sum of squares.
    pub target_error: Option<f64>,
    /// The error in the energy that was asked for, in Eh.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target_energy_error: Option<f64>,
    /// The sweeps of all stages but the guess.
    pub sweeps: usize,
    /// Whether the stopping rule or the target was met.
    pub converged: bool,
    /// `converged`, `target reached` or `out of sweeps`.
    pub termination: String,
    /// From B in memory to finished factors.
    pub seconds: f64,
    /// The median time of a sweep of the last stage.
    pub seconds_per_sweep: Option<f64>,
    /// The distinct numbers needed to use the factors.
    pub stored_numbers: usize,
    /// ‖g‖.
    pub tensor_norm: f64,
    /// ‖g − ĝ‖.
    pub error_norm: f64,
    /// Whether that is only an upper bound, as near the rounding of a network with too many elements to sum.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub error_is_bound: bool,
    /// The factor file, relative to the folder.
    pub file: String,
    /// The mean of |g − ĝ|.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mean_abs_error: Option<f64>,
    /// The largest |g − ĝ|.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_abs_error: Option<f64>,
    /// ‖g − Sĝ‖, with S the average over the tensor's symmetry.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub symmetrized_error_norm: Option<f64>,
    /// ‖ĝ − Sĝ‖.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub asymmetry_norm: Option<f64>,
    /// The MP2 energy of ĝ minus that of g.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mp2_energy_error: Option<f64>,
    /// The ladder energy with ĝ minus that with g.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ladder_energy_error: Option<f64>,
    /// The Hartree-Fock energy with ĝ minus that with g, in the same orbitals.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hf_energy_error: Option<f64>,
    /// The CCSD correlation energy with ĝ minus that with g, in the same orbitals.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ccsd_energy_error: Option<f64>,
    /// The full CI energy of the Hamiltonian of ĝ minus that of g.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fci_energy_error: Option<f64>,
    /// λ of a symmetric THC of `pppp`, or Λ of a sum of squares.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub one_norm: Option<f64>,
    /// Σ |eigenvalues of T|.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub one_norm_one_body: Option<f64>,
    /// ½ Σ |Z|.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub one_norm_two_body: Option<f64>,
    /// Whose λ that is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub one_norm_convention: Option<String>,
    /// The energy of the determinant that `exact_fock` or a sum of squares keeps.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reference_energy: Option<f64>,
    /// The shape of a sum of squares: its groups, the leaves in a group, and the copies.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shape: Option<[usize; 3]>,
    /// No eigenvalue of it is below this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lower_bound: Option<f64>,
    /// An upper bound on its ground state, less that.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gap: Option<f64>,
    /// √(gap (2Λ − gap)).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub effective_one_norm: Option<f64>,
    /// The Toffoli gates of one step of the walk.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub step_toffolis: Option<u64>,
    /// The Toffoli gates of phase estimation to `precision`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub toffolis: Option<u64>,
    /// Its logical qubits.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub logical_qubits: Option<u64>,
    /// The standard deviation of the energy that it is costed for, in Eh.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub precision: Option<f64>,
    /// The magnitudes of the elements of ĝ.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub histogram: Option<Histogram>,
    /// The fits that led to it.
    pub stages: Vec<Stage>,
    /// What a reader should know.
    pub notes: Vec<String>,
    /// The notes that put a number in doubt.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

impl Factorization {
    /// What the factors change in the energy of their tensor, in Eh, if that was computed.
    ///
    /// That is MP2 for `vovo` and the ladder for `vvvv`. For a Hamiltonian it is the total energy: full CI, or else CCSD.
    pub fn energy_error(&self) -> Option<f64> {
        let of_ccsd = || Some(self.hf_energy_error? + self.ccsd_energy_error?);
        self.tensor_energy_error().or(self.fci_energy_error).or_else(of_ccsd)
    }

    pub(crate) fn relative_error(&self) -> f64 {
        if self.tensor_norm > 0.0 { self.error_norm / self.tensor_norm } else { 0.0 }
    }

    pub(crate) fn tensor_energy_error(&self) -> Option<f64> {
        self.mp2_energy_error.or(self.ladder_energy_error)
    }
}
