//! Brute force on full tensors, which shares no code with the contractions under test.

use cp_core::{Cp, Network};
use ndarray::{Array2, ArrayD, Axis, Dimension};
use rand::{Rng, SeedableRng};

pub fn random(shape: &[usize], seed: u64) -> ArrayD<f64> {
    let mut generator = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    ArrayD::from_shape_simple_fn(shape, || generator.random_range(-1.0..1.0))
}

pub fn symmetric(terms: usize, n: usize, seed: u64) -> ArrayD<f64> {
    let side = random(&[terms, n, n], seed);
    &side + &side.view().permuted_axes(vec![0, 2, 1])
}

/// `side` with its terms shrinking geometrically, as those of integrals do.
pub fn decaying(mut side: ArrayD<f64>, ratio: f64) -> ArrayD<f64> {
    side.axis_iter_mut(Axis(0)).zip(0..).for_each(|(mut term, x)| term *= ratio.powi(x));
    side
}

pub fn join(left: &ArrayD<f64>, right: &ArrayD<f64>) -> ArrayD<f64> {
    let [l, r] = [left, right].map(|side| side.to_shape((side.shape()[0], side.len() / side.shape()[0])).unwrap());
    l.t().dot(&r).to_shape([&left.shape()[1..], &right.shape()[1..]].concat()).unwrap().into_owned()
}

/// The network and its full tensor.
pub fn network(left: &ArrayD<f64>, right: &ArrayD<f64>) -> (Network, ArrayD<f64>) {
    (Network::from_arrays(left.view(), right.view()).unwrap(), join(left, right))
}

pub fn norm(tensor: &ArrayD<f64>) -> f64 {
    tensor.iter().map(|x| x * x).sum::<f64>().sqrt()
}

pub fn distance(a: &ArrayD<f64>, b: &ArrayD<f64>) -> f64 {
    norm(&(a - b))
}

pub fn mttkrp(tensor: &ArrayD<f64>, factors: &[Array2<f64>], mode: usize) -> Array2<f64> {
    let mut out = Array2::zeros(factors[mode].dim());
    for (index, value) in tensor.indexed_iter() {
        for k in 0..out.ncols() {
            let others = (0..index.ndim()).filter(|&m| m != mode).map(|m| factors[m][[index[m], k]]);
            out[[index[mode], k]] += value * others.product::<f64>();
        }
    }
    out
}

/// Textbook ALS, with each normal matrix inverted through its eigenvalues.
pub fn als(tensor: &ArrayD<f64>, start: &Cp, sweeps: usize) -> ArrayD<f64> {
    let mut factors = start.factors().to_vec();
    let rank = start.rank();
    for mode in (0..tensor.ndim()).cycle().take(sweeps * tensor.ndim()) {
        let others = (0..tensor.ndim()).filter(|&m| m != mode);
        let normal = others.fold(Array2::ones((rank, rank)), |all, m| all * factors[m].t().dot(&factors[m]));
        let eigen = cp_linalg::eigh(normal.view()).unwrap();
        factors[mode] = (mttkrp(tensor, &factors, mode).dot(&eigen.vectors) / &eigen.values).dot(&eigen.vectors.t());
    }
    Cp::new(ndarray::Array1::ones(rank), factors).unwrap().to_dense()
}

/// A network whose tensor has CP rank `rank`, with its terms mixed so that the sides do not show it.
pub fn planted(extents: [usize; 4], rank: usize, seed: u64) -> (Network, ArrayD<f64>) {
    let factors: Vec<_> = extents.iter().zip(0..).map(|(&n, mode)| random(&[n, rank], 10 * seed + mode)).collect();
    let mixing = random(&[rank + 3, rank + 3], seed).into_dimensionality::<ndarray::Ix2>().unwrap();
    let rotation = cp_linalg::eigh((&mixing + &mixing.t()).view()).unwrap().vectors;
    let [left, right] = [0, 2].map(|m| {
        ArrayD::from_shape_fn(vec![rank + 3, extents[m], extents[m + 1]], |i| {
            (0..rank).map(|k| rotation[[i[0], k]] * factors[m][[i[1], k]] * factors[m + 1][[i[2], k]]).sum()
        })
    });
    network(&left, &right)
}
