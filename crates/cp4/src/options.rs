//! The settings of a factorization.

use cp_core::{Cp, FitOptions};

/// The start of a fit of rank R.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Guess {
    /// [`SqrtCp3`](Self::SqrtCp3) for the solver `als`, and [`Local`](Self::Local) for `fast`.
    #[default]
    Automatic,
    /// Uniform random columns.
    Random,
    /// The orbital factors of a CP3 of each side at rank √R, padded with random columns.
    SqrtCp3,
    /// The orbital factors of a CP3 of each side at rank R.
    FullCp3,
    /// The best terms that local orbitals of a symmetric side give, padded with random columns. It needs `fast` and a
    /// network that is not formed, and is [`Random`](Self::Random) otherwise.
    Local,
}

/// The settings of a CP4 factorization. Start from `default()`, and set what differs with `with_*`.
#[derive(Clone, Debug, Default, PartialEq, derive_setters::Setters)]
#[setters(prefix = "with_", strip_option)]
#[non_exhaustive]
pub struct Options {
    /// The solver and its limits. `target_error` is relative to the whole tensor, kept terms included.
    /// With `tied`, the factors have the network's symmetry by construction.
    pub fit: FitOptions,
    /// The seed of every random start.
    pub seed: u64,
    /// Where the fit of a network starts. A dense tensor starts from random columns.
    pub guess: Guess,
    /// Earlier terms to start from in place of `guess`, padded with random ones. A search begins at their rank.
    pub start: Option<Cp>,
    /// How many leading singular terms of a network to keep exactly, fitting only the rest.
    pub keep: usize,
    /// Form the network's every element and fit that: the baseline that the network fit is compared with.
    pub dense: bool,
}
