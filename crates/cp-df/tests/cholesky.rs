//! The Cholesky decomposition against the exact integrals.

use cp_basis::{Basis, BasisSet, Molecule, XyzOptions};
use cp_core::{Expansion, Network, Team};
use cp_df::SquareRoot;
use cp_tests::samples::WATER;
use ndarray::{Array2, Axis};

#[test]
fn cholesky_meets_tight_thresholds_against_the_exact_integrals() {
    let molecule =
        Molecule::from_xyz(&cp_text::Text::decode("water", WATER.as_bytes()).unwrap(), &XyzOptions::default()).unwrap();
    let basis = Basis::new(&molecule, &BasisSet::named("cc-pVDZ").unwrap(), false).unwrap();
    let one = Array2::eye(basis.functions());
    for threshold in [1e-3, 1e-8, 1e-12] {
        let side = SquareRoot::cholesky(&basis, threshold, &Team::default())
            .unwrap()
            .transform(&[[one.view(); 2]])
            .unwrap()
            .remove(0);
        let full = Expansion::from(&Network::new(side.clone(), side).unwrap()).to_dense();
        let mut worst = 0.0f64;
        // The small budget forces several passes.
        cp_df::exact_slabs(&basis, [one.view(); 4], 500_000, |p, exact| {
            worst = (&full.index_axis(Axis(0), p) - &exact).fold(worst, |worst, x| worst.max(x.abs()));
        })
        .unwrap();
        assert!(worst <= threshold + 1e-14 && worst > 1e-3 * threshold, "{worst:e} at {threshold:e}");
    }
}
