//! The steps of an interaction energy, with their progress, checkpoints and kept results.

use crate::context::Context;
use crate::folder::key;
use crate::watch::{Loading, Watch};
use cp_coulomb::stages::{Complex, Event, Monitor, Result, Step, Steps, Work};
use cp_coulomb::{CcsdRequest, Observer, Snapshot, SystemFacts};
use std::time::Instant;

/// The key of a finished complex covers its names too, which its record holds.
pub fn complex_key(complex: &Complex, ccsd: Option<&CcsdRequest>) -> String {
    key(&(complex.fingerprint(), complex.facts(), ccsd))
}

/// What the folder has kept of `complex`, or else what is computed.
pub fn run(context: &Context, complex: &Complex, ccsd: Option<&CcsdRequest>) -> Result<SystemFacts> {
    let key = complex_key(complex, ccsd);
    let console = &context.console;
    let facts = match context.folder.kept::<SystemFacts>(&key) {
        Some(kept) => {
            console.tell(&format!("{}: kept from an earlier run", kept.name));
            kept
        }
        None => {
            let facts = complex.compute(ccsd, &context.machine, &mut Keeper(context))?;
            context.folder.keep(&key, &facts, &[])?;
            facts
        }
    };
    facts.warnings.iter().for_each(|warning| console.warn(&format!("{}: {warning}", facts.name)));
    console.step();
    Ok(facts)
}

struct Keeper<'a>(&'a Context);

fn result_key(step: &Step) -> String {
    format!("{}_result", key(&step.identity))
}

impl Steps for Keeper<'_> {
    fn watch(&mut self, step: &Step, work: &mut dyn FnMut(&mut dyn Observer) -> Result) -> Result<f64> {
        let context = self.0;
        let start = Instant::now();
        let key = key(&step.identity);
        let label = format!("{} {}", step.name, step.work);
        let mut watch = Watch::new(context, &key, &label);
        if step.work == Work::Triples {
            watch = watch.saving_every_sweep();
        }
        context.stages.begin(if step.work == Work::Triples { "triples" } else { "ccsd" });
        let outcome = work(&mut watch);
        let ((), seconds) = watch.finish(outcome)?;
        context.console.tell(&format!("{label}: {seconds:.2} s"));
        Ok((seconds - start.elapsed().as_secs_f64()).max(0.0))
    }

    fn event(&mut self, step: &Step, event: Event) -> Result {
        Loading { context: self.0, name: &step.name, key: result_key(step) }.event(event)
    }

    fn kept(&mut self, step: &Step) -> Option<Snapshot> {
        self.0.folder.checkpoint(&result_key(step), &self.0.console)
    }

    fn keep(&mut self, step: &Step, result: &dyn Fn() -> Snapshot) -> Result {
        if self.0.machine.team.index() == 0 {
            self.0.folder.save_checkpoint(&result_key(step), &[&result().numbers])?;
        }
        self.0.folder.remove(&format!("state/{}.h5", key(&step.identity)));
        Ok(())
    }
}
