//! What is computed in single precision, against the same in double.

use cp_basis::{Basis, BasisSet, Molecule, XyzOptions};
use cp_core::Team;
use cp_df::SquareRoot;
use cp_tests::dense::random;
use cp_tests::samples::WATER;
use ndarray::Array2;

fn largest(matrix: &Array2<f64>) -> f64 {
    matrix.fold(0.0, |largest, x| x.abs().max(largest))
}

#[test]
fn a_fock_matrix_near_an_anchor_loses_no_digits() {
    let text = cp_text::Text::decode("water", WATER.as_bytes()).unwrap();
    let molecule = Molecule::from_xyz(&text, &XyzOptions::default()).unwrap();
    let basis = |name| Basis::new(&molecule, &BasisSet::named(name).unwrap(), false).unwrap();
    let root = SquareRoot::fitted(&basis("aug-cc-pVDZ"), &basis("def2-universal-JKFIT"), &Team::default()).unwrap();
    let columns = |seed| -> Array2<f64> { random(&[root.functions(), 5], seed).into_dimensionality().unwrap() };
    let orbitals = columns(0) * 0.2;
    let exact = root.two_electron_fock(orbitals.view());
    let rounding = largest(&(root.rounded_fock(orbitals.view()) - &exact));
    assert!(rounding > 0.0 && rounding < 1e-6 * largest(&exact), "{rounding:e}");

    let anchor = root.fock_anchor(orbitals.view());
    assert_eq!(anchor.fock(), &exact);
    for size in [1e-2, 1e-4, 1e-6] {
        let change = columns(1) * size;
        let missed = root.fock_near(&anchor, change.view()) - root.two_electron_fock((&orbitals + &change).view());
        assert!(largest(&missed) < 1e-5 * size * largest(&exact), "{:e} for a change of {size:e}", largest(&missed));
    }
}
