//! Passes over the integrals, against the stored square root.

use cp_basis::{Basis, BasisSet, Molecule, XyzOptions};
use cp_core::Team;
use cp_df::{DfError, DirectFitting, SquareRoot};
use cp_tests::dense::random;
use cp_tests::samples::WATER;
use ndarray::Array2;

#[test]
fn kept_integrals_serve_other_orbitals_also_after_an_interrupted_pass() {
    let text = cp_text::Text::decode("water", WATER.as_bytes()).unwrap();
    let molecule = Molecule::from_xyz(&text, &XyzOptions::default()).unwrap();
    let basis = |name| Basis::new(&molecule, &BasisSet::named(name).unwrap(), false).unwrap();
    // Its 115 functions make three tiles.
    let orbital = basis("cc-pVQZ");
    let fitting = basis("def2-universal-JKFIT");
    let root = SquareRoot::fitted(&orbital, &fitting, &Team::default()).unwrap();
    let direct = DirectFitting::new(&fitting, &Team::default()).unwrap();
    let columns = |seed| -> Array2<f64> { random(&[orbital.functions(), 3], seed).into_dimensionality().unwrap() };
    for is_kept in [false, true] {
        let mut passes = direct.passes(&orbital).with_kept_integrals(is_kept);
        let stopped = passes.half_transform(columns(0).view(), &[], &mut |share| share < 0.5);
        assert!(matches!(stopped, Err(DfError::Interrupted)));
        for orbitals in [columns(1), columns(2)] {
            let (halves, _) = passes.half_transform(orbitals.view(), &[], &mut |_| true).unwrap();
            let densities = [halves.fitted_density(0..3, orbitals.view())];
            let (halves, coulomb) = passes.half_transform(orbitals.view(), &densities, &mut |_| true).unwrap();
            let expected = root.two_electron_fock(orbitals.view());
            let missed = 2.0 * &coulomb[0] - halves.exchange(0..3) - &expected;
            assert!(missed.pow2().sum().sqrt() < 1e-10 * expected.pow2().sum().sqrt());
        }
    }
}
