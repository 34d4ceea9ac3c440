//! The sections of a Molden file, before any convention is applied to them.

use cp_basis::{Atom, BOHR, Element, Shell};
use cp_text::{Line, Text, TextError};
use ndarray::{Array1, Array2};
use std::collections::BTreeMap;

/// Orbitals of the two spins that differ by less than this are one.
const SAME_COEFFICIENT: f64 = 1e-6;
/// The most functions, as for the limit of 2000 atoms in a large basis.
const MAX_FUNCTIONS: usize = 200_000;

pub struct RawShell {
    pub l: usize,
    pub center: [f64; 3],
    /// Exponents with the coefficients as written.
    pub primitives: Vec<(f64, f64)>,
}

pub struct File {
    pub atoms: Vec<Atom>,
    pub shells: Vec<RawShell>,
    /// Whether the flags make d, f, and g or higher functions spherical.
    pub spherical: [bool; 3],
    pub by_orca: bool,
    /// (functions up to the last that is mentioned, orbitals).
    pub coefficients: Array2<f64>,
    pub energies: Array1<f64>,
    pub occupations: Array1<f64>,
}

struct Section<'a> {
    name: String,
    header: Line<'a>,
    lines: Vec<Line<'a>>,
}

fn sections(text: &Text) -> Vec<Section<'_>> {
    let mut all: Vec<Section> = Vec::new();
    for line in text.lines().filter(|line| !line.content.is_empty()) {
        match line.content.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
            Some((name, _)) => all.push(Section { name: name.trim().to_lowercase(), header: line, lines: Vec::new() }),
            None => all.last_mut().into_iter().for_each(|section| section.lines.push(line)),
        }
    }
    all
}

pub fn read(text: &Text, max_bytes: u64) -> Result<File, TextError> {
    let sections = sections(text);
    let find = |name: &str| sections.iter().find(|section| section.name == name);
    if let Some(other) = find("sto").or(find("cell")) {
        return Err(other.header.error("only Gaussian functions on a molecule are supported"));
    }
    let one = |name: &str| match sections.iter().filter(|section| section.name == name).collect::<Vec<_>>()[..] {
        [section] => Ok(section),
        [] => Err(text.error(None, format!("is a Molden file without orbitals: it has no [{}]", name.to_uppercase()))),
        [_, second, ..] => Err(second.header.error("this section comes a second time")),
    };
    one("mo").or_else(|error| find("mo").ok_or(error))?;
    let mut centres = centres(one("atoms")?)?;
    for section in sections.iter().filter(|section| ["pseudo", "core"].contains(&section.name.as_str())) {
        section.lines.iter().try_for_each(|line| core_potential(line, section.name == "core", &mut centres))?;
    }
    let shells = shells(one("gto")?, &centres)?;
    let flag = |names: &[&str]| names.iter().any(|name| find(name).is_some());
    let spherical =
        [flag(&["5d", "5d7f", "5d10f"]), flag(&["5d7f", "7f"]) || (flag(&["5d"]) && !flag(&["10f"])), flag(&["9g"])];
    let most = shells.iter().map(|shell| (shell.l + 1) * (shell.l + 2) / 2).sum::<usize>();
    // The overlap matrix, and copies of the orbitals for the readings that are tried.
    if most > MAX_FUNCTIONS || 5.0 * 8.0 * (most as f64).powi(2) > max_bytes as f64 {
        return Err(text.error(None, format!("its {most} functions need more than the memory allowed")));
    }
    // PySCF starts a second [MO] for the other spin.
    let lines = sections.iter().filter(|section| section.name == "mo").flat_map(|section| &section.lines);
    let orbitals = restricted(text, orbitals(lines, most)?)?;
    let rows = orbitals.iter().map(|orbital| orbital.coefficients.len()).max().unwrap_or(0);
    Ok(File {
        atoms: centres.into_values().filter_map(|centre| centre.atom).collect(),
        shells,
        spherical,
        by_orca: find("title")
            .is_some_and(|title| title.lines.iter().any(|line| line.content.to_lowercase().contains("orca"))),
        coefficients: Array2::from_shape_fn((rows, orbitals.len()), |(mu, p)| {
            *orbitals[p].coefficients.get(mu).unwrap_or(&0.0)
        }),
        energies: orbitals.iter().map(|orbital| orbital.energy.unwrap_or(0.0)).collect(),
        occupations: orbitals.iter().map(|orbital| orbital.occupation.unwrap_or(0.0)).collect(),
    })
}

struct Centre {
    position: [f64; 3],
    atom: Option<Atom>,
}

fn count(line: &Line, word: &str) -> Result<usize, TextError> {
    let number = cp_text::parse_real(word).filter(|number| number.fract() == 0.0 && (0.0..1e9).contains(number));
    number.map(|number| number as usize).ok_or_else(|| line.error(format!("`{word:.40}` is not a count")))
}

/// The centres by their numbers.
fn centres(section: &Section) -> Result<BTreeMap<usize, Centre>, TextError> {
    let header = section.header.content.to_lowercase();
    let scale = match header.split_once(']').map_or("", |(_, unit)| unit) {
        unit if unit.contains("ang") => 1.0 / BOHR,
        unit if ["au", "a.u", "bohr"].iter().any(|name| unit.contains(name)) => 1.0,
        _ => return Err(section.header.error("expected the unit, `AU` or `Angs`")),
    };
    let mut centres = BTreeMap::new();
    for line in &section.lines {
        let [label, number, charge, x, y, z] = line.words()[..] else {
            return Err(line.error("expected a label, a number, a nuclear charge and three coordinates"));
        };
        let position = [line.real(x)?, line.real(y)?, line.real(z)?].map(|x| x * scale);
        let charge = count(line, charge)?;
        let named = crate::mole::element(label).filter(|element| element.number() >= charge);
        let atom = named.or(Element::from_number(charge)).map(|element| {
            let mut atom = Atom::new(element, position, charge == 0);
            atom.replaced_electrons = if charge == 0 { 0 } else { element.number() - charge };
            atom
        });
        if (atom.is_none() && charge > 0) || centres.insert(count(line, number)?, Centre { position, atom }).is_some() {
            return Err(line.error("this atom is no element, or its number is taken"));
        }
    }
    Ok(centres)
}

/// A line of [Pseudo] ends in an atom's number and its effective charge; one of [core] in the electrons replaced.
fn core_potential(line: &Line, counts_core: bool, centres: &mut BTreeMap<usize, Centre>) -> Result<(), TextError> {
    let words: Vec<_> = line.content.split([' ', '\t', ':']).filter(|word| !word.is_empty()).collect();
    let [.., number, electrons] = words[..] else { return Err(line.error("expected an atom's number and a count")) };
    let atom = centres.get_mut(&count(line, number)?).and_then(|centre| centre.atom.as_mut());
    let atom = atom.ok_or_else(|| line.error("there is no such atom"))?;
    let electrons = count(line, electrons)?;
    let rest =
        atom.element.number().checked_sub(electrons).ok_or_else(|| line.error("the atom has fewer electrons"))?;
    atom.replaced_electrons = if counts_core { electrons } else { rest };
    Ok(())
}

fn shells(section: &Section, centres: &BTreeMap<usize, Centre>) -> Result<Vec<RawShell>, TextError> {
    let mut shells = Vec::new();
    let mut center = None;
    let mut lines = section.lines.iter();
    while let Some(header) = lines.next() {
        let words = header.words();
        if words.len() <= 2
            && let Ok(number) = words[0].parse::<usize>()
        {
            center = Some(centres.get(&number).ok_or_else(|| header.error("there is no such atom"))?.position);
            continue;
        }
        let momenta = match words[0].to_lowercase().as_str() {
            "sp" => Some(0..=1),
            letter => "spdfghi".find(letter).filter(|_| letter.len() == 1).map(|l| l..=l),
        };
        let (Some(momenta), Some(primitives), Some(center)) = (momenta, words.get(1), center) else {
            return Err(header.error("expected an atom's number, or a shell from s to i, as in `s 3 1.00`"));
        };
        let scale = words.get(2).map_or(Ok(1.0), |word| header.real(word))?;
        let primitives = count(header, primitives)?;
        let scale = if scale == 0.0 { 1.0 } else { scale * scale };
        let rows: Vec<_> = lines.by_ref().take(primitives).collect();
        if rows.len() < primitives {
            return Err(header.error(format!("the shell declares {primitives} primitives, but {} follow", rows.len())));
        }
        for (column, l) in momenta.enumerate() {
            let primitive = |row: &&Line| match (row.words().first(), row.words().get(column + 1)) {
                (Some(exponent), Some(coefficient)) => Ok((scale * row.real(exponent)?, row.real(coefficient)?)),
                _ => Err(row.error("expected an exponent and a coefficient")),
            };
            let primitives = rows.iter().map(primitive).collect::<Result<Vec<_>, _>>()?;
            Shell::new(l, center, primitives.iter().copied(), false)
                .map_err(|error| header.error(error.to_string()))?;
            shells.push(RawShell { l, center, primitives });
        }
    }
    Ok(shells)
}

#[derive(Default)]
struct Orbital {
    energy: Option<f64>,
    occupation: Option<f64>,
    beta: bool,
    coefficients: Vec<f64>,
}

/// `most` is the count of functions if all are Cartesian.
fn orbitals<'a>(lines: impl Iterator<Item = &'a Line<'a>>, most: usize) -> Result<Vec<Orbital>, TextError> {
    let mut all: Vec<Orbital> = Vec::new();
    for line in lines {
        let setting = line.content.split_once('=');
        if setting.is_some() && all.last().is_none_or(|last| !last.coefficients.is_empty()) {
            all.push(Orbital::default());
        }
        let too_many = all.len() > 2 * most;
        let orbital =
            all.last_mut().filter(|_| !too_many).ok_or_else(|| line.error("this is no orbital of the basis"))?;
        match (setting.map(|(key, value)| (key.trim().to_lowercase(), value.trim())), &line.words()[..]) {
            (Some((key, value)), _) if key == "ene" => orbital.energy = Some(line.real(value)?),
            (Some((key, value)), _) if key == "occup" => {
                // Natural orbitals of perturbation theory stray a little beyond 0 and 2.
                let occupation = Some(line.real(value)?).filter(|occupation| (-0.1..2.1).contains(occupation));
                orbital.occupation = Some(occupation.ok_or_else(|| line.error("an orbital holds 0 to 2 electrons"))?);
            }
            (Some((key, value)), _) => orbital.beta |= key == "spin" && value.eq_ignore_ascii_case("beta"),
            (None, _) if orbital.occupation.is_none() => return Err(line.error("this orbital has no `Occup=`")),
            (None, &[index, value]) => {
                let index = Some(count(line, index)?).filter(|index| (1..=most).contains(index));
                let index = index.ok_or_else(|| line.error(format!("the basis has at most {most} functions")))?;
                orbital.coefficients.resize(orbital.coefficients.len().max(index), 0.0);
                orbital.coefficients[index - 1] = line.real(value)?;
            }
            (None, _) => return Err(line.error("expected the number of a function and its coefficient")),
        }
    }
    Ok(all)
}

/// Joins orbitals that are listed once for each spin.
fn restricted(text: &Text, orbitals: Vec<Orbital>) -> Result<Vec<Orbital>, TextError> {
    let (beta, mut alpha): (Vec<_>, Vec<_>) = orbitals.into_iter().partition(|orbital| orbital.beta);
    let same = |(a, b): (&Orbital, &Orbital)| {
        let mut both = a.coefficients.iter().zip(&b.coefficients);
        a.coefficients.len() == b.coefficients.len() && both.all(|(a, b)| (a - b).abs() < SAME_COEFFICIENT)
    };
    if beta.len() > alpha.len() || !alpha.iter().zip(&beta).all(same) {
        return Err(text.error(None, "the orbitals are unrestricted, and only restricted ones are supported"));
    }
    for (alpha, beta) in alpha.iter_mut().zip(beta) {
        alpha.occupation = alpha.occupation.zip(beta.occupation).map(|(a, b)| a + b);
    }
    if alpha.is_empty() { Err(text.error(None, "is a Molden file without orbitals")) } else { Ok(alpha) }
}
