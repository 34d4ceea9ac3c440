//! From the `[basis]` table to functions on atoms.

use super::RootSource;
use crate::failure::{Failure, Outcome, refuse};
use crate::input::{BasisChoice, BasisTable};
use cp_basis::{Basis, BasisSet, Element, Molecule};
use cp_text::Text;
use std::collections::BTreeMap;
use std::path::Path;

const MAX_FILE_BYTES: u64 = 1 << 26;
const DEFAULT_THRESHOLD: f64 = 1e-6;

/// The set of each element of a molecule.
pub struct Sets(BTreeMap<Element, BasisSet>);

fn find(name: &str, folder: &Path) -> Outcome<BasisSet> {
    let path = folder.join(name);
    match BasisSet::named(name) {
        // A file that happens to bear a library name is chosen as `./name`.
        Err(_) if path.is_file() || name.contains(['.', '/', '\\']) => {
            Ok(BasisSet::from_text(&Text::read(&path, MAX_FILE_BYTES)?)?)
        }
        found => Ok(found?),
    }
}

impl Sets {
    pub fn choose(choice: &BasisChoice, molecule: &Molecule, folder: &Path) -> Outcome<Self> {
        let mut sets = BTreeMap::new();
        for element in molecule.atoms().iter().map(|atom| atom.element) {
            if let std::collections::btree_map::Entry::Vacant(entry) = sets.entry(element) {
                entry.insert(find(choice.of(element).map_err(Failure::Input)?, folder)?);
            }
        }
        Ok(Self(sets))
    }

    pub fn place(&self, molecule: &Molecule, cartesian: bool) -> Outcome<Basis> {
        Ok(Basis::per_atom(molecule, |atom| &self.0[&atom.element], cartesian)?)
    }

    pub fn is_defined_cartesian(&self) -> bool {
        self.0.values().any(BasisSet::is_defined_cartesian)
    }

    fn short_names(&self) -> Vec<&str> {
        self.0.values().map(|set| set.name().rsplit(['/', '\\']).next().unwrap_or_default()).collect()
    }

    pub fn label(&self) -> String {
        let names = self.short_names();
        if names.iter().all(|name| *name == names[0]) {
            return names[0].into();
        }
        self.0.keys().zip(names).map(|(element, name)| format!("{element}: {name}")).collect::<Vec<_>>().join(", ")
    }

    /// The fitting sets that go with these orbital sets.
    pub fn partners(&self) -> Option<BasisChoice> {
        let each = self
            .0
            .iter()
            .map(|(element, set)| Some((element.to_string().to_lowercase(), set.fitting_partner()?.to_owned())));
        let table: BTreeMap<_, _> = each.collect::<Option<_>>()?;
        let first = table.values().next()?;
        Some(if table.values().all(|name| name == first) {
            BasisChoice::All(first.clone())
        } else {
            BasisChoice::ByElement(table)
        })
    }
}

pub fn threshold(table: &BasisTable) -> Outcome<f64> {
    match table.cholesky_threshold.unwrap_or(DEFAULT_THRESHOLD) {
        threshold if (1e-13..1.0).contains(&threshold) => Ok(threshold),
        threshold => refuse(format!("`cholesky_threshold` must lie between 1e-13 and 1, not {threshold:e}")),
    }
}

pub fn is_cholesky(choice: &BasisChoice) -> bool {
    matches!(choice, BasisChoice::All(name) if name.trim().eq_ignore_ascii_case("cholesky"))
}

/// The source of B that `table` asks for, or else the `partners` of the orbital sets, and its label.
pub fn root(
    table: &BasisTable,
    partners: Option<BasisChoice>,
    molecule: &Molecule,
    cartesian: bool,
    folder: &Path,
) -> Outcome<(RootSource, String)> {
    let Some(choice) = table.fitting.clone().or(partners) else {
        return refuse("the orbital basis has no default fitting set; set `fitting` to a set, a file or \"cholesky\"");
    };
    if is_cholesky(&choice) {
        let threshold = threshold(table)?;
        return Ok((RootSource::Cholesky(threshold), format!("Cholesky {threshold:e}")));
    }
    if table.cholesky_threshold.is_some() {
        return refuse("`cholesky_threshold` needs `fitting = \"cholesky\"`");
    }
    let sets = Sets::choose(&choice, molecule, folder).map_err(|failure| failure.at("`fitting`"))?;
    Ok((RootSource::Fitting(sets.place(molecule, cartesian).map_err(|failure| failure.at("`fitting`"))?), sets.label()))
}
