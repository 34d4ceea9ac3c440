//! CP factors.

use crate::Error;
use crate::columns::{self, normalize};
use cp_runtime::{Record, Snapshot, SnapshotReader};
use ndarray::{Array1, Array2, ArrayD, Dimension, s};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// A sum of R outer products: t\[i, j, ...\] = Σₖ weights\[k\] · factors\[0\]\[i, k\] · factors\[1\]\[j, k\] ⋯
///
/// The columns of the factors have unit length, and the weights are not negative.
#[derive(Clone, Debug, PartialEq)]
pub struct Cp {
    pub(crate) weights: Array1<f64>,
    pub(crate) factors: Vec<Array2<f64>>,
}

impl Cp {
    /// Takes `weights` (R) and one (extent, R) factor per mode, and moves the columns' lengths into the weights.
    pub fn new(mut weights: Array1<f64>, factors: Vec<Array2<f64>>) -> Result<Self, Error> {
        let rank = weights.len();
        if rank == 0 || factors.is_empty() || factors.iter().any(|f| f.ncols() != rank || f.nrows() == 0) {
            let shapes: Vec<_> = factors.iter().map(Array2::dim).collect();
            return Err(Error::Shape(format!("{rank} weights do not go with factors of shapes {shapes:?}")));
        }
        Error::check_finite("weights", weights.view().into_dyn())?;
        let mut factors: Vec<_> = factors.iter().map(|f| f.as_standard_layout().into_owned()).collect();
        for (mode, factor) in factors.iter_mut().enumerate() {
            Error::check_finite(&format!("factor_{mode}"), factor.view().into_dyn())?;
            // Factors that are unit already stay the same to the last bit.
            if columns::lengths(factor).iter().any(|length| (length - 1.0).abs() > 1e-13) {
                weights *= &normalize(factor);
            }
        }
        factors[0] *= &weights.mapv(|w| if w < 0.0 { -1.0 } else { 1.0 });
        Ok(Self { weights: weights.abs(), factors })
    }

    /// A starting point: uniform random directions with zero weights, the same for the same `seed`.
    pub fn random(extents: &[usize], rank: usize, seed: u64) -> Self {
        let mut generator = ChaCha8Rng::seed_from_u64(seed);
        let factors = extents.iter().map(|&extent| {
            let mut factor = Array2::from_shape_simple_fn((extent, rank), || generator.random_range(-1.0..1.0));
            normalize(&mut factor);
            factor
        });
        Self { weights: Array1::zeros(rank), factors: factors.collect() }
    }

    /// The same tensor at a higher `rank`: the new terms have random directions and zero weights.
    pub fn padded(&self, rank: usize, seed: u64) -> Self {
        let mut grown = Self::random(&self.extents(), rank.max(self.rank()), seed);
        grown.weights.slice_mut(s![..self.rank()]).assign(&self.weights);
        for (new, old) in grown.factors.iter_mut().zip(&self.factors) {
            new.slice_mut(s![.., ..self.rank()]).assign(old);
        }
        grown
    }

    /// Refuses to be the start of a fit of a tensor of other `extents`, or at a lower `rank`.
    pub fn check_as_start(&self, extents: &[usize], rank: usize) -> Result<(), Error> {
        if self.extents() != extents {
            return Err(Error::Shape(format!("the guess has the shape {:?}, not {extents:?}", self.extents())));
        }
        if self.rank() > rank {
            return Err(Error::Option(format!("the guess has the rank {}, above the {rank} of the fit", self.rank())));
        }
        Ok(())
    }

    /// The same terms with their weights times `factor`, which is not negative.
    pub(crate) fn scaled(mut self, factor: f64) -> Self {
        self.weights *= factor;
        self
    }

    /// The number of terms, R.
    pub fn rank(&self) -> usize {
        self.weights.len()
    }

    /// The extent of each mode.
    pub fn extents(&self) -> Vec<usize> {
        self.factors.iter().map(Array2::nrows).collect()
    }

    /// The weights, (R).
    pub fn weights(&self) -> &Array1<f64> {
        &self.weights
    }

    /// One (extent, R) matrix per mode.
    pub fn factors(&self) -> &[Array2<f64>] {
        &self.factors
    }

    /// The count of weights and factor elements.
    pub fn stored_numbers(&self) -> usize {
        self.rank() * (1 + self.extents().iter().sum::<usize>())
    }

    /// The full tensor, element by element. For small cases.
    pub fn to_dense(&self) -> ArrayD<f64> {
        ArrayD::from_shape_fn(self.extents(), |index| {
            let term = |k| self.factors.iter().zip(index.slice()).map(|(f, &i)| f[[i, k]]).product::<f64>();
            self.weights.iter().enumerate().map(|(k, weight)| weight * term(k)).sum()
        })
    }
}

/// A seed for one `purpose` within a computation, unrelated to those of neighbouring seeds.
pub fn derived_seed(seed: u64, purpose: u64) -> u64 {
    let mut generator = ChaCha8Rng::seed_from_u64(seed);
    generator.set_stream(purpose);
    generator.random()
}

impl Record for Cp {
    fn write(&self, snapshot: &mut Snapshot) {
        self.weights.write(snapshot);
        self.factors.write(snapshot);
    }

    fn read(reader: &mut SnapshotReader) -> Result<Self, Error> {
        let cp = Self { weights: Record::read(reader)?, factors: Record::read(reader)? };
        cp.factors.iter().all(|factor| factor.ncols() == cp.rank()).then_some(cp).ok_or(Error::ForeignSnapshot)
    }
}
