//! The built-in basis sets, packed by `tools/pack_basis_sets.py`.

use crate::potential::Channel;
use crate::{BasisError, BasisSet, CorePotential, Element};
use std::io::{Cursor, Read};
use std::sync::{LazyLock, OnceLock};

/// The atomic number of radon.
pub(crate) const LAST_ELEMENT: usize = 86;

/// A line of the library's index.
struct Entry {
    name: &'static str,
    /// The [`key`] of that name.
    key: String,
    /// The fitting sets for correlation that go with it, best first.
    partners: Vec<&'static str>,
    /// Unpacked when it is first asked for, since a job of many molecules asks again and again.
    set: OnceLock<BasisSet>,
}

static INDEX_TEXT: LazyLock<String> = LazyLock::new(|| inflate("index"));
static INDEX: LazyLock<Vec<Entry>> = LazyLock::new(|| {
    let lines = INDEX_TEXT.lines().map(|line| line.split('\t'));
    let entry = |mut names: std::str::Split<'static, char>| {
        let name = names.next()?;
        Some(Entry { name, key: key(name), partners: names.collect(), set: OnceLock::new() })
    };
    lines.filter_map(entry).collect()
});

fn inflate(entry: &str) -> String {
    let packed: &[u8] = include_bytes!("../data/library.zip");
    let mut archive = zip::ZipArchive::new(Cursor::new(packed)).expect("the library is a zip file");
    let mut text = String::new();
    archive.by_name(entry).expect("the index lists entries").read_to_string(&mut text).expect("the entries are text");
    text
}

/// One spelling for the ways in which people write a name.
fn key(name: &str) -> String {
    let name = name.trim().to_lowercase().replace("(d,p)", "**").replace("(d)", "*").replace(['-', '_', ' '], "");
    match name.as_str() {
        "def2jk" | "def2svpjkfit" | "def2tzvpjkfit" | "def2tzvppjkfit" => "def2universaljkfit".into(),
        _ if name.ends_with("ri") => name + "fit",
        _ => name,
    }
}

/// `tools/pack_basis_sets.py` describes the `body`.
fn unpack(name: &str, body: &str) -> BasisSet {
    let defined_cartesian = name.starts_with("6-31") && !name.starts_with("6-311") && name.ends_with('*');
    let mut set = BasisSet { name: name.into(), defined_cartesian, ..BasisSet::default() };
    for section in body.split("# ").skip(1) {
        let (number, lines) = section.split_once('\n').expect("an element has shells");
        let element = number.parse().ok().and_then(Element::from_number).expect("the library is valid");
        lines.lines().try_for_each(|line| unpack_line(line, element, &mut set)).expect("the library is valid");
    }
    set
}

fn unpack_line(line: &str, element: Element, set: &mut BasisSet) -> Result<(), String> {
    let numbers: Vec<f64> = line.split(' ').filter_map(|word| word.parse().ok()).collect();
    let (channel, terms) = match line.split(' ').next() {
        Some("core") => {
            set.potentials.insert(element, CorePotential::replacing(numbers[0] as usize, element)?);
            return Ok(());
        }
        Some("local") => (Channel::Local, &numbers[..]),
        Some("projected") => (Channel::Projected(numbers[0] as usize), &numbers[1..]),
        _ => return set.add(element, &[numbers[0] as usize], &Vec::from_iter(numbers[1..].chunks(2).map(Vec::from))),
    };
    let potential = set.potentials.get_mut(&element).ok_or("`core` comes first")?;
    terms.chunks(3).try_for_each(|term| potential.add(channel, term[0], term[1], term[2]))
}

/// A set of the same purpose as `name` that covers `element`.
pub(crate) fn alternative(name: &str, element: Element) -> &'static str {
    let name = name.to_lowercase();
    let fitting = name.contains("fit") || name.ends_with("-ri");
    let small = !name.contains("tz") && !name.contains("qz");
    let candidates = match (name.contains("jk"), fitting, small) {
        (true, ..) => ["def2-universal-JKFIT"; 2],
        (_, true, _) => ["def2-TZVPP-RIFIT", "def2-QZVPP-RIFIT"],
        (_, _, true) => ["def2-SVP", "def2-TZVP"],
        _ => ["def2-TZVPP", "def2-QZVPP"],
    };
    let covers = |name: &&str| BasisSet::named(name).is_ok_and(|set| set.shells.contains_key(&element));
    candidates.into_iter().find(covers).unwrap_or(candidates[1])
}

impl BasisSet {
    /// The names in the built-in library.
    pub fn library_names() -> impl Iterator<Item = &'static str> {
        INDEX.iter().map(|entry| entry.name)
    }

    /// A set from the built-in library. Case and hyphens do not matter, and `-RI` means `-RIFIT`.
    pub fn named(name: &str) -> Result<Self, BasisError> {
        let wanted = key(name);
        let found = INDEX.iter().position(|entry| entry.key == wanted);
        let set =
            |place: usize| INDEX[place].set.get_or_init(|| unpack(INDEX[place].name, &inflate(&place.to_string())));
        found.map(|place| set(place).clone()).ok_or_else(|| {
            let hint = cp_text::suggestion(name, Self::library_names());
            BasisError::Set(format!(
                "unknown basis set `{name}`{hint}; `cp-driver basis list` shows the library, and the path of a file in \
                 Gaussian94, NWChem, Turbomole or JSON form works too"
            ))
        })
    }

    /// The library's set that this one's name means for `element`, if that is another one.
    ///
    /// Beyond Kr a Dunning name means its `-PP` set, and before the first `-PP` set such a name means the plain one.
    pub fn counterpart_for(&self, element: Element) -> Option<Self> {
        if self.shells.contains_key(&element) || INDEX.iter().all(|entry| entry.name != self.name) {
            return None;
        }
        let name = match self.name.strip_suffix("-PP") {
            Some(plain) => plain.to_owned(),
            // Only Al to Ar have a tight d function, so it makes no difference here.
            None if element.is_beyond_krypton() => self.name.replace("+d", "").replace(['(', ')'], "") + "-PP",
            None => return None,
        };
        Self::named(&name).ok().filter(|set| set.shells.contains_key(&element))
    }

    fn partners(&self) -> &'static [&'static str] {
        INDEX.iter().find(|entry| entry.name == self.name).map_or(&[], |entry| &entry.partners)
    }

    /// The name of the library's fitting set for correlation with this orbital set, if it has one.
    pub fn fitting_partner(&self) -> Option<&'static str> {
        self.partners().first().copied()
    }

    /// As [`Self::fitting_partner`], or the substitute for an `element` that the partner lacks, if there is one.
    pub fn fitting_partner_for(&self, element: Element) -> Option<&'static str> {
        let covers = |name: &&str| Self::named(name).is_ok_and(|set| set.elements().any(|own| own == element));
        let several = Some(self.partners()).filter(|partners| partners.len() > 1);
        several.and_then(|partners| partners.iter().copied().find(covers)).or(self.fitting_partner())
    }
}
