//! Names of tensors, such as `vvvo`.

use super::keywords::Spins;
use crate::error::{Error, Result};
use crate::reference::Spin;
use cp_scf::Space;
use std::fmt;

const LETTERS: [(char, Space); 3] = [('v', Space::Virtual), ('o', Space::Occupied), ('p', Space::Active)];

/// Which integrals (pq|rs) are meant. It parses from four of `v` (virtual), `o` (active occupied) and `p` (both).
///
/// For an open shell the spins of its two sides follow, as in `vovo_ab`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct TensorName {
    spaces: Option<[Space; 4]>,
    spins: Option<Spins>,
}

/// Which B\[X,p,q\] is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SideName {
    pub spaces: [Space; 2],
    pub spin: Option<Spin>,
}

impl Spins {
    pub(crate) fn of(sides: [Spin; 2]) -> Self {
        match sides {
            [Spin::Alpha, Spin::Alpha] => Self::Aa,
            [Spin::Alpha, Spin::Beta] => Self::Ab,
            [Spin::Beta, Spin::Alpha] => Self::Ba,
            [Spin::Beta, Spin::Beta] => Self::Bb,
        }
    }

    fn sides(self) -> [Spin; 2] {
        match self {
            Self::Aa => [Spin::Alpha, Spin::Alpha],
            Self::Ab => [Spin::Alpha, Spin::Beta],
            Self::Ba => [Spin::Beta, Spin::Alpha],
            Self::Bb => [Spin::Beta, Spin::Beta],
        }
    }
}

impl TensorName {
    /// The one tensor of a file of arrays, which has no orbitals.
    pub const GIVEN: Self = Self { spaces: None, spins: None };
    /// (ai|bj), which gives MP2.
    pub const VOVO: Self = Self::over([Space::Virtual, Space::Occupied, Space::Virtual, Space::Occupied]);
    /// (ab|ci).
    pub const VVVO: Self = Self::over([Space::Virtual, Space::Virtual, Space::Virtual, Space::Occupied]);
    /// (ab|cd), which gives the ladder of coupled cluster.
    pub const VVVV: Self = Self::over([Space::Virtual; 4]);
    /// (ij|kl).
    pub const OOOO: Self = Self::over([Space::Occupied; 4]);
    /// All active orbitals.
    pub const PPPP: Self = Self::over([Space::Active; 4]);

    const fn over(spaces: [Space; 4]) -> Self {
        Self { spaces: Some(spaces), spins: None }
    }

    /// Its block for these `spins` of an open shell, or with `None` the tensor of a closed shell.
    pub fn with_spins(self, spins: impl Into<Option<Spins>>) -> Self {
        Self { spins: spins.into(), ..self }
    }

    /// The spins of its two sides, if it names any.
    pub fn spins(self) -> Option<Spins> {
        self.spins
    }

    /// Its block in which both sides have this `spin`, if there is one.
    pub(crate) fn of_spin(self, spin: Option<Spin>) -> Self {
        self.with_spins(spin.map(|spin| Spins::of([spin; 2])))
    }

    pub(crate) fn side_spins(self) -> [Option<Spin>; 2] {
        self.spins.map_or([None; 2], |spins| spins.sides().map(Some))
    }

    pub(crate) fn spaces(self) -> Option<[Space; 4]> {
        self.spaces
    }

    /// Its left and its right side.
    pub(crate) fn sides(self) -> Option<[SideName; 2]> {
        let [left, right] = self.side_spins();
        self.spaces
            .map(|[p, q, r, s]| [SideName { spaces: [p, q], spin: left }, SideName { spaces: [r, s], spin: right }])
    }

    /// Whether it is (ia|jb) in some order.
    pub fn gives_mp2(self) -> bool {
        let is_excitation =
            |side: &SideName| side.spaces.contains(&Space::Virtual) && side.spaces.contains(&Space::Occupied);
        self.sides().is_some_and(|sides| sides.iter().all(is_excitation))
    }

    /// Whether it is (ab|cd).
    pub(crate) fn gives_ladder(self) -> bool {
        self.spaces == Self::VVVV.spaces
    }

    /// (ai|bj) of the same spins, which gives their amplitudes of MP2.
    pub(crate) fn of_amplitudes(self) -> Self {
        Self::VOVO.with_spins(self.spins)
    }

    /// Whether all four indices may run over the same orbitals.
    pub(crate) fn may_be_uniform(self) -> bool {
        self.sides().is_none_or(|[left, right]| left == right && left.spaces[0] == left.spaces[1])
    }
}

impl fmt::Display for TensorName {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Some(spaces) = self.spaces else { return f.pad("network") };
        let letter = |space: &Space| LETTERS.iter().find(|(_, own)| own == space).map(|(letter, _)| letter);
        let letters: String = spaces.iter().filter_map(letter).collect();
        f.pad(&self.spins.map_or(letters.clone(), |spins| format!("{letters}_{spins}")))
    }
}

impl std::str::FromStr for TensorName {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (text, spins) = text.split_once('_').map_or((text, None), |(spaces, spins)| (spaces, Some(spins)));
        let letters = text.trim().to_lowercase().replace("abci", "vvvo").replace("abcd", "vvvv");
        let space = |letter| LETTERS.iter().find(|(own, _)| *own == letter).map(|(_, space)| *space);
        let spaces = letters.chars().map(space).collect::<Option<Vec<_>>>().and_then(|spaces| spaces.try_into().ok());
        let name = spaces.map(Self::over).ok_or_else(|| {
            Error::Input(format!(
                "unknown tensor `{text:.40}`; use four of v, o and p in chemists' order, such as vvvo"
            ))
        })?;
        Ok(name.with_spins(spins.map(str::parse::<Spins>).transpose()?))
    }
}
