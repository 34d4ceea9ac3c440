//! The amplitudes of a closed or an open shell, and the integrals that they belong to.

use crate::error::Result;
use crate::reference::Spin;
use crate::request::CcsdRequest;
use crate::system::System;
use cp_ccsd::{Integrals, Options, Summary, TriplesProblem, UnrestrictedSolution};
use cp_core::Observer;
use ndarray::{Array2, Array3, Array4, s};

#[derive(Debug)]
pub enum Solution {
    Closed(cp_ccsd::Solution),
    Open(UnrestrictedSolution),
}

impl Solution {
    pub fn find(system: &System, options: &Options, observer: &mut dyn Observer) -> Result<Self> {
        Ok(match &system.correlated_integrals()?[..] {
            [alpha, beta] => Self::Open(cp_ccsd::solve_unrestricted([alpha, beta], options, observer)?),
            all => Self::Closed(cp_ccsd::solve(&all[0], options, observer)?),
        })
    }

    pub fn summary(&self) -> Summary {
        match self {
            Self::Closed(solution) => solution.summary(),
            Self::Open(solution) => solution.summary(),
        }
    }

    /// What the triples need, if these are the amplitudes of the `integrals`.
    pub fn triples_problem(&self, integrals: &[Integrals]) -> Result<TriplesProblem> {
        Ok(match (self, integrals) {
            (Self::Closed(solution), [integrals]) => TriplesProblem::of_solution(integrals, solution)?,
            (Self::Open(solution), [alpha, beta]) => TriplesProblem::of_unrestricted([alpha, beta], solution)?,
            _ => return crate::error::refuse("the amplitudes are those of another system"),
        })
    }
}

/// The singles of both spins over spin orbitals, with α first.
pub fn singles_over_spin_orbitals([alpha, beta]: [Array2<f64>; 2]) -> Array2<f64> {
    let (o, v) = alpha.dim();
    let mut all = Array2::zeros((o + beta.nrows(), v + beta.ncols()));
    all.slice_mut(s![..o, ..v]).assign(&alpha);
    all.slice_mut(s![o.., v..]).assign(&beta);
    all
}

/// The same for the doubles of αα, αβ and ββ.
pub fn doubles_over_spin_orbitals([alpha, mixed, beta]: [Array4<f64>; 3]) -> Array4<f64> {
    let (o, beta_occupied, v, beta_virtuals) = mixed.dim();
    let mut all = Array4::zeros((o + beta_occupied, o + beta_occupied, v + beta_virtuals, v + beta_virtuals));
    all.slice_mut(s![..o, ..o, ..v, ..v]).assign(&alpha);
    all.slice_mut(s![o.., o.., v.., v..]).assign(&beta);
    all.slice_mut(s![..o, o.., ..v, v..]).assign(&mixed);
    all.slice_mut(s![o.., ..o, v.., ..v]).assign(&mixed.view().permuted_axes([1, 0, 3, 2]));
    all.slice_mut(s![..o, o.., v.., ..v]).scaled_add(-1.0, &mixed.view().permuted_axes([0, 1, 3, 2]));
    all.slice_mut(s![o.., ..o, ..v, v..]).scaled_add(-1.0, &mixed.view().permuted_axes([1, 0, 2, 3]));
    all
}

impl System {
    /// B and the Fock matrix of a closed shell, or of α and of β.
    pub(super) fn correlated_integrals(&self) -> Result<Vec<Integrals>> {
        self.metadata.check_correlated("CCSD")?;
        self.metadata.spins().into_iter().map(|spin| self.integrals_of(spin)).collect()
    }

    fn integrals_of(&self, spin: Option<Spin>) -> Result<Integrals> {
        let metadata = &self.metadata;
        let mut fock = self.fock_of_occupied_first(spin).map_err(|error| error.at("CCSD"))?;
        if metadata.has_nothing_to_correlate() || !metadata.can_excite(spin) {
            let terms = if metadata.has_nothing_to_correlate() { 1 } else { metadata.terms.count };
            let o = metadata.counts.of_spin(spin).occupied;
            let v = metadata.counts.of_spin(spin).virtuals;
            // What convergence has left here would give a lone electron a correlation energy.
            fock.slice_mut(s![..o, o..]).fill(0.0);
            fock.slice_mut(s![o.., ..o]).fill(0.0);
            return Ok(Integrals::from_blocks(
                [(terms, o, o), (terms, o, v), (terms, v, v)].map(Array3::zeros),
                fock.view(),
            )?);
        }
        let [oo, vo, vv] = CcsdRequest::TENSORS.map(|tensor| self.network(tensor.of_spin(spin)));
        Ok(Integrals::from_sides([oo?.left(), vo?.left(), vv?.left()], fock.view())?)
    }
}
