//! Correlation energies, as `factorize` has the fits.

mod ccsd;
mod triples;

pub use ccsd::Ccsd;
