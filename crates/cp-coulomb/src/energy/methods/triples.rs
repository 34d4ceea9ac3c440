//! The perturbative triples. Single points with the same functions share their probes, so that noise cancels.

use super::ccsd::restore_or_solve;
use super::{CCSD, Method};
use crate::energy::single_point::SinglePoint;
use crate::error::Result;
use crate::system::System;
use cp_ccsd::TriplesProblem;
use cp_linalg::{eigh, product};
use cp_scf::Space;
use ndarray::Array2;

pub const STEP: &str = "(T)";

pub static CCSD_T: Method =
    Method { name: "ccsd(t)", title: "CCSD(T)", builds_on: Some(&CCSD), correlation: None, adds_triples: true };

/// Σ weight · (T) over members of one group.
#[derive(Clone, Debug, PartialEq)]
pub struct Combination {
    /// Each weight with the place of its member.
    pub weights: Vec<(f64, usize)>,
    /// The standard error that it may have, as a share of `triples_error`. `None` if it is only reported.
    pub allowed_share: Option<f64>,
    /// Whether the same weights make an interaction energy of the members.
    pub is_interaction: bool,
}

/// What the triples need of one single point. If it `shares_probes`, they are drawn over Löwdin's atomic orbitals.
pub fn problem(point: &mut SinglePoint, shares_probes: bool) -> Result<TriplesProblem> {
    let ccsd = restore_or_solve(point)?;
    let system = &point.loaded()?.system;
    let problem = system.triples_problem(&ccsd)?;
    if shares_probes && !system.metadata.has_nothing_to_correlate() {
        let frames = lowdin_frames(system)?;
        return Ok(problem.with_frames([frames[0].view(), frames[frames.len() - 1].view()])?);
    }
    Ok(problem)
}

/// The virtual orbitals of each spin over Löwdin's atomic orbitals, which are the same for all members of a group.
fn lowdin_frames(system: &System) -> Result<Vec<Array2<f64>>> {
    let geometry = system.metadata.geometry.as_ref().expect("the members of a group have atoms");
    let overlap = eigh(cp_integrals::overlap(&geometry.basis).view())?;
    let root = product((&overlap.vectors * &overlap.values.mapv(|x| x.max(0.0).sqrt())).view(), overlap.vectors.t());
    let reference = system.reference()?;
    let of_spin = |spin| product(reference.orbitals_of(spin).of_space(Space::Virtual).t(), root.view());
    Ok(system.metadata.spins().into_iter().map(of_spin).collect())
}
