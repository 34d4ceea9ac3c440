//! The restricted Hartree-Fock iteration.

use crate::diis::{self, Diis};
use crate::error::ScfError;
use crate::guess::atomic_densities;
use crate::orbitals::Orbitals;
use crate::problem::{Problem, in_basis};
use cp_basis::{Basis, Molecule};
use cp_core::Team;
use cp_core::internal::{Cost, F64};
use cp_linalg::{eigh, gram, product};
use ndarray::{Array1, Array2, ArrayView2, s};

/// The largest gradient element at convergence. Correlation energies are then good to about as much.
const CONVERGED: f64 = 2e-8;
/// Accepted where rounding in a nearly dependent basis keeps the gradient from falling further.
const STALLED: f64 = 1e-6;
/// Iterations without a new best gradient after which something is changed.
const PATIENCE: usize = 12;

/// The settings of Hartree-Fock. Start from `default()`, and set what differs with `with_*`.
#[derive(Clone, Debug, derive_setters::Setters)]
#[setters(prefix = "with_", strip_option)]
#[non_exhaustive]
pub struct ScfOptions {
    /// Default: 200.
    pub max_iterations: usize,
    /// The processes that share the fitted integrals. Default: this one.
    pub team: Team,
}

impl Default for ScfOptions {
    fn default() -> Self {
        Self { max_iterations: 200, team: Team::default() }
    }
}

/// A converged calculation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scf {
    /// The total energy, in Eh.
    pub energy: f64,
    /// Canonical orbitals, none of them frozen. A linearly dependent basis has fewer orbitals than functions.
    pub orbitals: Orbitals,
    /// The Fock builds after the guess.
    pub iterations: usize,
    /// The linearly dependent directions dropped from the fitting basis.
    pub dropped_fitting: usize,
}

/// The cost of [`hartree_fock`] for `occupied` orbitals, with fitted integrals of `shape`.
pub fn cost(shape: cp_df::RootShape, occupied: f64) -> Cost {
    const USUAL_ITERATIONS: f64 = 14.0;
    /// The n by n matrices of the problem, an iteration and the eigensolver.
    const WORKING_MATRICES: usize = 16;
    let matrices = F64 * (2 * diis::DEPTH + WORKING_MATRICES) as f64 * shape.functions.powi(2);
    let fock = shape.fock_cost(occupied);
    shape.fitting_cost().then(Cost { bytes: fock.bytes + matrices, flops: USUAL_ITERATIONS * fock.flops })
}

/// Converges closed-shell Hartree-Fock with the integrals fitted in `fitting`.
///
/// `progress` gets each iteration's number and gradient, and returns whether to go on.
pub fn hartree_fock(
    molecule: &Molecule,
    orbital: &Basis,
    fitting: &Basis,
    options: &ScfOptions,
    mut progress: impl FnMut(usize, f64) -> bool,
) -> Result<Scf, ScfError> {
    let (pairs, team) = (molecule.electron_pairs()?, &options.team);
    orbital.check_all_electron(molecule)?;
    let problem = Problem::new(molecule, orbital, fitting, team)?;
    if pairs > problem.orthonormal.ncols() {
        let orbitals = problem.orthonormal.ncols();
        return Err(ScfError::Input(format!(
            "{pairs} electron pairs do not fit in {orbitals} orbitals; check `charge`"
        )));
    }
    let mut fock = problem.field(atomic_densities(molecule, orbital, fitting)?.view()).fock;
    let (mut diis, mut shift, mut gradient) = (Diis::default(), 0.0, f64::MAX);
    let (mut best, mut since_best) = (f64::MAX, 0);
    for iteration in 1..=options.max_iterations {
        let mut coefficients = diagonalize(&fock, problem.orthonormal.view())?.1;
        team.agree_on(&mut coefficients);
        let occupied = coefficients.slice(s![.., ..pairs]);
        let field = problem.field(occupied);
        gradient = team.agree(field.gradient.fold(0.0, |largest, x| x.abs().max(largest)));
        if team.any(!progress(iteration, gradient)) {
            return Err(ScfError::Interrupted);
        }
        (best, since_best) = if gradient < 0.9 * best { (gradient, 0) } else { (best, since_best + 1) };
        if gradient < CONVERGED || (since_best >= PATIENCE && gradient < STALLED) {
            let orbitals = canonical(&field.fock, coefficients, pairs, team)?;
            let energy = team.agree(field.energy) + molecule.nuclear_repulsion();
            return Ok(Scf { energy, orbitals, iterations: iteration, dropped_fitting: problem.root.dropped() });
        }
        if since_best >= PATIENCE {
            // Occupations that flip back and forth settle once the virtual orbitals are raised.
            (diis, shift, best, since_best) = (Diis::default(), shift + 0.25, f64::MAX, 0);
        }
        fock = diis.extrapolate(field.fock, field.gradient)?;
        if shift > 0.0 {
            fock.scaled_add(-shift, &gram(product(problem.overlap.view(), occupied).view()));
        }
    }
    Err(ScfError::NotConverged { iterations: options.max_iterations, gradient })
}

/// The eigenvalues and eigenvectors of `fock` within the span of the orthonormal columns `space`.
fn diagonalize(fock: &Array2<f64>, space: ArrayView2<f64>) -> Result<(Array1<f64>, Array2<f64>), ScfError> {
    let eigen = eigh(in_basis(fock, space).view())?;
    Ok((eigen.values, product(space, eigen.vectors.view())))
}

/// Diagonalizes within the occupied and the virtual space, which keeps the converged density, and fixes the signs.
fn canonical(
    fock: &Array2<f64>,
    mut coefficients: Array2<f64>,
    pairs: usize,
    team: &Team,
) -> Result<Orbitals, ScfError> {
    let mut energies = Array1::zeros(coefficients.ncols());
    for space in [0..pairs, pairs..coefficients.ncols()] {
        let (values, vectors) = diagonalize(fock, coefficients.slice(s![.., space.clone()]))?;
        energies.slice_mut(s![space.clone()]).assign(&values);
        coefficients.slice_mut(s![.., space]).assign(&vectors);
    }
    for mut orbital in coefficients.columns_mut() {
        // Not the largest coefficient: symmetry makes ties, which rounding would break either way.
        let largest = orbital.fold(0.0, |largest, x| x.abs().max(largest));
        let sign = orbital.iter().find(|x| x.abs() > 0.6 * largest).map_or(1.0, |x| x.signum());
        orbital *= sign;
    }
    team.agree_on(&mut coefficients);
    team.agree_on(&mut energies);
    Orbitals::new(coefficients, Some(energies), pairs)
}

cp_core::record!(Scf { energy, orbitals, iterations, dropped_fitting });
