//! MOL files and the records of an SDF file, as the CTfile formats V2000 and V3000 define them.

use super::bond_table::{AROMATIC_ORDER, BondTable, Entry};
use super::comment::{Comment, Topic, topic_of};
use super::draft::Draft;
use super::labels::isotope_or_symbol;
use super::state::{Source, Spin, small_integer};
use cp_text::{Line, Text, TextError, parse_real};

/// Old files have no version, and their counts follow so many lines.
const HEADER_LINES: usize = 3;
/// Properties of isotopes, of queries, and of how groups are labelled and drawn.
const HARMLESS_PROPERTIES: &str = "ISO RBC SUB UNS STY SST SLB SCN SDS SAL SBL SPA SMT CRS SDI SBV SDT SDD SCD SED SPL SNC \
    SBT SAP SCL PXA REG ZZC";
const HARMLESS_BLOCKS: [&str; 6] = ["CTAB", "ATOM", "BOND", "COLLECTION", "SGROUP", "OBJ3D"];
/// The kinds of group that stand for more atoms than are listed: polymers and mixtures.
const REPEATING_GROUPS: [&str; 7] = ["SRU", "MON", "MER", "COP", "CRO", "MIX", "FOR"];

fn has_version(line: &Line) -> bool {
    let upper = line.content.to_uppercase();
    (upper.ends_with("V2000") || upper.ends_with("V3000")) && upper.starts_with(|c: char| c.is_ascii_digit())
}

fn is_end(line: &Line) -> bool {
    matches!(line.words()[..], [m, end] if m.eq_ignore_ascii_case("M") && end.eq_ignore_ascii_case("END"))
}

fn is_atom(line: &Line) -> bool {
    matches!(line.words()[..], [x, y, z, _, ..] if [x, y, z].iter().all(|w| w.contains('.') && parse_real(w).is_some()))
}

/// Whether the line after the header ends in a version.
pub fn has_counts_in_place(text: &Text) -> bool {
    text.lines().nth(HEADER_LINES).is_some_and(|line| has_version(&line) && two_counts(&line).is_ok())
}

pub fn recognizes(text: &Text) -> bool {
    // GaussView writes neither a version nor an end.
    let is_unmarked = match text.lines().skip(HEADER_LINES).take(2).collect::<Vec<_>>()[..] {
        [counts, atom] => {
            counts.words().iter().all(|word| word.parse::<u32>().is_ok())
                && two_counts(&counts).is_ok()
                && is_atom(&atom)
        }
        _ => false,
    };
    is_unmarked || text.lines().any(|line| has_version(&line) || is_end(&line))
}

/// Each record is a frame.
pub fn read(text: &Text) -> Vec<Result<Draft, TextError>> {
    let lines: Vec<_> = text.lines().collect();
    let records = lines.split(|line| line.content == "$$$$");
    records.filter(|record| record.iter().any(|line| !line.content.is_empty())).map(read_record).collect()
}

#[derive(Default)]
struct Reader<'a> {
    table: BondTable<'a>,
    /// Statements that are not followed.
    unread: Vec<Line<'a>>,
}

fn read_record(lines: &[Line]) -> Result<Draft, TextError> {
    let versioned = lines.iter().position(has_version);
    let start = versioned.unwrap_or(HEADER_LINES);
    let end = lines.iter().position(is_end).or(versioned.is_none().then_some(lines.len())).filter(|&end| end > start);
    let end = end.ok_or(lines[0].error("the molecule is cut off: it needs a line of counts, and `M  END`"))?;
    let mut reader = Reader::default();
    if lines[start].content.to_uppercase().ends_with("V3000") {
        reader.read_v3000(&lines[start..end])?;
    } else {
        reader.read_v2000(&lines[start..end])?;
    }
    // Some programs write either mark for any flat molecule.
    let is_marked_2d = start.checked_sub(2).is_some_and(|program| lines[program].content.to_uppercase().contains("2D"));
    if reader.table.is_drawing(is_marked_2d) {
        return Err(lines[start].error("this is a flat 2D drawing, not a geometry; use a 3D conformer"));
    }
    let mut draft = reader.table.draft_with_formal_charges()?;
    reader.unread.iter().for_each(|line| draft.warn_unread(line, line.content));
    lines[..start].iter().for_each(|&line| Comment::new(line).compare_with(&mut draft));
    lines[end..].windows(2).for_each(|pair| read_data_item(&pair[0], &pair[1], &mut draft));
    Ok(draft)
}

/// An SDF's item, with a `header` such as `> <multiplicity>`, may give a spin, or a charge that the atoms lack.
fn read_data_item(header: &Line, value: &Line, draft: &mut Draft) {
    let name = header.content.strip_prefix('>').and_then(|rest| rest.split(['<', '>']).nth(1));
    let (Some(name), Some(number)) = (name, small_integer(value.content)) else { return };
    let lower = name.to_lowercase();
    let own = draft.electrons.stated_charge().unwrap_or(0);
    let unread = format!("the item `{name:.40}` on line {} says {number}", header.number);
    match topic_of(&lower) {
        // PubChem lists how many partial charges follow.
        Some(Topic::Charge) if number != own && !lower.contains("partial") => {
            draft.electrons.charge_doubts.push(format!("The charge is {own}, but {unread}. `charge` sets it."));
        }
        Some(Topic::Spin) if lower.contains("mult") => {
            draft.electrons.spin = Some(Spin::of_multiplicity(number, Some(value.number), Source::File));
        }
        Some(Topic::Spin) if number > 1 => {
            let doubt = format!("The singlet is computed, but {unread}. `multiplicity = 1` confirms it.");
            draft.electrons.singlet_doubts.push(doubt);
        }
        _ => {}
    }
}

/// The first two numbers of a line of fields three wide, which run together from 100 on, and the words after them.
fn two_counts<'a>(line: &Line<'a>) -> Result<([usize; 2], Vec<&'a str>), TextError> {
    let mut words = line.words();
    if let Some(joined) = words.first().copied().filter(|word| word.len() > 3 && word.is_ascii()) {
        words.splice(..1, <[_; 2]>::from(joined.split_at(joined.len() - 3)));
    }
    match [0, 1].map(|place| words.get(place)?.parse().ok()) {
        [Some(first), Some(second)] => Ok(([first, second], words.split_off(2))),
        _ => Err(line.error("expected two counts")),
    }
}

fn whole(line: &Line, word: &str) -> Result<i32, TextError> {
    word.parse::<i16>().map(i32::from).map_err(|_| line.error(format!("`{word:.40}` is not a small whole number")))
}

/// Sets what `CHG`, `RAD` or `VAL` says of an atom.
fn set_property(entry: &mut Entry, key: &str, value: i32) {
    /// A singlet radical is a closed shell, with two bonds less. The codes of a doublet and a triplet follow.
    const SINGLET: i32 = 1;
    match (key, value) {
        ("CHG", _) => entry.charge = value,
        (_, 0) => {}
        ("RAD", SINGLET) => entry.valence = Some(0.0),
        ("RAD", _) => entry.unpaired = (value - SINGLET).abs(),
        _ => entry.valence = Some(f64::from(value.max(0))),
    }
}

impl<'a> Reader<'a> {
    fn add_atom(&mut self, line: Line<'a>, symbol: &str, position: [&str; 3]) -> Result<&mut Entry<'a>, TextError> {
        let element = isotope_or_symbol(symbol).ok_or(line.error(format!("`{symbol:.40}` is not an element")))?;
        self.table.add_atom(line, element, position)
    }

    fn add_bond(&mut self, line: &Line, atoms: [usize; 2], kind: i32) -> Result<(), TextError> {
        const AROMATIC: i32 = 4;
        const HYDROGEN_BOND: i32 = 10;
        match kind {
            1..=3 => self.table.add_bond(line, atoms, f64::from(kind)),
            AROMATIC => self.table.add_bond(line, atoms, AROMATIC_ORDER),
            HYDROGEN_BOND => Ok(()),
            // Queries and coordinate bonds.
            _ => self.table.add_bond(line, atoms, 0.0),
        }
    }

    fn read_v2000(&mut self, lines: &[Line<'a>]) -> Result<(), TextError> {
        /// The charge codes count down from this one, which is a radical. The valence code for none follows.
        const RADICAL_CODE: i32 = 4;
        const NO_VALENCE: i32 = 15;
        let ([atoms, bonds], _) = two_counts(&lines[0])?;
        if atoms.saturating_add(bonds) >= lines.len() {
            return Err(lines[0].error(format!("fewer lines follow than {atoms} atoms and {bonds} bonds need")));
        }
        for &line in &lines[1..=atoms] {
            let [x, y, z, symbol, ref codes @ ..] = line.words()[..] else {
                return Err(line.error("expected three coordinates and an element"));
            };
            let [charge, valence] = [1, 5].map(|place| codes.get(place).map_or(Ok(0), |code| whole(&line, code)));
            let charge = charge?;
            let valence = valence?;
            let entry = self.add_atom(line, symbol, [x, y, z])?;
            entry.charge = if charge == 0 { 0 } else { RADICAL_CODE - charge };
            entry.unpaired = i32::from(charge == RADICAL_CODE);
            entry.valence = (valence != 0).then_some(f64::from(valence % NO_VALENCE));
        }
        for line in &lines[1 + atoms..=atoms + bonds] {
            let (atoms, rest) = two_counts(line)?;
            self.add_bond(line, atoms, whole(line, rest.first().unwrap_or(&""))?)?;
        }
        self.read_properties(&lines[1 + atoms + bonds..])
    }

    /// The first line of charges or radicals voids those of the atom block.
    fn read_properties(&mut self, lines: &[Line<'a>]) -> Result<(), TextError> {
        let mut is_first = true;
        let mut lines = lines.iter();
        while let Some(line) = lines.next() {
            if is_atom(line) {
                return Err(line.error("this atom is beyond the count of atoms"));
            }
            match line.content.to_uppercase().split_whitespace().collect::<Vec<_>>()[..] {
                ["M", kind @ ("CHG" | "RAD"), count, ref pairs @ ..] => {
                    if std::mem::take(&mut is_first) {
                        for entry in &mut self.table.entries {
                            entry.charge = 0;
                            entry.unpaired = 0;
                        }
                    }
                    if 2 * whole(line, count)? != pairs.len() as i32 {
                        return Err(line.error(format!("expected {count} atoms, each with its value")));
                    }
                    for [atom, value] in pairs.as_chunks().0 {
                        set_property(self.table.entry(line, whole(line, atom)? as usize)?, kind, whole(line, value)?);
                    }
                }
                ["M", "STY", ref kinds @ ..] if kinds.iter().any(|kind| REPEATING_GROUPS.contains(kind)) => {
                    self.unread.push(*line);
                }
                ["M", kind, ..] if HARMLESS_PROPERTIES.split_whitespace().any(|known| known == kind) => {}
                // An alias, on the next line, may name a group that the atom stands for. A value is a mere label.
                ["A", _] => self.unread.extend(lines.next()),
                [] | ["V", ..] => {}
                _ => self.unread.push(*line),
            }
        }
        Ok(())
    }

    fn read_v3000(&mut self, lines: &[Line<'a>]) -> Result<(), TextError> {
        let mut block = String::new();
        let mut numbers = Vec::new();
        let mut declared = None;
        let mut statement = String::new();
        for &line in lines[1..].iter().filter(|line| !line.content.is_empty()) {
            let upper = line.content.to_uppercase();
            let Some((_, part)) = upper.split_once("V30") else {
                self.unread.push(line);
                continue;
            };
            statement += part.strip_prefix(' ').unwrap_or(part);
            // A dash continues the line.
            if statement.ends_with('-') {
                statement.pop();
                continue;
            }
            match (block.as_str(), &std::mem::take(&mut statement).split_whitespace().collect::<Vec<_>>()[..]) {
                (_, ["BEGIN", name, ..]) => {
                    self.unread.extend((!HARMLESS_BLOCKS.contains(name)).then_some(line));
                    block = (*name).into();
                }
                (_, ["END", ..]) => block.clear(),
                (_, ["COUNTS", atoms, ..]) => declared = declared.or(Some((line, whole(&line, atoms)?))),
                ("ATOM", &[number, symbol, x, y, z, ref rest @ ..]) => {
                    numbers.push(number.to_owned());
                    let entry = self.add_atom(line, symbol, [x, y, z])?;
                    for (key, value) in rest.iter().filter_map(|word| word.split_once('=')) {
                        if ["CHG", "RAD", "VAL"].contains(&key) {
                            set_property(entry, key, whole(&line, value)?);
                        }
                    }
                }
                ("BOND", &[_, kind, first, second, ..]) => {
                    let place = |word| numbers.iter().position(|number| number == word).map_or(0, |place| place + 1);
                    self.add_bond(&line, [place(first), place(second)], whole(&line, kind)?)?;
                }
                ("ATOM" | "BOND", _) => return Err(line.error("the line has too few fields")),
                ("SGROUP", [_, kind, ..]) if REPEATING_GROUPS.contains(kind) => self.unread.push(line),
                (_, ["LINKNODE", ..]) => self.unread.push(line),
                _ => {}
            }
        }
        match declared.filter(|&(_, count)| count as usize != numbers.len()) {
            Some((line, count)) => Err(line.error(format!("the count is {count}, but {} atoms follow", numbers.len()))),
            None => Ok(()),
        }
    }
}
