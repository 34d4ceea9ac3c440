//! A file of atoms, for which the orbitals are computed.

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
        &[Key::Multiplicity, Key::FollowInstability],
    ],
    recognizes: is_xyz,
    open,
};

/// The inputs of other programs, and the formats of databases. The reader tells them apart.
pub const OTHER_FORMAT: Format = Format { name: "a file of atoms", recognizes: is_other_geometry, ..FORMAT };

/// By marks that need no spaces, which the probe lacks.
fn is_other_geometry(probe: &Probe) -> bool {
    let Probe::Text(text) = probe else { return false };
    let is_number = |text: &str| !text.is_empty() && text.chars().all(|c| c.is_ascii_digit() || "+-,".contains(c));
    let mut lines = text.lines().filter(|line| !line.is_empty() && !line.starts_with('!'));
    let is_gaussian = lines.clone().any(|line| line.starts_with('#'))
        && lines.clone().any(is_number)
        && text.trim_start().starts_with(['%', '#', '!']);
    // A bare Z-matrix, or a bare molecule of Psi4.
    let is_bare = lines
        .next()
        .is_some_and(|first| cp_basis::Element::from_symbol(first.trim_end_matches(char::is_numeric)).is_some());
    let starts = ["*XYZ", "*INT", "*GZMT", "%COORDS", "MOLECULE", "MEND", "HETATM", "ATOM1", "CRYST1", "UNITS", "--"];
    let marks = ["V2000", "V3000", "GEOMETRY(", "\"SYMBOLS\":"];
    let is_marked = starts.iter().any(|mark| probe.has_line(mark)) || marks.iter().any(|mark| probe.mentions(mark));
    // An input may hold a basis set of its own. An output may repeat its input.
    let is_other_kind = super::foreign::describe(probe).is_some();
    if is_gaussian || is_marked {
        !is_other_kind || super::foreign::has_basis_set(probe)
    } else {
        is_bare && !is_other_kind
    }
}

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
    let text = Text::read(path, MAX_BYTES)?;
    let Structure { molecule, remarks, .. } = GeometryFormat::of(&text).read(&text, &reading(options))?;
    let prepared = HartreeFock::prepare(name_of(path), molecule, remarks, options);
    let (origin, metadata) = prepared.map_err(|error| error.at(path.display()))?;
    Ok(Source { metadata, options: options.clone(), origin: Box::new(origin), files: Vec::new() })
}

/// Every frame of the file, unless the `options` choose one.
pub fn structures(path: &Path, options: &SystemOptions) -> Result<Vec<Structure>> {
    options.check_applies(FORMAT.keys, OTHER_FORMAT.name).map_err(|error| error.at(path.display()))?;
    let text = Text::read(path, MAX_BYTES)?;
    Ok(GeometryFormat::of(&text).read_all(&text, &reading(options))?)
}

fn reading(options: &SystemOptions) -> XyzOptions {
    let mut xyz = XyzOptions::default().with_ghosts(options.ghosts.clone());
    xyz.charge = options.charge;
    xyz.multiplicity = options.multiplicity;
    xyz.frame = options.frame;
    xyz.units = options.units.map(|units| match units {
        Units::Angstrom => cp_basis::Units::Angstrom,
        Units::Bohr => cp_basis::Units::Bohr,
    });
    xyz
}
