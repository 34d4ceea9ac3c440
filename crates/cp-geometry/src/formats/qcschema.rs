//! QCSchema's molecule, alone or within an input or a result. Lengths are in bohr, and atoms count from 0.

use super::comment::topic_of;
use super::draft::{Centre, Draft, FragmentState};
use super::labels::Species;
use super::state::{Source, Spin};
use crate::{Element, Units};
use cp_text::{Text, TextError};
use serde::Deserialize;
use std::collections::BTreeMap;

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected `geometry` to be a list of numbers")]
enum Coordinates {
    Flat(Vec<f64>),
    Rows(Vec<[f64; 3]>),
}

#[derive(Deserialize)]
struct Schema {
    symbols: Option<Vec<String>>,
    geometry: Option<Coordinates>,
    real: Option<Vec<bool>>,
    molecular_charge: Option<f64>,
    molecular_multiplicity: Option<f64>,
    fragments: Option<Vec<Vec<usize>>>,
    fragment_charges: Option<Vec<f64>>,
    fragment_multiplicities: Option<Vec<f64>>,
    molecule: Option<Box<Schema>>,
    initial_molecule: Option<Box<Schema>>,
    final_molecule: Option<Box<Schema>>,
    #[serde(flatten)]
    others: BTreeMap<String, serde::de::IgnoredAny>,
}

pub fn recognizes(text: &Text) -> bool {
    let content = text.content();
    content.trim_start().starts_with('{') && content.contains("\"symbols\"") && content.contains("\"geometry\"")
}

pub fn read(text: &Text) -> Result<Draft, TextError> {
    let outer: Schema = serde_json::from_str(text.content())
        .map_err(|error| text.error(Some(error.line()), format!("is not a QCSchema molecule: {error}")))?;
    let inner = [&outer.final_molecule, &outer.molecule, &outer.initial_molecule].into_iter().flatten().next();
    let molecule = inner.map_or(&outer, |inner| inner);
    let mut draft = draft_of(molecule).map_err(|cause| text.error(None, cause))?;
    for key in molecule.others.keys().filter(|key| topic_of(&key.to_lowercase()).is_some()) {
        let quoted = format!("\"{key}\"");
        if let Some(line) = text.lines().find(|line| line.content.contains(&quoted)) {
            draft.warn_unread(&line, key);
        }
    }
    if inner.is_some() {
        draft.note_unused("QCSchema");
    }
    Ok(draft)
}

fn whole(name: &str, number: f64) -> Result<i32, String> {
    let is_whole = number.fract() == 0.0 && number.abs() <= f64::from(i16::MAX);
    is_whole.then_some(number as i32).ok_or(format!("`{name}` must be a whole number, not {number}"))
}

fn draft_of(schema: &Schema) -> Result<Draft, String> {
    let (Some(symbols), Some(geometry)) = (&schema.symbols, &schema.geometry) else {
        return Err("the molecule needs `symbols` and `geometry`".into());
    };
    let numbers = match geometry {
        Coordinates::Flat(numbers) => numbers,
        Coordinates::Rows(rows) => rows.as_flattened(),
    };
    let real = schema.real.clone().unwrap_or(vec![true; symbols.len()]);
    if numbers.len() != 3 * symbols.len() || real.len() != symbols.len() {
        return Err(format!("{} `symbols` need three numbers each in `geometry`, and one `real`", symbols.len()));
    }
    let mut draft = Draft::in_units(Units::Bohr);
    for ((symbol, &position), is_real) in symbols.iter().zip(numbers.as_chunks().0).zip(real) {
        let element = Element::from_symbol(symbol).ok_or(format!("`{symbol:.40}` in `symbols` is not an element"))?;
        let species = if is_real { Species::Real(element) } else { Species::Ghost(element) };
        draft.centres.push(Centre::new(species, position, None));
    }
    read_fragments(schema, &mut draft)?;
    let of_fragments = schema.fragment_charges.as_ref().map(|charges| charges.iter().sum());
    let high_spin = schema.fragment_multiplicities.as_ref().map(|own| own.iter().fold(1.0, |sum, own| sum + own - 1.0));
    if let Some(charge) = schema.molecular_charge.or(of_fragments) {
        draft.electrons.set_charge(whole("molecular_charge", charge)?);
    }
    if let Some(multiplicity) = schema.molecular_multiplicity.or(high_spin) {
        let multiplicity = whole("molecular_multiplicity", multiplicity)?;
        draft.electrons.spin = Some(Spin::of_multiplicity(multiplicity, None, Source::File));
    }
    Ok(draft)
}

fn read_fragments(schema: &Schema, draft: &mut Draft) -> Result<(), String> {
    let count = schema.fragments.as_ref().map_or(0, Vec::len);
    for (index, members) in schema.fragments.iter().flatten().enumerate() {
        for &member in members {
            let centre =
                draft.centres.get_mut(member).ok_or(format!("`fragments` names {member}, which is no atom"))?;
            if centre.fragment.replace(index + 1).is_some() {
                return Err(format!("`fragments` names {member} twice"));
            }
        }
        let own = |name: &str, list: &Option<Vec<f64>>| match list {
            Some(list) if list.len() != count => {
                Err(format!("`{name}` needs one number for each of {count} fragments"))
            }
            Some(list) => whole(name, list[index]).map(Some),
            None => Ok(None),
        };
        let state = FragmentState {
            charge: own("fragment_charges", &schema.fragment_charges)?,
            multiplicity: own("fragment_multiplicities", &schema.fragment_multiplicities)?,
        };
        draft.fragment_states.insert(index + 1, state);
    }
    Ok(())
}
