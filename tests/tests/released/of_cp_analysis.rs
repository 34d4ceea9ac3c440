//! The items of `cp-analysis` in release 0.1.0.

use crate::*;

fn items() {
    let _: Result<cp_analysis::Amplitudes, cp_core::Error> = cp_analysis::Amplitudes::new(
        any::<cp_core::Expansion>(),
        any::<&str>(),
        any::<ndarray::ArrayView1<f64>>(),
        any::<ndarray::ArrayView1<f64>>(),
    );
    let _: f64 = cp_analysis::Amplitudes::mp2_energy(any::<&cp_analysis::Amplitudes>());
    let _: Result<f64, cp_core::Error> =
        cp_analysis::Amplitudes::ladder_energy(any::<&cp_analysis::Amplitudes>(), any::<&cp_core::Expansion>());
    let _: Result<f64, cp_core::Error> =
        cp_analysis::Amplitudes::reference_ladder_energy(any::<&cp_analysis::Amplitudes>(), any::<&cp_core::Network>());
    implements!(cp_analysis::Amplitudes: Clone, Debug, Send, Sync);
    let _: cp_analysis::ElementStatistics = cp_analysis::ElementStatistics::of(any::<&cp_core::Expansion>());
    cp_analysis::ElementStatistics::add(any::<&mut cp_analysis::ElementStatistics>(), any::<&[f64]>());
    let _: f64 = cp_analysis::ElementStatistics::mean_abs(any::<&cp_analysis::ElementStatistics>());
    let _: f64 = cp_analysis::ElementStatistics::max_abs(any::<&cp_analysis::ElementStatistics>());
    let _: f64 = cp_analysis::ElementStatistics::norm(any::<&cp_analysis::ElementStatistics>());
    implements!(cp_analysis::ElementStatistics: Clone, Copy, Debug, Default, PartialEq, Send, Sync);
    let _: Vec<f64> = any::<cp_analysis::Histogram>().log_edges;
    let _: Vec<u64> = any::<cp_analysis::Histogram>().counts;
    let _: cp_analysis::Histogram = cp_analysis::Histogram::of(any::<&cp_core::Expansion>());
    implements!(cp_analysis::Histogram: Clone, Debug, PartialEq, Send, Sync);
    let _: f64 = cp_analysis::KCAL_PER_HARTREE;
}
