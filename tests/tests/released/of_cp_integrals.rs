//! The items of `cp-integrals` in release 0.1.0.

use crate::*;

fn items() {
    let _: cp_integrals::FourCenter = cp_integrals::FourCenter::new(any::<&cp_basis::Basis>());
    let _: &ndarray::Array1<f64> = cp_integrals::FourCenter::diagonal(any::<&cp_integrals::FourCenter>());
    let _: usize = cp_integrals::FourCenter::blocks(any::<&cp_integrals::FourCenter>());
    let _: Vec<usize> = cp_integrals::FourCenter::pairs(any::<&cp_integrals::FourCenter>(), any::<usize>());
    let _: ndarray::Array2<f64> = cp_integrals::FourCenter::rows(any::<&cp_integrals::FourCenter>(), any::<usize>());
    implements!(cp_integrals::FourCenter: Send, Sync);
    let _: cp_integrals::ThreeCenter =
        cp_integrals::ThreeCenter::new(any::<&cp_basis::Basis>(), any::<&cp_basis::Basis>());
    let _: std::ops::Range<usize> =
        cp_integrals::ThreeCenter::pairs(any::<&cp_integrals::ThreeCenter>(), any::<std::ops::Range<usize>>());
    let _: ndarray::Array2<f64> =
        cp_integrals::ThreeCenter::block(any::<&cp_integrals::ThreeCenter>(), any::<std::ops::Range<usize>>());
    implements!(cp_integrals::ThreeCenter: Send, Sync);
    let _: ndarray::Array2<f64> =
        cp_integrals::core_hamiltonian(any::<&cp_basis::Basis>(), any::<&cp_basis::Molecule>());
    let _: ndarray::Array2<f64> = cp_integrals::coulomb_metric(any::<&cp_basis::Basis>());
    let _: ndarray::Array2<f64> = cp_integrals::overlap(any::<&cp_basis::Basis>());
    let _: usize = cp_integrals::pair_index(any::<usize>(), any::<usize>());
}
