//! Where the tensors come from. Opening a source checks it and learns its shapes; loading it does the work.

mod arrays;
mod calculation;
mod checkpoint;
mod einsum;
mod factors;
mod fcidump;
mod foreign;
mod format;
mod hamiltonian;
mod hartree_fock;
mod imported;
mod ipie;
mod molden;
mod molecule;
mod openfermion;
mod origin;
mod own_orbitals;
mod qmcpack;
mod root;
mod two_electron;
mod unrestricted;

pub use arrays::open_sides;
pub use calculation::Calculation;
pub use einsum::{NetworkTerm, open_network};
pub use format::{Format, Role};
pub(crate) use hamiltonian::Hamiltonian;
pub(crate) use hartree_fock::{HartreeFock, LoadingCosts, SharedIntegrals};
pub(crate) use molecule::{structures_in_file, structures_in_text};
pub(crate) use origin::fingerprint_of;
pub use origin::{Content, Source};
pub use two_electron::TwoElectron;

use crate::error::{Result, refuse};
use crate::machine::Machine;
use crate::request::SystemOptions;
use cp_io::Probe;
use std::path::Path;

/// Every format but those of atoms, which come last. The first to recognize a file gets it.
const FORMATS: &[Format] = &[
    checkpoint::FORMAT,
    checkpoint::CDERI_FORMAT,
    ipie::FORMAT,
    factors::FORMAT,
    arrays::FORMAT,
    openfermion::FORMAT,
    qmcpack::FORMAT,
    einsum::FORMAT,
    fcidump::FORMAT,
    molden::FORMAT,
];

impl Format {
    /// That of the tensors of an einsum. An equation may name any arrays, so the content alone need not show it.
    pub const EINSUM: &'static Self = &einsum::FORMAT;
}

/// The format of the file, by its content. With a `role`, one that can play it.
pub fn recognize(path: &Path, role: Option<Role>) -> Result<&'static Format> {
    let probe = Probe::of(path)?;
    let plays_role = |format: &&Format| role.is_none_or(|role| format.role == role);
    let mut matching = FORMATS.iter().filter(|format| (format.recognizes)(&probe));
    if let Some(format) = matching.clone().find(plays_role) {
        return Ok(format);
    }
    let of_atoms = molecule::recognize(path, &probe);
    if let Some(format) = of_atoms.filter(plays_role) {
        return Ok(format);
    }
    let cause = match (matching.next().or(of_atoms), foreign::describe(&probe), &probe, role) {
        (Some(format), ..) => format!("is {}, which belongs in [{}]", format.name, format.role),
        (None, Some(description), ..) => description,
        // The reader of the likeliest format says best what such a file lacks.
        (None, None, Probe::Text(_), Some(Role::Molecule)) => return Ok(&molecule::FORMAT),
        (None, None, Probe::Text(_), None) if path.extension().is_some_and(|end| end.eq_ignore_ascii_case("xyz")) => {
            return Ok(&molecule::FORMAT);
        }
        (None, None, Probe::Text(text), Some(Role::Integrals)) if text.starts_with(['!', '#']) => {
            return Ok(&fcidump::FORMAT);
        }
        (None, None, Probe::Text(text), Some(Role::Network)) if text.is_empty() => return Ok(&arrays::FORMAT),
        (None, None, ..) => foreign::unknown(&probe),
    };
    refuse(format!("{}: {cause}", path.display()))
}

/// Checks the file and the `options` for it, without computing anything.
pub fn open(path: &Path, role: Option<Role>, options: &SystemOptions, machine: &Machine) -> Result<Source<'static>> {
    // A molecule may come through a pipe, which cannot be read twice.
    let format =
        if role == Some(Role::Molecule) && !path.is_file() { &molecule::FORMAT } else { recognize(path, role)? };
    options.check_applies(format.keys, format.name).map_err(|error| error.at(path.display()))?;
    let source = (format.open)(path, options, machine)?;
    let linked = source.files.iter().flat_map(|file| cp_io::linked_files(file));
    Ok(Source { files: source.files.iter().cloned().chain(linked).collect(), ..source })
}
