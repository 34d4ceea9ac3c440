//! How each Fock matrix is built: in integers and then in f32 while the gradient is large,
//! then once exactly, and then as a change from that.

use crate::error::ScfError;
use crate::filling::Filling;
use crate::problem::{Field, Problem};
use cp_df::FockAnchor;
use ndarray::{Array2, ArrayView2, Axis};

/// A build of fewer operations is too quick to be worth rounding.
const ROUNDED_FLOPS: f64 = 3e7;
/// From this many, the last build is saved.
const COSTLY_FLOPS: f64 = 1e9;
/// The rounding of a gradient, for each unit of length of an orthonormal combination of the functions.
const ROUNDING_PER_LENGTH: f64 = 3e-8;
/// A build in integers has this many times the rounding of one in single precision.
const COARSENESS: f64 = 30.0;
/// Beyond this rounding, the highest virtual levels would be lost in it.
const MOST_ROUNDING: f64 = 5e-5;
/// A gradient must be this many times its rounding to be of use, and the one before it this many times.
const MIN_GRADIENT_TO_NOISE: f64 = 5.0;
const MIN_PREVIOUS_GRADIENT_TO_NOISE: f64 = 60.0;
/// A run that takes more builds is a hard one, whose course rounding might change.
const MOST_ROUNDED_BUILDS: usize = 20;
/// Orbitals that have moved further than this from the anchor need a new one.
const FARTHEST: f64 = 0.1;

enum Stage {
    Rounded,
    /// With one for each spin that has a build of its own.
    Anchored(Vec<FockAnchor>),
    Exact,
}

pub struct FockBuilder<'a> {
    problem: &'a Problem<'a>,
    filling: Filling,
    stage: Stage,
    /// The rounding of the gradient of a rounded build. The nearer the basis is to dependence, the larger it is.
    rounding: f64,
    last_gradient: f64,
    builds: usize,
    is_costly: bool,
}

impl<'a> FockBuilder<'a> {
    /// For builds of so many `flops`.
    pub fn new(problem: &'a Problem<'a>, filling: Filling, flops: f64) -> Self {
        let longest = problem.orthonormal.pow2().sum_axis(Axis(0)).fold(1.0, |longest: f64, &x| longest.max(x)).sqrt();
        let rounding = problem.team.agree(ROUNDING_PER_LENGTH * longest);
        let has_both_spins = filling.electrons[1] > 0;
        let stage = if flops >= ROUNDED_FLOPS && rounding <= MOST_ROUNDING && has_both_spins {
            Stage::Rounded
        } else {
            Stage::Exact
        };
        Self { problem, filling, stage, rounding, last_gradient: 1.0, builds: 0, is_costly: flops >= COSTLY_FLOPS }
    }

    /// Whether a build takes long enough for one fewer to matter.
    pub fn is_costly(&self) -> bool {
        self.is_costly
    }

    fn may_be_coarse(&self) -> bool {
        self.is_costly && self.last_gradient > MIN_PREVIOUS_GRADIENT_TO_NOISE * COARSENESS * self.rounding
    }

    /// The field of a closed-shell guess, whose orbitals need not be orthonormal.
    pub fn guess(&self, occupied: ArrayView2<f64>) -> Field {
        match self.stage {
            Stage::Rounded if self.may_be_coarse() => {
                self.problem.field_from(self.problem.root.coarse_fock(occupied), occupied)
            }
            Stage::Rounded => self.problem.field_from(self.problem.root.rounded_fock(occupied), occupied),
            _ => self.problem.field(occupied),
        }
    }

    /// The field of the `occupied` orbitals, with a gradient that is well above its rounding.
    pub fn field(&mut self, occupied: [ArrayView2<f64>; 2]) -> Result<Field, ScfError> {
        self.builds += 1;
        if self.builds > MOST_ROUNDED_BUILDS {
            self.stage = Stage::Exact;
        }
        let field = match self.in_single_precision(occupied)? {
            Some(field) => field,
            None => self.in_double_precision(occupied),
        };
        self.last_gradient = self.problem.team.agree(field.residual());
        Ok(field)
    }

    fn in_single_precision(&self, occupied: [ArrayView2<f64>; 2]) -> Result<Option<Field>, ScfError> {
        let Problem { root, overlap, team, .. } = self.problem;
        let is_promising = |rounding: f64| self.last_gradient > MIN_PREVIOUS_GRADIENT_TO_NOISE * rounding;
        let field =
            |build: &dyn Fn(usize, ArrayView2<f64>) -> Array2<f64>| self.filling.field(self.problem, occupied, build);
        let (field, rounding) = match &self.stage {
            Stage::Rounded if self.may_be_coarse() => {
                (field(&|_, own| root.coarse_fock(own)), COARSENESS * self.rounding)
            }
            Stage::Rounded if is_promising(self.rounding) => (field(&|_, own| root.rounded_fock(own)), self.rounding),
            Stage::Anchored(anchors) => {
                let changes = anchors.iter().zip(occupied).map(|(anchor, own)| anchor.change(own, overlap.view()));
                let changes = changes.collect::<Result<Vec<_>, _>>()?;
                let size = team.agree(changes.iter().flatten().fold(0.0, |largest: f64, x| largest.max(x.abs())));
                if size.is_nan() || size > FARTHEST || !is_promising(size * self.rounding) {
                    return Ok(None);
                }
                (field(&|spin, _| root.fock_near(&anchors[spin], changes[spin].view())), size * self.rounding)
            }
            _ => return Ok(None),
        };
        Ok((team.agree(field.residual()) > MIN_GRADIENT_TO_NOISE * rounding).then_some(field))
    }

    fn in_double_precision(&mut self, occupied: [ArrayView2<f64>; 2]) -> Field {
        if matches!(self.stage, Stage::Exact) {
            return self.filling.exact_field(self.problem, occupied);
        }
        // The old anchors are freed before the new ones are made.
        self.stage = Stage::Anchored(Vec::new());
        let mut anchors = Vec::new();
        let field = self.filling.field(self.problem, occupied, |spin, own| {
            anchors.push(self.problem.root.fock_anchor(own));
            anchors[spin].fock().clone()
        });
        self.stage = Stage::Anchored(anchors);
        field
    }
}
