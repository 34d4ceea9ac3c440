//! The Hamiltonian, in orbitals that make the occupied and the virtual block of the Fock matrix diagonal.

use crate::error::{Error, refuse};
use crate::signs::Signs;
use crate::vectors::{add_product, each, projected, stacked};
use cp_core::kit::TERM_BLOCK;
use cp_core::{Side, Team};
use cp_linalg::{Real, Threads, Write, eigh, gemm, large_zeros, product};
use ndarray::{Array1, Array2, Array3, ArrayView2, ArrayView3, Axis, Ix3, s};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Arc;

/// The asymmetry that counts as rounding, relative to the largest element.
const ASYMMETRY: f64 = 1e-8;

/// B and the Fock matrix over real orthonormal orbitals, the occupied ones first. They need not be canonical.
#[derive(Clone, Debug)]
pub struct Integrals {
    pub(crate) oo: Array3<f64>,
    pub(crate) ov: Array3<f64>,
    /// Over the orbitals as they were given.
    vv: VirtualBlock,
    /// The block of the Fock matrix that stays, (o, v).
    pub(crate) fock_ov: Array2<f64>,
    pub(crate) levels: Levels,
    pub(crate) signs: Signs,
}

/// B\[X,a,b\], which is most of B.
#[derive(Clone, Debug)]
enum VirtualBlock {
    Own(Arc<Array3<f64>>),
    /// The caller's, of which each process holds a share.
    Shared(Side),
}

impl VirtualBlock {
    fn team(&self) -> Team {
        match self {
            Self::Own(_) => Team::default(),
            Self::Shared(side) => side.team().clone(),
        }
    }
}

fn check_shapes(shapes: [(usize, usize, usize); 3], fock: ArrayView2<f64>) -> Result<(), Error> {
    let (terms, o, v) = shapes[1];
    if shapes != [(terms, o, o), (terms, o, v), (terms, v, v)] || fock.dim() != (o + v, o + v) || terms == 0 {
        return refuse(format!("blocks of B {shapes:?} and the Fock matrix {:?} do not go together", fock.dim()));
    }
    Ok(())
}

fn dense(side: &Side, terms: Range<usize>) -> Array3<f64> {
    side.to_dense(terms).into_dimensionality::<Ix3>().expect("its shape was checked")
}

/// The eigenvalues of the two diagonal blocks of a Fock matrix.
#[derive(Clone, Debug)]
pub struct Levels {
    pub occupied: Array1<f64>,
    pub virtuals: Array1<f64>,
    /// The occupied and the virtual eigenvectors as columns, unless the blocks were diagonal. The virtual ones may
    /// be fewer than the orbitals that were given.
    pub rotations: Option<[Array2<f64>; 2]>,
}

cp_core::record!(Levels { occupied, virtuals, rotations });

impl Levels {
    pub fn of(fock: ArrayView2<f64>, occupied: usize) -> Result<Self, Error> {
        check_symmetric("the Fock matrix", fock)?;
        let blocks = [fock.slice(s![..occupied, ..occupied]), fock.slice(s![occupied.., occupied..])];
        let levels = if blocks.iter().all(|block| block.indexed_iter().all(|((p, q), &x)| p == q || x == 0.0)) {
            Self { occupied: blocks[0].diag().to_owned(), virtuals: blocks[1].diag().to_owned(), rotations: None }
        } else {
            let low = eigh(blocks[0])?;
            let high = eigh(blocks[1])?;
            Self { occupied: low.values, virtuals: high.values, rotations: Some([low.vectors, high.vectors]) }
        };
        let highest = levels.occupied.fold(f64::MIN, |highest, &x| highest.max(x));
        let lowest = levels.virtuals.fold(f64::MAX, |lowest, &x| lowest.min(x));
        if lowest <= highest {
            return refuse(format!(
                "a virtual orbital, at {lowest:.4} Eh, is not above the highest occupied one, at {highest:.4} Eh"
            ));
        }
        Ok(levels)
    }
}

fn check_symmetric(name: &str, matrix: ArrayView2<f64>) -> Result<(), Error> {
    let allowed = ASYMMETRY * matrix.fold(1.0, |largest: f64, x| largest.max(x.abs()));
    match matrix.indexed_iter().find(|&((p, q), x)| (x - matrix[[q, p]]).abs() > allowed) {
        Some((index, _)) => refuse(format!("{name} is not symmetric, at {index:?}")),
        None => Ok(()),
    }
}

/// Replaces each matrix M of `stack` by `left`ᵀ·M·`right`.
pub fn transform(stack: &mut Array3<f64>, left: ArrayView2<f64>, right: ArrayView2<f64>) {
    stack.outer_iter_mut().collect::<Vec<_>>().into_par_iter().for_each(|matrix| {
        let mut half = Array2::zeros(matrix.dim());
        gemm(half.view_mut(), Write::Replace, 1.0, left.t(), matrix.view(), Threads::One);
        gemm(matrix, Write::Replace, 1.0, half.view(), right, Threads::One);
    });
}

impl Integrals {
    /// `b` is (X, n, n), with (pq|rs) = Σ B\[X,p,q\] B\[X,r,s\]. `fock` is (n, n), in Eh, and holds any frozen core.
    /// The first `occupied` orbitals are doubly occupied.
    pub fn new(b: ArrayView3<f64>, fock: ArrayView2<f64>, occupied: usize) -> Result<Self, Error> {
        let n = fock.nrows();
        if fock.ncols() != n || b.shape()[1..] != [n, n] || b.is_empty() || occupied > n {
            return refuse(format!(
                "B {:?}, the Fock matrix {:?} and {occupied} occupied orbitals do not go together",
                b.shape(),
                fock.shape()
            ));
        }
        cp_core::Error::check_finite("B", b.into_dyn())?;
        cp_core::Error::check_finite("the Fock matrix", fock.into_dyn())?;
        b.outer_iter().enumerate().try_for_each(|(x, term)| check_symmetric(&format!("term {x} of B"), term))?;
        let blocks = [s![.., ..occupied, ..occupied], s![.., ..occupied, occupied..], s![.., occupied.., occupied..]];
        Self::from_blocks(blocks.map(|block| b.slice(block).as_standard_layout().into_owned()), fock)
    }

    /// From the blocks B\[X,i,j\], B\[X,i,a\] and B\[X,a,b\], which it takes over. Only their shapes are checked.
    pub fn from_blocks(blocks: [Array3<f64>; 3], fock: ArrayView2<f64>) -> Result<Self, Error> {
        check_shapes(blocks.each_ref().map(Array3::dim), fock)?;
        let [oo, ov, vv] = blocks
            .map(|block| if block.is_standard_layout() { block } else { block.as_standard_layout().into_owned() });
        Self::semicanonical(oo, ov, VirtualBlock::Own(vv.into()), fock)
    }

    /// From the sides B\[X,i,j\], B\[X,a,i\] and B\[X,a,b\]. Only their shapes are checked, and the last is not copied.
    ///
    /// If a team holds them, all its members call this, and then share the work of [`solve`](crate::solve).
    pub fn from_sides([oo, vo, vv]: [&Side; 3], fock: ArrayView2<f64>) -> Result<Self, Error> {
        let shape = |side: &Side| match *side.layout().extents() {
            [first, second] => Ok((side.terms(), second, first)),
            _ => refuse("a side of B needs two orbital indices"),
        };
        check_shapes([shape(oo)?, shape(vo)?, shape(vv)?], fock)?;
        let ov = dense(vo, 0..vo.terms()).permuted_axes([0, 2, 1]).as_standard_layout().into_owned();
        Self::semicanonical(dense(oo, 0..oo.terms()), ov, VirtualBlock::Shared(vv.clone()), fock)
    }

    fn semicanonical(
        mut oo: Array3<f64>,
        mut ov: Array3<f64>,
        vv: VirtualBlock,
        fock: ArrayView2<f64>,
    ) -> Result<Self, Error> {
        let (terms, occupied, _) = ov.dim();
        // The members must choose the same eigenvectors.
        let levels = vv.team().broadcast(Some(Levels::of(fock, occupied)?)).expect("the first member has them");
        let mut fock_ov = fock.slice(s![..occupied, occupied..]).to_owned();
        if let Some([low, high]) = &levels.rotations {
            transform(&mut oo, low.view(), low.view());
            transform(&mut ov, low.view(), high.view());
            fock_ov = product(product(low.t(), fock_ov.view()).view(), high.view());
        }
        Ok(Self { oo, ov, vv, fock_ov, levels, signs: Signs { positive: terms, terms } })
    }

    /// Over fewer virtual `orbitals`, which are columns over the present ones and leave the Fock matrix diagonal.
    pub(crate) fn restricted_to(&self, orbitals: Array2<f64>) -> Self {
        let (terms, o, _) = self.ov.dim();
        let ov = product(stacked(&self.ov), orbitals.view());
        let fock_ov = product(self.fock_ov.view(), orbitals.view());
        let virtuals = self.levels.virtuals.dot(&orbitals.pow2());
        let rotations = match &self.levels.rotations {
            Some([low, high]) => [low.clone(), product(high.view(), orbitals.view())],
            None => [Array2::eye(o), orbitals],
        };
        Self {
            oo: self.oo.clone(),
            ov: ov.into_shape_with_order((terms, o, virtuals.len())).expect("row-major"),
            vv: self.vv.clone(),
            fock_ov,
            levels: Levels { occupied: self.levels.occupied.clone(), virtuals, rotations: Some(rotations) },
            signs: self.signs,
        }
    }

    pub(crate) fn team(&self) -> Team {
        self.vv.team()
    }

    /// B\[X,a,b\] in the working precision, whole on every member of the team.
    pub(crate) fn virtual_block<T: Real>(&self) -> Array3<T> {
        let (terms, _, v) = self.ov.dim();
        let mut whole = large_zeros((terms, v, v));
        for (range, mut block) in self.given_virtual_blocks() {
            if let Some([_, high]) = &self.levels.rotations {
                block = projected(block.view(), high.view(), high.view());
            }
            each(whole.slice_mut(s![range, .., ..])).enumerate().for_each(|(x, mut term)| {
                term.zip_mut_with(&block.index_axis(Axis(0), x), |to, &x| *to = T::narrow(x))
            });
        }
        whole
    }

    /// B\[X,a,b\] over the orbitals as they were given, some terms at a time.
    fn given_virtual_blocks(&self) -> impl Iterator<Item = (Range<usize>, Array3<f64>)> {
        let terms = self.ov.dim().0;
        (0..terms).step_by(TERM_BLOCK).map(move |start| {
            let range = start..terms.min(start + TERM_BLOCK);
            let block = match &self.vv {
                VirtualBlock::Own(block) => block.slice(s![range.clone(), .., ..]).to_owned(),
                VirtualBlock::Shared(side) => dense(side, range.clone()),
            };
            (range, block)
        })
    }

    /// Σ Y\[X,i,d\] B\[X,a,d\] as (i, a), for the stack `y` (X, o, v).
    pub(crate) fn contract_virtual_block(&self, y: ArrayView3<f64>) -> Array2<f64> {
        let high = self.levels.rotations.as_ref().map(|[_, high]| high.view());
        let mut sum = Array2::zeros((y.dim().1, high.map_or(y.dim().2, |high| high.nrows())));
        for (range, block) in self.given_virtual_blocks() {
            for (y, b) in y.slice(s![range, .., ..]).outer_iter().zip(block.outer_iter()) {
                let given = high.map_or(y.to_owned(), |high| product(y, high.t()));
                add_product(sum.view_mut(), 1.0, given.view(), b);
            }
        }
        high.map_or(sum.clone(), |high| product(sum.view(), high))
    }

    /// These integrals, with the terms of B from `first` on counting negatively. Only the exact ladder takes such integrals.
    pub fn with_negative_terms_from(self, first: usize) -> Self {
        Self { signs: Signs { positive: first.min(self.signs.terms), ..self.signs }, ..self }
    }
}
