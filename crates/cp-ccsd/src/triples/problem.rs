//! What the triples need of a converged CCSD, in single precision and in orbitals that make the Fock blocks diagonal.

use super::channel::Channel;
use crate::amplitudes::{Amplitudes, pairs, place};
use crate::error::{Error, refuse};
use crate::integrals::{Integrals, transform};
use crate::open_shell::{Spin, SpinAmplitudes};
use crate::size::Size;
use crate::solution::Solution;
use crate::vectors::{narrowed, rows, set_product};
use cp_linalg::{Real, product};
use ndarray::{Array1, Array2, ArrayView2, ArrayView4, Axis};
use rayon::prelude::*;

pub const FOREIGN: &str = "the amplitudes are those of another system, or of other orbitals";

/// Amplitudes with their integrals.
#[derive(Clone, Debug)]
pub struct TriplesProblem {
    /// One for a closed shell. For an open one, one for each spin that can be excited.
    pub(super) channels: Vec<Channel>,
    pub(super) t: ShellAmplitudes,
}

#[derive(Clone, Debug)]
pub enum ShellAmplitudes {
    Closed(Amplitudes<f32>),
    Open(SpinAmplitudes<f32>),
}

/// A single excitation, with how much it takes part in the correlation.
pub struct Excitation {
    pub gap: f64,
    /// Σ over j and b of t\[i,j,a,b\]² for a closed shell, and about half of that for one spin.
    pub participation: f64,
}

impl TriplesProblem {
    /// `t1` is t\[i,a\] and `t2` is t\[i,j,a,b\] = t\[j,i,b,a\], over the orbitals that the `integrals` were given in.
    pub fn new(integrals: &Integrals, t1: ArrayView2<f64>, t2: ArrayView4<f64>) -> Result<Self, Error> {
        /// The asymmetry that counts as rounding.
        const ROUNDING: f64 = 1e-6;
        let (_, o, v) = integrals.ov.dim();
        if t1.dim() != (o, v) || t2.dim() != (o, o, v, v) {
            let shapes = format!("t1 {:?} and t2 {:?}", t1.dim(), t2.dim());
            return refuse(format!("{shapes} do not go with {o} occupied and {v} virtual orbitals"));
        }
        cp_core::Error::check_finite("t1", t1.into_dyn())?;
        cp_core::Error::check_finite("t2", t2.into_dyn())?;
        if let Some((index, _)) = t2.indexed_iter().find(|&((i, j, a, b), t)| (t - t2[[j, i, b, a]]).abs() > ROUNDING) {
            return refuse(format!("t2[i,j,a,b] is not t2[j,i,b,a] at {index:?}"));
        }
        let mut singles = t1.to_owned();
        let mut doubles = t2.as_standard_layout().into_owned().into_shape_with_order((o * o, v, v)).expect("row-major");
        if let Some([low, high]) = &integrals.levels.rotations {
            singles = low.t().dot(&singles).dot(high);
            transform(&mut doubles, high.view(), high.view());
            let rotated = product(ndarray::linalg::kron(low, low).t(), rows(doubles.view()));
            doubles = rotated.into_shape_with_order((o * o, v, v)).expect("row-major");
        }
        let mut t = Amplitudes::zeros(o, v);
        t.singles_mut().assign(&narrowed(&singles));
        for (mut pair, (i, j)) in t.doubles_mut().outer_iter_mut().zip(pairs(o)) {
            pair.zip_mut_with(&doubles.index_axis(Axis(0), i * o + j), |to, &x| *to = f32::narrow(x));
        }
        Self::with_amplitudes(integrals, t)
    }

    /// From the `solution` of CCSD for these `integrals`. It is refused if they do not give its energy.
    pub fn of_solution(integrals: &Integrals, solution: &Solution) -> Result<Self, Error> {
        let Amplitudes { numbers, occupied, virtuals } = solution.amplitudes();
        if (*occupied, *virtuals) != (integrals.ov.dim().1, integrals.ov.dim().2) {
            return refuse(FOREIGN);
        }
        let problem = if solution.rotations() == integrals.levels.rotations.as_ref() {
            let t = Amplitudes { numbers: narrowed(numbers), occupied: *occupied, virtuals: *virtuals };
            Self::with_amplitudes(integrals, t)?
        } else {
            // Another process may have chosen other eigenvectors within a level.
            Self::new(integrals, solution.t1().view(), solution.t2().view())?
        };
        problem.if_it_gives(solution.correlation_energy)
    }

    /// This problem, unless its amplitudes and integrals give another correlation energy than the `expected` one.
    pub(super) fn if_it_gives(self, expected: f64) -> Result<Self, Error> {
        /// The share of the correlation energy that rounding may change, and the Eh that count as none.
        const ROUNDING: f64 = 1e-5;
        const NEGLIGIBLE: f64 = 1e-9;
        if (self.correlation_energy() - expected).abs() > ROUNDING * expected.abs() + NEGLIGIBLE {
            return refuse(FOREIGN);
        }
        Ok(self)
    }

    /// Σ f\[i,a\] t\[i,a\] + ¼ Σ ⟨ij‖ab⟩ (t\[i,j,a,b\] + 2 t\[i,a\] t\[j,b\]) over spin orbitals.
    fn correlation_energy(&self) -> f64 {
        let of_singles = |channel: &Channel| (&channel.fock_ov * &self.singles(channel)).mapv(f32::wide).sum();
        let of_pair = |([(first, i), (second, j)], count): ([(&Channel, usize); 2], f64)| {
            let mut integrals = Array2::zeros((first.virtuals(), second.virtuals()));
            set_product(integrals.view_mut(), first.ov.index_axis(Axis(1), i).t(), second.ov.index_axis(Axis(1), j));
            let doubles = self.doubles([first, second], i, j);
            let [of_first, of_second] = [first, second].map(|channel| self.singles(channel));
            let terms = integrals.indexed_iter().map(|((a, b), &direct)| {
                let singles = of_first[[i, a]] * of_second[[j, b]];
                let term = if !self.is_open() {
                    (2.0 * direct - integrals[[b, a]]) * (doubles[[a, b]] + singles)
                } else if first.spin == second.spin {
                    direct * doubles[[a, b]] + (direct - integrals[[b, a]]) * singles
                } else {
                    direct * (doubles[[a, b]] + singles)
                };
                term.wide()
            });
            count * terms.sum::<f64>()
        };
        let orbitals: Vec<_> =
            self.channels.iter().flat_map(|own| (0..own.occupied()).map(move |i| (own, i))).collect();
        let spins = if self.is_open() { 1.0 } else { 2.0 };
        let counted = |(p, q): (usize, usize)| ([orbitals[p], orbitals[q]], if p == q { 0.5 * spins } else { spins });
        let of_pairs: Vec<_> = pairs(orbitals.len()).into_par_iter().map(counted).map(of_pair).collect();
        of_pairs.iter().sum::<f64>() + spins * self.channels.iter().map(of_singles).sum::<f64>()
    }

    fn with_amplitudes(integrals: &Integrals, t: Amplitudes<f32>) -> Result<Self, Error> {
        Ok(Self { channels: vec![Channel::new(Spin::Alpha, integrals)?], t: ShellAmplitudes::Closed(t) })
    }

    /// This problem, with probes that are drawn over other orthonormal functions than its virtual orbitals.
    ///
    /// `frame` is (virtual orbitals, functions), with orthonormal rows. A complex and its ghosted fragments that have
    /// the same functions, such as Löwdin's atomic orbitals, share their probes and so most of their noise.
    pub fn with_frame(self, frame: ArrayView2<f64>) -> Result<Self, Error> {
        self.with_frames([frame; 2])
    }

    /// As [`Self::with_frame`], for the α and for the β orbitals. A closed shell takes the first.
    pub fn with_frames(mut self, frames: [ArrayView2<f64>; 2]) -> Result<Self, Error> {
        if frames[Spin::Alpha].ncols() != frames[Spin::Beta].ncols() {
            return refuse("the frames of both spins must be over the same functions");
        }
        self.channels.iter_mut().try_for_each(|channel| channel.set_frame(frames[channel.spin]))?;
        Ok(self)
    }

    pub(super) fn is_open(&self) -> bool {
        matches!(self.t, ShellAmplitudes::Open(_))
    }

    /// On one thread. It must have triples.
    pub(super) fn size(&self) -> Size {
        let [first, last] = [&self.channels[0], &self.channels[self.channels.len() - 1]];
        let size = Size::new(first.ov.dim().0, first.occupied(), first.virtuals(), 1);
        if self.is_open() { size.with_beta(last.occupied(), last.virtuals()) } else { size }
    }

    /// The most virtual orbitals of a spin.
    pub(super) fn virtuals(&self) -> usize {
        self.channels.iter().map(Channel::virtuals).max().unwrap_or(0)
    }

    /// The count of the functions that probes are drawn over.
    pub(super) fn functions(&self) -> usize {
        self.channels.iter().map(Channel::functions).max().unwrap_or(0)
    }

    /// The holes of all channels in one list.
    pub(super) fn holes(&self) -> Array1<f64> {
        self.channels.iter().flat_map(|channel| channel.holes.iter().copied()).collect()
    }

    /// Three electrons are excited at once. In a closed shell they need two orbitals on either side.
    pub(super) fn has_triples(&self) -> bool {
        let fewest = if self.is_open() { 3 } else { 2 };
        self.channels.iter().map(|channel| channel.occupied().min(channel.virtuals())).sum::<usize>() >= fewest
    }

    /// t\[i,a\].
    pub(super) fn singles(&self, channel: &Channel) -> ArrayView2<'_, f32> {
        match &self.t {
            ShellAmplitudes::Closed(t) => t.singles(),
            ShellAmplitudes::Open(t) => t.singles(channel.spin),
        }
    }

    /// t\[i,j,a,b\] for any i and j, where i and a are of the first of the `channels`.
    pub(super) fn doubles(&self, channels: [&Channel; 2], i: usize, j: usize) -> ArrayView2<'_, f32> {
        match &self.t {
            ShellAmplitudes::Closed(t) => {
                let pair = t.doubles().index_axis_move(Axis(0), place(i, j));
                if i >= j { pair } else { pair.reversed_axes() }
            }
            ShellAmplitudes::Open(t) => t.pair(channels.map(|channel| channel.spin), i, j),
        }
    }

    pub(super) fn excitations(&self) -> Vec<Excitation> {
        let share = if self.is_open() { 0.5 } else { 1.0 };
        let mut all = Vec::new();
        for own in &self.channels {
            let gaps = own.gaps();
            all.par_extend((0..own.occupied()).into_par_iter().flat_map_iter(|i| {
                let mut sums = Array1::zeros(own.virtuals());
                for partner in &self.channels {
                    for j in 0..partner.occupied() {
                        sums += &self.doubles([own, partner], i, j).mapv(|t| t.wide().powi(2)).sum_axis(Axis(1));
                    }
                }
                let of_orbital = gaps.row(i).into_iter().zip(sums);
                of_orbital
                    .map(|(&gap, sum): (_, f64)| Excitation { gap, participation: share * sum })
                    .collect::<Vec<_>>()
            }));
        }
        all
    }
}
