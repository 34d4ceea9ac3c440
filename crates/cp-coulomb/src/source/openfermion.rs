//! OpenFermion's Hamiltonian files: that of its resource estimates, and `MolecularData`.

use super::format::{Format, Role};
use super::hamiltonian::{Hamiltonian, MATRIX_KEYS};
use crate::request::TensorName;
use cp_io::HamiltonianFile;

pub const FORMAT: Format = Format {
    name: "an OpenFermion Hamiltonian",
    role: Role::Integrals,
    default_tensor: TensorName::PPPP,
    keys: MATRIX_KEYS,
    recognizes: |probe| probe.has("eri") || probe.has("two_body_integrals"),
    open: |path, options, machine| {
        let file = HamiltonianFile::read_openfermion(path, machine.budget as u64)?;
        Hamiltonian::from(file).source(Some(path), "OpenFermion", options, None)
    },
};
