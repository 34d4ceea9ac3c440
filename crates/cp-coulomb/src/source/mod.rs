//! Where the tensors come from. Opening a source checks it and learns its shapes; loading it does the work.

mod arrays;
mod basis;
mod calculation;
mod checkpoint;
mod fcidump;
mod format;
mod geometry;
mod hamiltonian;
mod ipie;
mod options;
mod origin;
mod xyz;

pub use arrays::open_sides;
pub use calculation::Calculation;
pub use format::{Format, Role};
pub use geometry::Geometry;
pub use hamiltonian::{Hamiltonian, TwoElectron};
pub use options::{BasisChoice, SystemOptions};
pub use origin::{Content, Outline, Source, hash_file};

use crate::error::Result;
use crate::machine::Machine;
use cp_io::Probe;
use std::path::Path;

/// Every format that is read. The first to recognize a file gets it.
const FORMATS: &[Format] =
    &[checkpoint::FORMAT, checkpoint::CDERI_FORMAT, ipie::FORMAT, fcidump::FORMAT, arrays::FORMAT, xyz::FORMAT];

/// The format of the file, by its content. With a `role`, one that can play it.
pub fn recognize(path: &Path, role: Option<Role>) -> Result<&'static Format> {
    let probe = Probe::of(path)?;
    let mut candidates = FORMATS.iter().filter(|format| role.is_none_or(|role| format.role == role));
    // The reader of the likeliest format says best what a file lacks.
    let likeliest = match (role, &probe) {
        (Some(Role::Integrals), Probe::Arrays(_)) => &ipie::FORMAT,
        (Some(Role::Integrals), Probe::Text(_)) => &fcidump::FORMAT,
        (Some(Role::Network), _) => &arrays::FORMAT,
        (Some(Role::Molecule) | None, _) => &xyz::FORMAT,
    };
    Ok(candidates.find(|format| (format.recognizes)(&probe)).unwrap_or(likeliest))
}

/// Checks the file and the `options` for it, without computing anything.
pub fn open(path: &Path, role: Option<Role>, options: &SystemOptions, machine: &Machine) -> Result<Source<'static>> {
    // A molecule may come through a pipe, which cannot be read twice.
    let format = if role == Some(Role::Molecule) && !path.is_file() { &xyz::FORMAT } else { recognize(path, role)? };
    options.check_applies(format.keys, format.name).map_err(|error| error.at(path.display()))?;
    (format.open)(path, options, machine)
}
