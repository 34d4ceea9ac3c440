//! Passes over the integrals, a tile of pairs μ, ν at a time.

use super::{DirectFitting, HalfTransformed};
use crate::root::DfError;
use crate::sandwich::check_orbitals;
use cp_basis::Basis;
use cp_integrals::{ShellPairs, ThreeCenter};
use cp_linalg::{Threads, Write, gemm, large_zeros, mirror_lower};
use ndarray::{Array1, Array2, Array3, ArrayView2, ArrayView3, ArrayViewMut3, Axis, s};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Mutex;

/// The functions along each edge of a tile. A smaller one would make the products wait for memory.
pub(super) const TILE_EDGE: usize = 112;

/// Ranges of shells with about equally many functions.
fn tile_edges(orbital: &Basis) -> Vec<Range<usize>> {
    let count = orbital.functions().div_ceil(TILE_EDGE);
    let shells = Vec::from_iter(0..orbital.shells().len());
    let edge_of = |&shell: &usize| orbital.range(shell).start * count / orbital.functions();
    shells.chunk_by(|a, b| edge_of(a) == edge_of(b)).map(|run| run[0]..run[0] + run.len()).collect()
}

/// One batch of fitting functions.
struct Source<'a> {
    integrals: ThreeCenter<'a>,
    functions: Range<usize>,
    /// The tiles that are kept for later passes, in their order.
    kept: Vec<Array3<f64>>,
}

/// Passes over the integrals of one orbital basis.
pub struct Passes<'f, 'o> {
    fitting: &'f DirectFitting,
    orbital: &'o Basis,
    sources: Vec<Source<'o>>,
    keeps_integrals: bool,
}

/// What a pass contracts the integrals with.
struct Partners<'a> {
    orbitals: ArrayView2<'a, f64>,
    /// (densities, fitting functions).
    densities: Array2<f64>,
}

/// The functions μ and ν of a tile.
type Edges = [Range<usize>; 2];

impl Source<'_> {
    /// (μν|P) for the `pairs` of a tile with these edges, either as a new kept tile or in the `buffer`.
    fn compute<'b>(
        &'b mut self,
        pairs: &ShellPairs,
        [down, across]: &Edges,
        is_kept: bool,
        buffer: &'b mut Vec<f64>,
    ) -> ArrayView3<'b, f64> {
        let shape = (down.len(), across.len(), self.functions.len());
        let tile = if is_kept {
            self.kept.push(large_zeros(shape));
            self.kept.last_mut().expect("it has been pushed").as_slice_mut().expect("row-major")
        } else {
            buffer.resize(buffer.len().max(shape.0 * shape.1 * shape.2), 0.0);
            buffer
        };
        self.integrals.write_pairs(pairs, ArrayViewMut3::from_shape(shape, tile).expect("it is large enough"));
        ArrayView3::from_shape(shape, tile).expect("it is large enough")
    }
}

impl Partners<'_> {
    /// Adds the part of a `tile` over these fitting `functions` to their `halves` (μ, i, P).
    /// Returns its part of each Coulomb matrix, as (μν, densities).
    fn contract(
        &self,
        tile: ArrayView3<f64>,
        [down, across]: Edges,
        functions: Range<usize>,
        halves: &mut Array3<f64>,
    ) -> Array2<f64> {
        let densities = self.densities.slice(s![.., functions]);
        let mut coulomb = Array2::zeros((down.len() * across.len(), densities.nrows()));
        let of_across = self.orbitals.slice(s![across.clone(), ..]);
        // Both products of a row of the tile come while it is in the cache.
        let rows = down.clone().zip(tile.outer_iter()).zip(coulomb.axis_chunks_iter_mut(Axis(0), across.len()));
        for ((mu, integrals), coulomb) in rows {
            gemm(coulomb, Write::Replace, 1.0, integrals, densities.t(), Threads::One);
            gemm(halves.index_axis_mut(Axis(0), mu), Write::Add, 1.0, of_across.t(), integrals, Threads::One);
        }
        if down != across {
            let of_down = self.orbitals.slice(s![down, ..]);
            for (nu, integrals) in across.zip(tile.axis_iter(Axis(1))) {
                gemm(halves.index_axis_mut(Axis(0), nu), Write::Add, 1.0, of_down.t(), integrals, Threads::One);
            }
        }
        coulomb
    }
}

impl DirectFitting {
    /// Prepares passes over the integrals with the pairs of an `orbital` basis.
    pub fn passes<'o>(&self, orbital: &'o Basis) -> Passes<'_, 'o> {
        let source = |batch: &super::Batch| Source {
            integrals: ThreeCenter::new(orbital, &batch.basis),
            functions: batch.functions.clone(),
            kept: Vec::new(),
        };
        let sources = self.batches_of(self.team.index()).map(source).collect();
        Passes { fitting: self, orbital, sources, keeps_integrals: false }
    }
}

impl<'f> Passes<'f, '_> {
    /// Whether the first pass keeps its integrals for the others, which then give the same numbers sooner.
    /// That takes [`RootShape::kept_integral_bytes`](crate::RootShape::kept_integral_bytes). Default: no.
    pub fn with_kept_integrals(self, keeps_integrals: bool) -> Self {
        Self { keeps_integrals, ..self }
    }

    /// (μi|P) for the `orbitals` (functions, orbitals), with Σ (μν|P) d\[P\] for each of the fitted `densities` d.
    ///
    /// `progress` gets the share that is done, and returns whether to go on.
    pub fn half_transform(
        &mut self,
        orbitals: ArrayView2<f64>,
        densities: &[Array1<f64>],
        progress: &mut dyn FnMut(f64) -> bool,
    ) -> Result<(HalfTransformed<'f>, Vec<Array2<f64>>), DfError> {
        let Self { fitting, orbital, .. } = *self;
        let n = orbital.functions();
        check_orbitals(n, &[orbitals])?;
        if densities.iter().any(|density| density.len() != fitting.functions) {
            return Err(DfError::Input(format!("a fitted density needs {} coefficients", fitting.functions)));
        }
        let orbitals = orbitals.as_standard_layout();
        let partners = Partners {
            orbitals: orbitals.view(),
            densities: Array2::from_shape_fn((densities.len(), fitting.functions), |(k, p)| densities[k][p]),
        };
        let zeros = |source: &Source| large_zeros((n, orbitals.ncols(), source.functions.len()));
        let mut batches: Vec<_> = self.sources.iter().map(zeros).collect();
        let mut coulomb = vec![Array2::zeros((n, n)); densities.len()];
        let mut buffers = vec![Vec::new(); rayon::current_num_threads().min(batches.len())];
        let edges = tile_edges(orbital);
        let tiles: Vec<_> = (0..edges.len()).flat_map(|row| (0..=row).map(move |column| [row, column])).collect();
        for (place, tile) in tiles.iter().enumerate() {
            if !progress(place as f64 / tiles.len() as f64) {
                return Err(DfError::Interrupted);
            }
            let shells = tile.map(|edge| edges[edge].clone());
            let ([down, across], part) = self.add_tile(place, shells, &partners, &mut batches, &mut buffers);
            for (matrix, values) in coulomb.iter_mut().zip(part.columns()) {
                let block = values.to_shape((down.len(), across.len())).expect("one value for each pair");
                matrix.slice_mut(s![down.clone(), across.clone()]).assign(&block);
            }
        }
        for matrix in &mut coulomb {
            mirror_lower(matrix.view_mut());
            fitting.team.sum_array(matrix);
        }
        Ok((HalfTransformed { fitting, functions: n, batches }, coulomb))
    }

    /// Adds the tile at this `place`, of two ranges of `shells`, to the `halves` of each batch. Returns its functions,
    /// and its block of each Coulomb matrix as (μν, densities).
    fn add_tile(
        &mut self,
        place: usize,
        shells: [Range<usize>; 2],
        partners: &Partners,
        halves: &mut [Array3<f64>],
        buffers: &mut [Vec<f64>],
    ) -> (Edges, Array2<f64>) {
        let Self { orbital, keeps_integrals, .. } = *self;
        let edges = shells.each_ref().map(|own| orbital.range(own.start).start..orbital.range(own.end - 1).end);
        let [rows, columns] = shells;
        let is_known = self.sources.iter().all(|source| place < source.kept.len());
        let pairs = (!is_known).then(|| ShellPairs::new(orbital, rows, columns));
        // Summed in a fixed order, so that the result does not depend on the threads.
        let mut parts = vec![Array2::default((0, 0)); halves.len()];
        let queue = Mutex::new(self.sources.iter_mut().zip(halves).zip(&mut parts));
        let next = || queue.lock().expect("taking a task does not panic").next();
        buffers.par_iter_mut().with_max_len(1).for_each(|buffer| {
            for ((source, halves), part) in std::iter::from_fn(next) {
                let functions = source.functions.clone();
                let tile = match &pairs {
                    Some(pairs) => source.compute(pairs, &edges, keeps_integrals, buffer),
                    None => source.kept[place].view(),
                };
                *part = partners.contract(tile, edges.clone(), functions, halves);
            }
        });
        let zeros = Array2::zeros((edges[0].len() * edges[1].len(), partners.densities.nrows()));
        (edges, parts.iter().fold(zeros, |sum, part| sum + part))
    }
}
