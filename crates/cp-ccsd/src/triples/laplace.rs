//! A few exponentials in place of the denominator: 1/D ≈ Σ w exp(−τD). Each is a product over the six orbitals, so the
//! sum over the virtual ones no longer depends on their basis.

use super::problem::TriplesProblem;
use cp_linalg::{LinalgError, eigh};
use ndarray::{Array1, Array2};

const FEWEST_POINTS: usize = 2;
const MOST_POINTS: usize = 12;
/// The bins of the excitation energies and of the denominators, even in the logarithm.
const EXCITATION_BINS: usize = 48;
const DENOMINATOR_BINS: usize = 120;
/// The share of the weight that is spread over the whole range, since the distribution is only an estimate.
const SPREAD: f64 = 0.003;
/// The steps of Levenberg and Marquardt's method, its first damping, and what a step does to that.
const STEPS: usize = 300;
const FIRST_DAMPING: f64 = 1e-3;
const DAMPING_FACTOR: f64 = 3.0;

/// One exponential.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub exponent: f64,
    pub weight: f64,
}

cp_core::record!(Point { exponent, weight });

/// The denominators that occur, with about the share of (T) that each carries.
pub struct Distribution {
    denominators: Array1<f64>,
    shares: Array1<f64>,
}

/// `count` values from `low` to `high` in equal ratios.
struct Bins {
    low: f64,
    step: f64,
    count: usize,
}

impl Bins {
    fn new(low: f64, high: f64, count: usize) -> Self {
        Self { low, step: (high / low).ln().max(f64::EPSILON) / (count - 1) as f64, count }
    }

    fn value(&self, bin: usize) -> f64 {
        self.low * (self.step * bin as f64).exp()
    }

    fn nearest(&self, value: f64) -> usize {
        (((value / self.low).ln() / self.step).round() as usize).min(self.count - 1)
    }
}

impl Distribution {
    /// A triple excitation is taken for three independent single ones, each as likely as it is in the doubles.
    pub fn of(problems: &[&TriplesProblem]) -> Self {
        let all: Vec<_> = problems.iter().flat_map(|problem| problem.excitations()).collect();
        let low = all.iter().fold(f64::MAX, |low, each| each.gap.min(low));
        let high = all.iter().fold(0.0, |high, each| each.gap.max(high));
        let single = Bins::new(low, high, EXCITATION_BINS);
        let mut weights = Array1::<f64>::zeros(single.count);
        // An amplitude's part in the energy goes as its square times its gap.
        all.iter().for_each(|each| weights[single.nearest(each.gap)] += each.gap * each.participation);
        weights /= weights.sum().max(f64::MIN_POSITIVE);
        let triple = Bins::new(3.0 * low, 3.0 * high, DENOMINATOR_BINS);
        let mut shares = Array1::from_elem(triple.count, SPREAD / triple.count as f64);
        let excitations: Vec<_> =
            weights.iter().enumerate().map(|(bin, &weight)| (single.value(bin), weight)).collect();
        for (a, first) in &excitations {
            for (b, second) in &excitations {
                excitations.iter().for_each(|(c, third)| shares[triple.nearest(a + b + c)] += first * second * third);
            }
        }
        Self { denominators: Array1::from_shape_fn(triple.count, |bin| triple.value(bin)), shares }
    }

    /// The fewest points whose relative error has a root mean square of at most `allowed`, if any have.
    pub fn quadrature(&self, allowed: f64) -> Result<Option<Vec<Point>>, LinalgError> {
        for count in FEWEST_POINTS..=MOST_POINTS {
            let (points, error) = self.fit(count)?;
            if error <= allowed {
                return Ok(Some(points));
            }
        }
        Ok(None)
    }

    /// The weighted relative errors, and their slopes by the `logarithms` of the exponents and then of the weights.
    fn errors(&self, logarithms: &Array1<f64>) -> (Array1<f64>, Array2<f64>) {
        let count = logarithms.len() / 2;
        let roots = self.shares.sqrt();
        let mut errors = -&roots;
        let mut slopes = Array2::zeros((roots.len(), 2 * count));
        for (bin, &denominator) in self.denominators.iter().enumerate() {
            for point in 0..count {
                let decay = logarithms[point].exp() * denominator;
                let term = roots[bin] * denominator * (logarithms[count + point] - decay).exp();
                errors[bin] += term;
                slopes[[bin, point]] = -decay * term;
                slopes[[bin, count + point]] = term;
            }
        }
        (errors, slopes)
    }

    /// Least squares, from the trapezoidal rule in the logarithm of τ.
    fn fit(&self, count: usize) -> Result<(Vec<Point>, f64), LinalgError> {
        /// The first exponents run from this over the largest denominator to this over the smallest.
        const FROM: f64 = 0.5;
        const TO: f64 = 2.0;
        let low = self.denominators[0];
        let high = self.denominators[self.denominators.len() - 1];
        let start = Bins::new(FROM / high, TO / low, count);
        let exponents = (0..count).map(|point| start.value(point).ln());
        let mut logarithms = Array1::from_iter(exponents.clone().chain(exponents.map(|tau| tau + start.step.ln())));
        let (mut errors, mut slopes) = self.errors(&logarithms);
        let mut damping = FIRST_DAMPING;
        for _ in 0..STEPS {
            let eigen = eigh(slopes.t().dot(&slopes).view())?;
            let along = eigen.vectors.t().dot(&slopes.t().dot(&errors)) / (eigen.values.abs() + damping);
            let moved = &logarithms - &eigen.vectors.dot(&along);
            let (new_errors, new_slopes) = self.errors(&moved);
            if new_errors.dot(&new_errors) < errors.dot(&errors) && new_slopes.iter().all(|slope| slope.is_finite()) {
                (logarithms, errors, slopes) = (moved, new_errors, new_slopes);
                damping /= DAMPING_FACTOR;
            } else {
                damping *= DAMPING_FACTOR;
            }
        }
        let point = |point: usize| Point { exponent: logarithms[point].exp(), weight: logarithms[count + point].exp() };
        Ok(((0..count).map(point).collect(), errors.dot(&errors).sqrt()))
    }
}
