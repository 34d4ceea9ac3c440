//! Hartree-Fock without a stored B, for molecules that have the same functions and so share each pass over the integrals.
//!
//! A pass leaves (μi|P), which gives the Fock matrix only on the occupied orbitals. That is all the gradient needs. The
//! virtual block is built twice: first to precondition the steps, and last for the virtual orbitals.

mod frame;
mod iteration;
mod open_iteration;

use crate::error::ScfError;
use crate::filling::Filling;
use crate::open_shell::Reference;
use crate::problem::orthonormalize;
use crate::solve::{Scf, ScfOptions, check_molecule};
use crate::start::Start;
use cp_basis::{Basis, Molecule};
use cp_df::{DirectFitting, RootShape};
use cp_runtime::{Cost, F64};
use iteration::{ClosedIteration, Iteration, Shared};
use ndarray::{Array2, ArrayView2, Axis, concatenate};
use open_iteration::OpenIteration;
use std::ops::Range;

/// One molecule of [`direct_hartree_fock`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct DirectProblem<'a> {
    molecule: &'a Molecule,
    orbital: &'a Basis,
    start: &'a Start,
    reference: Option<Reference>,
}

impl<'a> DirectProblem<'a> {
    /// The `molecule` in an `orbital` basis, which has its core potentials, from converged orbitals in a smaller one.
    pub fn new(molecule: &'a Molecule, orbital: &'a Basis, start: &'a Start) -> Self {
        Self { molecule, orbital, start, reference: None }
    }

    /// With a `reference` of its own, in place of that of the options.
    pub fn with_reference(self, reference: Option<Reference>) -> Self {
        Self { reference, ..self }
    }
}

/// A calculation that is converged as far as correlation energies need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DirectScf {
    /// Its stability is unchecked.
    pub scf: Scf,
    /// About the most that further passes would change a correlation energy, judging by the last step, in Eh.
    pub correlation_error: f64,
}

cp_runtime::record!(DirectScf { correlation_error, scf });

/// How far [`direct_hartree_fock`] has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct DirectProgress {
    /// The pass, from 1. The Coulomb potential of the start takes a short one, which counts as 0.
    pub pass: usize,
    /// The share of that pass that is done.
    pub share: f64,
}

/// The cost of [`direct_hartree_fock`] for molecules with so many `occupied` orbitals each. An open shell counts
/// each spin as a molecule.
pub fn direct_cost(shape: RootShape, occupied: &[f64]) -> Cost {
    const USUAL_PASSES: f64 = 6.0;
    /// The n by n matrices of each molecule, and those of the basis, a Fock matrix and the eigensolver.
    const MATRICES_OF_EACH: f64 = 3.0;
    const SHARED_MATRICES: f64 = 9.0;
    /// Two diagonalizations for each molecule, with their transformations, over n³.
    const CUBIC_FLOPS: f64 = 50.0;
    let count = occupied.len() as f64;
    let all = occupied.iter().sum();
    let pass = shape.half_transformation_cost(all);
    let fock = occupied.iter().fold(Cost::default(), |cost, &own| cost.then(shape.direct_fock_cost(own)));
    let matrices = F64 * (MATRICES_OF_EACH * count + SHARED_MATRICES) * shape.functions.powi(2);
    Cost {
        bytes: matrices + pass.bytes.max(shape.half_transformed_bytes(all) + fock.bytes),
        flops: USUAL_PASSES * pass.flops + 2.0 * fock.flops + CUBIC_FLOPS * count * shape.functions.powi(3),
    }
}

/// The columns of all `parts` side by side, and the range of each.
fn side_by_side<'a>(parts: impl Iterator<Item = ArrayView2<'a, f64>>) -> (Array2<f64>, Vec<Range<usize>>) {
    let views: Vec<_> = parts.collect();
    let mut end = 0;
    let ranges = views.iter().map(|part| {
        end += part.ncols();
        end - part.ncols()..end
    });
    let ranges = ranges.collect();
    (concatenate(Axis(1), &views).expect("they have the same functions"), ranges)
}

/// Converges each of the `problems`, whose bases must have the same shells. One that fails leaves the others solved.
///
/// `progress` returns whether to go on, and must say the same on all members of a team.
pub fn direct_hartree_fock(
    problems: &[DirectProblem],
    fitting: &Basis,
    options: &ScfOptions,
    mut progress: impl FnMut(DirectProgress) -> bool,
) -> Result<Vec<Result<DirectScf, ScfError>>, ScfError> {
    let Some(&DirectProblem { orbital, .. }) = problems.first() else { return Ok(Vec::new()) };
    if problems.iter().any(|problem| problem.orbital.shells() != orbital.shells()) {
        return Err(ScfError::Input("molecules that share their integrals must have the same functions".into()));
    }
    problems.iter().try_for_each(|problem| check_molecule(problem.molecule, problem.orbital))?;
    let fitting = DirectFitting::new(fitting, &options.team)?;
    let overlap = cp_integrals::overlap(orbital);
    let mut orthonormal = orthonormalize(&overlap)?;
    options.team.agree_on(&mut orthonormal);
    let shared = Shared { orthonormal, overlap, options, dropped_fitting: fitting.dropped() };
    let iterations = begin(problems, &fitting, &shared, &mut |share| progress(DirectProgress { pass: 0, share }))?;
    let mut running: Vec<_> = iterations.into_iter().enumerate().collect();
    let mut outcomes: Vec<_> = problems.iter().map(|_| None).collect();
    let mut passes = fitting.passes(orbital).with_kept_integrals(options.keep_integrals);
    let mut pass = 0;
    while !running.is_empty() {
        pass += 1;
        let (orbitals, ranges) = side_by_side(running.iter().map(|(_, iteration)| iteration.occupied()));
        let densities: Vec<_> = running.iter().map(|(_, iteration)| iteration.fitted_density().clone()).collect();
        let mut report = |share| progress(DirectProgress { pass, share });
        let (halves, coulomb) = passes.half_transform(orbitals.view(), &densities, &mut report)?;
        for (((place, iteration), range), coulomb) in running.iter_mut().zip(ranges).zip(coulomb) {
            outcomes[*place] = iteration.step(&halves, range, coulomb).transpose();
        }
        running.retain(|(place, _)| outcomes[*place].is_none());
    }
    Ok(outcomes.into_iter().flatten().collect())
}

/// The iteration of each of the `problems`.
fn begin<'a>(
    problems: &[DirectProblem],
    fitting: &DirectFitting,
    shared: &'a Shared,
    progress: &mut dyn FnMut(f64) -> bool,
) -> Result<Vec<Box<dyn Iteration + 'a>>, ScfError> {
    let mut iterations = Vec::<Box<dyn Iteration>>::new();
    for alike in problems.chunk_by(|a, b| a.start.basis.shells() == b.start.basis.shells()) {
        let basis = &alike[0].start.basis;
        let overlap = cp_integrals::overlap_between(alike[0].orbital, basis);
        let mut starts = Vec::new();
        for problem in alike {
            let filling = Filling::of(problem.molecule, problem.reference.or(shared.options.reference))?;
            let projected = problem.start.projected(&overlap, shared.orthonormal.view(), filling)?;
            let spins = problem.start.spins();
            let (given, _) = side_by_side(spins.into_iter().take(if filling.is_closed() { 1 } else { 2 }));
            starts.push((filling, projected, given));
        }
        let (orbitals, ranges) = side_by_side(starts.iter().map(|(.., given)| given.view()));
        let (halves, _) = fitting.passes(basis).half_transform(orbitals.view(), &[], progress)?;
        for ((problem, range), (filling, projected, given)) in alike.iter().zip(ranges).zip(starts) {
            let density = halves.fitted_density(range, given.view());
            let DirectProblem { molecule, orbital, .. } = *problem;
            iterations.push(if filling.is_closed() {
                let [orbitals, _] = projected;
                Box::new(ClosedIteration::new(molecule, orbital, orbitals, density, shared))
            } else {
                Box::new(OpenIteration::new(molecule, orbital, filling, projected, density, shared))
            });
        }
    }
    Ok(iterations)
}
