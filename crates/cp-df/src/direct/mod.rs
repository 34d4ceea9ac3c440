//! Density fitting that never holds B over the atomic orbitals: each pass over (μν|P) leaves only (μi|P).

mod cost;
mod half_transformed;
mod pass;

pub use half_transformed::HalfTransformed;
pub use pass::Passes;

use crate::metric::InverseRoot;
use crate::root::DfError;
use cp_basis::{Basis, Shell};
use cp_integrals::{ThreeCenter, coulomb_metric};
use cp_runtime::Team;
use std::ops::Range;

/// A batch has about so many fitting functions, or else all that are computed together.
const BATCH_FUNCTIONS: usize = 80;

/// Fitting functions of one angular momentum, which one thread works on.
struct Batch {
    basis: Basis,
    /// Their places among all fitting functions.
    functions: Range<usize>,
    /// The member of the team that computes them.
    owner: usize,
}

/// A fitting basis, ready for passes over its integrals. In a team, each member computes some of its functions.
///
/// Vectors over the fitting functions have an order of their own here.
pub struct DirectFitting {
    batches: Vec<Batch>,
    functions: usize,
    inverse: InverseRoot,
    team: Team,
}

/// The `shells`, which are sorted by angular momentum, in runs that fill the lanes of the integrals.
fn in_batches(shells: &[Shell]) -> Vec<Vec<Shell>> {
    let mut batches = Vec::new();
    for alike in shells.chunk_by(|a, b| a.l() == b.l()) {
        let at_once = ThreeCenter::PRIMITIVES_AT_ONCE;
        let most_primitives = at_once * BATCH_FUNCTIONS.div_ceil(at_once * alike[0].functions());
        let mut primitives = most_primitives;
        for shell in alike {
            primitives += shell.exponents().len();
            if primitives > most_primitives {
                batches.push(Vec::new());
                primitives = shell.exponents().len();
            }
            batches.last_mut().expect("the first shell has started one").push(shell.clone());
        }
    }
    batches
}

/// About the time of a pass over these `shells` of one angular momentum, in units of the integrals of one function.
fn relative_cost(shells: &[Shell]) -> usize {
    /// What a primitive takes before its functions are formed.
    const OF_PRIMITIVE: usize = 2;
    let primitives: usize = shells.iter().map(|shell| shell.exponents().len()).sum();
    let functions = shells[0].functions();
    // Empty lanes take as long as full ones, but only true functions are multiplied with the orbitals.
    primitives.next_multiple_of(ThreeCenter::PRIMITIVES_AT_ONCE) * (OF_PRIMITIVE + functions) + shells.len() * functions
}

impl DirectFitting {
    /// Factorizes the metric of `fitting`, dropping linearly dependent directions.
    pub fn new(fitting: &Basis, team: &Team) -> Result<Self, DfError> {
        let mut shells = fitting.shells().to_vec();
        shells.sort_by(|a, b| b.l().cmp(&a.l()).then(b.exponents()[0].total_cmp(&a.exponents()[0])));
        let mut runs = in_batches(&shells);
        // The costliest batches come first, so that the threads finish together.
        runs.sort_by_key(|run| std::cmp::Reverse(relative_cost(run)));
        let shells = runs.concat();
        let mut batches = Vec::new();
        let mut loads = vec![0; team.size()];
        let mut functions = 0;
        for basis in runs.into_iter().map(Basis::from_shells) {
            let owner = (0..team.size()).min_by_key(|&member| loads[member]).expect("a team has a member");
            let first = functions;
            functions += basis.functions();
            loads[owner] += basis.functions();
            batches.push(Batch { basis, functions: first..functions, owner });
        }
        let inverse = InverseRoot::of(coulomb_metric(&Basis::from_shells(shells)), team)?;
        Ok(Self { batches, functions, inverse, team: team.clone() })
    }

    /// The extent of X.
    pub fn terms(&self) -> usize {
        self.inverse.terms()
    }

    /// The linearly dependent directions of the fitting basis that were left out.
    pub fn dropped(&self) -> usize {
        self.functions - self.terms()
    }

    fn batches_of(&self, member: usize) -> impl Iterator<Item = &Batch> {
        self.batches.iter().filter(move |batch| batch.owner == member)
    }
}
