//! Which quantities to measure beside the fits.

/// Optional analyses run by default up to this many operations: a few seconds.
const CHEAP_FLOPS: f64 = 2.5e11;

/// Which quantities to measure. Start from `default()`, and set what differs with `with_*`.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, derive_setters::Setters)]
#[setters(prefix = "with_", strip_option)]
#[non_exhaustive]
pub struct Analyses {
    /// The mean and the largest error of the elements. Default: where that takes a few seconds at most.
    pub element_errors: Option<bool>,
    /// MP2 for `vovo`, and the ladder for `vvvv`. Default: where that takes a few seconds at most.
    pub energies: Option<bool>,
    /// The magnitudes of the elements. Default: no.
    pub histograms: bool,
    /// The error of the network against the exact integrals. Default: no.
    pub df_errors: bool,
}

/// Whether an optional analysis of so many `flops` runs.
pub fn runs(wanted: Option<bool>, flops: f64) -> bool {
    wanted.unwrap_or(flops <= CHEAP_FLOPS)
}
