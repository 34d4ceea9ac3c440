//! When a cheap term is corrected against the exact one, and how far the energy may be off meanwhile.

use crate::defect::Defect;
use crate::shell::{Shell, Vector};
use crate::state::State;
use cp_linalg::Real;

/// The model of a defect leaves the singles out, so beyond this T1 diagnostic its error counts for more.
const USUAL_T1: f64 = 0.015;
/// A correction that is wanted comes within so many iterations, however slowly they converge.
const PATIENCE: usize = 10;

/// The two terms that have a cheap form.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Term {
    Ladder,
    Rings,
}

struct Rule {
    /// The first correction comes once a step is this share of the amplitudes.
    first: f64,
    /// The same while a soft mode turns. The amplitudes then have much further to go than a step shows, and a ladder
    /// that is corrected early must be corrected again. The rings need that anyway, and waiting costs them iterations.
    first_with_soft_mode: f64,
    /// The error of the energy is at most about this share of ‖d‖·‖t − c‖, as measured on molecules.
    error_share: f64,
    /// Whether d has terms that are quadratic in the doubles.
    is_quadratic: bool,
    /// Above this estimate, in Eh, the term is corrected again.
    allowed: f64,
    /// Correcting waits until a step is this share of ‖t − c‖.
    settled: f64,
    /// If so many corrections do not do, the exact term takes over.
    most: usize,
}

impl Term {
    fn rule(self) -> Rule {
        match self {
            Self::Ladder => Rule {
                first: 0.02,
                first_with_soft_mode: 0.003,
                error_share: 0.03,
                is_quadratic: false,
                allowed: 1.5e-6,
                settled: 0.05,
                most: 4,
            },
            Self::Rings => Rule {
                first: 0.1,
                first_with_soft_mode: 0.1,
                error_share: 0.04,
                is_quadratic: true,
                allowed: 1.5e-6,
                settled: 0.05,
                most: 6,
            },
        }
    }
}

pub struct Correction<T> {
    rule: Rule,
    pub defect: Option<Defect<T>>,
    /// How often it was measured.
    pub count: usize,
    /// ‖t − c‖ and the estimated error of the energy, in Eh, at the last [`Self::follow`].
    drift: f64,
    pub estimate: f64,
}

impl<T: Real> Correction<T> {
    pub fn new(term: Term) -> Self {
        Self { rule: term.rule(), defect: None, count: 0, drift: 0.0, estimate: f64::INFINITY }
    }

    /// Takes note of new amplitudes.
    pub fn follow<S: Shell<T>>(&mut self, t: &S::Amplitudes, shell: &S) {
        if let Some(defect) = &self.defect {
            let caution = (t.t1_diagnostic() / USUAL_T1).powi(2).max(1.0);
            self.drift = defect.drift(t, shell);
            self.estimate = self.rule.error_share * caution * self.drift * defect.norm;
            if self.rule.is_quadratic {
                self.estimate += defect.curvature_error(t, shell);
            }
        }
    }

    pub fn is_trusted(&self) -> bool {
        self.estimate <= self.rule.allowed
    }

    pub fn is_exhausted(&self) -> bool {
        self.count == self.rule.most
    }

    /// For amplitudes of this `norm`. `is_last` if the steps are small enough to end on.
    pub fn is_due<S: Shell<T>>(
        &self,
        shell: &S,
        norm: f64,
        &State { iterations, step, .. }: &State,
        is_last: bool,
    ) -> bool {
        if iterations == 0 || self.is_trusted() {
            return false;
        }
        let is_settled = match self.defect {
            None if shell.has_soft_mode() => step < self.rule.first_with_soft_mode * norm,
            None => step < self.rule.first * norm,
            Some(_) => step < self.rule.settled * self.drift,
        };
        is_last || is_settled || iterations % (S::SLOWNESS * PATIENCE) == 0
    }
}
