//! The interaction energy, E(complex) − Σ E(fragment), and its many-body expansion.

use super::Recorded;
use super::cluster::{Cluster, binomial};
use super::populations::{self, Fragment};
use super::quantity::Quantity;
use super::total::Total;
use crate::energy::level::Level;
use crate::energy::methods::{CCSD, CCSD_T, HARTREE_FOCK, MP2, Method};
use crate::energy::outcomes::Outcomes;
use crate::energy::schedule::{Purpose, Schedule};
use crate::error::{Result, refuse};
use itertools::Itertools;

pub struct Interaction {
    pub cluster: Cluster,
    pub whole: Total,
    fragments: Vec<Total>,
    /// The pairs, triples and so on of a many-body expansion, short of the whole.
    subsets: Vec<Total>,
    pub quantity: Quantity,
    /// The two-body part, the three-body part, and so on.
    by_order: Vec<Quantity>,
}

/// The weight of a set of `size` fragments in the sum of all terms of this `order`, among so many `fragments`:
/// (−1)^(order − size) · C(fragments − size, order − size).
fn many_body_weight(fragments: usize, order: usize, size: usize) -> f64 {
    let sign = if (order - size).is_multiple_of(2) { 1.0 } else { -1.0 };
    sign * binomial(fragments - size, order - size)
}

impl Interaction {
    pub fn new(cluster: Cluster, level: &Level) -> Result<Self> {
        let count = cluster.fragment_count();
        let whole = Total::new(&cluster.whole, cluster.remarks.clone(), level, &cluster.options)?;
        let highest_order = cluster.many_body.unwrap_or(1);
        let mut by_order = vec![Quantity::default(); highest_order - 1];
        let mut quantity = whole.quantity.clone();
        let mut fragments = Vec::new();
        let mut subsets = Vec::new();
        for size in 1..=highest_order {
            for chosen in (0..count).combinations(size) {
                let total = if size == count {
                    whole.clone()
                } else {
                    Total::new(&cluster.subset(&chosen), Vec::new(), level, &cluster.options)?
                };
                for (part, order) in by_order.iter_mut().zip(2..).filter(|(_, order)| *order >= size) {
                    part.add(many_body_weight(count, order, size), &total.quantity);
                }
                if size == 1 {
                    quantity.add(-1.0, &total.quantity);
                    fragments.push(total);
                } else if size < count {
                    subsets.push(total);
                }
            }
        }
        Ok(Self { cluster, whole, fragments, subsets, quantity, by_order })
    }

    /// The complex, its fragments, and any sets of them.
    pub fn totals(&self) -> impl Iterator<Item = &Total> {
        [&self.whole].into_iter().chain(&self.fragments).chain(&self.subsets)
    }

    pub fn schedule(&self, schedule: &mut Schedule) -> Result {
        self.quantity.schedule(Purpose::Interaction, schedule)?;
        self.by_order.iter().try_for_each(|part| part.schedule(Purpose::Answer, schedule))?;
        self.totals().try_for_each(|total| total.quantity.schedule(Purpose::Supplement, schedule))?;
        if !schedule.balances_core(&self.quantity.total) {
            return refuse(
                "a fragment has too few electrons for its frozen core; check `charges`, or set `frozen_core = false`",
            );
        }
        Ok(())
    }

    /// The facts of the complex, with its `interaction`.
    pub fn record(&self, outcomes: &Outcomes) -> Result<Recorded<cp_report::System>> {
        let mut facts = self.whole.record(outcomes).record;
        let mut record = self.cluster.record.clone();
        self.add_lower_methods(&mut record, outcomes);
        record.parts = self.fragments.iter().map(|total| total.record(outcomes).record).collect();
        record.subsets = self.subsets.iter().map(|total| total.record(outcomes).record).collect();
        self.charge_warning(outcomes)?.inspect(|warning| facts.add_warning(warning));
        for (part, number) in record.parts.iter().zip(1..) {
            part.warnings.iter().for_each(|warning| facts.add_warning(&format!("Fragment {number}: {warning}")));
        }
        for part in &record.subsets {
            part.warnings.iter().for_each(|warning| facts.add_warning(&format!("{}: {warning}", part.name)));
        }
        let failure = self.add_energies(&mut record, outcomes).err();
        facts.failure = failure.as_ref().map(ToString::to_string);
        facts.interaction = Some(record);
        Ok(Recorded { record: facts, failure })
    }

    fn add_energies(&self, record: &mut cp_report::Interaction, outcomes: &Outcomes) -> Result {
        let mut energy = self.quantity.record(outcomes)?;
        energy.reference = self.cluster.reference;
        record.energy = Some(energy);
        for part in &self.by_order {
            let value = outcomes.value(&part.total)?;
            record.by_order.push(value.energy);
            record.by_order_errors.push(value.total_error());
        }
        Ok(())
    }

    /// The fields for each method. They are filled as far as the single points have come.
    fn add_lower_methods(&self, record: &mut cp_report::Interaction, outcomes: &Outcomes) {
        let total = &self.quantity.total;
        let up_to = |method: &Method| total.uses(method).then(|| outcomes.value(&total.up_to(method)).ok()).flatten();
        record.hartree_fock = up_to(&HARTREE_FOCK).map_or(f64::NAN, |value| value.energy);
        record.mp2 = up_to(&MP2).map_or(f64::NAN, |value| value.energy);
        if let Some(value) = up_to(&CCSD) {
            record.ccsd = Some(value.energy);
            record.ccsd_error = Some(value.error_estimate);
        }
        if let Some(value) = up_to(&CCSD_T) {
            record.ccsd_t = Some(value.energy);
            record.standard_error = Some(value.standard_error);
            record.ccsd_t_error = Some(value.total_error());
            record.triples_seconds = Some(value.triples_seconds);
        }
    }

    fn charge_warning(&self, outcomes: &Outcomes) -> Result<Option<String>> {
        let complex = self.whole.quantity.main_model();
        let Some(occupied) = outcomes.occupied_orbitals(complex).filter(|_| self.cluster.has_parallel_spins()) else {
            return Ok(None);
        };
        let mut fragments = Vec::new();
        for model in self.fragments.iter().map(|total| total.quantity.main_model()) {
            let Some(orbitals) = outcomes.occupied_orbitals(model) else { return Ok(None) };
            fragments.push(Fragment { part: model.species.part.as_ref().expect("a fragment is a part"), orbitals });
        }
        let geometry = complex.prepare()?.1.geometry.expect("a complex has atoms");
        let cp_report::Interaction { formulas, charges, .. } = &self.cluster.record;
        Ok(populations::loss(&geometry, occupied, &fragments)?.map(|loss| {
            format!(
                "Fragment {} ({}) was given a charge of {}, but in the complex {:.1} of its electrons lie elsewhere. \
                 The interaction energy includes that transfer; check the fragments' `charges`.",
                loss.fragment + 1,
                formulas[loss.fragment],
                charges[loss.fragment],
                loss.electrons
            )
        }))
    }
}
