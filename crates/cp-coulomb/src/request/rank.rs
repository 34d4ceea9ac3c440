//! Ranks such as `500`, `2.5X` and `sqrt(5X)`.

use crate::error::{Error, Result, refuse};
use std::fmt;

/// The highest rank.
const MAX_RANK: usize = 1_000_000;

/// A count or a multiple of X, or the square root of either. It parses from `"500"`, `"2.5X"` and `"sqrt(5X)"`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rank {
    number: f64,
    per_term: bool,
    root: bool,
}

impl Rank {
    /// `multiple` times X, the number of terms of the network.
    pub const fn times_x(multiple: f64) -> Self {
        Self { number: multiple, per_term: true, root: false }
    }

    /// The rank before any square root.
    pub(crate) fn nominal(self, terms: usize) -> f64 {
        self.number * if self.per_term { terms as f64 } else { 1.0 }
    }

    /// The nearest whole rank for X = `terms`, which is 0 for a dense tensor.
    pub(crate) fn resolve(self, terms: usize) -> Result<usize> {
        if !self.is_valid() {
            return Err(not_a_rank(&self.to_string()));
        }
        if self.per_term && terms == 0 {
            return refuse(format!("a dense tensor or an einsum has no X, so the rank must be a count, not {self}"));
        }
        let rank = if self.root { self.nominal(terms).sqrt() } else { self.nominal(terms) }.round();
        if rank > MAX_RANK as f64 {
            let why = "where one R by R matrix takes 8000 GB";
            return Err(Error::Memory(format!("the rank {self} is above the limit of {MAX_RANK}, {why}; lower it")));
        }
        Ok((rank as usize).max(1))
    }

    fn is_valid(self) -> bool {
        self.number.is_finite() && self.number > 0.0 && (self.per_term || self.root || self.number.fract() == 0.0)
    }
}

fn not_a_rank(text: &str) -> Error {
    Error::Input(format!("`{text:.40}` is not a rank; use a count of at least 1, or \"2.5X\" or \"sqrt(5X)\""))
}

impl From<usize> for Rank {
    fn from(count: usize) -> Self {
        Self { number: count as f64, per_term: false, root: false }
    }
}

impl fmt::Display for Rank {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let inner = format!("{}{}", self.number, if self.per_term { "X" } else { "" });
        f.pad(&if self.root { format!("sqrt({inner})") } else { inner })
    }
}

impl std::str::FromStr for Rank {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let compact = text.to_lowercase().replace(char::is_whitespace, "");
        let rooted = compact.strip_prefix("sqrt(").and_then(|rest| rest.strip_suffix(')'));
        let inner = rooted.unwrap_or(&compact);
        let multiple =
            inner.strip_suffix('x').map(|number| if number.is_empty() { "1" } else { number.trim_end_matches('*') });
        // "100 200" is two numbers, not one.
        let words: Vec<_> = text.split_whitespace().collect();
        let split =
            words.windows(2).any(|two| two[0].ends_with(char::is_numeric) && two[1].starts_with(char::is_numeric));
        let number = multiple.unwrap_or(inner).parse().ok().filter(|_| !split);
        let rank = number.map(|number| Self { number, per_term: multiple.is_some(), root: rooted.is_some() });
        rank.filter(|rank| rank.is_valid()).ok_or_else(|| not_a_rank(text))
    }
}
