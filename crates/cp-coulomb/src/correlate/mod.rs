//! Correlation energies, as `factorize` has the fits.

mod ccsd;

pub use ccsd::Ccsd;
