//! Sums of squares on small models.

use cp_core::Network;
use cp_tests::assert_close;
use cp_tests::dense::{decaying, symmetric};
use cp_tests::interrupter::Interrupter;
use cp_thc::squares::{Options, Precision, Shape, factorize, factorize_to_error};
use cp_thc::{Determinant, OneBody};
use ndarray::{Array1, Array2};

fn model() -> (Network, Determinant) {
    let b = decaying(symmetric(8, 5, 0), 0.6) * 0.3;
    let network = Network::from_arrays(b.view(), b.view()).unwrap();
    let one_body = OneBody::new(Array2::from_diag(&Array1::linspace(-2.0, 2.0, 5)).view(), 3.0, &network).unwrap();
    let determinant = Determinant::solve(&network, &one_body, &[0, 1, 2, 3, 4], [2, 2]).unwrap();
    (network, determinant)
}

#[test]
fn the_published_shape_for_femoco_has_its_step() {
    let shape = Shape { groups: 10, leaves: 27, copies: 27 };
    assert_eq!(shape.step_toffolis(54, Precision::default()), 9997);
    // One more bit for each of the 53 angles, in eight passes.
    assert_eq!(shape.step_toffolis(54, Precision::default().with_rotation_bits(16)), 9997 + 8 * 53);
}

#[test]
fn a_resumed_fit_ends_where_an_unbroken_one_does() {
    let ((network, determinant), shape) = (model(), Shape { groups: 2, leaves: 4, copies: 2 });
    let fit =
        |observer: &mut dyn cp_core::Observer| factorize(&network, &determinant, shape, &Options::default(), observer);
    let (whole, resumed) = (fit(&mut ()).unwrap(), Interrupter::finish(fit));
    assert_eq!(whole.operator, resumed.operator);
    let dense = cp_core::Expansion::from(&network).to_dense() - whole.operator.as_thc().unshifted().unwrap().to_dense();
    assert_close(whole.error_norm, dense.pow2().sum().sqrt(), 1e-9);
}

#[test]
fn a_search_meets_its_target_and_pays_for_a_tighter_one() {
    let (network, determinant) = model();
    let search = |target, cap| factorize_to_error(&network, &determinant, target, cap, &Options::default(), &mut ());
    let (loose, tight) = (search(0.2, 200).unwrap(), search(0.005, 200).unwrap());
    assert!(loose.error_norm <= 0.2 && tight.error_norm <= 0.005 && loose.cost.toffolis < tight.cost.toffolis);
    assert!(search(0.005, 5).unwrap_err().to_string().contains("no shape up to"));
}
