//! Keys that no reader knows, but whose names suggest that they describe the molecule.

use super::entry::Entry;
use crate::formats::draft::Draft;
use cp_text::{Remark, parse_real};

/// What a key seems to be about.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Topic {
    Charge,
    ElectronCount,
    Spin,
    Unit,
    Selection,
}

/// The topic of a `key` in lower case.
pub fn topic_of(key: &str) -> Option<Topic> {
    let parts: Vec<_> = key.split(|c: char| !c.is_alphanumeric()).collect();
    let has = |names: &[&str]| parts.iter().any(|part| names.contains(part));
    let mentions = |stems: &[&str]| stems.iter().any(|stem| key.contains(stem));
    if mentions(&["selection", "frag", "monomer", "ghost", "subsystem"]) || has(&["sel", "split", "mol1", "mol2"]) {
        Some(Topic::Selection)
    } else if (mentions(&["charg", "chrg"]) && !mentions(&["discharg", "recharg", "transfer"]))
        || has(&["chg", "q", "qtot", "totq", "netq"])
    {
        Some(Topic::Charge)
    } else if mentions(&["nelec", "electrons"]) && !mentions(&["unpaired"]) {
        Some(Topic::ElectronCount)
    } else if mentions(&["spin", "multiplicit", "unpaired", "magmom"])
        || has(&["mult", "multi", "multip", "mul", "uhf", "2s", "ms2", "sz", "nopen"])
    {
        Some(Topic::Spin)
    } else if has(&["unit", "units", "lengthunit", "lengthunits"]) && !has(&["cell"]) {
        Some(Topic::Unit)
    } else {
        None
    }
}

/// Units of length other than angstrom. A unit of anything else, such as `kcal/mol`, leaves the molecule alone.
fn is_other_length(key: &str, unit: &str) -> bool {
    let is_of_length = ["len", "coord", "pos", "geom", "dist", "xyz"].iter().any(|stem| key.contains(stem));
    let is_angstrom = ["a", "aa", "å"].contains(&unit) || unit.starts_with("ang") || unit.starts_with("ång");
    let is_length = ["nm", "pm", "a0", "m"].contains(&unit) || ["nanom", "picom"].iter().any(|n| unit.starts_with(n));
    let is_atomic = ["au", "a.u.", "atomic"].contains(&unit) && ["unit", "units"].contains(&key);
    !is_angstrom && (is_of_length || is_length || is_atomic)
}

pub fn warn_if_it_matters(entry: &Entry, line: usize, draft: &mut Draft) {
    /// Partial charges are rounded, so their sum may miss the total by this much.
    const ROUNDING: f64 = 0.1;
    let Some(topic) = topic_of(&entry.key) else { return };
    let words = entry.value.split(|c: char| c.is_whitespace() || c == ',').filter(|word| !word.is_empty());
    let sum = words.map(parse_real).sum::<Option<f64>>();
    let is_near = |expected: i32| sum.is_some_and(|sum| (sum - f64::from(expected)).abs() < ROUNDING);
    let charge = draft.electrons.stated_charge().unwrap_or(0);
    let unread = format!("`{entry}` on line {line} was not followed");
    match topic {
        Topic::Charge | Topic::ElectronCount => {
            let expected = if topic == Topic::Charge { charge } else { draft.protons() - charge };
            // A word, as in `charge_model=am1bcc`, is no charge. Atoms' shares of a neutral total say nothing new.
            let is_word =
                !entry.value.contains(|c: char| c.is_ascii_digit()) || entry.value.starts_with(char::is_alphabetic);
            if !is_near(expected) && !is_word {
                draft.electrons.charge_doubts.push(format!("The charge is {charge}: {unread}. `charge` sets it."));
            }
        }
        Topic::Spin => {
            let is_closed = ["singlet", "false", "f", "no", "none", "restricted"].contains(&entry.value.as_str());
            let may_count_from_one = entry.key.contains("mul") || entry.key.contains("state");
            let is_singlet = is_closed || is_near(0) || (may_count_from_one && is_near(1));
            if !is_singlet {
                let advice = "`multiplicity = 1` confirms the singlet";
                draft.electrons.singlet_doubts.push(format!("{unread}, and may mean an open shell. {advice}."));
            }
        }
        Topic::Unit if !is_other_length(&entry.key, &entry.value) => {}
        Topic::Unit => draft.remarks.push(Remark::warning(format!("{unread}, and may be the unit of length."))),
        Topic::Selection => {
            draft.remarks.push(Remark::warning(format!("{unread}, and may choose atoms or fragments.")));
        }
    }
}
