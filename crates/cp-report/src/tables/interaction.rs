//! The tables of interaction energies.

use super::columns::{kcal, kilojoules, system_columns};
use super::energies::against_reference;
use crate::comparison::{ByMethod, Difference, interactions};
use crate::results::ranges;
use crate::table::{Cell, Row, Table};
use crate::{Interaction, Results, System};

/// What the ± of an interaction energy means, and whether it has the counterpoise correction.
fn caption(results: &Results) -> String {
    let with = if interactions(results).all(|(_, found)| found.has_counterpoise()) { "With" } else { "Without" };
    format!(
        "{with} the counterpoise correction. ± is the error estimate of CCSD, added in squares to one standard error of \
         any sampled triples. The error of the basis set remains."
    )
}

pub fn fragments(results: &Results) -> Option<Table> {
    let mut listed: Vec<_> = interactions(results).collect();
    // The frames of a curve are listed once, unless their fragments change.
    listed.dedup_by(|(_, later), (_, earlier)| {
        later.frame.is_some()
            && earlier.frame.is_some()
            && later.formulas == earlier.formulas
            && later.fragments == earlier.fragments
            && later.charges == earlier.charges
            && later.multiplicities == earlier.multiplicities
    });
    let rows = listed.into_iter().flat_map(|(system, found)| {
        let each = found.formulas.iter().zip(&found.fragments).zip(&found.charges).enumerate();
        each.map(move |(place, ((formula, atoms), &charge))| {
            let own = vec![
                ("fragment", Cell::text(formula)),
                ("atoms", Cell::text(ranges(atoms))),
                ("charge", Cell::charge(charge)),
                ("multiplicity", found.multiplicities.get(place).map_or(Cell::Empty, |&own| Cell::count(own))),
            ];
            [system_columns(results, system), own].concat()
        })
    });
    Table::new(["fragments", "Fragments", "The atoms count from 1, as the file has them."], rows)
}

/// One row for each method.
pub fn by_level(results: &Results) -> Option<Table> {
    let mut rows = Vec::new();
    for (system, found) in interactions(results).filter(|(_, found)| found.frame.is_none()) {
        for ByMethod { method, energy, error } in found.by_method().into_iter().filter(|own| own.energy.is_some()) {
            let own = vec![
                ("level", Cell::text(method)),
                ("kcal/mol", kcal(energy)),
                ("± kcal/mol", kcal(error)),
                ("kJ/mol", kilojoules(energy)),
                ("± kJ/mol", kilojoules(error)),
                ("Eh", Cell::fixed(energy, 7)),
                ("± Eh", Cell::fixed(error, 7)),
            ];
            rows.push([system_columns(results, system), own].concat());
        }
    }
    Table::new(["interaction", "Interaction energy", &caption(results)], rows)
}

/// Each method in kcal/mol, the ± of the highest, and how that compares with any reference.
fn energy_columns(system: &System, found: &Interaction) -> Row {
    let mut row = Vec::from(found.by_method().map(|own| (own.method, kcal(own.energy))));
    row.push(("±", kcal(found.highest().and_then(|highest| highest.error))));
    row.extend(against_reference(found.energy.as_ref().map(|energy| Difference::of(&system.name, energy)).as_ref()));
    row.push(("result", Cell::text(if system.failure.is_some() { "failed" } else { "" })));
    row
}

/// One row for each of several complexes.
pub fn set(results: &Results) -> Option<Table> {
    let complexes: Vec<_> = interactions(results).filter(|(_, found)| found.frame.is_none()).collect();
    let rows = complexes
        .iter()
        .map(|(system, found)| [system_columns(results, system), energy_columns(system, found)].concat());
    Table::new(["benchmark", "Interaction energies in kcal/mol", &caption(results)], rows)
        .filter(|_| results.systems.len() > 1)
}

pub fn curve(results: &Results) -> Option<Table> {
    let rows = interactions(results).filter(|(_, found)| found.frame.is_some()).map(|(system, found)| {
        let distance = vec![("distance / Å", Cell::fixed(found.separation, 3))];
        [system_columns(results, system), distance, energy_columns(system, found)].concat()
    });
    Table::new(["curve", "Interaction energies in kcal/mol", &caption(results)], rows)
}

pub fn many_body(results: &Results) -> Option<Table> {
    let mut rows = Vec::new();
    for (system, found) in interactions(results).filter(|(_, found)| !found.by_order.is_empty()) {
        let Some(energy) = &found.energy else { continue };
        let mut add = |part: String, value: f64, error: Option<f64>| {
            let error = kcal(error.filter(|&error| error > 0.0));
            let own = vec![
                ("part", Cell::text(part)),
                ("kcal/mol", kcal(value)),
                ("±", error),
                ("Eh", Cell::fixed(value, 7)),
            ];
            rows.push([system_columns(results, system), own].concat());
        };
        for (place, &value) in found.by_order.iter().enumerate() {
            add(format!("{}-body", place + 2), value, found.by_order_errors.get(place).copied());
        }
        if found.by_order.len() + 1 < found.fragments.len() {
            add("higher orders".into(), energy.total - found.by_order.iter().sum::<f64>(), None);
        }
        add("all".into(), energy.total, Some(energy.total_error));
    }
    let caption =
        "At the highest level. With the counterpoise correction, every term is in the basis of the whole cluster.";
    Table::new(["many_body", "Many-body expansion", caption], rows)
}
