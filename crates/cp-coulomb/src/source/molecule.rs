//! A file of atoms, for which the orbitals are computed.

use super::foreign;
use super::format::{Format, Role};
use super::hartree_fock::HartreeFock;
use super::origin::Source;
use crate::error::Result;
use crate::machine::Machine;
use crate::metadata::name_of;
use crate::request::{Key, ORBITAL_KEYS, ROOT_KEYS, SystemOptions, TensorName, Units};
use cp_basis::{GeometryFormat, Structure, XyzOptions};
use cp_io::Probe;
use cp_text::Text;
use std::path::Path;

const MAX_BYTES: u64 = 1 << 26;

pub const FORMAT: Format = Format {
    name: "an XYZ file",
    role: Role::Molecule,
    default_tensor: TensorName::VVVO,
    keys: &[
        ORBITAL_KEYS,
        ROOT_KEYS,
        &[Key::Basis, Key::ScfFitting, Key::Cartesian, Key::Charge, Key::Units, Key::Frame, Key::Ghosts],
        &[Key::Multiplicity, Key::Reference, Key::FollowInstability, Key::Core],
    ],
    // A probe shows too little of a text, so `recognize` below asks the readers.
    recognizes: |_| false,
    open,
};

/// The inputs of other programs, and the formats of databases. The reader tells them apart.
const OTHER_FORMAT: Format = Format { name: "a file of atoms", ..FORMAT };

/// The format of the file at `path`, if one of the readers of atoms knows the file for its own.
pub fn recognize(path: &Path, probe: &Probe) -> Option<&'static Format> {
    let Probe::Text(start) = probe else { return None };
    let format = GeometryFormat::recognize(&Text::read(path, MAX_BYTES).ok()?)?;
    let is_own = match format {
        _ if foreign::describe(probe).is_none() => true,
        // The comment after a count of atoms may say anything.
        GeometryFormat::Xyz => start.split_whitespace().next().is_some_and(|first| first.parse::<usize>().is_ok()),
        // A basis set starts with an element, as a Z-matrix does.
        GeometryFormat::ZMatrix => false,
        // An input may hold a basis set of its own, while an output only repeats its input.
        _ => foreign::has_basis_set(probe),
    };
    is_own.then_some(if format == GeometryFormat::Xyz { &FORMAT } else { &OTHER_FORMAT })
}

fn open(path: &Path, options: &SystemOptions, _: &Machine) -> Result<Source<'static>> {
    let text = Text::read(path, MAX_BYTES)?;
    let Structure { molecule, remarks, .. } = GeometryFormat::of(&text).read(&text, &reading(path, options))?;
    let prepared = HartreeFock::prepare(name_of(path), molecule, remarks, options);
    let (origin, metadata) = prepared.map_err(|error| error.at(path.display()))?;
    Ok(Source { metadata, options: options.clone(), origin: Box::new(origin), files: Vec::new() })
}

/// The `frames` of the file. If there are none, the one that the `options` choose, or else all.
pub fn structures_in_file(path: &Path, options: &SystemOptions, frames: &[i64]) -> Result<Vec<Structure>> {
    structures(&Text::read(path, MAX_BYTES)?, reading(path, options), options, frames)
}

/// As [`structures_in_file`], for the `text` of a file.
pub fn structures_in_text(name: &str, text: &str, options: &SystemOptions, frames: &[i64]) -> Result<Vec<Structure>> {
    structures(&Text::decode(name, text.as_bytes())?, reading(Path::new(""), options), options, frames)
}

fn structures(text: &Text, reading: XyzOptions, options: &SystemOptions, frames: &[i64]) -> Result<Vec<Structure>> {
    options.check_applies(FORMAT.keys, OTHER_FORMAT.name).map_err(|error| error.at(text.name()))?;
    Ok(GeometryFormat::of(text).read_all(text, &reading.with_frames(frames.into()))?)
}

fn reading(path: &Path, options: &SystemOptions) -> XyzOptions {
    let mut xyz = XyzOptions::default().with_ghosts(options.ghosts.clone());
    xyz.charge = options.charge;
    xyz.multiplicity = options.multiplicity;
    xyz.frame = options.frame;
    xyz.folder = path.parent().filter(|_| path.is_file()).map(Path::to_owned);
    xyz.units = options.units.map(|units| match units {
        Units::Angstrom => cp_basis::Units::Angstrom,
        Units::Bohr => cp_basis::Units::Bohr,
    });
    xyz
}
