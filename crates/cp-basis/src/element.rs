//! The periodic table.

use std::fmt;

const SYMBOLS: &str = "H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr \
    Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os \
    Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr Rf Db Sg Bh Hs Mt Ds Rg Cn Nh Fl Mc \
    Lv Ts Og";

/// A chemical element. It displays as its symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Element(u8);

impl Element {
    /// The element with this atomic number.
    pub fn from_number(number: usize) -> Option<Self> {
        (1..=118).contains(&number).then_some(Self(number as u8))
    }

    /// The element with this symbol, in any letter case.
    pub fn from_symbol(symbol: &str) -> Option<Self> {
        Self::from_number(1 + SYMBOLS.split(' ').position(|known| known.eq_ignore_ascii_case(symbol))?)
    }

    /// The atomic number.
    pub fn number(self) -> usize {
        self.0.into()
    }

    /// The orbitals of the preceding noble gas.
    pub fn core_orbitals(self) -> usize {
        [86, 54, 36, 18, 10, 2].into_iter().find(|&gas| gas < self.number()).unwrap_or(0) / 2
    }

    /// The angular momenta of the preceding noble gas's shells, innermost first.
    pub(crate) fn core_shells(self) -> &'static [usize] {
        match 2 * self.core_orbitals() {
            0 => &[],
            2 => &[0],
            10 => &[0, 0, 1],
            18 => &[0, 0, 1, 0, 1],
            36 => &[0, 0, 1, 0, 1, 2, 0, 1],
            54 => &[0, 0, 1, 0, 1, 2, 0, 1, 2, 0, 1],
            _ => &[0, 0, 1, 0, 1, 2, 0, 1, 2, 3, 0, 1, 2, 0, 1],
        }
    }

    /// Whether it lies beyond the reach of the library's orbital sets and of our Hartree-Fock.
    pub fn is_beyond_krypton(self) -> bool {
        self.number() > 36
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(SYMBOLS.split(' ').nth(self.number() - 1).unwrap_or("?"))
    }
}
