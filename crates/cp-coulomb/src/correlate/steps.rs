//! How a caller watches the steps of an interaction energy, and keeps what they have found.

use crate::error::Result;
use crate::monitor::{Event, Monitor};
use cp_core::{Observer, Snapshot};

/// One step of an interaction energy.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// The complex or a fragment.
    pub name: String,
    /// What is done to it.
    pub work: Work,
    /// A text that differs whenever the result could.
    pub identity: String,
}

/// The kinds of steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
#[non_exhaustive]
pub enum Work {
    /// From the atoms to B in the orbitals.
    #[strum(to_string = "Hartree-Fock")]
    HartreeFock,
    /// The amplitudes.
    #[strum(to_string = "CCSD")]
    Ccsd,
    /// Those of the complex less those of its fragments.
    #[strum(to_string = "(T)")]
    Triples,
}

/// Runs the long steps under an observer, and may keep their results for a later run.
pub trait Steps {
    /// Calls `work` with the observer of `step`. Returns the seconds that earlier runs spent on it.
    fn watch(&mut self, step: &Step, work: &mut dyn FnMut(&mut dyn Observer) -> Result) -> Result<f64>;

    /// An error ends the run.
    fn event(&mut self, _step: &Step, _event: Event) -> Result {
        Ok(())
    }

    /// What an earlier run gave to [`Self::keep`].
    fn kept(&mut self, _step: &Step) -> Option<Snapshot> {
        None
    }

    /// Offers the `result` of a step, which is only made if it is called.
    fn keep(&mut self, _step: &Step, _result: &dyn Fn() -> Snapshot) -> Result {
        Ok(())
    }
}

/// One observer sees all steps, and nothing is kept.
pub struct Observed<'a>(pub &'a mut dyn Observer);

impl Steps for Observed<'_> {
    fn watch(&mut self, _: &Step, work: &mut dyn FnMut(&mut dyn Observer) -> Result) -> Result<f64> {
        work(self.0).map(|()| 0.0)
    }
}

/// What `work` gives under the observer of `step`, and the seconds of earlier runs.
pub fn watched<T>(
    steps: &mut dyn Steps,
    step: &Step,
    mut work: impl FnMut(&mut dyn Observer) -> Result<T>,
) -> Result<(T, f64)> {
    let mut found = None;
    let earlier = steps.watch(step, &mut |observer| work(observer).map(|value| found = Some(value)));
    let earlier = earlier.map_err(|error| error.at(&step.name))?;
    Ok((found.expect("`watch` calls the work"), earlier))
}

/// The monitor of one step.
pub struct Loading<'a> {
    pub steps: &'a mut dyn Steps,
    pub step: &'a Step,
}

impl Monitor for Loading<'_> {
    fn event(&mut self, event: Event) -> Result {
        self.steps.event(self.step, event)
    }

    fn kept_orbitals(&mut self) -> Option<Snapshot> {
        self.steps.kept(self.step)
    }

    fn keep_orbitals(&mut self, orbitals: Snapshot) -> Result {
        self.steps.keep(self.step, &|| orbitals.clone())
    }
}
