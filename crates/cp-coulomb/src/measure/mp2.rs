//! The whole MP2 correlation energy of a system's network.

use super::energy::levels;
use crate::error::Result;
use crate::metadata::Metadata;
use crate::reference::{Channel, OpenShell, SPINS, Spin};
use crate::request::ScfReference;
use crate::system::System;
use cp_core::kit::{Cost, F64};
use cp_linalg::product;
use cp_mp2::Levels;
use cp_scf::Space;
use ndarray::{Array2, Array3};

/// On so many `threads`.
pub fn cost(metadata: &Metadata, threads: usize) -> Cost {
    let x = metadata.terms.count as f64;
    let o = metadata.counts_by_spin().map(|counts| counts.occupied).sum::<usize>() as f64;
    let v = metadata.counts.virtuals as f64;
    // B[X,i,a] as the network has it, and in that order.
    cp_mp2::cost(x, o, v, threads as f64).holding(2.0 * F64 * x * o * v)
}

pub fn of(system: &System) -> Result<f64> {
    let team = &system.machine.team;
    let Some(open_shell) = system.reference().ok().and_then(|reference| reference.open_shell.as_ref()) else {
        let [occupied, virtuals] = levels(system, None)?;
        return Ok(cp_mp2::energy(
            system.occupied_virtual_block(None)?.view(),
            occupied.view(),
            virtuals.view(),
            team,
        )?
        .total());
    };
    system.metadata.incomplete.iter().try_for_each(|_| system.metadata.check_correlated("MP2"))?;
    let [alpha, beta] = SPINS.map(|spin| Semicanonical::of(system, open_shell, spin));
    let [alpha, beta] = [alpha?, beta?];
    let doubles = cp_mp2::unrestricted_energy([alpha.b.view(), beta.b.view()], &[alpha.levels, beta.levels], team)?;
    Ok(doubles.total() + alpha.singles + beta.singles)
}

/// What the single excitations of one `channel` add, whose orbitals have these `levels`. Only ROHF has any.
pub fn singles(open_shell: &OpenShell, channel: &Channel, levels: &Levels) -> Result<f64> {
    let coupling = channel.coupling().filter(|_| open_shell.reference == ScfReference::Rohf);
    Ok(coupling.map_or(Ok(0.0), |coupling| cp_mp2::singles_energy(coupling.view(), levels))?)
}

/// One spin, over orbitals that have energies.
struct Semicanonical {
    b: Array3<f64>,
    levels: Levels,
    singles: f64,
}

impl Semicanonical {
    fn of(system: &System, open_shell: &OpenShell, spin: Spin) -> Result<Self> {
        let given = &open_shell.channels[spin as usize];
        let counts = system.metadata.counts.of_spin(Some(spin));
        let mut b = match system.metadata.can_excite(Some(spin)) {
            true => system.occupied_virtual_block(Some(spin))?,
            false => Array3::zeros((system.metadata.terms.count, counts.occupied, counts.virtuals)),
        };
        let mut channel = given.clone();
        if given.orbitals.energies.is_none() {
            let [low, high]: [Array2<f64>; 2] =
                [given.eigenvectors(Space::Occupied)?.1, given.eigenvectors(Space::Virtual)?.1];
            for mut term in b.outer_iter_mut() {
                let turned = product(product(low.t(), term.view()).view(), high.view());
                term.assign(&turned);
            }
            channel = channel.semicanonical()?;
        }
        let levels = channel.levels();
        Ok(Self { singles: singles(open_shell, &channel, &levels)?, b, levels })
    }
}
