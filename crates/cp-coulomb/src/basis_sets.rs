//! From the names of basis sets to functions on atoms.

use crate::error::Result;
use crate::geometry::Geometry;
use crate::request::BasisChoice;
use cp_basis::{Basis, BasisSet, Element, Molecule};
use cp_text::Text;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

const MAX_FILE_BYTES: u64 = 1 << 26;
/// The default fitting set of Hartree-Fock.
pub const SCF_FITTING: &str = "def2-universal-JKFIT";

/// The set of each element of a molecule.
pub struct Sets(BTreeMap<Element, BasisSet>);

fn find(name: &str, folder: &Path) -> Result<BasisSet> {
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
    pub fn choose(choice: &BasisChoice, molecule: &Molecule, folder: &Path) -> Result<Self> {
        let elements: BTreeSet<_> = molecule.atoms().iter().map(|atom| atom.element).collect();
        let sets = elements.into_iter().map(|element| Ok((element, find(choice.of(element)?, folder)?)));
        Ok(Self(sets.collect::<Result<_>>()?))
    }

    pub fn place(&self, molecule: &Molecule, cartesian: bool) -> Result<Basis> {
        Ok(Basis::per_atom(molecule, |atom| &self.0[&atom.element], cartesian)?)
    }

    pub fn is_defined_cartesian(&self) -> bool {
        self.0.values().any(BasisSet::is_defined_cartesian)
    }

    pub fn label(&self) -> String {
        let names: Vec<_> = self.0.values().map(|set| set.name().rsplit(['/', '\\']).next().unwrap_or("")).collect();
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
            .map(|(element, set)| Some((element.to_string(), set.fitting_partner_for(*element)?.to_owned())));
        each.collect::<Option<_>>().map(BasisChoice::ByElement)
    }
}

/// The fitting functions that `choice` gives for `geometry`, and their label.
pub fn fitting_basis(choice: &BasisChoice, geometry: &Geometry, folder: &Path) -> Result<(Basis, String)> {
    let sets = Sets::choose(choice, &geometry.molecule, folder)?;
    Ok((sets.place(&geometry.fitting_centres()?, geometry.cartesian)?, sets.label()))
}
