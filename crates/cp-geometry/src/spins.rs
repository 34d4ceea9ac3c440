//! How the spins of fragments add up to that of their complex.

use crate::Error;
use crate::fragments::{Fragment, refuse};
use cp_text::Remark;

fn unpaired(fragments: &[Fragment]) -> impl Iterator<Item = usize> {
    fragments.iter().map(|fragment| fragment.multiplicity - 1)
}

fn multiplicities(fragments: &[Fragment]) -> Vec<usize> {
    fragments.iter().map(|fragment| fragment.multiplicity).collect()
}

/// Checks that the `fragments` can couple to a complex of this `multiplicity`. If only one has no spin given, that one
/// gets the unpaired electrons that the others leave.
pub(crate) fn couple(fragments: &mut [Fragment], multiplicity: usize) -> Result<(), Error> {
    let missing = (multiplicity - 1).saturating_sub(unpaired(fragments).sum());
    if let [only] = &mut fragments.iter_mut().filter(|fragment| !fragment.is_spin_given).collect::<Vec<_>>()[..] {
        only.multiplicity += missing;
    }
    let most: usize = unpaired(fragments).sum();
    let least = (2 * unpaired(fragments).max().unwrap_or(0)).saturating_sub(most).max(most % 2);
    if (least..=most).contains(&(multiplicity - 1)) {
        return Ok(());
    }
    let reached = if least == most { format!("{}", most + 1) } else { format!("{} to {}", least + 1, most + 1) };
    let are_given = fragments.iter().all(|fragment| fragment.is_spin_given);
    let advice = if are_given {
        "check `multiplicity` and `multiplicities`"
    } else {
        "give `multiplicities` in [interaction], or as --multiplicities"
    };
    refuse(format!(
        "the spins of fragments with the multiplicities {:?} couple to {reached}, not to the {multiplicity} of the \
         complex; {advice}",
        multiplicities(fragments)
    ))
}

/// One determinant is right for parallel spins only, unless the others have paired up in a bond.
pub(crate) fn low_spin_warning(fragments: &[Fragment], multiplicity: usize) -> Option<Remark> {
    (unpaired(fragments).sum::<usize>() >= multiplicity).then(|| {
        Remark::warning(format!(
            "The fragments have the multiplicities {:?}, and the complex only {multiplicity}. Unless their electrons \
             have paired up in a bond, one determinant describes that state poorly; check `charges` and `multiplicity`.",
            multiplicities(fragments)
        ))
    })
}
