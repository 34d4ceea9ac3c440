//! QMCPACK's dense Cholesky Hamiltonian, which ipie's tools also write.

use super::format::{Format, Role};
use super::hamiltonian::{Hamiltonian, VECTOR_KEYS};
use crate::request::TensorName;
use cp_io::HamiltonianFile;

pub const FORMAT: Format = Format {
    name: "a QMCPACK Hamiltonian",
    role: Role::Integrals,
    default_tensor: TensorName::PPPP,
    keys: VECTOR_KEYS,
    recognizes: |probe| probe.has("Hamiltonian"),
    open: |path, options, machine| {
        let file = HamiltonianFile::read_qmcpack(path, machine.budget as u64)?;
        Hamiltonian::from(file).source(Some(path), "QMCPACK", options, None)
    },
};
