//! The iteration: Jacobi steps with DIIS, and the corrections of the cheap terms.

use crate::correction::{Correction, Term};
use crate::defect::Defect;
use crate::error::Error;
use crate::options::{Ladder, Options};
use crate::rounding::Rounding;
use crate::shell::{Measurement, Shell, Vector};
use crate::state::State;
use crate::summary::Summary;
use cp_core::Observer;
use cp_core::kit::Report;
use cp_linalg::{Diis, LinalgError, Real, Write, combine};

/// The `stage` of the progress that the iterations report.
pub const STAGE: &str = "CCSD";
/// The points that DIIS keeps.
pub const HISTORY: usize = 7;
/// With a larger double amplitude the energy is so sensitive that it needs the exact terms, and this much of the
/// default tolerance.
const STRONG_AMPLITUDE: f64 = 0.2;
const STRONG_TOLERANCE: f64 = 0.1;
/// The last step may change the energy by this many Eh for each unit of the tolerance.
const ENERGY_PER_STEP: f64 = 0.2;
/// What further steps would change, in Eh: the larger of these shares of the last step's energy and of its norm.
const ERROR_PER_ENERGY_CHANGE: f64 = 0.7;
const ERROR_PER_STEP: f64 = 0.04;
/// What a second try for the ground state adds to the gaps of its steps, in Eh.
const CAUTIOUS_SHIFT: f64 = 0.5;
/// A longer step means that the amplitudes grow without bound.
const DIVERGED: f64 = 1e6;

const TERMS: [Term; 2] = [Term::Ladder, Term::Rings];

pub struct Iteration<'a, T: Real, S: Shell<T>> {
    options: &'a Options,
    shell: S,
    /// In the order of [`TERMS`].
    corrections: [Correction<T>; 2],
    rounding: Rounding,
    diis: Diis<T>,
    residual: S::Amplitudes,
    t: S::Amplitudes,
    state: State,
}

/// The amplitudes of MP2, with `shift` added to its gaps.
pub fn first_order<T: Real, S: Shell<T>>(shell: &S, shift: f64) -> S::Amplitudes {
    let mut t = shell.first_residual();
    shell.divide_by_gaps(&mut t, shift);
    shell.portion().gather(&mut t);
    t
}

impl<'a, T: Real, S: Shell<T>> Iteration<'a, T, S> {
    /// Starts from the amplitudes of MP2.
    pub fn new(shell: S, rounding: Rounding, options: &'a Options) -> Self {
        let team = shell.portion().team.clone();
        let t = first_order(&shell, 0.0);
        Self {
            options,
            shell,
            rounding,
            corrections: TERMS.map(Correction::new),
            diis: Diis::new(HISTORY).with_folder(options.scratch.clone()).with_sum(move |numbers| team.sum(numbers)),
            residual: t.zeros_like(),
            t,
            state: State::default(),
        }
    }

    /// Converges, with a ladder that was fitted at this `rank`, and frees all but the result.
    pub fn run(mut self, rank: Option<usize>, observer: &mut dyn Observer) -> Result<(S::Amplitudes, Summary), Error> {
        if let Some(snapshot) = observer.resume() {
            self.state = State::resumed(&snapshot, self.t.all_mut())?;
            // Eigenvectors may come out with other signs in this run, so the amplitudes are then only a start.
            self.state.converged &= !self.shell.has_rotated_orbitals();
            if self.state.fell_back {
                self.fall_back();
            }
        }
        loop {
            if !self.state.converged {
                self.advance()?;
            }
            let State { iterations, step, converged, .. } = self.state;
            if !converged && iterations >= self.options.max_iterations {
                return Err(Error::NotConverged { iterations, step });
            }
            if converged {
                self.diis.clear();
            }
            let report = Report {
                stage: STAGE,
                rank: rank.unwrap_or(0),
                sweep: iterations,
                relative_error: step,
                finished: converged,
            };
            report.send_as(cp_core::Measure::StepNorm, observer, &self.shell.portion().team, &|| {
                self.state.checkpoint(self.t.all())
            })?;
            if converged {
                let summary = self.summary(rank);
                return Ok((self.t, summary));
            }
        }
    }

    fn summary(&self, rank: Option<usize>) -> Summary {
        Summary {
            correlation_energy: self.shell.energy(&self.t),
            iterations: self.state.iterations,
            rank,
            corrections: self.state.ladder_corrections,
            correction: self.state.correction,
            ring_corrections: self.state.ring_corrections,
            error_estimate: self.state.error_estimate,
            fell_back: self.state.fell_back,
            is_excited_root: self.shell.is_excited_root(&self.t),
            t1_diagnostic: self.t.t1_diagnostic(),
            dropped_virtuals: 0,
        }
    }

    fn cheap_terms(&self) -> Vec<Term> {
        TERMS.into_iter().filter(|&term| self.shell.is_cheap(term)).collect()
    }

    fn norm_of_amplitudes(&self) -> f64 {
        let portion = self.shell.portion();
        portion.norm(&self.t.all()[portion.numbers()])
    }

    /// The terms to correct now. One whose corrections have run out becomes exact instead.
    fn due_terms(&mut self) -> Vec<Term> {
        if !self.cheap_terms().is_empty() && self.t.largest_double() > STRONG_AMPLITUDE {
            self.fall_back();
        }
        let is_last = self.state.step < self.options.chosen_tolerance();
        let mut due = self.cheap_terms();
        let norm = self.norm_of_amplitudes();
        due.retain(|&term| self.corrections[term as usize].is_due(&self.shell, norm, &self.state, is_last));
        for &term in &due {
            match term {
                _ if !self.corrections[term as usize].is_exhausted() => {}
                Term::Ladder => self.fall_back(),
                Term::Rings => self.use_exact_rings(),
            }
        }
        due.retain(|&term| self.shell.is_cheap(term));
        due
    }

    fn advance(&mut self) -> Result<(), Error> {
        self.shell.dress(&self.t, self.rounding.arithmetic());
        self.set_residual()?;
        let shift = self.shift();
        self.shell.divide_by_gaps(&mut self.residual, shift);
        let portion = self.shell.portion();
        let change = &self.residual.all()[portion.numbers()];
        let step = portion.norm(change);
        let energy_change = self.shell.doubles_energy(portion.doubles_of(&self.residual));
        self.state.iterations += 1;
        self.state.step = step;
        if step.is_nan() || step > DIVERGED {
            return Err(Error::NotConverged { iterations: self.state.iterations, step });
        }
        let point = &mut self.t.all_mut()[portion.numbers()];
        combine(point, Write::Add, &[(1.0, change)]);
        self.diis.extrapolate(point, change).map_err(|error| history_error(error, self.options))?;
        portion.gather(&mut self.t);

        self.rounding.follow(step, self.norm_of_amplitudes(), self.tolerance());
        self.corrections.iter_mut().for_each(|correction| correction.follow(&self.t, &self.shell));
        let cheap: Vec<_> = self.cheap_terms().into_iter().map(|term| &self.corrections[term as usize]).collect();
        self.state.converged = step < self.tolerance()
            && energy_change.abs() < ENERGY_PER_STEP * self.tolerance()
            && cheap.iter().all(|correction| correction.is_trusted());
        if self.state.converged {
            if self.options.ladder != Ladder::Exact {
                let unconverged =
                    S::SLOWNESS as f64 * (ERROR_PER_ENERGY_CHANGE * energy_change.abs()).max(ERROR_PER_STEP * step);
                let of_cheap_terms: f64 = cheap.iter().map(|correction| correction.estimate).sum();
                let of_rounding = self.rounding.error(self.shell.doubles_energy(portion.doubles_of(&self.t)));
                self.state.error_estimate = unconverged + of_cheap_terms + of_rounding;
            }
            if !self.state.is_cautious && self.shell.is_excited_root(&self.t) {
                self.try_again();
            }
        }
        Ok(())
    }

    /// Leaves the own part of the residual of the current amplitudes.
    fn set_residual(&mut self) -> Result<(), Error> {
        let due = self.due_terms();
        let portion = self.shell.portion().clone();
        if due.contains(&Term::Ladder) {
            self.correct_ladder()?;
        }
        let known_rings = due.contains(&Term::Rings).then(|| self.correct_rings()).transpose()?;
        self.residual.all_mut().fill(T::zero());
        match known_rings {
            Some(rings) => portion.doubles_of_mut(&mut self.residual).copy_from_slice(&rings),
            None => self.shell.add_term(Term::Rings, &self.t, &mut self.residual),
        }
        self.shell.add_term(Term::Ladder, &self.t, &mut self.residual);
        for defect in self.corrections.iter().filter_map(|correction| correction.defect.as_ref()) {
            defect.add(1.0, &self.t, &self.shell, portion.doubles_of_mut(&mut self.residual));
        }
        self.shell.add_other_terms(&self.t, &mut self.residual);
        portion.reduce(&mut self.residual);
        Ok(())
    }

    /// Measures the defect of the fitted ladder.
    fn correct_ladder(&mut self) -> Result<(), Error> {
        let measurement = self.shell.measure_ladder(&self.t, &mut self.residual);
        let added = self.adopt(Term::Ladder, measurement)?;
        self.state.ladder_corrections = self.corrections[Term::Ladder as usize].count;
        // The first measurement of a resumed run stands for all before it.
        self.state.correction = added + if self.state.ladder_corrections > 1 { self.state.correction } else { 0.0 };
        Ok(())
    }

    /// Measures the defect of the cheap rings at the amplitudes. Returns the own pairs of the cheap rings.
    fn correct_rings(&mut self) -> Result<Vec<T>, Error> {
        let portion = self.shell.portion().clone();
        self.residual.all_mut().fill(T::zero());
        self.shell.add_term(Term::Rings, &self.t, &mut self.residual);
        portion.reduce(&mut self.residual);
        let cheap = portion.doubles_of(&self.residual).to_vec();
        self.residual.all_mut().iter_mut().for_each(|x| *x = -*x);
        self.shell.add_exact_rings(&self.t, &mut self.residual);
        portion.reduce(&mut self.residual);
        let [anchor, difference] = [&self.t, &self.residual].map(|x| portion.doubles_of(x).to_vec());
        self.adopt(Term::Rings, Measurement { anchor, difference })?;
        self.state.ring_corrections = self.corrections[Term::Rings as usize].count;
        Ok(cheap)
    }

    /// Replaces the defect of `term`, and lets DIIS follow the change. Returns what that adds to the energy.
    fn adopt(&mut self, term: Term, measurement: Measurement<T>) -> Result<f64, Error> {
        let shift = self.shift();
        let shell = &self.shell;
        let portion = shell.portion();
        let t = &self.t;
        let defect = Defect::new(t, measurement, shell);
        let correction = &mut self.corrections[term as usize];
        self.residual.all_mut().fill(T::zero());
        let change = portion.doubles_of_mut(&mut self.residual);
        defect.add(1.0, t, shell, change);
        if let Some(earlier) = correction.defect.replace(defect) {
            earlier.add(-1.0, t, shell, change);
        }
        correction.count += 1;
        let [added] = shell.overlaps(portion.doubles_of(t), [change]);
        shell.divide_by_gaps(&mut self.residual, shift);
        self.diis.shift(&self.residual.all()[portion.numbers()]).map_err(|error| history_error(error, self.options))?;
        Ok(added)
    }

    /// The default is tightened once all terms are exact: the system is then either sensitive or small.
    fn tolerance(&self) -> f64 {
        let is_default = self.options.ladder != Ladder::Exact && self.options.tolerance.is_none();
        self.options.chosen_tolerance()
            * if is_default && self.cheap_terms().is_empty() { STRONG_TOLERANCE } else { 1.0 }
    }

    fn shift(&self) -> f64 {
        if self.state.is_cautious { CAUTIOUS_SHIFT } else { 0.0 }
    }

    fn use_exact_rings(&mut self) {
        self.shell.make_exact(Term::Rings);
        self.corrections[Term::Rings as usize].defect = None;
        self.diis.clear();
    }

    fn fall_back(&mut self) {
        self.rounding.stop();
        self.state.fell_back |= self.shell.is_cheap(Term::Ladder);
        self.shell.make_exact(Term::Ladder);
        self.corrections[Term::Ladder as usize].defect = None;
        self.use_exact_rings();
    }

    /// Starts anew, from amplitudes that a small gap cannot throw beyond the ground state.
    fn try_again(&mut self) {
        self.fall_back();
        self.state.is_cautious = true;
        self.state.converged = false;
        self.t = first_order(&self.shell, self.shift());
    }
}

fn history_error(error: LinalgError, options: &Options) -> Error {
    match (error, &options.scratch) {
        (LinalgError::Scratch(cause), Some(folder)) => Error::Scratch { folder: folder.clone(), cause },
        _ => error.into(),
    }
}
