//! The JSON form of the Basis Set Exchange.

use crate::{BasisSet, Element};
use cp_text::{Text, TextError, parse_real};
use serde::Deserialize;
use std::collections::BTreeMap;

#[derive(Deserialize)]
struct File {
    elements: BTreeMap<usize, Entry>,
}

#[derive(Deserialize)]
struct Entry {
    #[serde(default)]
    electron_shells: Vec<Contraction>,
    #[serde(default)]
    ecp_electrons: usize,
}

#[derive(Deserialize)]
struct Contraction {
    #[serde(default)]
    function_type: String,
    angular_momentum: Vec<usize>,
    exponents: Vec<Number>,
    coefficients: Vec<Vec<Number>>,
}

/// The format writes numbers as strings, and people edit them into plain numbers.
#[derive(Deserialize)]
#[serde(try_from = "serde_json::Value")]
struct Number(f64);

impl TryFrom<serde_json::Value> for Number {
    type Error = String;

    fn try_from(value: serde_json::Value) -> Result<Self, String> {
        let number = value.as_f64().or_else(|| parse_real(value.as_str()?.trim()));
        number.map(Self).ok_or_else(|| format!("{value} is not a finite number"))
    }
}

pub fn read(text: &Text, set: &mut BasisSet) -> Result<(), TextError> {
    let file: File = serde_json::from_str(text.content()).map_err(|e| text.error(Some(e.line()), e.to_string()))?;
    for (number, entry) in file.elements {
        let element = Element::from_number(number).ok_or(text.error(None, format!("{number} is not an element")))?;
        set.needs_ecp.extend((entry.ecp_electrons > 0).then_some(element));
        for (index, shell) in entry.electron_shells.iter().enumerate() {
            let fault = |cause: String| text.error(None, format!("shell {} of {element}: {cause}", index + 1));
            if shell.function_type.starts_with("sto") {
                return Err(fault("Slater functions are not supported".into()));
            }
            if shell.coefficients.iter().any(|column| column.len() != shell.exponents.len()) {
                return Err(fault("the counts of exponents and coefficients differ".into()));
            }
            set.defined_cartesian |= shell.function_type == "gto_cartesian";
            let columns = || [&shell.exponents].into_iter().chain(&shell.coefficients);
            let rows: Vec<_> =
                (0..shell.exponents.len()).map(|i| columns().map(|column| column[i].0).collect()).collect();
            set.add(element, &shell.angular_momentum, &rows).map_err(fault)?;
        }
    }
    Ok(())
}
