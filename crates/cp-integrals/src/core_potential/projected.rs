//! The semilocal part of a core potential: Σₗₘ ∫ r² Uₗ(r) pₗₘ(μ, r) pₗₘ(ν, r) dr, with pₗₘ(μ, r) = ∫ Yₗₘ μ dΩ.
//!
//! The projections pₗₘ are exact, and are taken shell by shell on one radial grid. All that is left to do for pairs
//! of functions is then a matrix product.

use super::NEGLIGIBLE;
use super::special::{Node, add_scaled_bessel, gauss_legendre, legendre};
use crate::bands::rows_by_shell;
use crate::hermite::{self, Angular};
use cp_basis::{Basis, RadialTerm, Shell};
use cp_linalg::{Threads, Write, gemm};
use ndarray::{Array2, ArrayViewMut2, Axis};
use rayon::prelude::*;
use std::array::from_fn;
use std::f64::consts::{PI, TAU};

type Vector = [f64; 3];

/// The nodes of each interval of the radial grid, and the width of the widest, in bohr.
const INTERVAL_NODES: usize = 10;
const WIDEST_INTERVAL: f64 = 0.5;
/// Towards a nucleus each interval is so many times narrower than the one before.
const REFINEMENT: f64 = 2.0;
/// A radius at which the potential is below this, in Eh, is not refined for the tight functions of a neighbour.
const FELT_BY_NEIGHBOURS: f64 = 1e-8;
/// The radial nodes whose projections are held at a time.
const NODES_AT_ONCE: usize = 40;

fn length(vector: Vector) -> f64 {
    vector.iter().map(|x| x * x).sum::<f64>().sqrt()
}

fn offset(shell: &Shell, centre: Vector) -> Vector {
    from_fn(|axis| shell.center()[axis] - centre[axis])
}

/// Adds the matrix of the `channels`, which are Uₗ for l = 0, 1 and so on around `centre`.
pub fn add(basis: &Basis, centre: Vector, channels: &[Vec<RadialTerm>], matrix: &mut Array2<f64>) {
    let Some(highest_l) = channels.len().checked_sub(1) else { return };
    let harmonics = channels.len().pow(2);
    let projectors: Vec<_> = basis.shells().par_iter().map(|shell| Projector::new(shell, centre, highest_l)).collect();
    for nodes in radial_grid(basis, centre, channels).chunks(NODES_AT_ONCE) {
        let mut projections = Array2::zeros((basis.functions(), nodes.len() * harmonics));
        projectors.par_iter().zip(rows_by_shell(basis, &mut projections)).for_each(|(projector, mut own)| {
            for (node, out) in nodes.iter().zip(own.axis_chunks_iter_mut(Axis(1), harmonics)) {
                projector.project(node.place, out);
            }
        });
        let weights = ndarray::Array1::from_shape_fn(projections.ncols(), |column| {
            let Node { place, weight } = nodes[column / harmonics];
            weight * channels[(column % harmonics).isqrt()].iter().map(|term| term.weighted_value(place)).sum::<f64>()
        });
        gemm(matrix.view_mut(), Write::Add, 1.0, (&projections * &weights).view(), projections.t(), Threads::All);
    }
}

/// Gauss-Legendre intervals out to where the potential ends. They narrow towards each radius that holds a nucleus,
/// until they resolve the tightest Gaussian there.
fn radial_grid(basis: &Basis, centre: Vector, channels: &[Vec<RadialTerm>]) -> Vec<Node> {
    let terms = || channels.iter().flatten();
    let size = |radius: f64| terms().map(|term| term.weighted_value(radius).abs()).sum::<f64>();
    let last_peak = terms().map(|term| (0.5 * term.power as f64 / term.exponent).sqrt()).fold(0.0, f64::max);
    let mut borders = vec![0.0];
    let mut end = 0.0;
    while end <= last_peak || size(end) > NEGLIGIBLE {
        end += WIDEST_INTERVAL;
        borders.push(end);
    }
    let mut refine = |radius: f64, exponent: f64| {
        borders.push(radius);
        let mut width = WIDEST_INTERVAL;
        while width * width * exponent > 1.0 {
            width /= REFINEMENT;
            borders.extend([radius - width, radius + width]);
        }
    };
    refine(0.0, terms().map(|term| term.exponent).fold(0.0, f64::max));
    for shell in basis.shells() {
        let radius = length(offset(shell, centre));
        if radius <= last_peak || size(radius) > FELT_BY_NEIGHBOURS {
            refine(radius, 2.0 * shell.exponents().iter().copied().fold(0.0, f64::max));
        }
    }
    borders.retain(|border| (0.0..=end).contains(border));
    borders.sort_by(f64::total_cmp);
    borders.dedup();
    let rule = gauss_legendre(INTERVAL_NODES);
    let mut nodes = Vec::new();
    for interval in borders.windows(2) {
        let half = 0.5 * (interval[1] - interval[0]);
        nodes.extend(
            rule.iter().map(|node| Node { place: interval[0] + half * (1.0 + node.place), weight: half * node.weight }),
        );
    }
    nodes
}

/// Projects one shell onto the spherical harmonics around a centre.
///
/// With θ measured from the axis to the shell, its Gaussian is exp(−α(r − R)²) · exp(2αrR (cos θ − 1)). The rest of the
/// integrand is a polynomial on the sphere, which only sees the first terms of the Legendre series of that exponential.
/// So a small product grid is exact.
struct Projector {
    /// From the centre to the shell.
    offset: Vector,
    primitives: Vec<(f64, f64)>,
    angular: Angular,
    /// The points of the grid on the unit sphere, ring by ring.
    directions: Vec<Vector>,
    /// The weight of a point times (2λ + 1) P_λ(cos θ), as (ring, λ).
    ring_weights: Array2<f64>,
    /// Yₗₘ, as (point, lm).
    harmonics: Array2<f64>,
}

impl Projector {
    fn new(shell: &Shell, centre: Vector, highest_l: usize) -> Self {
        let offset = offset(shell, centre);
        let degree = shell.l() + highest_l;
        let rings = gauss_legendre(degree + 1);
        let [first, second, axis] = frame_along(offset);
        let mut directions = Vec::new();
        let mut ring_weights = Array2::zeros((rings.len(), degree + 1));
        for (ring, mut weights) in rings.iter().zip(ring_weights.outer_iter_mut()) {
            let sine = (1.0 - ring.place * ring.place).sqrt();
            for point in 0..=degree {
                let (across, along) = (TAU * point as f64 / (degree + 1) as f64).sin_cos();
                directions.push(from_fn(|x| ring.place * axis[x] + sine * (along * first[x] + across * second[x])));
            }
            for (order, polynomial) in legendre(degree, ring.place).into_iter().enumerate() {
                weights[order] = ring.weight * TAU / (degree + 1) as f64 * (2 * order + 1) as f64 * polynomial;
            }
        }
        let mut harmonics = Array2::zeros((directions.len(), (highest_l + 1).pow(2)));
        for l in 0..=highest_l {
            let solid = Angular::new(l, false);
            let norm = ((2 * l + 1) as f64 / (4.0 * PI)).sqrt();
            for (&direction, mut row) in directions.iter().zip(harmonics.outer_iter_mut()) {
                solid.values(direction).enumerate().for_each(|(m, value)| row[l * l + m] = norm * value);
            }
        }
        let angular = Angular::new(shell.l(), shell.is_cartesian());
        Self { offset, primitives: hermite::primitives(shell).collect(), angular, directions, ring_weights, harmonics }
    }

    /// Writes pₗₘ at this `radius` to the zeros of `out`, as (function, lm).
    fn project(&self, radius: f64, out: ArrayViewMut2<f64>) {
        let distance = length(self.offset);
        let mut legendre_series = vec![0.0; self.ring_weights.ncols()];
        for &(exponent, coefficient) in &self.primitives {
            let peak = coefficient * (-exponent * (radius - distance).powi(2)).exp();
            if peak.abs() > NEGLIGIBLE {
                add_scaled_bessel(2.0 * exponent * radius * distance, peak, &mut legendre_series);
            }
        }
        if legendre_series[0] == 0.0 {
            return;
        }
        let gaussian = self.ring_weights.dot(&ndarray::aview1(&legendre_series));
        let ring_points = self.directions.len() / gaussian.len();
        let mut values = Array2::zeros((self.directions.len(), self.angular.functions.len()));
        for (point, (direction, mut row)) in self.directions.iter().zip(values.outer_iter_mut()).enumerate() {
            let polynomials = self.angular.values(from_fn(|x| radius * direction[x] - self.offset[x]));
            row.iter_mut().zip(polynomials).for_each(|(value, own)| *value = gaussian[point / ring_points] * own);
        }
        gemm(out, Write::Replace, 1.0, values.t(), self.harmonics.view(), Threads::One);
    }
}

/// Three orthonormal vectors, of which the last points along `offset`.
fn frame_along(offset: Vector) -> [Vector; 3] {
    let unit = |vector: Vector| vector.map(|x| x / length(vector));
    let cross = |a: Vector, b: Vector| from_fn(|x| a[(x + 1) % 3] * b[(x + 2) % 3] - a[(x + 2) % 3] * b[(x + 1) % 3]);
    let axis = if length(offset) > 0.0 { unit(offset) } else { [0.0, 0.0, 1.0] };
    let apart = if axis[0].abs() < 0.5 { [1.0, 0.0, 0.0] } else { [0.0, 1.0, 0.0] };
    let first = unit(cross(axis, apart));
    [first, cross(axis, first), axis]
}
