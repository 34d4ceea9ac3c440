//! The built-in basis sets.

use cp_basis::{Atom, Basis, BasisSet, Molecule};

#[test]
fn every_orbital_set_describes_the_core_and_has_a_fitting_set() {
    let names: Vec<_> = BasisSet::library_names().filter(|name| !name.ends_with("FIT")).collect();
    assert!(names.len() > 200);
    for name in names {
        let set = BasisSet::named(name).unwrap();
        assert_eq!(set.name(), name, "two names share a spelling");
        assert!(BasisSet::named(set.fitting_partner().unwrap()).is_ok());
        for element in set.elements() {
            let atom = Molecule::new(vec![Atom::new(element, [0.0; 3], false)], 0).unwrap();
            assert_eq!(Basis::new(&atom, &set, false).unwrap().check_all_electron(&atom), Ok(()), "{name}");
        }
    }
}

#[test]
fn an_unknown_name_says_that_a_file_works_too() {
    assert!(BasisSet::named("ANO-RCC").unwrap_err().to_string().contains("the path of a file"));
}
