//! An XYZ file, for which the orbitals are computed.

use super::format::{Format, Role};
use super::hartree_fock;
use super::origin::Source;
use crate::error::Result;
use crate::machine::Machine;
use crate::metadata::name_of;
use crate::request::{Key, ORBITAL_KEYS, ROOT_KEYS, SystemOptions, TensorName, Units};
use cp_basis::{Molecule, XyzOptions};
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
        &[Key::Multiplicity, Key::FollowInstability],
    ],
    recognizes: is_xyz,
    open,
};

/// XYZ has no mark, so this asks for a count or a label at the start, and then a line with three numbers at its end.
fn is_xyz(probe: &Probe) -> bool {
    let Probe::Text(text) = probe else { return false };
    let mut lines = text.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).peekable();
    let counted = lines.peek().is_some_and(|first| {
        first.split(['#', '!']).next().is_some_and(|n| n.trim_end_matches("ATOMS").parse::<usize>().is_ok())
    });
    // The probe has no spaces, so an atom is a short label that runs into digits, signs and points.
    let is_atom = |line: &str| {
        let numbers = line
            .split(['#', '!'])
            .next()
            .unwrap_or("")
            .trim_start_matches(|c: char| c.is_alphabetic() || "@(_)-:".contains(c));
        numbers.matches(char::is_numeric).count() >= 3
            && numbers.chars().all(|c| c.is_numeric() || "+-.,;:_)*^ED\u{2212}".contains(c))
    };
    counted || (super::foreign::describe(probe).is_none() && lines.next().is_some_and(is_atom))
}

fn open(path: &Path, options: &SystemOptions, _: &Machine) -> Result<Source<'static>> {
    let mut xyz = XyzOptions::default().with_ghosts(options.ghosts.clone());
    xyz.charge = options.charge;
    xyz.multiplicity = options.multiplicity;
    xyz.frame = options.frame;
    xyz.units = options.units.map(|units| match units {
        Units::Angstrom => cp_basis::Units::Angstrom,
        Units::Bohr => cp_basis::Units::Bohr,
    });
    let (molecule, remarks) = Molecule::from_xyz_with_remarks(&Text::read(path, MAX_BYTES)?, &xyz)?;
    hartree_fock::source(name_of(path), molecule, remarks, options).map_err(|error| error.at(path.display()))
}
