//! An FCIDUMP file.

use super::format::{Format, Role};
use super::hamiltonian::{Hamiltonian, MATRIX_KEYS};
use super::origin::Source;
use super::two_electron::TwoElectron;
use crate::error::Result;
use crate::machine::Machine;
use crate::request::SystemOptions;
use crate::request::TensorName;
use cp_io::{Fcidump, FileKind};
use cp_text::{Remark, Text};
use std::path::Path;

/// The text is held as bytes and as a string, beside the integrals.
const SHARE_FOR_TEXT: f64 = 1.0 / 3.0;

pub const FORMAT: Format = Format {
    name: "an FCIDUMP",
    role: Role::Integrals,
    default_tensor: TensorName::PPPP,
    keys: MATRIX_KEYS,
    recognizes: |probe| probe.kind() == FileKind::Fcidump,
    open,
};

fn open(path: &Path, options: &SystemOptions, machine: &Machine) -> Result<Source<'static>> {
    let dump =
        Fcidump::parse_restricted(&Text::read(path, (SHARE_FOR_TEXT * machine.budget) as u64)?, machine.budget as u64)?;
    let hamiltonian = Hamiltonian {
        orbitals: dump.orbitals,
        two_electron: TwoElectron::Matrix(dump.two_electron),
        one_electron: dump.one_electron,
        constant: dump.core_energy,
        electrons: dump.electrons,
        unpaired: dump.unpaired,
    };
    let cut_off = "The file has no core energy, which writers put last: check that it is not cut off.";
    hamiltonian.source(Some(path), "FCIDUMP", options, dump.core_energy.is_none().then(|| Remark::note(cut_off)))
}
