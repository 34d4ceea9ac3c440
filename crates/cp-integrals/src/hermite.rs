//! Products of Gaussians as sums of Hermite Gaussians (McMurchie and Davidson, J. Comput. Phys. 26, 218 (1978)).

use cp_basis::Shell;
use integral::math::am::cart_components;
use integral::math::norm::cart_norm;
use integral::math::solid_harmonics::{c2s_matrix, monomial_to_raw_factor};
use ndarray::{Array2, Array3};

/// The count of Hermite functions (t, u, v) with t + u + v ≤ `degree`.
pub fn count(degree: usize) -> usize {
    (degree + 1) * (degree + 2) * (degree + 3) / 6
}

/// The position of (t, u, v) among them, in order of degree.
pub fn index([t, u, v]: [usize; 3]) -> usize {
    let degree = t + u + v;
    degree * (degree + 1) * (degree + 2) / 6 + (u + v) * (u + v + 1) / 2 + v
}

/// Every (t, u, v) up to `degree`, in the order of [`index`].
pub fn all(degree: usize) -> Vec<[usize; 3]> {
    (0..=degree).flat_map(|n| (0..=n).flat_map(move |s| (0..=s).map(move |v| [n - s, s - v, v]))).collect()
}

/// The angular part of a shell: each function as a sum of monomials.
pub struct Angular {
    pub l: usize,
    pub functions: Vec<Vec<([usize; 3], f64)>>,
}

impl Angular {
    pub fn new(l: usize, cartesian: bool) -> Self {
        let monomials = cart_components(l);
        if cartesian || l < 2 {
            return Self { l, functions: monomials.into_iter().map(|powers| vec![(powers, 1.0)]).collect() };
        }
        let matrix = c2s_matrix(l);
        let scale = monomial_to_raw_factor(l);
        let functions = matrix.chunks(monomials.len()).map(|row| {
            monomials.iter().zip(row).filter(|(_, c)| c.abs() > 1e-14).map(|(&powers, c)| (powers, c * scale)).collect()
        });
        Self { l, functions: functions.collect() }
    }
}

/// (exponent, coefficient of the bare Gaussian) for each primitive.
pub fn primitives(shell: &Shell) -> Vec<(f64, f64)> {
    shell.exponents().iter().zip(shell.coefficients()).map(|(&a, c)| (a, c * cart_norm(a, shell.l(), 0, 0))).collect()
}

/// E\[i, j, t\] along one axis, without the exponential, for centres at `to_a` and `to_b` from the product's.
fn along_axis(la: usize, lb: usize, exponent: f64, to_a: f64, to_b: f64) -> Array3<f64> {
    let mut e = Array3::zeros((la + 1, lb + 1, la + lb + 2));
    e[[0, 0, 0]] = 1.0;
    for (i, j) in (0..=la).flat_map(|i| (0..=lb).map(move |j| (i, j))).skip(1) {
        let (pi, pj, shift) = if j > 0 { (i, j - 1, -to_b) } else { (i - 1, j, -to_a) };
        for t in 0..=i + j {
            let lower = if t > 0 { e[[pi, pj, t - 1]] * 0.5 / exponent } else { 0.0 };
            e[[i, j, t]] = lower + shift * e[[pi, pj, t]] + (t + 1) as f64 * e[[pi, pj, t + 1]];
        }
    }
    e
}

/// The coefficients (Hermite function, pair of functions) of a product with total `exponent`.
pub fn expand(a: &Angular, b: &Angular, exponent: f64, to_a: [f64; 3], to_b: [f64; 3]) -> Array2<f64> {
    let [x, y, z] = [0, 1, 2].map(|axis| along_axis(a.l, b.l, exponent, to_a[axis], to_b[axis]));
    let mut out = Array2::zeros((count(a.l + b.l), a.functions.len() * b.functions.len()));
    for (pair, (fa, fb)) in a.functions.iter().flat_map(|fa| b.functions.iter().map(move |fb| (fa, fb))).enumerate() {
        for ((i, ca), (j, cb)) in fa.iter().flat_map(|ma| fb.iter().map(move |mb| (ma, mb))) {
            for t in 0..=i[0] + j[0] {
                for u in 0..=i[1] + j[1] {
                    let partial = ca * cb * x[[i[0], j[0], t]] * y[[i[1], j[1], u]];
                    (0..=i[2] + j[2]).for_each(|v| out[[index([t, u, v]), pair]] += partial * z[[i[2], j[2], v]]);
                }
            }
        }
    }
    out
}
