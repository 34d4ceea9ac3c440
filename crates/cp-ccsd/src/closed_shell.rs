//! The equations of a closed shell with their cheap terms, as the iteration sees them.

use crate::amplitudes::Amplitudes;
use crate::correction::Term;
use crate::dressed::Dressed;
use crate::error::Error;
use crate::integrals::Integrals;
use crate::ladder::{ExactLadder, FittedLadder};
use crate::metric::{Metric, natural_orbitals, significant_orbitals};
use crate::options::{Ladder, Options};
use crate::portion::Portion;
use crate::residual::Equations;
use crate::rings::CheapRings;
use crate::share::Share;
use crate::shell::{EXCITED_PAIR, Measurement, Shell, Vector};
use crate::vectors::{each, narrowed, projected};
use cp_core::Observer;
use cp_linalg::{Arithmetic, Real};
use ndarray::{Array2, Array3, ArrayView3};
use rayon::prelude::*;

pub struct ClosedShell<'a, T> {
    integrals: &'a Integrals,
    equations: Equations<T>,
    portion: Portion,
    /// The cheap forms. Where there is none, the term is exact.
    ladder: Option<FittedLadder<T>>,
    rings: Option<CheapRings<T>>,
    /// The virtual orbitals that the ladder's first correction keeps of the amplitudes, if not all.
    significant: Option<Array2<T>>,
}

impl<'a, T: Real> ClosedShell<'a, T> {
    /// Fits a ladder of this `rank`, if there is one.
    pub fn new(
        integrals: &'a Integrals,
        rank: Option<usize>,
        arithmetic: Arithmetic,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<Self, Error> {
        let bare = Dressed::<T>::new(integrals);
        let (_, o, v) = bare.ov.dim();
        let team = integrals.team();
        let share = Share::new(&team, o);
        let mut significant = None;
        // Neither cheap term knows of negative terms. The fit refuses them, with the cause.
        let has_cheap_terms = rank.is_some() || (options.ladder != Ladder::Exact && integrals.signs.are_positive());
        let natural = has_cheap_terms
            .then(|| natural_orbitals(arithmetic, bare.ov.view(), &integrals.levels, &team))
            .transpose()?;
        let mut ladder = None;
        if let Some((rank, natural)) = rank.zip(natural.as_ref()) {
            ladder = Some(FittedLadder::fit(integrals, &bare, Metric::of(natural), rank, options, observer)?);
            significant = significant_orbitals(natural, &team).map(|orbitals| narrowed(&orbitals));
        }
        let portion = share.portion(o, v);
        let equations = Equations::new(bare, share);
        let rings = natural.and_then(|natural| {
            let Equations { dressed, integrals, share, .. } = &equations;
            CheapRings::new(dressed, integrals.doubles(), natural.vectors.view(), share)
        });
        Ok(Self { integrals, equations, portion, ladder, rings, significant })
    }

    fn own_pairs<'b>(&self, own: &'b [T]) -> ArrayView3<'b, T> {
        let v = self.equations.integrals.virtuals;
        ArrayView3::from_shape((self.equations.share.pairs.len(), v, v), own).expect("the own doubles")
    }
}

impl<T: Real> Shell<T> for ClosedShell<'_, T> {
    type Amplitudes = Amplitudes<T>;

    const SLOWNESS: usize = 1;

    fn portion(&self) -> &Portion {
        &self.portion
    }

    fn has_rotated_orbitals(&self) -> bool {
        self.integrals.levels.rotations.is_some()
    }

    fn first_residual(&self) -> Amplitudes<T> {
        let mut residual = self.equations.integrals.zeros_like();
        residual.numbers.assign(&self.equations.integrals.numbers);
        residual
    }

    fn divide_by_gaps(&self, residual: &mut Amplitudes<T>, shift: f64) {
        let share = &self.equations.share;
        let gaps = self.integrals.levels.gaps::<T>(shift);
        gaps.divide_singles(residual.singles_mut());
        each(share.of_mut(residual.doubles_mut())).zip(&share.pairs).for_each(|(mut pair, &(i, j))| {
            gaps.divide_pair(&gaps, (i, j), pair.view_mut());
            // Rounding must not seed an antisymmetric part, which the equations do not restore.
            if i == j {
                let mean = (&pair + &pair.t()) * T::of(0.5);
                pair.assign(&mean);
            }
        });
    }

    fn dress(&mut self, t: &Amplitudes<T>, arithmetic: Arithmetic) {
        self.equations.dressed.arithmetic = arithmetic;
        self.equations.dressed.update(t.singles());
    }

    fn is_cheap(&self, term: Term) -> bool {
        match term {
            Term::Ladder => self.ladder.is_some(),
            Term::Rings => self.rings.is_some(),
        }
    }

    fn make_exact(&mut self, term: Term) {
        match term {
            Term::Ladder => self.ladder = None,
            Term::Rings => self.rings = None,
        }
    }

    fn add_term(&mut self, term: Term, t: &Amplitudes<T>, out: &mut Amplitudes<T>) {
        let Equations { dressed, share, .. } = &self.equations;
        match (term, &mut self.ladder, &mut self.rings) {
            (Term::Ladder, Some(fitted), _) => {
                fitted.add(dressed.arithmetic, t.singles(), share.of(t.doubles()), share.of_mut(out.doubles_mut()));
            }
            (Term::Ladder, None, _) => ExactLadder::new(dressed, None, t.doubles()).add(&share.team, out.doubles_mut()),
            (Term::Rings, _, Some(cheap)) => cheap.add(dressed, t, share, out.doubles_mut()),
            (Term::Rings, _, None) => self.add_exact_rings(t, out),
        }
    }

    fn add_exact_rings(&self, t: &Amplitudes<T>, out: &mut Amplitudes<T>) {
        self.equations.exact_rings(t).add(self.equations.share.orbitals.clone(), out.doubles_mut());
    }

    fn add_other_terms(&mut self, t: &Amplitudes<T>, out: &mut Amplitudes<T>) {
        self.equations.add_residual(t, out);
    }

    fn measure_ladder(&mut self, t: &Amplitudes<T>, work: &mut Amplitudes<T>) -> Measurement<T> {
        let Equations { dressed, share, .. } = &self.equations;
        let significant = self.significant.take();
        let significant = significant.as_ref().map(|orbitals| orbitals.view());
        let small = significant.map(|orbitals| share.truncated(dressed.arithmetic, t.doubles(), t.occupied, orbitals));
        let doubles = small.as_ref().unwrap_or(t).doubles();
        work.numbers.fill(T::zero());
        ExactLadder::new(dressed, significant, doubles).add(&share.team, work.doubles_mut());
        self.portion.reduce(work);
        let anchor = match significant {
            Some(orbitals) => projected(share.of(doubles), orbitals.t(), orbitals.t()),
            None => share.of(doubles).to_owned(),
        };
        drop(small);
        let mut difference = Array3::zeros(anchor.dim());
        let fitted = self.ladder.as_mut().expect("only a fitted one is corrected");
        fitted.add(dressed.arithmetic, t.singles(), anchor.view(), difference.view_mut());
        difference.zip_mut_with(&share.of(work.doubles()), |fitted, &exact| *fitted = exact - *fitted);
        let [anchor, difference] = [anchor, difference].map(|stack| stack.into_raw_vec_and_offset().0);
        Measurement { anchor, difference }
    }

    fn overlaps<const N: usize>(&self, t: &[T], others: [&[T]; N]) -> [f64; N] {
        self.equations.share.overlaps(self.own_pairs(t), others.map(|other| self.own_pairs(other)))
    }

    fn doubles_energy(&self, own: &[T]) -> f64 {
        self.equations.doubles_energy(self.own_pairs(own))
    }

    fn energy(&self, t: &Amplitudes<T>) -> f64 {
        self.equations.energy(t, &self.integrals.fock_ov)
    }

    fn is_excited_root(&self, t: &Amplitudes<T>) -> bool {
        self.equations.own_pair_energies(t).any(|energy| energy > EXCITED_PAIR)
    }
}
