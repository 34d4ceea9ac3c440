//! A molecule with all else that its file says.

use crate::Molecule;
use cp_text::Remark;

/// One frame of a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Structure {
    /// Without any dummy centres.
    pub molecule: Molecule,
    /// The file's own, if it has several.
    pub fragments: Option<Fragments>,
    /// Whether the file states a charge.
    pub is_charge_stated: bool,
    /// Whether the file states a multiplicity that holds for this charge.
    pub is_multiplicity_stated: bool,
    /// What was assumed, or left out.
    pub remarks: Vec<Remark>,
    /// The place in the file of each atom, from 1, where dummy centres count too.
    pub numbers: Vec<usize>,
    /// Its number, from 1, if it is one of several frames that were read.
    pub frame: Option<usize>,
    /// The interaction energy that the file gives as a reference, in kcal/mol.
    pub reference_interaction: Option<f64>,
    /// Empty unless the file gives the charges of parts.
    pub(crate) charged_groups: Vec<ChargedGroup>,
    /// Whether the user has asked for a singlet, which then holds for the fragments too.
    pub(crate) is_singlet_set: bool,
}

/// Fragments as a file or a user gives them.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Fragments {
    /// The atoms of each, from 1 as the file has them.
    pub atoms: Vec<Vec<usize>>,
    /// The charge of each, if all are stated.
    pub charges: Option<Vec<i32>>,
    pub(crate) multiplicities: Vec<Option<usize>>,
}

/// Atoms whose charge a file gives: one with its formal charge, or a whole fragment.
#[derive(Clone, Debug)]
pub(crate) struct ChargedGroup {
    /// From 1 as the file has them.
    pub atoms: Vec<usize>,
    pub charge: i32,
}
