//! Settings that are one of a few names. Names are read in any letter case, with `_` for `-`.

use crate::error::{Error, Result};
use strum::{Display, VariantArray, VariantNames};

/// A form of factors, and the way to them. L̂ and R̂ are the CP3 fits of the two sides of g = Lᵀ·R.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Display, VariantArray, VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// `cp4`: a sum of outer products of four vectors, fitted to the network.
    #[default]
    Cp4,
    /// `thc`: tensor hypercontraction, L̂ᵀ·R̂.
    Thc,
    /// `ps`: the pseudospectral form, L̂ᵀ·R.
    Ps,
    /// `rcp3`: robust CP3, L̂ᵀ·R + Lᵀ·R̂ − L̂ᵀ·R̂.
    Rcp3,
    /// `optimal-cp3`: THC, tuned for g itself.
    OptimalCp3,
    /// `truncation`: the leading singular terms of the network.
    Truncation,
    /// `cp4-dense`: CP4 fitted to every element of g, which is the paper's baseline.
    Cp4Dense,
    /// `regularized-thc`: one leaf matrix and a free symmetric core, with a penalty on the 1-norm.
    RegularizedThc,
    /// `sum-of-squares`: the whole Hamiltonian as a lower bound plus squares, for the fewest Toffolis.
    SumOfSquares,
}

/// How a fit is iterated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Display, VariantArray, VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Solver {
    /// `fast`.
    #[default]
    Fast,
    /// `als`: the algorithm of Pierce and Valeev.
    Als,
}

/// Where a CP4 fit of rank R starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, VariantArray, VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Guess {
    /// `local`: the best terms that local orbitals give, where a side is symmetric, padded with random ones.
    Local,
    /// `random`.
    Random,
    /// `sqrt`: from CP3 of each side at rank √R.
    Sqrt,
    /// `full`: from CP3 of each side at rank R.
    Full,
}

/// What stands for (ac|bd) in the ladder term of CCSD. A fitted ladder is corrected against the exact one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Display, VariantArray, VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Ladder {
    /// `thc`: tied THC.
    #[default]
    Thc,
    /// `cp4`: tied CP4 with 16 kept terms.
    Cp4,
    /// `rcp3`: robust CP3.
    Rcp3,
    /// `exact`: the network itself, in double precision.
    Exact,
}

/// The determinant of an open shell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, VariantArray, VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum ScfReference {
    /// `uhf`: each spin has its own orbitals, also in a singlet.
    Uhf,
    /// `rohf`: the spins share their orbitals. For a singlet that is RHF.
    Rohf,
}

/// The spin of the left and of the right pair of orbitals in (pq|rs), with `a` for α and `b` for β.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Display, VariantArray, VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Spins {
    /// `aa`.
    Aa,
    /// `ab`.
    Ab,
    /// `ba`.
    Ba,
    /// `bb`.
    Bb,
}

/// A unit of length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, VariantArray, VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Units {
    /// `angstrom`.
    Angstrom,
    /// `bohr`.
    Bohr,
}

fn parse<T: VariantArray + VariantNames + Copy>(what: &str, text: &str) -> Result<T> {
    let wanted = text.trim().to_lowercase().replace('_', "-");
    let names = <T as VariantNames>::VARIANTS;
    let found = names.iter().position(|&name| name == wanted).map(|place| <T as VariantArray>::VARIANTS[place]);
    found.ok_or_else(|| {
        let hint = cp_text::suggestion(text, names.iter().copied());
        Error::Input(format!("unknown {what} `{text:.40}`{hint}; use one of {}", names.join(", ")))
    })
}

macro_rules! parsed_as {
    ($($name:ident: $what:literal),+) => {$(
        impl std::str::FromStr for $name {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self> {
                parse($what, text)
            }
        }
    )+};
}

parsed_as!(Method: "method", Solver: "solver", Guess: "guess", Ladder: "ladder", Units: "units", ScfReference: "reference", Spins: "spins");
