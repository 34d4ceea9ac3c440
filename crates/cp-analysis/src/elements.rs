//! Statistics over every element of a tensor.

use cp_core::Expansion;
use cp_core::kit::{Cost, F32, F64, ROUNDED_ELEMENTS};

/// The mean, largest and root sum of squares of the absolute values of some elements.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ElementStatistics {
    count: f64,
    sum: f64,
    squares: f64,
    largest: f64,
}

impl ElementStatistics {
    /// The statistics of every element of `tensor`. For errors, pass a difference.
    ///
    /// Above 10⁸ elements, blocks are in single precision where a check finds that they keep four digits of their norm.
    pub fn of(tensor: &Expansion) -> Self {
        let elements: f64 = tensor.extents().concat().iter().map(|&extent| extent as f64).product();
        let parts = if elements > ROUNDED_ELEMENTS {
            tensor.fold_rounded_elements(Self::default(), Self::add)
        } else {
            tensor.fold_elements(Self::default(), Self::add)
        };
        let team = tensor.team();
        let total = |field: fn(&Self) -> f64| team.gather(parts.iter().map(field).sum()).iter().sum();
        let largest = parts.iter().map(|part| part.largest).fold(0.0, f64::max);
        Self {
            count: total(|part| part.count),
            sum: total(|part| part.sum),
            squares: total(|part| part.squares),
            largest: team.gather(largest).into_iter().fold(0.0, f64::max),
        }
    }

    /// The cost of [`Self::of`] for a tensor of `elements`, as a matrix of `rows` rows with `inner` terms in all.
    pub fn cost(elements: f64, rows: f64, inner: f64) -> Cost {
        let double = Cost { bytes: Expansion::fold_bytes(rows, inner), flops: 2.0 * inner * elements };
        // Rounded panels stand beside the others.
        let single = Cost { bytes: double.bytes * (F64 + F32) / F64, flops: 0.5 * double.flops };
        if elements > ROUNDED_ELEMENTS { single } else { double }
    }

    /// Counts more elements in.
    pub fn add(&mut self, elements: &[f64]) {
        let mut sum = 0.0;
        let mut squares = 0.0;
        for x in elements {
            (sum, squares) = (sum + x.abs(), squares + x * x);
            if x.abs() > self.largest {
                self.largest = x.abs();
            }
        }
        (self.count, self.sum, self.squares) =
            (self.count + elements.len() as f64, self.sum + sum, self.squares + squares);
    }

    /// The mean absolute value.
    pub fn mean_abs(&self) -> f64 {
        self.sum / self.count.max(1.0)
    }

    /// The largest absolute value.
    pub fn max_abs(&self) -> f64 {
        self.largest
    }

    /// The Frobenius norm.
    pub fn norm(&self) -> f64 {
        self.squares.sqrt()
    }
}

/// How many elements have each magnitude.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Histogram {
    /// log₁₀ of the bins' edges, one more than the bins. The end bins also hold everything beyond them.
    pub log_edges: Vec<f64>,
    /// The elements in each bin.
    pub counts: Vec<u64>,
}

impl Histogram {
    /// The absolute values of every element of `tensor`, in four bins a decade from 1e-12 to 10.
    pub fn of(tensor: &Expansion) -> Self {
        const LOWEST: f64 = -12.0;
        const PER_DECADE: f64 = 4.0;
        const BINS: usize = 52;
        let parts = tensor.fold_elements([0u64; BINS], |counts, elements| {
            for x in elements {
                counts[(((x.abs().log10() - LOWEST) * PER_DECADE) as usize).min(BINS - 1)] += 1;
            }
        });
        let mut counts: Vec<f64> = (0..BINS).map(|bin| parts.iter().map(|part| part[bin] as f64).sum()).collect();
        tensor.team().sum(&mut counts);
        Self {
            log_edges: (0..=BINS).map(|edge| LOWEST + edge as f64 / PER_DECADE).collect(),
            counts: counts.into_iter().map(|count| count as u64).collect(),
        }
    }
}
