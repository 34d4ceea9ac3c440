#![doc = include_str!("../README.md")]

mod bonds;
mod element;
mod error;
mod formats;
mod fragments;
mod molecule;
mod options;
mod plausibility;
mod shells;
mod spins;
mod structure;
mod units;

pub use element::Element;
pub use error::Error;
pub use formats::GeometryFormat;
pub use fragments::Fragment;
pub use molecule::{Atom, Molecule};
pub use options::XyzOptions;
pub use structure::{Fragments, Structure};
pub use units::{BOHR, Units};
