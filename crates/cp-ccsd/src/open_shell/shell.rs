//! The equations of an open shell with their cheap terms, as the iteration sees them.

use super::amplitudes::{BLOCKS, Block, Layout, SPINS, Spin, SpinAmplitudes};
use super::cheap_rings::CheapSpinRings;
use super::residual::{SpinEquations, exchange_factor};
use super::rings::SpinRings;
use super::share::SpinShare;
use super::soft_modes::SoftModes;
use crate::correction::Term;
use crate::dressed::Dressed;
use crate::error::Error;
use crate::integrals::Integrals;
use crate::iterate::first_order;
use crate::ladder::{Electron, ExactLadder, Leaves, Thc, Weighted, add_opposite_spins};
use crate::metric::{Metric, orbitals_of_density, significant_orbitals};
use crate::options::{Ladder, Options};
use crate::portion::Portion;
use crate::shell::{EXCITED_PAIR, Measurement, Shell, Vector};
use crate::vectors::{Scratch, each, narrowed, zip_transposed};
use cp_core::Observer;
use cp_linalg::{Arithmetic, Eigen, Real, Threads, Write, dot, gemm};
use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

/// The stored pairs of the same spins have both triangles of each matrix, and ⟨t, x⟩ counts one.
const SAME_SPIN_OVERLAP: f64 = 0.5;

pub struct OpenShell<'a, T> {
    integrals: [&'a Integrals; 2],
    equations: SpinEquations<T>,
    portion: Portion,
    soft_modes: SoftModes,
    /// Every process knows this, while only the first has the modes.
    has_soft_mode: bool,
    /// The cheap forms, with a ladder for each block. Where there is none, the term is exact.
    ladders: Option<[Thc<T>; 3]>,
    rings: Option<CheapSpinRings<T>>,
    /// The virtual orbitals that the ladder's first correction keeps of the amplitudes, if not all.
    significant: Option<[Array2<T>; 2]>,
}

/// The ladder of each block, from the `leaves` of each spin.
fn fitted_ladders<T: Real>(leaves: &[Leaves; 2]) -> [Thc<T>; 3] {
    BLOCKS.map(|block| match block {
        Block::Same(spin) => Thc::of_same_spin(&leaves[spin]),
        Block::Opposite => Thc::new(leaves.each_ref()),
    })
}

impl<'a, T: Real> OpenShell<'a, T> {
    /// With exact terms.
    pub fn new(integrals: [&'a Integrals; 2], layout: Layout) -> Self {
        let share = SpinShare::new(&integrals[Spin::Alpha].team(), layout);
        let portion = share.portion(layout);
        let equations = SpinEquations::new(integrals.map(Dressed::new), layout, share);
        Self {
            integrals,
            equations,
            portion,
            soft_modes: SoftModes::default(),
            has_soft_mode: false,
            ladders: None,
            rings: None,
            significant: None,
        }
    }

    /// Finds the soft modes, on the process that owns the singles.
    pub fn with_soft_modes(mut self) -> Result<Self, Error> {
        if self.portion.team.index() == 0 {
            self.soft_modes = SoftModes::find(&self.equations.dressed, self.integrals, self.layout())?;
        }
        self.has_soft_mode = self.portion.total(self.soft_modes.count() as f64) > 0.0;
        Ok(self)
    }

    /// Fits a ladder of this `rank`, if there is one, and takes the cheap rings where they pay.
    pub fn with_cheap_terms(
        mut self,
        rank: Option<usize>,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<Self, Error> {
        if options.ladder == Ladder::Exact || self.layout().active_spins().count() < SPINS.len() {
            return Ok(self);
        }
        let natural = self.natural_orbitals()?;
        if let Some(rank) = rank {
            let mut fit = |spin: Spin| {
                let vv = &self.equations.dressed[spin].vv;
                Weighted::new(self.integrals[spin], vv, Metric::of(&natural[spin]), rank, options.seed)?
                    .leaves(observer)
            };
            let leaves = [fit(Spin::Alpha)?, fit(Spin::Beta)?];
            self.ladders = Some(fitted_ladders(&leaves));
            let [alpha, beta] = natural.each_ref().map(|natural| significant_orbitals(natural, &self.portion.team));
            self.significant = alpha.zip(beta).map(|(alpha, beta)| [narrowed(&alpha), narrowed(&beta)]);
        }
        self.rings = CheapSpinRings::new(&self.equations, natural.each_ref().map(|natural| natural.vectors.view()));
        Ok(self)
    }

    fn layout(&self) -> Layout {
        self.equations.layout()
    }

    /// The eigenvectors of each spin's D\[a,c\] = Σ t\[i,j,a,b\] t\[i,j,c,b\], over the stored pairs of MP2.
    fn natural_orbitals(&self) -> Result<[Eigen; 2], Error> {
        let t = first_order(self, 0.0);
        let share = &self.equations.share;
        let of_spin = |spin: Spin| {
            let mut density = Array2::zeros([t.layout.virtuals[spin]; 2]);
            for block in [Block::Same(spin), Block::Opposite] {
                for pair in share.of(&t, block).outer_iter() {
                    let rows = if spin == Spin::Alpha { pair } else { pair.reversed_axes() };
                    gemm(density.view_mut(), Write::Add, T::one(), rows, rows.t(), Threads::All);
                }
            }
            let mut density = density.mapv(T::wide);
            share.team.sum_array(&mut density);
            orbitals_of_density(&density, &share.team)
        };
        Ok([of_spin(Spin::Alpha)?, of_spin(Spin::Beta)?])
    }

    /// Adds this process's part of the exact ladder of `doubles`, which are over any `inner` orbitals.
    fn add_exact_ladder(
        &self,
        doubles: &SpinAmplitudes<T>,
        inner: Option<[ArrayView2<T>; 2]>,
        out: &mut SpinAmplitudes<T>,
    ) {
        let team = &self.portion.team;
        let electrons = SPINS.map(|spin| Electron {
            dressed: &self.equations.dressed[spin],
            inner: inner.as_ref().map(|inner| inner[spin].view()),
        });
        for block in self.layout().blocks() {
            match block {
                // One electron of a spin has no pair, and its block is all zeros.
                Block::Same(spin) if doubles.layout.occupied[spin] == 1 => {}
                Block::Same(spin) => {
                    ExactLadder::of_same_spin(electrons[spin], doubles.doubles(block)).add(team, out.doubles_mut(block))
                }
                Block::Opposite => add_opposite_spins(electrons, doubles.doubles(block), team, out.doubles_mut(block)),
            }
        }
    }

    /// Adds the fitted ladder of the `own` doubles to the own doubles `out`, dressed with the singles of `t`.
    fn add_fitted_ladder(&mut self, t: &SpinAmplitudes<T>, own: &[T], out: &mut [T]) {
        let SpinEquations { dressed: [dressed, _], share, .. } = &self.equations;
        for (ladder, block) in self.ladders.iter_mut().flatten().zip(BLOCKS) {
            let singles = block.spins().map(|spin| t.singles(spin));
            ladder.add(
                dressed.arithmetic,
                singles,
                share.within(t.layout, block, own),
                share.within_mut(t.layout, block, out),
            );
        }
    }
}

impl<T: Real> Shell<T> for OpenShell<'_, T> {
    type Amplitudes = SpinAmplitudes<T>;

    const SLOWNESS: usize = 2;

    fn portion(&self) -> &Portion {
        &self.portion
    }

    fn has_rotated_orbitals(&self) -> bool {
        self.integrals.iter().any(|integrals| integrals.levels.rotations.is_some())
    }

    fn has_soft_mode(&self) -> bool {
        self.has_soft_mode
    }

    fn first_residual(&self) -> SpinAmplitudes<T> {
        let integrals = &self.equations.integrals;
        let mut residual = integrals.zeros_like();
        for spin in SPINS {
            residual.singles_mut(spin).assign(&narrowed(&self.integrals[spin].fock_ov));
        }
        for block in self.layout().blocks() {
            residual.doubles_mut(block).scaled_add(T::of(exchange_factor(block)), &integrals.doubles(block));
        }
        residual
    }

    fn divide_by_gaps(&self, residual: &mut SpinAmplitudes<T>, shift: f64) {
        let share = &self.equations.share;
        let gaps = self.integrals.map(|integrals| integrals.levels.gaps::<T>(shift));
        SPINS.into_iter().for_each(|spin| gaps[spin].divide_singles(residual.singles_mut(spin)));
        if shift == 0.0 {
            let count = residual.singles_count();
            self.soft_modes.boost(&mut residual.all_mut()[..count]);
        }
        for block in self.layout().blocks() {
            let [first, second] = block.spins().map(|spin| &gaps[spin]);
            let mut own = share.of_mut(residual, block);
            each(own.view_mut())
                .zip(share.pairs(block))
                .for_each(|(pair, &orbitals)| first.divide_pair(second, orbitals, pair));
            if block != Block::Opposite {
                let (_, v, _) = own.dim();
                Scratch::of_shapes([(v, v)]).for_each(
                    own.outer_iter_mut().zip(share.pairs(block)),
                    |[direct], (pair, (i, j))| {
                        let half = T::of(if i == j { 0.0 } else { 0.5 });
                        direct.assign(&pair);
                        zip_transposed(pair, direct.view(), |direct, exchanged| half * (direct - exchanged));
                    },
                );
            }
        }
    }

    fn dress(&mut self, t: &SpinAmplitudes<T>, arithmetic: Arithmetic) {
        self.equations.dressed.iter_mut().for_each(|dressed| dressed.arithmetic = arithmetic);
        self.equations.dress(t);
    }

    fn is_cheap(&self, term: Term) -> bool {
        match term {
            Term::Ladder => self.ladders.is_some(),
            Term::Rings => self.rings.is_some(),
        }
    }

    fn make_exact(&mut self, term: Term) {
        match term {
            Term::Ladder => self.ladders = None,
            Term::Rings => self.rings = None,
        }
    }

    fn add_term(&mut self, term: Term, t: &SpinAmplitudes<T>, out: &mut SpinAmplitudes<T>) {
        match (term, &mut self.rings) {
            (Term::Ladder, _) if self.ladders.is_some() => {
                let portion = self.portion.clone();
                self.add_fitted_ladder(t, portion.doubles_of(t), portion.doubles_of_mut(out));
            }
            (Term::Ladder, _) => self.add_exact_ladder(t, None, out),
            (Term::Rings, Some(cheap)) => cheap.add(&self.equations, t, out),
            (Term::Rings, None) => self.add_exact_rings(t, out),
        }
    }

    fn add_exact_rings(&self, t: &SpinAmplitudes<T>, out: &mut SpinAmplitudes<T>) {
        let SpinEquations { dressed, integrals, share, .. } = &self.equations;
        let Dressed { signs, arithmetic, .. } = dressed[Spin::Alpha];
        let oo = dressed.each_ref().map(|dressed| dressed.oo.view());
        let vv = dressed.each_ref().map(|dressed| dressed.vv.view());
        SpinRings { oo, vv, integrals, t, signs, arithmetic }.add(&share.orbitals, out);
    }

    fn add_other_terms(&mut self, t: &SpinAmplitudes<T>, out: &mut SpinAmplitudes<T>) {
        self.equations.add_residual(t, out);
    }

    fn measure_ladder(&mut self, t: &SpinAmplitudes<T>, work: &mut SpinAmplitudes<T>) -> Measurement<T> {
        let significant = self.significant.take();
        let significant = significant.as_ref().map(|orbitals| orbitals.each_ref().map(|own| own.view()));
        let SpinEquations { dressed: [dressed, _], share, .. } = &self.equations;
        let small = significant.map(|orbitals| share.truncated(dressed.arithmetic, t, orbitals));
        work.numbers.fill(T::zero());
        self.add_exact_ladder(small.as_ref().unwrap_or(t), significant, work);
        self.portion.reduce(work);
        let anchor = match small.zip(significant) {
            Some((small, orbitals)) => {
                let mut anchor = vec![T::zero(); self.portion.doubles.len()];
                share.add_expanded(Arithmetic::Float, &small, orbitals, t.layout, &mut anchor);
                anchor
            }
            None => self.portion.doubles_of(t).to_vec(),
        };
        let mut difference = vec![T::zero(); anchor.len()];
        self.add_fitted_ladder(t, &anchor, &mut difference);
        difference.iter_mut().zip(self.portion.doubles_of(work)).for_each(|(fitted, &exact)| *fitted = exact - *fitted);
        Measurement { anchor, difference }
    }

    fn overlaps<const N: usize>(&self, t: &[T], others: [&[T]; N]) -> [f64; N] {
        others.map(|other| self.equations.share.inner_product(self.layout(), [t, other], SAME_SPIN_OVERLAP))
    }

    fn doubles_energy(&self, own: &[T]) -> f64 {
        self.equations.doubles_energy(own)
    }

    fn energy(&self, t: &SpinAmplitudes<T>) -> f64 {
        let fock_ov = self.integrals.map(|integrals| &integrals.fock_ov);
        self.equations.singles_energy(t, fock_ov) + self.doubles_energy(self.portion.doubles_of(t))
    }

    fn is_excited_root(&self, t: &SpinAmplitudes<T>) -> bool {
        let [amplitudes, integrals] = [t, &self.equations.integrals].map(|x| x.doubles(Block::Opposite));
        amplitudes.outer_iter().zip(integrals.outer_iter()).any(|(amplitudes, integrals)| {
            dot(amplitudes.to_slice().expect("row-major"), integrals.to_slice().expect("row-major")) > EXCITED_PAIR
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rings::Simplified;
    use cp_tests::dense::symmetric;
    use ndarray::{Array1, Array3, Ix2, Ix3};

    /// The corrections would hide broken cheap terms, so this compares them with the exact ones where they are the same.
    #[test]
    fn with_every_orbital_kept_and_an_ample_rank_the_cheap_terms_are_exact() {
        let layout = Layout { occupied: [4, 3], virtuals: [3, 4] };
        let fock = Array2::from_diag(&Array1::from_shape_fn(7, |p| 10.0 * p as f64));
        // B is of CP rank 3, so its own factors are an exact THC.
        let matrix = |rows, seed| cp_tests::dense::random(&[rows, 3], seed).into_dimensionality::<Ix2>().unwrap();
        let aux = matrix(9, 0);
        let rows = SPINS.map(|spin| matrix(7, 1 + spin as u64));
        let integrals = SPINS.map(|spin| {
            let element = |(x, p, q)| (0..3).map(|r| aux[[x, r]] * rows[spin][[p, r]] * rows[spin][[q, r]]).sum();
            Integrals::new(Array3::from_shape_fn((9, 7, 7), element).view(), fock.view(), layout.occupied[spin])
                .unwrap()
        });
        let leaves = SPINS.map(|spin| {
            let (occupied, virtuals) = rows[spin].view().split_at(ndarray::Axis(0), layout.occupied[spin]);
            Leaves { aux: aux.clone(), virtuals: virtuals.to_owned(), occupied: occupied.to_owned() }
        });
        let rotation = |size, seed| {
            let matrix = symmetric(1, size, seed).into_dimensionality::<Ix3>().unwrap();
            cp_linalg::eigh(matrix.index_axis(ndarray::Axis(0), 0)).unwrap().vectors
        };
        let mut shell = OpenShell::<f64>::new(integrals.each_ref(), layout);
        shell.ladders = Some(fitted_ladders(&leaves));
        let orbitals = SPINS.map(|spin| {
            let strong = vec![(0, 0), (1, 2), (2, 1)];
            let [local, natural] = [layout.occupied, layout.virtuals].map(|counts| rotation(counts[spin], 5));
            Simplified::with_orbitals(&shell.equations.dressed[spin], local, strong, natural)
        });
        shell.rings = Some(CheapSpinRings::over(orbitals, &shell.equations));
        let mut t = first_order(&shell, 0.0);
        t.all_mut()[..24].iter_mut().enumerate().for_each(|(n, single)| *single = 0.3 * (n as f64).sin());
        shell.dress(&t, Arithmetic::Float);
        for term in [Term::Rings, Term::Ladder] {
            let [mut cheap, mut exact] = [t.zeros_like(), t.zeros_like()];
            shell.add_term(term, &t, &mut cheap);
            shell.make_exact(term);
            shell.add_term(term, &t, &mut exact);
            let missed = (&cheap.numbers - &exact.numbers).pow2().sum() / exact.numbers.pow2().sum();
            assert!(missed < 1e-20, "{term:?}: {missed:e}");
        }
    }
}
