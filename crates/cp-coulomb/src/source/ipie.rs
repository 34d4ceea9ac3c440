//! ipie's Cholesky file.

use super::format::{Format, Role};
use super::hamiltonian::{Hamiltonian, VECTOR_KEYS};
use super::origin::Source;
use super::two_electron::TwoElectron;
use crate::error::Result;
use crate::machine::Machine;
use crate::request::SystemOptions;
use crate::request::TensorName;
use cp_io::{FileKind, IpieFile};
use std::path::Path;

pub const FORMAT: Format = Format {
    name: "ipie's Cholesky file",
    role: Role::Integrals,
    default_tensor: TensorName::PPPP,
    keys: VECTOR_KEYS,
    recognizes: |probe| probe.kind() == FileKind::Ipie,
    open,
};

fn open(path: &Path, options: &SystemOptions, machine: &Machine) -> Result<Source<'static>> {
    let file = IpieFile::open(path, machine.budget as u64)?;
    let [terms, orbitals] = file.shape();
    let (one_electron, constant) = file.one_electron_part()?;
    let two_electron = TwoElectron::Vectors { terms, read: Box::new(move |terms| Ok(file.packed_terms(terms)?)) };
    Hamiltonian { orbitals, two_electron, one_electron, constant, electrons: None, unpaired: 0 }.source(
        Some(path),
        "ipie",
        options,
        None,
    )
}
