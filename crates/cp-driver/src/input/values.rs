//! The values of input keys. Names are read in any letter case.

use cp_basis::Element;
use cp_scf::Space;
use cp_text::suggestion;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, IntoDeserializer, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;
use std::str::FromStr;

/// The highest rank. One R by R matrix then takes 8 TB.
const MAX_RANK: usize = 1_000_000;

/// One value, or a list of them.
#[derive(Clone, Debug)]
pub struct Many<T>(pub Vec<T>);

impl<T> Default for Many<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Serialize> Serialize for Many<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if let [one] = &self.0[..] { one.serialize(serializer) } else { self.0.serialize(serializer) }
    }
}

/// Written out because serde's untagged enums lose the cause and the line of an error.
struct ManyVisitor<T>(PhantomData<T>);

macro_rules! visit_one {
    ($($method:ident: $kind:ty),+) => {$(
        fn $method<E: de::Error>(self, value: $kind) -> Result<Many<T>, E> {
            T::deserialize(value.into_deserializer()).map(|one| Many(vec![one]))
        }
    )+};
}

impl<'de, T: Deserialize<'de>> Visitor<'de> for ManyVisitor<T> {
    type Value = Many<T>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a value or a list of values")
    }

    visit_one!(visit_str: &str, visit_i64: i64, visit_u64: u64, visit_f64: f64, visit_bool: bool);

    fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<Many<T>, A::Error> {
        T::deserialize(MapAccessDeserializer::new(map)).map(|one| Many(vec![one]))
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, list: A) -> Result<Many<T>, A::Error> {
        let values = Vec::deserialize(SeqAccessDeserializer::new(list))?;
        if values.is_empty() { Err(de::Error::custom("the list is empty")) } else { Ok(Many(values)) }
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Many<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ManyVisitor(PhantomData))
    }
}

/// Reads and writes a type through its text, which may be given as a bare number.
macro_rules! as_text {
    ($($name:ident),+) => {$(
        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let value = serde_json::Value::deserialize(deserializer)?;
                value.as_str().map_or_else(|| value.to_string().parse(), str::parse).map_err(de::Error::custom)
            }
        }
    )+};
}

as_text!(Method, SolverName, GuessName, UnitsName, TensorName, Rank);

macro_rules! keywords {
    ($name:ident, $what:literal: $($variant:ident = $text:literal),+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name { $($variant),+ }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.pad(match self { $(Self::$variant => $text),+ })
            }
        }

        impl FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                match text.trim().to_lowercase().replace('_', "-").as_str() {
                    $($text => Ok(Self::$variant),)+
                    _ => {
                        let (hint, known) = (suggestion(text, [$($text),+]), [$($text),+].join(", "));
                        Err(format!("unknown {} `{text:.40}`{hint}; use one of {known}", $what))
                    }
                }
            }
        }
    };
}

keywords!(Method, "method": Cp4 = "cp4", Thc = "thc", Ps = "ps", Rcp3 = "rcp3", OptimalCp3 = "optimal-cp3", Truncation = "truncation", Cp4Dense = "cp4-dense");
keywords!(SolverName, "solver": Fast = "fast", Als = "als");
keywords!(GuessName, "guess": Random = "random", Sqrt = "sqrt", Full = "full");
keywords!(UnitsName, "units": Angstrom = "angstrom", Bohr = "bohr");

impl Method {
    pub fn is_cp4(self) -> bool {
        matches!(self, Self::Cp4 | Self::Cp4Dense)
    }

    pub fn cp3_form(self) -> Option<cp3::Form> {
        match self {
            Self::Thc => Some(cp3::Form::Thc),
            Self::Ps => Some(cp3::Form::Pseudospectral),
            Self::Rcp3 => Some(cp3::Form::Robust),
            Self::OptimalCp3 => Some(cp3::Form::Optimal),
            Self::Cp4 | Self::Cp4Dense | Self::Truncation => None,
        }
    }
}

/// Four orbital spaces in chemists' order, or the one tensor of a `[network]` file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum TensorName {
    Spaces([Space; 4]),
    Given,
}

const LETTERS: [(char, Space); 3] = [('v', Space::Virtual), ('o', Space::Occupied), ('p', Space::Active)];

impl TensorName {
    pub const VOVO: Self = Self::Spaces([Space::Virtual, Space::Occupied, Space::Virtual, Space::Occupied]);
    pub const VVVV: Self = Self::Spaces([Space::Virtual; 4]);

    /// The spaces of its left and its right side.
    pub fn pairs(self) -> Option<[[Space; 2]; 2]> {
        if let Self::Spaces([p, q, r, s]) = self { Some([[p, q], [r, s]]) } else { None }
    }

    /// Whether it is (ia|jb) in some order.
    pub fn gives_mp2(self) -> bool {
        self.pairs()
            .is_some_and(|pairs| pairs.iter().all(|p| p.contains(&Space::Virtual) && p.contains(&Space::Occupied)))
    }
}

impl fmt::Display for TensorName {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self::Spaces(spaces) = self else { return f.pad("network") };
        f.pad(
            &spaces.iter().filter_map(|space| LETTERS.iter().find(|l| l.1 == *space)).map(|l| l.0).collect::<String>(),
        )
    }
}

impl FromStr for TensorName {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let letters = text.trim().to_lowercase().replace("abci", "vvvo").replace("abcd", "vvvv");
        let spaces: Option<Vec<_>> = letters.chars().map(|c| LETTERS.iter().find(|l| l.0 == c).map(|l| l.1)).collect();
        let wrong = || format!("unknown tensor `{text:.40}`; use four of v, o and p in chemists' order, such as vvvo");
        spaces.and_then(|spaces| spaces.try_into().ok()).map(Self::Spaces).ok_or_else(wrong)
    }
}

/// A count or a multiple of X, or the square root of either.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rank {
    number: f64,
    per_term: bool,
    root: bool,
}

impl Rank {
    /// The rank before any square root.
    pub fn nominal(self, terms: usize) -> f64 {
        self.number * if self.per_term { terms as f64 } else { 1.0 }
    }

    /// The nearest whole rank for X = `terms`, which is 0 for a dense tensor.
    pub fn resolve(self, terms: usize) -> Result<usize, String> {
        if self.per_term && terms == 0 {
            return Err(format!("a dense tensor has no X, so the rank must be a count, not {self}"));
        }
        match if self.root { self.nominal(terms).sqrt() } else { self.nominal(terms) }.round() {
            rank if rank > MAX_RANK as f64 => {
                Err(format!("the rank {self} is above the limit of {MAX_RANK}; lower it"))
            }
            rank => Ok((rank as usize).max(1)),
        }
    }
}

impl fmt::Display for Rank {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let inner = format!("{}{}", self.number, if self.per_term { "X" } else { "" });
        f.pad(&if self.root { format!("sqrt({inner})") } else { inner })
    }
}

impl FromStr for Rank {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let compact = text.trim().to_lowercase().replace(" x", "x");
        let rooted = compact.strip_prefix("sqrt(").and_then(|rest| rest.strip_suffix(')'));
        let inner = rooted.unwrap_or(&compact).trim();
        let multiple =
            inner.strip_suffix('x').map(|number| if number.is_empty() { "1" } else { number.trim_end_matches('*') });
        let number = multiple.unwrap_or(inner).parse::<f64>().ok();
        let number = number.filter(|n| n.is_finite() && *n > 0.0 && (multiple.is_some() || n.fract() == 0.0));
        let wrong =
            || format!("`{text:.40}` is not a rank; use a positive count such as 500, or \"2.5X\" or \"sqrt(5X)\"");
        Ok(Self { number: number.ok_or_else(wrong)?, per_term: multiple.is_some(), root: rooted.is_some() })
    }
}

/// A name or file for all elements, or a table of them by element, with `default` for the others.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(untagged, expecting = "expected a basis name, a file, or a table of them by element")]
pub enum BasisChoice {
    All(String),
    ByElement(BTreeMap<String, String>),
}

impl BasisChoice {
    pub fn of(&self, element: Element) -> Result<&str, String> {
        let table = match self {
            Self::All(name) => return Ok(name),
            Self::ByElement(table) => table,
        };
        if let Some(key) = table.keys().find(|key| *key != "default" && Element::from_symbol(key).is_none()) {
            return Err(format!("`{key:.40}` is neither an element nor `default`"));
        }
        let chosen = table.get(&element.to_string().to_lowercase()).or(table.get("default"));
        chosen.map(String::as_str).ok_or(format!("no basis is given for {element}, and no `default`"))
    }
}
