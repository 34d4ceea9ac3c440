//! Newton's method in a trust region. It only ever lowers the energy, so it converges where DIIS does not.

use crate::determinant::{Determinant, dot};
use crate::error::ScfError;
use ndarray::Array2;

/// The radius of the region, in the norm of the preconditioner.
const FIRST_RADIUS: f64 = 0.3;
const LARGEST_RADIUS: f64 = 1.0;
/// The least gap that the preconditioner divides by, in Eh.
const LEAST_GAP: f64 = 0.1;
const MOST_CG_STEPS: usize = 60;
/// Conjugate gradients stop at this share of the gradient.
const CG_TOLERANCE: f64 = 1e-3;
/// The region shrinks if less than the first share of the predicted fall is achieved, and grows above the second.
const POOR: f64 = 0.25;
const GOOD: f64 = 0.75;
/// A change of the energy below this share of it is rounding.
const ROUNDING: f64 = 1e-13;

pub struct TrustRegion {
    radius: f64,
}

impl Default for TrustRegion {
    fn default() -> Self {
        Self { radius: FIRST_RADIUS }
    }
}

impl TrustRegion {
    /// The determinant after one step, or the same one if the step was too long.
    pub fn step<'a, D: Determinant<'a>>(&mut self, now: D) -> Result<D, ScfError> {
        let (x, predicted) = self.minimize_model(&now);
        let next = now.rotated(&x)?;
        let change = next.slope().energy - now.slope().energy;
        let rounding = ROUNDING * now.slope().energy.abs().max(1.0);
        let achieved = if -predicted < rounding { 1.0 } else { change / predicted };
        if achieved < POOR {
            self.radius *= 0.5;
        } else if achieved > GOOD {
            self.radius = (1.5 * self.radius).min(LARGEST_RADIUS);
        }
        Ok(if change <= rounding || next.slope().residual < 0.1 * now.slope().residual { next } else { now })
    }

    /// Steihaug's truncated conjugate gradients. Returns the rotation and the change of the energy that it predicts.
    fn minimize_model<'a, D: Determinant<'a>>(&self, now: &D) -> (Array2<f64>, f64) {
        let metric = now.slope().gaps.mapv(|gap| gap.max(LEAST_GAP));
        let mut x = Array2::zeros(metric.dim());
        let mut residual = now.slope().gradient.clone();
        let mut direction = -&residual / &metric;
        let mut size = -dot(&residual, &direction);
        let enough = CG_TOLERANCE.powi(2) * size;
        for _ in 0..MOST_CG_STEPS {
            if size <= enough {
                break;
            }
            let image = now.hessian_times(std::slice::from_ref(&direction)).remove(0);
            let curvature = dot(&direction, &image);
            let weighted = &direction * &metric;
            let a = dot(&direction, &weighted);
            let b = dot(&x, &weighted);
            let c = dot(&x, &(&x * &metric)) - self.radius.powi(2);
            let to_border = (-b + (b * b - a * c).max(0.0).sqrt()) / a;
            let length = if curvature > 0.0 { (size / curvature).min(to_border) } else { to_border };
            x.scaled_add(length, &direction);
            residual.scaled_add(length, &image);
            if length >= to_border {
                break;
            }
            let descent = -&residual / &metric;
            let new_size = -dot(&residual, &descent);
            direction = descent + new_size / size * direction;
            size = new_size;
        }
        // The residual is g + H·x.
        let predicted = 0.5 * D::ENERGY_FACTOR * dot(&x, &(residual + &now.slope().gradient));
        (x, predicted)
    }
}
