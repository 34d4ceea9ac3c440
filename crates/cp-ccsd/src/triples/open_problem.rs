//! The triples of an open shell, from its CCSD.

use super::channel::Channel;
use super::problem::{FOREIGN, ShellAmplitudes, TriplesProblem};
use crate::error::{Error, refuse};
use crate::integrals::Integrals;
use crate::open_shell::{Layout, SpinAmplitudes, UnrestrictedSolution};
use crate::vectors::narrowed;

impl TriplesProblem {
    /// As [`Self::of_solution`], for the integrals of the α and of the β orbitals.
    pub fn of_unrestricted(spins: [&Integrals; 2], solution: &UnrestrictedSolution) -> Result<Self, Error> {
        let layout = Layout::of(spins)?;
        if layout != solution.layout() {
            return refuse(FOREIGN);
        }
        let t = SpinAmplitudes { numbers: narrowed(&solution.over_levels_of(spins).numbers), layout };
        let channels = layout.active_spins().map(|spin| Channel::new(spin, spins[spin])).collect::<Result<_, _>>()?;
        Self { channels, t: ShellAmplitudes::Open(t) }.if_it_gives(solution.summary().correlation_energy)
    }
}
