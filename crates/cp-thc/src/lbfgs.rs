//! The memory of limited-memory BFGS. It is written out here, since the libraries that have it neither take a
//! preconditioner that changes nor hand over their state for a checkpoint.

use ndarray::Array1;

/// The steps that are remembered.
pub const MEMORY: usize = 8;

#[derive(Clone)]
struct Step {
    length: Array1<f64>,
    /// Of the gradient.
    change: Array1<f64>,
    /// Their inner product.
    curvature: f64,
}

cp_core::record!(Step { length, change, curvature });

#[derive(Clone, Default)]
pub struct Memory {
    steps: Vec<Step>,
}

cp_core::record!(Memory { steps });

impl Memory {
    pub fn clear(&mut self) {
        self.steps.clear();
    }

    pub fn is_for(&self, variables: usize) -> bool {
        self.steps.iter().all(|step| step.length.len() == variables && step.change.len() == variables)
    }

    /// Keeps a step along which the function curves upward.
    pub fn remember(&mut self, length: Array1<f64>, change: Array1<f64>) {
        let curvature = length.dot(&change);
        if curvature > f64::MIN_POSITIVE {
            self.steps.drain(..usize::from(self.steps.len() >= MEMORY));
            self.steps.push(Step { length, change, curvature });
        }
    }

    /// The factor that makes `precondition` match the last step, if there is one.
    pub fn scale(&self, precondition: impl Fn(&Array1<f64>) -> Array1<f64>) -> Option<f64> {
        self.steps
            .last()
            .map(|step| step.curvature / step.change.dot(&precondition(&step.change)))
            .filter(|scale| scale.is_normal())
    }

    /// The inverse Hessian that the steps imply, starting from `precondition`, times the `gradient`.
    pub fn direction(&self, gradient: &Array1<f64>, precondition: impl Fn(&Array1<f64>) -> Array1<f64>) -> Array1<f64> {
        let (mut direction, mut shares) = (gradient.clone(), Vec::new());
        for step in self.steps.iter().rev() {
            let share = step.length.dot(&direction) / step.curvature;
            direction.scaled_add(-share, &step.change);
            shares.push(share);
        }
        direction = precondition(&direction);
        for (step, share) in self.steps.iter().zip(shares.into_iter().rev()) {
            let back = step.change.dot(&direction) / step.curvature;
            direction.scaled_add(share - back, &step.length);
        }
        direction
    }
}
