//! The settings of one factorization.

use super::earlier::EarlierFactors;
use super::keywords::{Guess, Method, Solver};
use super::rank::Rank;
use super::tensor_name::TensorName;
use crate::error::{Result, refuse};
use cp_core::FitOptions;
use std::fmt;

/// How to factorize a tensor. Start from [`Request::new`], and give a rank or a target error with `with_*`.
#[derive(Clone, Debug, PartialEq, serde::Serialize, derive_setters::Setters)]
#[setters(prefix = "with_", strip_option)]
#[non_exhaustive]
pub struct Request {
    /// The form of the factors.
    pub method: Method,
    /// The rank. Without one, a search finds a rank for `target_error`.
    pub rank: Option<Rank>,
    /// ‖g − ĝ‖ / ‖g‖. With a rank, the fit stops on reaching it. For a sum of squares it is ‖g − ĝ‖ itself, in Eh.
    pub target_error: Option<f64>,
    /// In place of both, an error in Eh to find a rank for: of MP2 for `vovo`, of the ladder for `vvvv`, or of the
    /// correlated total energy for a Hamiltonian.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target_energy_error: Option<f64>,
    /// The cap of a search. Default: 50X plus 20 times the sum of the extents, or what fits in memory.
    pub max_rank: Option<Rank>,
    /// Default: [`Solver::Fast`].
    pub solver: Solver,
    /// The threshold of the solver's stopping rule. Default: 1e-3.
    pub tolerance: f64,
    /// A fit that ends here has not converged. Default: 2000.
    pub max_sweeps: usize,
    /// The same seed and thread count give the same factors. Default: 0.
    pub seed: u64,
    /// The leading singular terms of the network to hold exactly beside CP4. Default: 0.
    pub keep: usize,
    /// The start of CP4. Default: [`Guess::Local`], and [`Guess::Sqrt`] for [`Solver::Als`].
    pub guess: Option<Guess>,
    /// Factors to start from in place of `guess`, for any method but truncation.
    #[setters(into)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start: Option<EarlierFactors>,
    /// One factor for both indices of a symmetric side; for CP4, all the symmetry of the tensor. Default: no.
    pub tied: bool,
    /// Whether to fit best where the correlation energy lies, by weighting the virtual indices. Default: no.
    pub weighted: bool,
    /// Whether regularized THC of `pppp` shifts the Hamiltonian, for the system's count of electrons. Default: no.
    pub bliss: bool,
    /// ρ of regularized THC, which minimizes ½‖g − ĝ‖² + ρλ, in Eh. Default: 0.0014 times the error.
    ///
    /// A sum of squares minimizes ‖g − ĝ‖ + ρ λ_eff, by default with 0.012.
    pub penalty: Option<f64>,
    /// Whether regularized THC of `pppp` corrects h and the constant, so that the Hartree-Fock determinant keeps its
    /// energy and Fock matrix. Default: no.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub exact_fock: bool,
    /// The shape of a sum of squares: the groups, the leaves in a group, and the copies. Without it, a search finds
    /// the one with the fewest Toffolis for `target_error`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shape: Option<[usize; 3]>,
    /// An upper bound on the ground state for its cost, in Eh. Default: the Hartree-Fock energy.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ground_energy: Option<f64>,
    /// The bits of each coefficient in the circuit. Default: 15 for a sum of squares, and 10 for regularized THC.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub coefficient_bits: Option<usize>,
    /// The bits of each angle. Default: 15 for a sum of squares, and 16 for regularized THC.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rotation_bits: Option<usize>,
    /// The standard deviation of the energy that phase estimation is costed for, in Eh. Default: 0.001.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub precision: Option<f64>,
}

/// A setting that only some methods take.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "snake_case")]
pub enum Setting {
    Keep,
    Guess,
    Tied,
    Bliss,
    Penalty,
    ExactFock,
    Shape,
    GroundEnergy,
    CoefficientBits,
    RotationBits,
    Precision,
}

impl Default for Request {
    fn default() -> Self {
        Self::new(Method::default())
    }
}

impl Request {
    /// The defaults of `method`.
    pub fn new(method: Method) -> Self {
        let FitOptions { tolerance, max_sweeps, .. } = FitOptions::default();
        Self {
            method,
            rank: None,
            target_error: None,
            target_energy_error: None,
            max_rank: None,
            solver: Solver::default(),
            tolerance,
            max_sweeps,
            seed: 0,
            keep: 0,
            guess: None,
            start: None,
            tied: false,
            weighted: false,
            bliss: false,
            penalty: None,
            exact_fock: false,
            shape: None,
            ground_energy: None,
            coefficient_bits: None,
            rotation_bits: None,
            precision: None,
        }
    }

    /// A tensor whose sides it needs beside those that it fits.
    pub fn support(&self) -> Option<TensorName> {
        (self.weighted || (self.target_energy_error.is_some() && !self.gives_hamiltonian())).then_some(TensorName::VOVO)
    }

    /// Whether its method is one for quantum algorithms.
    pub(crate) fn gives_hamiltonian(&self) -> bool {
        matches!(self.method, Method::RegularizedThc | Method::SumOfSquares)
    }

    pub(crate) fn chosen_precision(&self) -> f64 {
        self.precision.unwrap_or(cp_thc::DEFAULT_PRECISION)
    }

    /// Refuses a `precision` or bits that no circuit has.
    pub(crate) fn check_circuit(&self) -> Result {
        /// Beyond these, a count of bits is a slip, and a count of Toffolis may overflow.
        const MOST_BITS: usize = 64;
        const FINEST_PRECISION: f64 = 1e-9;
        for (name, bits) in [("coefficient_bits", self.coefficient_bits), ("rotation_bits", self.rotation_bits)] {
            if let Some(bits) = bits.filter(|bits| !(1..=MOST_BITS).contains(bits)) {
                return refuse(format!("`{name}` must lie between 1 and {MOST_BITS}, not {bits}"));
            }
        }
        match self.chosen_precision() {
            precision if (FINEST_PRECISION..f64::INFINITY).contains(&precision) => Ok(()),
            precision => {
                refuse(format!("`precision` is an energy of at least {FINEST_PRECISION:e} Eh, not {precision}"))
            }
        }
    }

    /// Whether it gives a whole Hamiltonian that rests on a Hartree-Fock determinant.
    pub(crate) fn needs_determinant(&self) -> bool {
        self.exact_fock || self.method == Method::SumOfSquares
    }

    /// The settings that are not at their defaults.
    pub(crate) fn special_settings(&self) -> impl Iterator<Item = Setting> {
        let all = [
            (Setting::Keep, self.keep > 0),
            (Setting::Guess, self.guess.is_some()),
            (Setting::Tied, self.tied),
            (Setting::Bliss, self.bliss),
            (Setting::Penalty, self.penalty.is_some()),
            (Setting::ExactFock, self.exact_fock),
            (Setting::Shape, self.shape.is_some()),
            (Setting::GroundEnergy, self.ground_energy.is_some()),
            (Setting::CoefficientBits, self.coefficient_bits.is_some()),
            (Setting::RotationBits, self.rotation_bits.is_some()),
            (Setting::Precision, self.precision.is_some()),
        ];
        all.into_iter().filter_map(|(setting, given)| given.then_some(setting))
    }

    pub(crate) fn fit_options(&self) -> FitOptions {
        let solver = match self.solver {
            Solver::Fast => cp_core::Solver::Fast,
            Solver::Als => cp_core::Solver::Als,
        };
        let mut options = FitOptions::default()
            .with_solver(solver)
            .with_tolerance(self.tolerance)
            .with_max_sweeps(self.max_sweeps)
            .with_tied(self.tied);
        options.target_error = self.target_error;
        options
    }

    pub(crate) fn start_factors(&self) -> Option<&cp_io::Factors> {
        self.start.as_ref().map(EarlierFactors::factors)
    }

    pub(crate) fn chosen_guess(&self) -> Guess {
        self.guess.unwrap_or(match self.solver {
            Solver::Fast if self.method == Method::Cp4 => Guess::Local,
            Solver::Fast => Guess::Random,
            Solver::Als => Guess::Sqrt,
        })
    }
}

impl fmt::Display for Request {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", self.method)?;
        self.rank.map_or(Ok(()), |rank| write!(f, " {rank}"))?;
        self.shape.map_or(Ok(()), |shape| write!(f, " {shape:?}"))?;
        self.target_error.map_or(Ok(()), |target| write!(f, " to {target}"))?;
        self.target_energy_error.map_or(Ok(()), |target| write!(f, " to {target:e} Eh"))?;
        [(self.weighted, " weighted"), (self.bliss, " bliss"), (self.exact_fock, " exact_fock")]
            .iter()
            .filter(|(is_set, _)| *is_set)
            .try_for_each(|(_, word)| f.write_str(word))?;
        if self.keep > 0 { write!(f, " keep {}", self.keep) } else { Ok(()) }
    }
}
