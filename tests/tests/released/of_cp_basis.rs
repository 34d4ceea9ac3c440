//! The items of `cp-basis` in release 0.1.0.

use crate::*;

fn items() {
    let _: cp_basis::Element = any::<cp_basis::Atom>().element;
    let _: [f64; 3] = any::<cp_basis::Atom>().position;
    let _: bool = any::<cp_basis::Atom>().ghost;
    let _: cp_basis::Atom = cp_basis::Atom::new(any::<cp_basis::Element>(), any::<[f64; 3]>(), any::<bool>());
    let _: usize = cp_basis::Atom::charge(any::<&cp_basis::Atom>());
    implements!(cp_basis::Atom: Clone, Copy, Debug, PartialEq, Send, Sync);
    let _: Result<cp_basis::Basis, cp_basis::BasisError> =
        cp_basis::Basis::new(any::<&cp_basis::Molecule>(), any::<&cp_basis::BasisSet>(), any::<bool>());
    let _: cp_basis::Basis = cp_basis::Basis::from_shells(any::<Vec<cp_basis::Shell>>());
    let _: Result<(), cp_basis::BasisError> =
        cp_basis::Basis::check_all_electron(any::<&cp_basis::Basis>(), any::<&cp_basis::Molecule>());
    let _: &[cp_basis::Shell] = cp_basis::Basis::shells(any::<&cp_basis::Basis>());
    let _: usize = cp_basis::Basis::functions(any::<&cp_basis::Basis>());
    let _: std::ops::Range<usize> = cp_basis::Basis::range(any::<&cp_basis::Basis>(), any::<usize>());
    implements!(cp_basis::Basis: Clone, Debug, PartialEq, Send, Sync);
    let _ = matches!(
        any::<cp_basis::BasisError>(),
        cp_basis::BasisError::File(_) | cp_basis::BasisError::Molecule(_) | cp_basis::BasisError::Set(_)
    );
    let _: cp_basis::BasisError = any::<cp_text::TextError>().into();
    implements!(cp_basis::BasisError: Clone, Debug, Display, Error, PartialEq, Send, Sync);
    let _: Result<cp_basis::BasisSet, cp_basis::BasisError> = cp_basis::BasisSet::from_text(any::<&cp_text::Text>());
    let _ = cp_basis::BasisSet::library_names();
    let _: Result<cp_basis::BasisSet, cp_basis::BasisError> = cp_basis::BasisSet::named(any::<&str>());
    let _: Option<&'static str> = cp_basis::BasisSet::fitting_partner(any::<&cp_basis::BasisSet>());
    let _: &str = cp_basis::BasisSet::name(any::<&cp_basis::BasisSet>());
    let _ = cp_basis::BasisSet::elements(any::<&cp_basis::BasisSet>());
    let _: bool = cp_basis::BasisSet::is_defined_cartesian(any::<&cp_basis::BasisSet>());
    implements!(cp_basis::BasisSet: Clone, Debug, Default, PartialEq, Send, Sync);
    let _: Option<cp_basis::Element> = cp_basis::Element::from_number(any::<usize>());
    let _: Option<cp_basis::Element> = cp_basis::Element::from_symbol(any::<&str>());
    let _: usize = cp_basis::Element::number(any::<cp_basis::Element>());
    let _: usize = cp_basis::Element::core_orbitals(any::<cp_basis::Element>());
    implements!(cp_basis::Element: Clone, Copy, Debug, Display, Eq, Hash, Ord, PartialEq, Send, Sync);
    let _: Result<cp_basis::Molecule, cp_basis::BasisError> =
        cp_basis::Molecule::new(any::<Vec<cp_basis::Atom>>(), any::<i32>());
    let _: &[cp_basis::Atom] = cp_basis::Molecule::atoms(any::<&cp_basis::Molecule>());
    let _: i32 = cp_basis::Molecule::charge(any::<&cp_basis::Molecule>());
    let _: Result<usize, cp_basis::BasisError> = cp_basis::Molecule::electron_pairs(any::<&cp_basis::Molecule>());
    let _: usize = cp_basis::Molecule::core_orbitals(any::<&cp_basis::Molecule>());
    let _: f64 = cp_basis::Molecule::nuclear_repulsion(any::<&cp_basis::Molecule>());
    let _: Result<cp_basis::Molecule, cp_basis::BasisError> =
        cp_basis::Molecule::from_xyz(any::<&cp_text::Text>(), any::<&cp_basis::XyzOptions>());
    implements!(cp_basis::Molecule: Clone, Debug, PartialEq, Send, Sync);
    let _: usize = cp_basis::Shell::l(any::<&cp_basis::Shell>());
    let _: [f64; 3] = cp_basis::Shell::center(any::<&cp_basis::Shell>());
    let _: &[f64] = cp_basis::Shell::exponents(any::<&cp_basis::Shell>());
    let _: &[f64] = cp_basis::Shell::coefficients(any::<&cp_basis::Shell>());
    let _: bool = cp_basis::Shell::is_cartesian(any::<&cp_basis::Shell>());
    let _: usize = cp_basis::Shell::functions(any::<&cp_basis::Shell>());
    let _: cp_basis::Shell = cp_basis::Shell::spherical(any::<&cp_basis::Shell>());
    implements!(cp_basis::Shell: Clone, Debug, PartialEq, Send, Sync);
    let _ = matches!(any::<cp_basis::Units>(), cp_basis::Units::Angstrom | cp_basis::Units::Bohr);
    implements!(cp_basis::Units: Clone, Copy, Debug, Eq, PartialEq, Send, Serialize, Sync);
    let _: Option<i32> = any::<cp_basis::XyzOptions>().charge;
    let _: Option<cp_basis::Units> = any::<cp_basis::XyzOptions>().units;
    let _: Option<i64> = any::<cp_basis::XyzOptions>().frame;
    let _: Vec<usize> = any::<cp_basis::XyzOptions>().ghosts;
    implements!(cp_basis::XyzOptions: Clone, Debug, Default, PartialEq, Send, Sync);
}
