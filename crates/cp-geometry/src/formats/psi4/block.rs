//! The content of a molecule block.

use crate::Units;
use crate::formats::draft::{Draft, FragmentState};
use crate::formats::state::{Source, Spin, State};
use crate::formats::zmatrix::{Builder, Variables, fields};
use cp_text::{Line, TextError};

const HARMLESS: [&str; 5] = ["symmetry", "no_reorient", "noreorient", "no_com", "nocom"];

pub fn keyword(line: &Line) -> String {
    line.content.split([' ', '\t', '=']).next().unwrap_or("").to_lowercase()
}

/// `assigned` are values that the script gives to variables, in place of any in the block.
pub fn read_block(lines: &[Line], units: Option<Units>, assigned: &[(String, f64)]) -> Result<Draft, TextError> {
    let mut draft = Draft { units, ..Draft::default() };
    let mut variables = Variables::default();
    let mut rows = Vec::new();
    draft.note_unused("Psi4");
    for line in lines {
        match keyword(line).as_str() {
            "units" | "unit" => {
                draft.units = Some(read_units(line)?);
                draft.is_unit_named = true;
            }
            word if HARMLESS.contains(&word) => {}
            word if word == "efp" || word.starts_with("pubchem") => {
                return Err(line.error("the atoms of this line are not in the file"));
            }
            _ if line.content.contains('=') => match line.content.split_once('=') {
                Some((name, value)) if value.trim().eq_ignore_ascii_case("tda") => {
                    variables.set(name.trim(), tetrahedral_angle());
                }
                _ => variables.define(line)?,
            },
            _ => rows.push(*line),
        }
    }
    if !variables.has("tda") {
        variables.set("tda", tetrahedral_angle());
    }
    assigned.iter().for_each(|(name, value)| variables.set(name, *value));
    read_fragments(&rows, &variables, &mut draft)?;
    Ok(draft)
}

/// Psi4's `TDA`, in degrees.
fn tetrahedral_angle() -> f64 {
    (-1.0_f64 / 3.0).acos().to_degrees()
}

fn read_fragments(rows: &[Line], variables: &Variables, draft: &mut Draft) -> Result<(), TextError> {
    let mut builder = Builder::new(variables);
    let mut whole = None;
    let mut states = Vec::new();
    for group in rows.split(|line| line.content == "--").filter(|group| !group.is_empty()) {
        // The charge and the multiplicity may stand anywhere in a fragment.
        let (stated, atoms): (Vec<&Line>, Vec<&Line>) = group.iter().partition(|line| State::on(line).is_some());
        if let Some(second) = stated.get(1) {
            return Err(second.error("this is a second charge and multiplicity for one fragment"));
        }
        let state = stated.first().and_then(|line| State::on(line));
        match (&atoms[..], &states[..]) {
            // A state that stands alone before the first fragment is the molecule's.
            ([], []) if whole.is_none() => whole = state,
            ([], _) => return Err(group[0].error("this fragment has no atoms")),
            _ => states.push(state),
        }
        for line in atoms {
            let words = fields(line.content);
            let (label, rest) = words.split_first().ok_or(line.error("expected an element"))?;
            let mut centre = builder.place(line, label, rest)?;
            centre.fragment = Some(states.len());
            draft.centres.push(centre);
        }
    }
    // Without a state for the molecule, Psi4 takes a fragment without one to be neutral, and adds them up.
    let charges: Vec<_> = states.iter().map(|state| state.map_or(0, |state| state.charge)).collect();
    if whole.is_none() && states.iter().any(Option::is_some) {
        draft.electrons.set_charge(charges.iter().sum());
        let of_charge = |charge| FragmentState { charge: Some(charge), multiplicity: None };
        draft.fragment_states.extend((1..).zip(charges.into_iter().map(of_charge)));
        // So it does with their spins, as is done for any format once there are several fragments.
        let stated: Vec<_> = states.iter().flatten().collect();
        let unpaired = stated.iter().map(|state| state.multiplicity - 1).sum::<i32>();
        if stated.len() == states.len() {
            let line = stated.iter().find(|state| state.multiplicity != 1).unwrap_or(&stated[0]).line;
            draft.electrons.spin = Some(Spin::of_multiplicity(unpaired + 1, line, Source::File));
        }
    }
    for (state, fragment) in states.into_iter().zip(1..) {
        draft.fragment_states.extend(state.map(|state| (fragment, state.into())));
    }
    whole.into_iter().for_each(|state| draft.electrons.set_state(state));
    Ok(())
}

fn read_units(line: &Line) -> Result<Units, TextError> {
    match line.content.to_lowercase().rsplit([' ', '\t', '=']).next() {
        Some("bohr" | "au" | "a.u.") => Ok(Units::Bohr),
        Some("ang" | "angstrom" | "angstroms") => Ok(Units::Angstrom),
        _ => Err(line.error("expected `units angstrom` or `units bohr`")),
    }
}
