//! MP2 and ladder energies, a few occupied orbitals at a time.

use cp_core::{Error, Expansion, Network};
use ndarray::{Array1, Array3, Array4, ArrayView1, ArrayView2, Axis, s};
use std::cmp::Ordering;
use std::ops::Range;

/// 1 Eh in kcal/mol.
pub const KCAL_PER_HARTREE: f64 = 627.509_474_063;

/// The amplitudes held at once, unless one occupied orbital has more.
const BATCH_ELEMENTS: usize = 4_000_000;

/// First-order amplitudes t\[i,a,j,b\] = (ia|jb) / (εᵢ + εⱼ − εₐ − ε_b), computed as they are needed.
#[derive(Clone, Debug)]
pub struct Amplitudes {
    integrals: Expansion,
    /// Where i and j stand in their pairs: 0 or 1.
    places: [usize; 2],
    /// The orbital energies of the first and of the second electron.
    occupied: [Array1<f64>; 2],
    virtuals: [Array1<f64>; 2],
    spins: Spins,
}

/// The pairs of electrons that an energy counts.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Spins {
    ClosedShell,
    Same,
    Opposite,
}

impl Spins {
    /// Σ u\[a,b\] · x\[a,b\], where u is `t` with the exchange that these spins have.
    fn contravariant_dot(self, t: ArrayView2<f64>, x: ArrayView2<f64>) -> f64 {
        let with_exchange = || ndarray::Zip::from(t).and(t.t()).and(x);
        match self {
            Self::ClosedShell => with_exchange().fold(0.0, |sum, t, swapped, x| sum + (2.0 * t - swapped) * x),
            Self::Same => with_exchange().fold(0.0, |sum, t, swapped, x| sum + 0.5 * (t - swapped) * x),
            Self::Opposite => ndarray::Zip::from(t).and(x).fold(0.0, |sum, t, x| sum + t * x),
        }
    }
}

impl Amplitudes {
    /// Takes (ia|jb), exact or approximate, and canonical orbital energies in Eh.
    ///
    /// `order` gives the spaces of its four indices: `"vovo"`, `"ovov"`, `"voov"` or `"ovvo"`.
    pub fn new(
        integrals: Expansion,
        order: &str,
        occupied: ArrayView1<f64>,
        virtuals: ArrayView1<f64>,
    ) -> Result<Self, Error> {
        Self::of(integrals, order, [occupied; 2], [virtuals; 2], Spins::ClosedShell)
    }

    /// As [`Self::new`], for two electrons of an open shell that have the same spin. The energies are their part.
    pub fn of_same_spin(
        integrals: Expansion,
        order: &str,
        occupied: ArrayView1<f64>,
        virtuals: ArrayView1<f64>,
    ) -> Result<Self, Error> {
        Self::of(integrals, order, [occupied; 2], [virtuals; 2], Spins::Same)
    }

    /// As [`Self::of_same_spin`], for opposite spins, with the orbital energies of the left and of the right side.
    pub fn of_opposite_spins(
        integrals: Expansion,
        order: &str,
        occupied: [ArrayView1<f64>; 2],
        virtuals: [ArrayView1<f64>; 2],
    ) -> Result<Self, Error> {
        Self::of(integrals, order, occupied, virtuals, Spins::Opposite)
    }

    fn of(
        integrals: Expansion,
        order: &str,
        occupied: [ArrayView1<f64>; 2],
        virtuals: [ArrayView1<f64>; 2],
        spins: Spins,
    ) -> Result<Self, Error> {
        let places = match order {
            "vovo" => [1, 1],
            "ovov" => [0, 0],
            "voov" => [1, 0],
            "ovvo" => [0, 1],
            _ => return Err(Error::Option(format!("MP2 needs the tensor vovo or ovov, not {order}"))),
        };
        for side in 0..2 {
            let o = occupied[side].len();
            let v = virtuals[side].len();
            if integrals.extents()[side] != if places[side] == 0 { [o, v] } else { [v, o] } {
                let extents = integrals.extents();
                return Err(Error::Shape(format!(
                    "{order} of extents {extents:?} needs other than {o} + {v} energies"
                )));
            }
            if !occupied[side].iter().all(|i| virtuals[side].iter().all(|a| a > i)) {
                return Err(Error::Option("MP2 needs every virtual orbital to lie above every occupied one".into()));
            }
        }
        let [occupied, virtuals] = [occupied, virtuals].map(|sides| sides.map(|levels| levels.to_owned()));
        Ok(Self { integrals, places, occupied, virtuals, spins })
    }

    /// The bytes that an energy takes for `o` occupied and `v` virtual orbitals, X = `terms` and factors of `rank`.
    pub fn bytes(o: f64, v: f64, terms: f64, rank: f64) -> f64 {
        // The integrals, amplitudes and residuals of a batch.
        let batches = 3.0 * (o * v).powi(2).min((o * v * v).max(BATCH_ELEMENTS as f64));
        cp_core::kit::F64 * batches + Expansion::fold_bytes(o * v, terms + rank) + Expansion::apply_bytes(v, rank)
    }

    /// Σ u\[i,a,j,b\] · (ia|jb) in Eh, with u\[i,a,j,b\] = 2t\[i,a,j,b\] − t\[i,b,j,a\].
    pub fn mp2_energy(&self) -> f64 {
        let mut energy = 0.0;
        for batch in self.batches() {
            let integrals = self.integrals(batch.clone());
            for (i, j) in self.pairs(batch.clone()) {
                let g = integrals.slice(s![i - batch.start, j, .., ..]);
                energy += self.spins.contravariant_dot((&g / &self.denominators(i, j)).view(), g);
            }
        }
        energy
    }

    /// Σ u\[i,a,j,b\] · (ac|bd) · t\[i,c,j,d\] in Eh, through [`Expansion::apply_to_pairs`].
    pub fn ladder_energy(&self, vvvv: &Expansion) -> Result<f64, Error> {
        self.ladder(vvvv, |_, _| 1.0)
    }

    /// [`ladder_energy`](Self::ladder_energy) of a network, at half the cost where its sides are equal.
    /// The amplitudes must come from exact integrals.
    pub fn reference_ladder_energy(&self, vvvv: &Network) -> Result<f64, Error> {
        if !vvvv.symmetry().exchange || self.spins == Spins::Opposite {
            return self.ladder_energy(&vvvv.into());
        }
        self.ladder(&vvvv.into(), |i, j| match j.cmp(&i) {
            Ordering::Less => 2.0,
            Ordering::Equal => 1.0,
            Ordering::Greater => 0.0,
        })
    }

    fn ladder(&self, vvvv: &Expansion, weight: impl Fn(usize, usize) -> f64) -> Result<f64, Error> {
        let mut energy = 0.0;
        let [height, width] = self.virtuals.each_ref().map(Array1::len);
        for batch in self.batches() {
            let pairs: Vec<_> = self.pairs(batch.clone()).filter(|&(i, j)| weight(i, j) > 0.0).collect();
            let integrals = self.integrals(batch.clone());
            let mut t = Array3::zeros((pairs.len(), height, width));
            for (&(i, j), mut t) in pairs.iter().zip(t.outer_iter_mut()) {
                t.assign(&(&integrals.slice(s![i - batch.start, j, .., ..]) / &self.denominators(i, j)));
            }
            drop(integrals);
            let residual = vvvv.apply_to_pairs(t.view())?;
            if residual.dim() != t.dim() {
                return Err(Error::Shape(format!("the ladder needs vvvv, not extents {:?}", vvvv.extents())));
            }
            for ((&(i, j), t), r) in pairs.iter().zip(t.outer_iter()).zip(residual.outer_iter()) {
                energy += weight(i, j) * self.spins.contravariant_dot(t, r);
            }
        }
        Ok(energy)
    }

    fn batches(&self) -> impl Iterator<Item = Range<usize>> {
        let o = self.occupied[0].len();
        let size = (BATCH_ELEMENTS / (self.occupied[1].len() * self.virtuals[0].len() * self.virtuals[1].len())).max(1);
        (0..o).step_by(size).map(move |start| start..(start + size).min(o))
    }

    fn pairs(&self, batch: Range<usize>) -> impl Iterator<Item = (usize, usize)> {
        let o = self.occupied[1].len();
        batch.flat_map(move |i| (0..o).map(move |j| (i, j)))
    }

    /// (ia|jb) with the indices (i in `batch`, j, a, b).
    fn integrals(&self, batch: Range<usize>) -> Array4<f64> {
        let [i, j] = self.places;
        let slab: Array4<f64> = self.integrals.slab(i, batch).into_dimensionality().expect("the extents were checked");
        let [a, b] = [i, j].map(|occupied_place| usize::from(occupied_place == 0));
        slab.permuted_axes([i, 2 + j, a, 2 + b])
    }

    fn denominators(&self, i: usize, j: usize) -> ndarray::Array2<f64> {
        self.occupied[0][i] + self.occupied[1][j] - &self.virtuals[0].view().insert_axis(Axis(1)) - &self.virtuals[1]
    }
}
