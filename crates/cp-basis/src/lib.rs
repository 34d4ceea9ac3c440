#![doc = include_str!("../README.md")]

mod basis;
mod element;
mod error;
mod formats;
mod fragments;
mod geometry;
mod library;
mod molecule;
mod set;
mod xyz;

pub use basis::{Basis, Shell};
pub use element::Element;
pub use error::BasisError;
pub use fragments::{Fragment, Fragments};
pub use geometry::{GeometryFormat, Structure};
pub use molecule::{Atom, Molecule};
pub use set::BasisSet;
pub use xyz::BOHR;
pub use xyz::{Units, XyzOptions};
