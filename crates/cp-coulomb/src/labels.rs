//! What gives the indices of factors their meaning, as it passes from factors to a fit of those.

use cp_io::{Attributes, FactorFile};
use ndarray::ArrayD;
use std::collections::BTreeMap;

const ATTRIBUTES: [&str; 11] = [
    "tensor",
    "spins",
    "multiplicity",
    "reference",
    "system",
    "basis",
    "omega",
    "n_frozen",
    "n_occupied",
    "n_virtual",
    "ao_order",
];
/// These make a file a whole Hamiltonian, which a fit of its two-electron part is not.
const HAMILTONIAN_ARRAYS: [&str; 3] = ["one_body", "constant", "reference_density"];

/// The tensor's name, and the system and the orbitals that it belongs to.
#[derive(Debug)]
pub struct Labels {
    attributes: Attributes,
    arrays: BTreeMap<String, ArrayD<f64>>,
}

impl Labels {
    pub fn of(file: &FactorFile) -> Self {
        let attribute = |name: &str| Some((name.to_owned(), file.attributes.get(name)?.clone()));
        let arrays = file.arrays.iter().filter(|(name, _)| !HAMILTONIAN_ARRAYS.contains(&name.as_str()));
        Self {
            attributes: ATTRIBUTES.into_iter().filter_map(attribute).collect(),
            arrays: arrays.map(|(name, array)| (name.clone(), array.clone())).collect(),
        }
    }

    pub fn add_to(&self, file: &mut FactorFile) {
        file.attributes.extend(self.attributes.clone());
        file.arrays.extend(self.arrays.clone());
    }
}

/// What a user must be told on fitting the factors in `file`.
pub fn warning_on_fitting(file: &FactorFile) -> Option<&'static str> {
    file.array("shift").filter(|shift| shift.iter().any(|&element| element != 0.0)).map(|_| {
        "These factors stand for shifted integrals, and those are what is fitted. The new factors hold neither the shift \
         nor the one-body part that goes with it."
    })
}
