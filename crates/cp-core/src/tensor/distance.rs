//! The distance of CP factors from a network: ‖g − ĝ‖² = ‖g‖² − 2⟨g, ĝ⟩ + ‖ĝ‖².

use super::layout::blocks;
use super::mttkrp::{self, Operand, project, projected};
use super::network::Network;
use super::side::Side;
use crate::cp::Cp;
use crate::expansion::is_resolved;
use cp_linalg::{Threads, Write, gemm};
use cp_runtime::Team;
use ndarray::{Array1, Array2, Axis, Zip, s};
use rayon::prelude::*;

/// The terms on each side of a tile of the Gram matrices, which then stays in the cache.
const TILE: usize = 192;
/// From this many operations, ⟨g, ĝ⟩ is tried in single precision.
const ROUNDED_FLOPS: f64 = 4e8;
/// The columns of a side that are rounded at a time, for each of its terms and at most. A small side has no use for a
/// buffer of its own size.
const ROUNDED_COLUMNS_PER_TERM: usize = 3;
const MOST_ROUNDED_COLUMNS: usize = 3072;
/// The terms whose overlap with g is also taken in double precision, to see the rounding of all.
const SAMPLES: usize = 24;
/// Up to this rank, a side that a network has twice is read once.
const MOST_JOINT_RANK: usize = 1024;
/// The rounding that a squared error may have, as a share of it: under a third of what six digits of the error allow.
const ALLOWED_ROUNDING: f64 = 6e-7;

/// ‖ĝ‖², and the sum of the sizes of its parts.
pub fn squared_norm(cp: &Cp) -> [f64; 2] {
    let groups: Vec<_> = blocks(0..cp.rank(), TILE).collect();
    let tiles: Vec<_> = groups
        .iter()
        .enumerate()
        .flat_map(|(i, rows)| groups[..=i].iter().map(move |columns| (rows, columns)))
        .collect();
    let buffers = || [(); 2].map(|()| Array2::zeros((TILE, TILE)));
    let parts = tiles.into_par_iter().map_init(buffers, |buffers, (rows, columns)| {
        let [mut all, mut one] = buffers.each_mut().map(|buffer| buffer.slice_mut(s![..rows.len(), ..columns.len()]));
        all.assign(&cp.weights.slice(s![columns.clone()]));
        for factor in &cp.factors {
            let left = factor.slice(s![.., rows.clone()]);
            let right = factor.slice(s![.., columns.clone()]);
            gemm(one.view_mut(), Write::Replace, 1.0, left.t(), right, Threads::One);
            all *= &one;
        }
        let weights = cp.weights.slice(s![rows.clone()]);
        let images = if rows == columns { 1.0 } else { 2.0 };
        let sum = all.sum_axis(Axis(1)).dot(&weights);
        all.mapv_inplace(f64::abs);
        [images * sum, images * all.sum_axis(Axis(1)).dot(&weights.abs())]
    });
    parts.collect::<Vec<_>>().iter().fold([0.0; 2], |[sum, size], part| [sum + part[0], size + part[1]])
}

/// [`project`] with its products in single precision, and their sums over blocks in double.
fn project_rounded(side: &Side, factors: &[Array2<f64>]) -> Array2<f64> {
    let factors: Vec<_> = factors.iter().map(|factor| factor.mapv(super::rounding::narrow)).collect();
    let mut sum = Array2::zeros((side.terms(), factors[0].ncols()));
    let width = (ROUNDED_COLUMNS_PER_TERM * side.terms()).min(MOST_ROUNDED_COLUMNS);
    let scale = side.for_each_rounded_block(width, |first, block| {
        let operand = Operand {
            layout: side.layout(),
            data: Some(block),
            first_column: side.own_columns().start + first,
            frame: None,
        };
        Zip::from(&mut sum)
            .and(&projected(operand, &factors, &Team::default()))
            .for_each(|sum: &mut f64, &part| *sum += f64::from(part));
    });
    side.team().sum_array(&mut sum);
    sum * scale
}

/// Each term's part of ⟨g, ĝ⟩.
fn overlaps(network: &Network, cp: &Cp, project: fn(&Side, &[Array2<f64>]) -> Array2<f64>) -> Array1<f64> {
    let (left, right) = cp.factors.split_at(network.left().layout().order());
    let sides = [network.left(), network.right()];
    // At a high rank both projections at once would take memory, and the products would gain nothing.
    let is_joint = sides[0].is(sides[1]) && cp.rank() <= MOST_JOINT_RANK;
    mttkrp::overlaps([left, right], is_joint, |side, factors| project(sides[side], factors)) * &cp.weights
}

/// How far the sum of the `rounded` overlaps may be off, judged by a sample of them: by its bias and its scatter.
fn rounding(network: &Network, cp: &Cp, rounded: &Array1<f64>) -> f64 {
    let sample: Vec<_> = (0..cp.rank()).step_by(cp.rank().div_ceil(SAMPLES)).collect();
    let factors = cp.factors.iter().map(|factor| factor.select(Axis(1), &sample).as_standard_layout().into_owned());
    let terms = Cp { weights: cp.weights.select(Axis(0), &sample), factors: factors.collect() };
    let errors = rounded.select(Axis(0), &sample) - overlaps(network, &terms, project);
    let share = cp.rank() as f64 / sample.len() as f64;
    share * errors.sum().abs() + (share * errors.dot(&errors)).sqrt()
}

/// `None` where the three parts cancel too far to tell. `expected` is about what the distance will be.
pub fn by_overlaps(network: &Network, cp: &Cp, expected: Option<f64>) -> Option<f64> {
    let team = network.left().team();
    let own = network.norm().powi(2);
    let [model, size] = squared_norm(cp);
    let columns = (network.left().layout().columns() + network.right().layout().columns()) as f64;
    let is_large = 2.0 * network.terms() as f64 * cp.rank() as f64 * columns >= ROUNDED_FLOPS;
    // Rounding errors average out over the terms, to a small share of the precision.
    let is_promising = |error: f64| ALLOWED_ROUNDING * error * error > 0.3 * f64::from(f32::EPSILON) * own;
    if is_large && !team.any(!expected.is_some_and(is_promising)) {
        let rounded = overlaps(network, cp, project_rounded);
        let square = team.agree(own - 2.0 * rounded.sum() + model);
        let found = rounding(network, cp, &rounded);
        if team.agree(2.0 * found + network.rounding_of_square()) <= ALLOWED_ROUNDING * square {
            return Some(square.sqrt());
        }
    }
    let own = network.unrounded().norm().powi(2);
    let parts = overlaps(network, cp, project);
    let square = team.agree(own - 2.0 * parts.sum() + model);
    (!team.any(!is_resolved(square, own + 2.0 * parts.abs().sum() + size))).then(|| square.sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Expansion;

    #[test]
    fn rounded_overlaps_are_as_close_as_their_sample_says() {
        let side = |extents: [usize; 2], seed| {
            let numbers = Cp::random(&[extents[0] * extents[1]], 30, seed).factors[0].t().to_owned() * 1e9;
            Side::new("side", numbers.to_shape((30, extents[0], extents[1])).unwrap().view().into_dyn()).unwrap()
        };
        let network = Network::new(side([70, 60], 0), side([9, 5], 1)).unwrap();
        let cp = Cp { weights: Array1::ones(2 * TILE + 1), ..Cp::random(&network.extents(), 2 * TILE + 1, 2) };
        let rounded = overlaps(&network, &cp, project_rounded);
        let exact = overlaps(&network, &cp, project);
        let missed = (rounded.sum() - exact.sum()).abs();
        let judged = rounding(&network, &cp, &rounded);
        assert!(missed < 4.0 * judged && judged < 1e-5 * exact.abs().sum(), "{missed} {judged}");
        let square = Expansion::from_cp(&cp, 2).unwrap().norm().powi(2);
        assert!((squared_norm(&cp)[0] / square - 1.0).abs() < 1e-12);
    }
}
