//! From the integrals of two spins to amplitudes.

use super::amplitudes::{BLOCKS, Layout, SPINS, Spin, SpinAmplitudes};
use super::shell::OpenShell;
use crate::error::{Error, refuse};
use crate::integrals::Integrals;
use crate::iterate::Iteration;
use crate::options::{Ladder, Options};
use crate::rounding::Rounding;
use crate::summary::Summary;
use cp_core::kit::{Record, SnapshotReader};
use cp_core::{Observer, Snapshot};
use cp_linalg::Real;
use ndarray::{Array1, Array2, Array4};
use std::borrow::Cow;

/// Converged amplitudes of an open shell, over the orbitals that the integrals were given in.
#[derive(Clone, Debug)]
pub struct UnrestrictedSolution {
    summary: Summary,
    amplitudes: SpinAmplitudes<f64>,
    /// For each spin, as in its levels.
    rotations: [Option<[Array2<f64>; 2]>; 2],
}

impl Layout {
    /// That of the integrals of two `spins`, if those go together.
    pub(crate) fn of(spins: [&Integrals; 2]) -> Result<Self, Error> {
        let [alpha, beta] = spins.map(|integrals| integrals.ov.dim().0);
        if alpha != beta {
            return refuse(format!("B has {alpha} terms for α, but {beta} for β"));
        }
        if spins.iter().any(|integrals| !integrals.signs.are_positive()) {
            return refuse("an open shell needs integrals without negative terms");
        }
        Ok(Self {
            occupied: spins.map(|integrals| integrals.ov.dim().1),
            virtuals: spins.map(|integrals| integrals.ov.dim().2),
        })
    }
}

/// As [`solve`](crate::solve), for the integrals of the α and of the β orbitals, each with its own Fock matrix.
///
/// They must come from one B. The ladder is THC or exact, and no orbitals are dropped.
pub fn solve_unrestricted(
    spins: [&Integrals; 2],
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<UnrestrictedSolution, Error> {
    options.check()?;
    options.check_open_shell()?;
    let layout = Layout::of(spins)?;
    let (amplitudes, summary) = match (layout.active_spins().count(), options.is_single()) {
        (0, _) => (SpinAmplitudes::zeros(layout), Summary::default()),
        (_, true) => converge::<f32>(spins, layout, options, observer)?,
        (_, false) => converge::<f64>(spins, layout, options, observer)?,
    };
    Ok(UnrestrictedSolution {
        summary,
        amplitudes,
        rotations: spins.map(|integrals| integrals.levels.rotations.clone()),
    })
}

impl Options {
    /// Refuses a ladder that only closed shells have.
    pub fn check_open_shell(&self) -> Result<(), Error> {
        match self.ladder {
            Ladder::Thc | Ladder::Exact => Ok(()),
            _ => refuse("the `ladder` of an open shell is \"thc\" or \"exact\""),
        }
    }
}

fn converge<T: Real>(
    spins: [&Integrals; 2],
    layout: Layout,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<(SpinAmplitudes<f64>, Summary), Error> {
    let (terms, o, v) = spins[Spin::Alpha].ov.dim();
    let rank = options.chosen_rank(terms, o, v).filter(|_| layout.active_spins().count() == SPINS.len());
    let shell = OpenShell::<T>::new(spins, layout).with_soft_modes()?.with_cheap_terms(rank, options, observer)?;
    let (t, summary) = Iteration::new(shell, Rounding::new::<T>(v), options).run(rank, observer)?;
    Ok((SpinAmplitudes { numbers: t.numbers.mapv(T::wide), layout }, summary))
}

impl UnrestrictedSolution {
    /// The energy, and how it was found.
    pub fn summary(&self) -> Summary {
        self.summary
    }

    pub(crate) fn layout(&self) -> Layout {
        self.amplitudes.layout
    }

    /// The amplitudes over the orbitals of other `rotations`. Without any, those are the orbitals that were given.
    fn rotated_to(&self, rotations: [Option<&[Array2<f64>; 2]>; 2]) -> Cow<'_, SpinAmplitudes<f64>> {
        if SPINS.into_iter().all(|spin| self.rotations[spin].as_ref() == rotations[spin]) {
            return Cow::Borrowed(&self.amplitudes);
        }
        let layout = self.layout();
        let turns = SPINS.map(|spin| {
            let unit = [layout.occupied, layout.virtuals].map(|counts| Array2::eye(counts[spin]));
            let [old, new] = [self.rotations[spin].as_ref(), rotations[spin]].map(|given| given.unwrap_or(&unit));
            [0, 1].map(|space| old[space].t().dot(&new[space]))
        });
        Cow::Owned(self.amplitudes.rotated(&turns))
    }

    /// Another process may have chosen other eigenvectors within a level than these `spins` have.
    pub(crate) fn over_levels_of(&self, spins: [&Integrals; 2]) -> Cow<'_, SpinAmplitudes<f64>> {
        self.rotated_to(spins.map(|integrals| integrals.levels.rotations.as_ref()))
    }

    /// t\[i,a\] for α and for β.
    pub fn t1(&self) -> [Array2<f64>; 2] {
        SPINS.map(|spin| {
            let t1 = self.amplitudes.singles(spin);
            self.rotations[spin].as_ref().map_or(t1.to_owned(), |[low, high]| low.dot(&t1).dot(&high.t()))
        })
    }

    /// t\[i,j,a,b\] for αα, αβ and ββ, as PySCF orders them.
    pub fn t2(&self) -> [Array4<f64>; 3] {
        let given = self.rotated_to([None; 2]);
        BLOCKS.map(|block| given.all_pairs(block))
    }
}

impl Record for UnrestrictedSolution {
    fn write(&self, snapshot: &mut Snapshot) {
        self.summary.write(snapshot);
        self.amplitudes.layout.occupied.write(snapshot);
        self.amplitudes.layout.virtuals.write(snapshot);
        self.amplitudes.numbers.write(snapshot);
        self.rotations.write(snapshot);
    }

    fn read(reader: &mut SnapshotReader) -> Result<Self, cp_core::Error> {
        let summary = Record::read(reader)?;
        let layout = Layout { occupied: Record::read(reader)?, virtuals: Record::read(reader)? };
        let numbers: Array1<f64> = Record::read(reader)?;
        if numbers.len() != layout.numbers() {
            return Err(cp_core::Error::ForeignSnapshot);
        }
        Ok(Self { summary, amplitudes: SpinAmplitudes { numbers, layout }, rotations: Record::read(reader)? })
    }
}
