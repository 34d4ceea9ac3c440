//! XYZ files: plain, extended, without a header, or with several frames.

use crate::molecule::{MAX_ATOMS, coincident};
use crate::{Atom, BasisError, Element, Molecule};
use cp_text::{Line, Text, TextError, parse_real};

/// 1 bohr in angstrom, as in PySCF.
const BOHR: f64 = 0.529_177_210_92;

/// A unit of length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Units {
    /// 1e-10 m.
    Angstrom,
    /// The atomic unit.
    Bohr,
}

/// What an XYZ file does not say. Start from `default()`, and set what differs with `with_*`.
#[derive(Clone, Debug, Default, PartialEq, derive_setters::Setters)]
#[setters(prefix = "with_", strip_option)]
#[non_exhaustive]
pub struct XyzOptions {
    /// The total charge. Default: `charge=` in the comment line, or else 0.
    pub charge: Option<i32>,
    /// Default: angstrom, unless the comment line speaks of bohr, which is an error.
    pub units: Option<Units>,
    /// Which frame to take, from 1; -1 is the last. Needed if there are several.
    pub frame: Option<i64>,
    /// Atoms, from 1, to turn into ghosts.
    pub ghosts: Vec<usize>,
}

struct Frame<'a> {
    comment: Option<Line<'a>>,
    atoms: Vec<Line<'a>>,
}

impl Molecule {
    /// Reads an XYZ file.
    pub fn from_xyz(text: &Text, options: &XyzOptions) -> Result<Self, BasisError> {
        let frame = choose(text, frames(text)?, options.frame)?;
        let comment = frame.comment.map_or(Ok(Comment::default()), |line| Comment::read(line, options))?;
        let scale = if options.units == Some(Units::Bohr) { 1.0 } else { 1.0 / BOHR };
        let first = if comment.columns.is_none() && lists_nuclear_charges(&frame.atoms) { 2 } else { 1 };
        let columns = comment.columns.unwrap_or((0, first));
        let mut atoms = frame.atoms.iter().map(|line| atom(line, columns, scale)).collect::<Result<Vec<_>, _>>()?;
        if let Some((i, j)) = coincident(&atoms) {
            let cause = format!("this atom is in the same place as the one on line {}", frame.atoms[j].number);
            return Err(frame.atoms[i].error(cause).into());
        }
        for &number in &options.ghosts {
            let cause = format!("`ghosts` names atom {number}, but the atoms count from 1 to {}", atoms.len());
            atoms.get_mut(number.wrapping_sub(1)).ok_or(text.error(None, cause))?.ghost = true;
        }
        Self::new(atoms, options.charge.or(comment.charge).unwrap_or(0))
            .map_err(|error| text.error(None, error.to_string()).into())
    }
}

/// The count in a line that starts a frame.
fn count(line: &Line) -> Option<usize> {
    match line.uncommented(&['#', '!']).words()[..] {
        [count] => count.parse().ok(),
        [count, word] if word.eq_ignore_ascii_case("atoms") => count.parse().ok(),
        _ => None,
    }
}

fn frames(text: &Text) -> Result<Vec<Frame<'_>>, TextError> {
    let is_filler = |line: &Line| line.content.is_empty() || line.content.starts_with('#');
    let (mut lines, mut frames) = (text.lines().peekable(), Vec::new());
    loop {
        while lines.next_if(is_filler).is_some() {}
        let Some(&first) = lines.peek() else { return Ok(frames) };
        let declared = count(&first);
        let mut comment = declared.and_then(|_| lines.nth(1));
        let mut atoms = Vec::new();
        while let Some(line) = lines.next_if(|line| count(line).is_none()) {
            atoms.extend((!is_filler(&line)).then_some(line));
        }
        if let Some(line) = comment.filter(|line| atom(line, (0, 1), 1.0).is_ok()) {
            if declared == Some(atoms.len()) {
                return Err(line.error("the comment line reads as an atom; correct the count or change the comment"));
            }
            atoms.insert(0, line);
            comment = None;
        }
        if let Some(declared) = declared.filter(|&declared| declared != atoms.len()) {
            let stray = atoms.get(declared).filter(|line| fields(line).len() < 4);
            return Err(match stray {
                Some(line) => line.error(format!("this line follows the {declared} atoms, but is not an atom count")),
                None => first.error(format!("the count is {declared}, but {} atom lines follow", atoms.len())),
            });
        }
        if atoms.len() > MAX_ATOMS {
            return Err(first.error(format!("{} atoms are more than the limit of {MAX_ATOMS}", atoms.len())));
        }
        if declared.is_none() && lines.peek().is_some() {
            return Err(first.error("expected the atom count here, since another frame has one"));
        }
        frames.push(Frame { comment, atoms });
    }
}

fn choose<'a>(text: &Text, mut frames: Vec<Frame<'a>>, wanted: Option<i64>) -> Result<Frame<'a>, TextError> {
    let total = frames.len() as i64;
    let cause = match wanted {
        _ if total == 0 => "holds no atoms".into(),
        None if total == 1 => return Ok(frames.swap_remove(0)),
        None => format!("holds {total} frames; choose one with `frame` (1 is the first, -1 the last)"),
        Some(n) if (1..=total).contains(&n) => return Ok(frames.swap_remove(n as usize - 1)),
        Some(n) if (-total..0).contains(&n) => return Ok(frames.swap_remove((total + n) as usize)),
        Some(n) => format!("has no frame {n}: `frame` counts from 1 to {total}"),
    };
    Err(text.error(None, cause))
}

#[derive(Default)]
struct Comment {
    charge: Option<i32>,
    /// The columns of the species and of x.
    columns: Option<(usize, usize)>,
}

impl Comment {
    fn read(line: Line, options: &XyzOptions) -> Result<Self, TextError> {
        let lower = line.content.to_lowercase();
        let value = |key: &str| {
            let starts_word = |at: usize| !lower[..at].ends_with(|c: char| c.is_alphanumeric() || c == '_');
            let mut after = lower.match_indices(key).filter(|(at, _)| starts_word(*at));
            let rest = after.find_map(|(at, _)| lower[at + key.len()..].trim_start().strip_prefix('='))?.trim_start();
            let quoted = rest.strip_prefix('"').and_then(|rest| rest.split('"').next());
            quoted.or(rest.split([' ', '\t', ',', ';']).next())
        };
        if value("pbc").map_or(value("lattice").is_some(), |flags| flags.contains(['t', '1'])) {
            return Err(line.error("this is a periodic cell, and only molecules are supported"));
        }
        if let Some(spin) = value("multiplicity").or(value("mult")).filter(|spin| parse_real(spin) != Some(1.0)) {
            return Err(line.error(format!("the multiplicity is {spin}, and only closed shells are supported")));
        }
        if options.units.is_none() && lower.contains("bohr") && !lower.contains("ngstr") {
            return Err(line.error("the comment speaks of bohr; set `units` to \"bohr\" or \"angstrom\""));
        }
        let charge = value("charge").and_then(parse_real).filter(|charge| charge.fract() == 0.0).map(|q| q as i32);
        let malformed = || line.error("`Properties` needs the columns species:S:1 and pos:R:3");
        let columns = value("properties").map(|list| property_columns(list).ok_or_else(malformed)).transpose()?;
        Ok(Self { charge, columns })
    }
}

fn property_columns(list: &str) -> Option<(usize, usize)> {
    let (parts, mut column) = (list.split(':').collect::<Vec<_>>(), 0);
    let (mut species, mut position) = (None, None);
    for [name, _, width] in parts.as_chunks().0 {
        match *name {
            "species" => species = Some(column),
            "z" => species = species.or(Some(column)),
            "pos" => position = Some(column),
            _ => {}
        }
        column += usize::from(width.parse::<u16>().ok()?);
    }
    species.zip(position)
}

/// Commas separate fields only if one follows the element, since elsewhere they may be decimal commas.
fn fields<'a>(line: &Line<'a>) -> Vec<&'a str> {
    let line = line.uncommented(&['#', '!']);
    let words = line.words();
    match [';', ','].into_iter().find(|&mark| words.first().is_some_and(|word| word.contains(mark))) {
        Some(mark) => line.content.split(mark).map(str::trim).collect(),
        None => words,
    }
}

/// GAMESS puts the nuclear charge between the symbol and the position.
fn lists_nuclear_charges(lines: &[Line]) -> bool {
    lines.iter().all(|line| match fields(line)[..] {
        [label, charge, _, _, z, ..] => {
            let number = species(label).map(|(element, _)| element.number() as f64);
            number.is_some() && number == parse_real(charge) && parse_real(z).is_some()
        }
        _ => false,
    })
}

fn atom(line: &Line, (label, x): (usize, usize), scale: f64) -> Result<Atom, TextError> {
    let fields = fields(line);
    let (Some(label), Some([x, y, z])) = (fields.get(label), fields.get(x..x + 3)) else {
        return Err(line.error("expected an element and three coordinates"));
    };
    let (element, ghost) = species(label).ok_or_else(|| line.error(format!("`{label:.40}` is not an element")))?;
    Ok(Atom::new(element, [line.real(x)?, line.real(y)?, line.real(z)?].map(|x| x * scale), ghost))
}

/// The element of a label such as `O`, `8`, `H12` or `@O`, and whether it marks a ghost.
fn species(label: &str) -> Option<(Element, bool)> {
    let label = label.to_lowercase();
    let prefixed = ["@", "gh(", "ghost-", "ghost_", "ghost:", "x-"].iter().find_map(|mark| label.strip_prefix(mark));
    let ghost = prefixed.or_else(|| [":", "-bq"].iter().find_map(|mark| label.strip_suffix(mark)));
    let bare = ghost.map_or(label.as_str(), |bare| bare.trim_end_matches(')'));
    let element = match bare.split(|c: char| !c.is_alphabetic()).next()? {
        "" => Element::from_number(bare.parse().ok()?),
        "d" | "t" => Element::from_number(1),
        symbol => Element::from_symbol(symbol),
    };
    Some((element?, ghost.is_some()))
}
