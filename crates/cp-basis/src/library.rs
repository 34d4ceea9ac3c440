//! The built-in basis sets, packed by `tools/pack_basis_sets.py`.

use crate::{BasisError, BasisSet, Element};
use std::io::Read;
use std::sync::LazyLock;

/// Each set's name and its lines: `# Z` starts an element, and `L exponent coefficient ...` is a shell.
static LIBRARY: LazyLock<Vec<(String, String)>> = LazyLock::new(|| {
    let mut text = String::new();
    let packed: &[u8] = include_bytes!("../data/library.txt.gz");
    flate2::read::GzDecoder::new(packed).read_to_string(&mut text).expect("the embedded library is gzipped text");
    text.split("@ ").filter_map(|set| set.split_once('\n')).map(|(name, body)| (name.into(), body.into())).collect()
});

/// One spelling for the ways in which people write a name.
fn key(name: &str) -> String {
    let name = name.trim().to_lowercase().replace("(d,p)", "**").replace("(d)", "*").replace(['-', '_', ' '], "");
    match name.as_str() {
        "def2jk" | "def2svpjkfit" | "def2tzvpjkfit" | "def2tzvppjkfit" => "def2universaljkfit".into(),
        _ if name.ends_with("ri") => name + "fit",
        _ => name,
    }
}

fn unpack(name: &str, body: &str) -> BasisSet {
    let defined_cartesian = name.starts_with("6-31") && !name.starts_with("6-311") && name.ends_with('*');
    let mut set = BasisSet { name: name.into(), defined_cartesian, ..BasisSet::default() };
    for section in body.split("# ").skip(1) {
        let mut lines = section.lines().map(|line| line.split(' ').filter_map(|word| word.parse::<f64>().ok()));
        let element = lines.next().and_then(|mut z| Element::from_number(z.next()? as usize));
        for mut numbers in lines {
            let l = numbers.next().unwrap_or(0.0) as usize;
            let rows: Vec<_> = numbers.collect::<Vec<_>>().chunks(2).map(<[f64]>::to_vec).collect();
            set.add(element.expect("the library is valid"), &[l], &rows).expect("the library is valid");
        }
    }
    set
}

/// A set of the same purpose as `name` that covers `element`.
pub(crate) fn alternative(name: &str, element: Element) -> &'static str {
    let name = name.to_lowercase();
    let (fitting, small) =
        (name.contains("fit") || name.ends_with("-ri"), !name.contains("tz") && !name.contains("qz"));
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
        LIBRARY.iter().map(|(name, _)| name.as_str())
    }

    /// A set from the built-in library. Case and hyphens do not matter, and `-RI` means `-RIFIT`.
    pub fn named(name: &str) -> Result<Self, BasisError> {
        let wanted = key(name);
        let found = LIBRARY.iter().find(|(known, _)| key(known) == wanted);
        found.map(|(name, body)| unpack(name, body)).ok_or_else(|| {
            let hint = cp_text::suggestion(name, Self::library_names());
            BasisError::Set(format!("unknown basis set `{name}`{hint}; `cp-driver basis list` shows the library"))
        })
    }

    /// The name of the library's fitting set for correlation with this orbital set, if it has one.
    pub fn fitting_partner(&self) -> Option<&'static str> {
        let name = Self::library_names().find(|name| *name == self.name)?;
        let partner = match name {
            "cc-pVDZ-F12" => "aug-cc-pVDZ",
            "cc-pVTZ-F12" => "aug-cc-pVTZ",
            _ if name.starts_with("6-311") => "def2-TZVPP",
            _ if name.starts_with(['3', '6', 'S']) => "def2-SVP",
            _ => name,
        };
        Self::library_names().find(|name| name.strip_suffix("-RIFIT") == Some(partner))
    }
}
