//! The unrestricted equations, but for the ladder and the rings. A tilde marks what the singles have dressed.
//!
//! A sum over occupied and virtual orbitals that share a vertex, as k and c do in Y, runs over both spins.

use super::amplitudes::{Block, Layout, SPINS, SpinAmplitudes};
use super::share::SpinShare;
use crate::dressed::Dressed;
use crate::intermediates::add_virtual_fock;
use crate::portion::sum_over;
use crate::shell::Vector;
use crate::vectors::{Scratch, add_product, each, rows, rows_mut};
use cp_linalg::{Real, Threads, Write, product};
use ndarray::{Array2, Array3, ArrayView2, ArrayViewMut2, ArrayViewMut3, Axis, s};
use rayon::prelude::*;

pub struct SpinEquations<T> {
    pub dressed: [Dressed<T>; 2],
    /// (ia|jb), in the place of the doubles. It is not antisymmetrized.
    pub integrals: SpinAmplitudes<T>,
    pub share: SpinShare,
    /// Y\[X,i,a\] = Σ B\[X,k,c\] t\[i,k,a,c\].
    contracted: [Array3<T>; 2],
}

/// Adds `scale` times Σ C\[X,i,a\] C\[X,j,b\] to the `pairs` in `out`, with a C for each electron.
fn add_joined<T: Real>([first, second]: [&Array3<T>; 2], scale: f64, pairs: &[(usize, usize)], out: ArrayViewMut3<T>) {
    each(out).zip(pairs).for_each(|(out, &(i, j))| {
        add_product(out, scale, first.index_axis(Axis(1), i).t(), second.index_axis(Axis(1), j));
    });
}

/// What Z must be multiplied by to leave Z − Zᵀ as its antisymmetric part, which is all that a step keeps of it.
pub fn exchange_factor(block: Block) -> f64 {
    if block == Block::Opposite { 1.0 } else { 2.0 }
}

impl<T: Real> SpinEquations<T> {
    pub fn new(dressed: [Dressed<T>; 2], layout: Layout, share: SpinShare) -> Self {
        let mut integrals = SpinAmplitudes::zeros(layout);
        for block in layout.blocks() {
            let sides = block.spins().map(|spin| &dressed[spin].ov);
            add_joined(sides, 1.0, share.pairs(block), share.of_mut(&mut integrals, block));
        }
        sum_over(&share.team, integrals.all_mut());
        Self { contracted: SPINS.map(|spin| Array3::zeros(dressed[spin].ov.dim())), dressed, integrals, share }
    }

    pub fn layout(&self) -> Layout {
        self.integrals.layout
    }

    /// Folds the singles of `t` into B. Those of both spins make one Coulomb field.
    pub fn dress(&mut self, t: &SpinAmplitudes<T>) {
        let spins = self.layout().active_spins();
        let densities = spins.clone().map(|spin| self.dressed[spin].density(t.singles(spin)));
        let Some(density) = densities.reduce(|alpha, beta| alpha + beta) else { return };
        spins.for_each(|spin| self.dressed[spin].update_spin(t.singles(spin), density.view()));
    }

    /// Adds this process's part of the terms to `out`. B must be dressed with the singles of `t`.
    pub fn add_residual(&mut self, t: &SpinAmplitudes<T>, out: &mut SpinAmplitudes<T>) {
        let layout = self.layout();
        for spin in layout.active_spins() {
            self.contract(t, spin, out.singles_mut(spin));
            self.dressed[spin].add_singles(&self.contracted[spin], &self.share.team, out.singles_mut(spin));
            // Nothing reads B̃[X,a,i] after this.
            self.dressed[spin].vo += &self.contracted[spin];
        }
        let of_active = |form: fn(&Dressed<T>, &Array3<T>) -> Array2<T>| {
            SPINS.map(|spin| match layout.excitations(spin) {
                0 => Array2::zeros((0, 0)),
                _ => form(&self.dressed[spin], &self.contracted[spin]),
            })
        };
        let virtual_fock = of_active(Dressed::virtual_fock);
        let occupied_fock = of_active(Dressed::occupied_fock);
        for block in layout.blocks().filter(|&block| !self.share.pairs(block).is_empty()) {
            let mut own = self.share.of_mut(out, block);
            self.add_coulomb(block, own.view_mut());
            add_virtual_fock(
                block.spins().map(|spin| virtual_fock[spin].view()),
                self.share.of(t, block),
                own.view_mut(),
            );
            self.add_hole_ladder(block, block.spins().map(|spin| occupied_fock[spin].view()), t, own);
        }
    }

    /// Forms Y of one `spin`, and with the same rows of t adds Σ t\[i,k,a,c\] F̃\[k,c\] to its `singles`.
    fn contract(&mut self, t: &SpinAmplitudes<T>, spin: super::Spin, mut singles: ArrayViewMut2<T>) {
        let layout = t.layout;
        let own = &self.share.orbitals[spin];
        let contracted = &mut self.contracted[spin];
        contracted.fill(T::zero());
        for partner in layout.active_spins() {
            let Dressed { ov, fock, arithmetic, .. } = &self.dressed[partner];
            let o = layout.occupied[partner];
            let ov = arithmetic.pack(rows(ov.view()));
            let fock = fock.slice(s![..o, o..]);
            let fock = fock.flatten();
            let tasks = contracted.axis_iter_mut(Axis(1)).zip(singles.outer_iter_mut()).enumerate();
            let tasks = tasks.filter(|(i, _)| own.contains(i));
            let mut scratch = Scratch::of_shapes([(layout.virtuals[spin], layout.excitations(partner))]);
            scratch.for_each(tasks, |[amplitudes], (i, (contracted, mut singles))| {
                t.write_rows([spin, partner], i, amplitudes.view_mut());
                ov.times_rows(&amplitudes.view().into(), contracted, Write::Add, T::one());
                singles += &amplitudes.dot(&fock);
            });
        }
        sum_over(&self.share.team, contracted.as_slice_mut().expect("row-major"));
    }

    /// Σ C\[X,i,a\] C\[X,j,b\] with C = B̃ + Y: the integrals (ai|bj), and all the rings that pass through X.
    fn add_coulomb(&self, block: Block, out: ArrayViewMut3<T>) {
        add_joined(
            block.spins().map(|spin| &self.dressed[spin].vo),
            exchange_factor(block),
            self.share.pairs(block),
            out,
        );
    }

    /// Σ W\[ij,kl\] t\[k,l,a,b\] over the stored pairs, with W = V\[ij,kl\] + Σ t\[i,j,c,d\] (kc|ld) and
    /// V = (ki|lj)~ − F\[k,i\] δ\[l,j\] − δ\[k,i\] F\[l,j\]. For the same spins, V\[ij,lk\] is taken off.
    fn add_hole_ladder(
        &self,
        block: Block,
        fock: [ArrayView2<T>; 2],
        t: &SpinAmplitudes<T>,
        mut out: ArrayViewMut3<T>,
    ) {
        let [first, second] = block.spins().map(|spin| &self.dressed[spin]);
        let [first_count, second_count] = fock.map(|fock| fock.nrows());
        let integrals = product(rows(first.oo.view()).t(), rows(second.oo.view()));
        let linear = |(i, j): (usize, usize), (k, l): (usize, usize)| {
            let where_equal = |p: usize, q: usize, element: T| if p == q { element } else { T::zero() };
            integrals[[k * first_count + i, l * second_count + j]]
                - where_equal(l, j, fock[0][[k, i]])
                - where_equal(k, i, fock[1][[l, j]])
        };
        let own = self.share.pairs(block);
        let stored = t.layout.pairs(block);
        let mut holes = Array2::zeros((own.len(), stored.len()));
        let exchange = rows(self.integrals.doubles(block));
        first.arithmetic.gemm(
            holes.view_mut(),
            Write::Replace,
            T::one(),
            rows(self.share.of(t, block)),
            exchange.t(),
            Threads::All,
        );
        for ((row, column), element) in holes.indexed_iter_mut() {
            let (k, l) = stored[column];
            *element +=
                linear(own[row], (k, l)) - if block == Block::Opposite { T::zero() } else { linear(own[row], (l, k)) };
        }
        // W[ij,ij] holds the orbital energies, so it is taken out of the product, which may be rounded.
        let diagonal: Vec<_> =
            self.share.places(block).enumerate().map(|(row, place)| std::mem::take(&mut holes[[row, place]])).collect();
        first.arithmetic.gemm(
            rows_mut(out.view_mut()),
            Write::Add,
            T::one(),
            holes.view(),
            rows(t.doubles(block)),
            Threads::All,
        );
        let amplitudes = self.share.of(t, block);
        each(out).enumerate().for_each(|(n, mut out)| out.scaled_add(diagonal[n], &amplitudes.index_axis(Axis(0), n)));
    }

    /// Σ (ia|jb) t\[i,j,a,b\] over the stored pairs, from the `own` doubles of t.
    pub fn doubles_energy(&self, own: &[T]) -> f64 {
        let integrals = self.share.portion(self.layout()).doubles_of(&self.integrals);
        self.share.inner_product(self.layout(), [own, integrals], 1.0)
    }

    /// Σ f\[i,a\] t\[i,a\] + ½ Σ ((ia|jb) − (ib|ja)) t\[i,a\] t\[j,b\] over spin orbitals, in double precision.
    pub fn singles_energy(&self, t: &SpinAmplitudes<T>, fock_ov: [&Array2<f64>; 2]) -> f64 {
        let mut energy = 0.0;
        let mut density = vec![0.0; self.dressed[0].ov.dim().0];
        for spin in self.layout().active_spins() {
            let t1 = t.singles(spin).mapv(T::wide);
            energy += (fock_ov[spin] * &t1).sum();
            for (density, ov) in density.iter_mut().zip(self.dressed[spin].ov.outer_iter()) {
                let moved = ov.mapv(T::wide).dot(&t1.t());
                *density += moved.diag().sum();
                energy -= 0.5 * (&moved * &moved.t()).sum();
            }
        }
        energy + 0.5 * density.iter().map(|x| x * x).sum::<f64>()
    }
}
