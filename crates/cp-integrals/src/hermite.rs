//! Products of Gaussians as sums of Hermite Gaussians (McMurchie and Davidson, J. Comput. Phys. 26, 218 (1978)).

use cp_basis::Shell;
use integral::math::am::cart_components;
use integral::math::norm::cart_norm;
use integral::math::solid_harmonics::{c2s_matrix, monomial_to_raw_factor};
use std::array::from_fn;
use std::slice::ChunksExact;
use std::sync::LazyLock;

/// The highest angular momentum of a shell.
pub const MAX_L: usize = 6;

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

/// Rⁿ(t, u, v) = distance\[axis\] · Rⁿ⁺¹(parent) + times · Rⁿ⁺¹(grandparent), for the derivatives R of a radial function.
#[derive(Clone, Copy)]
pub struct Step {
    pub axis: usize,
    pub parent: usize,
    pub grandparent: usize,
    pub times: f64,
}

/// The step to each (t, u, v) up to `degree`.
pub fn steps(degree: usize) -> Vec<Step> {
    let step = |powers: [usize; 3]| {
        let axis = powers.iter().position(|&power| power > 0).unwrap_or(0);
        let lowered = |by: usize| index(from_fn(|x| powers[x].saturating_sub(if x == axis { by } else { 0 })));
        Step { axis, parent: lowered(1), grandparent: lowered(2), times: powers[axis].saturating_sub(1) as f64 }
    };
    all(degree).into_iter().map(step).collect()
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

    /// The polynomial of each function at a `point`.
    pub fn values(&self, point: [f64; 3]) -> impl Iterator<Item = f64> {
        let mut powers = [[1.0; MAX_L + 1]; 3];
        for (powers, x) in powers.iter_mut().zip(point) {
            (0..self.l).for_each(|n| powers[n + 1] = x * powers[n]);
        }
        let term = move |&([i, j, k], c): &([usize; 3], f64)| c * powers[0][i] * powers[1][j] * powers[2][k];
        self.functions.iter().map(move |monomials| monomials.iter().map(term).sum())
    }
}

/// (exponent, coefficient of the bare Gaussian) for each primitive.
pub fn primitives(shell: &Shell) -> impl Iterator<Item = (f64, f64)> {
    shell.exponents().iter().zip(shell.coefficients()).map(|(&a, c)| (a, c * cart_norm(a, shell.l(), 0, 0)))
}

/// E\[i, j, t\] along one axis.
type AxisTable = [[[f64; 2 * MAX_L + 2]; MAX_L + 1]; MAX_L + 1];

/// Fills `e` up to `la` and `lb`, without the exponential, for centres at `to_a` and `to_b` from the product's.
///
/// Its elements beyond t = i + j are never written, and must be zero.
fn along_axis(e: &mut AxisTable, [la, lb]: [usize; 2], exponent: f64, to_a: f64, to_b: f64) {
    e[0][0][0] = 1.0;
    let half_inverse = 0.5 / exponent;
    for i in 0..=la {
        for j in usize::from(i == 0)..=lb {
            let (parent, shift) = if j > 0 { (e[i][j - 1], -to_b) } else { (e[i - 1][j], -to_a) };
            for t in 0..i + j + 1 {
                let lower = if t > 0 { parent[t - 1] * half_inverse } else { 0.0 };
                e[i][j][t] = lower + shift * parent[t] + (t + 1) as f64 * parent[t + 1];
            }
        }
    }
}

/// The powers of one axis in a product of two shells.
const POWERS: usize = 2 * MAX_L + 1;

type Indices = [[[u16; POWERS]; POWERS]; POWERS];

/// [`index`], which is too slow for the innermost loop of an expansion.
static INDICES: LazyLock<Indices> = LazyLock::new(|| from_fn(|t| from_fn(|u| from_fn(|v| index([t, u, v]) as u16))));

/// The buffers for expanding products of primitives. Clearing new ones would take longer than most expansions.
#[derive(Default)]
pub struct Expander {
    axes: Box<[AxisTable; 3]>,
    coefficients: Vec<f64>,
}

impl Expander {
    /// For each pair of functions of a product with total `exponent`, the coefficient of each Hermite function.
    pub fn expand(
        &mut self,
        a: &Angular,
        b: &Angular,
        exponent: f64,
        to_a: [f64; 3],
        to_b: [f64; 3],
    ) -> ChunksExact<'_, f64> {
        for (axis, table) in self.axes.iter_mut().enumerate() {
            along_axis(table, [a.l, b.l], exponent, to_a[axis], to_b[axis]);
        }
        let [x, y, z] = &*self.axes;
        let indices = &*INDICES;
        let width = count(a.l + b.l);
        self.coefficients.clear();
        self.coefficients.resize(a.functions.len() * b.functions.len() * width, 0.0);
        for (rows, of_a) in self.coefficients.chunks_exact_mut(b.functions.len() * width).zip(&a.functions) {
            for (row, of_b) in rows.chunks_exact_mut(width).zip(&b.functions) {
                for (i, ca) in of_a {
                    for (j, cb) in of_b {
                        let along_x = &x[i[0]][j[0]][..=i[0] + j[0]];
                        let along_y = &y[i[1]][j[1]][..=i[1] + j[1]];
                        let along_z = &z[i[2]][j[2]][..=i[2] + j[2]];
                        add_outer(row, ca * cb, [along_x, along_y, along_z], indices);
                    }
                }
            }
        }
        self.coefficients.chunks_exact(width)
    }
}

/// Adds `scale` · x\[t\] y\[u\] z\[v\] to the coefficient of each (t, u, v).
#[inline(always)]
fn add_outer(coefficients: &mut [f64], scale: f64, [x, y, z]: [&[f64]; 3], indices: &Indices) {
    for (x, indices) in x.iter().zip(indices) {
        for (y, indices) in y.iter().zip(indices) {
            let partial = scale * x * y;
            for (z, &index) in z.iter().zip(indices) {
                coefficients[usize::from(index)] += partial * z;
            }
        }
    }
}
