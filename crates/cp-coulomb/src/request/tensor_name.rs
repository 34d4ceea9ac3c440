//! Names of tensors, such as `vvvo`.

use crate::error::{Error, Result};
use cp_scf::Space;
use std::fmt;

const LETTERS: [(char, Space); 3] = [('v', Space::Virtual), ('o', Space::Occupied), ('p', Space::Active)];

/// Which integrals (pq|rs) are meant. It parses from four of `v` (virtual), `o` (active occupied) and `p` (both).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct TensorName(Option<[Space; 4]>);

impl TensorName {
    /// The one tensor of a file of arrays, which has no orbitals.
    pub const GIVEN: Self = Self(None);
    /// (ai|bj), which gives MP2.
    pub const VOVO: Self = Self(Some([Space::Virtual, Space::Occupied, Space::Virtual, Space::Occupied]));
    /// (ab|ci).
    pub const VVVO: Self = Self(Some([Space::Virtual, Space::Virtual, Space::Virtual, Space::Occupied]));
    /// (ab|cd), which gives the ladder of coupled cluster.
    pub const VVVV: Self = Self(Some([Space::Virtual; 4]));
    /// (ij|kl).
    pub const OOOO: Self = Self(Some([Space::Occupied; 4]));
    /// All active orbitals.
    pub const PPPP: Self = Self(Some([Space::Active; 4]));

    pub(crate) fn spaces(self) -> Option<[Space; 4]> {
        self.0
    }

    /// The spaces of its left and its right side.
    pub(crate) fn pairs(self) -> Option<[[Space; 2]; 2]> {
        self.0.map(|[p, q, r, s]| [[p, q], [r, s]])
    }

    /// Whether it is (ia|jb) in some order.
    pub fn gives_mp2(self) -> bool {
        self.pairs()
            .is_some_and(|pairs| pairs.iter().all(|p| p.contains(&Space::Virtual) && p.contains(&Space::Occupied)))
    }

    /// Whether all four indices may run over the same space.
    pub(crate) fn may_be_uniform(self) -> bool {
        self.0.is_none_or(|spaces| spaces == [spaces[0]; 4])
    }
}

impl fmt::Display for TensorName {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Some(spaces) = self.0 else { return f.pad("network") };
        let letter = |space: &Space| LETTERS.iter().find(|(_, own)| own == space).map(|(letter, _)| letter);
        f.pad(&spaces.iter().filter_map(letter).collect::<String>())
    }
}

impl std::str::FromStr for TensorName {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let letters = text.trim().to_lowercase().replace("abci", "vvvo").replace("abcd", "vvvv");
        let space = |letter| LETTERS.iter().find(|(own, _)| *own == letter).map(|(_, space)| *space);
        let spaces = letters.chars().map(space).collect::<Option<Vec<_>>>().and_then(|spaces| spaces.try_into().ok());
        spaces.map(|spaces| Self(Some(spaces))).ok_or_else(|| {
            Error::Input(format!(
                "unknown tensor `{text:.40}`; use four of v, o and p in chemists' order, such as vvvo"
            ))
        })
    }
}
