//! Pivoted Cholesky decomposition of the integral matrix.

use crate::root::{DfError, RootShape, SquareRoot};
use cp_basis::Basis;
use cp_integrals::{FourCenter, Kernel, pair_index};
use cp_linalg::{Threads, Write, gemm};
use cp_runtime::Team;
use cp_runtime::{Cost, pairs};
use ndarray::{Array1, Array2, ArrayView2, Axis, s};

/// Rounding in the integrals themselves lies just below this.
const TIGHTEST: f64 = 1e-13;

/// The vectors found so far, (terms, pairs), and the diagonal that they leave.
struct Decomposition {
    vectors: Array2<f64>,
    residual: Array1<f64>,
}

fn largest(values: impl Iterator<Item = f64>) -> (usize, f64) {
    values.enumerate().fold((0, f64::MIN), |best, next| if next.1 > best.1 { next } else { best })
}

impl Decomposition {
    /// `rows` returns some rows of the matrix, with their indices, among them the pivot's. A row at hand is used
    /// while its diagonal is at least `span` times the largest.
    fn of(
        diagonal: Array1<f64>,
        threshold: f64,
        span: f64,
        rows: impl Fn(usize) -> (Vec<usize>, Array2<f64>),
    ) -> Result<Self, DfError> {
        if !(TIGHTEST..1.0).contains(&threshold) {
            return Err(DfError::Input(format!(
                "the Cholesky threshold {threshold:e} is not between {TIGHTEST:e} and 1"
            )));
        }
        let mut this = Self { vectors: Array2::zeros((0, diagonal.len())), residual: diagonal };
        loop {
            // A negative diagonal shows the size of the rounding in the data; smaller pivots would only amplify it.
            let floor = threshold.max(largest(this.residual.iter().map(|x| -x)).1);
            let (pivot, top) = largest(this.residual.iter().copied());
            if top <= floor {
                return Ok(this);
            }
            let (indices, mut rows) = rows(pivot);
            let known = this.vectors.select(Axis(1), &indices);
            gemm(rows.view_mut(), Write::Add, -1.0, known.t(), this.vectors.view(), Threads::All);
            this.absorb(&indices, rows, floor.max(span * top));
        }
    }

    fn absorb(&mut self, indices: &[usize], mut rows: Array2<f64>, floor: f64) {
        loop {
            let (row, pivot) = largest(indices.iter().map(|&index| self.residual[index]));
            if pivot < floor {
                return;
            }
            let vector = &rows.row(row) / pivot.sqrt();
            for (mut row, &index) in rows.outer_iter_mut().zip(indices) {
                row.scaled_add(-vector[index], &vector);
            }
            self.residual.zip_mut_with(&vector, |residual, x| *residual -= x * x);
            self.residual[indices[row]] = 0.0;
            self.vectors.push_row(vector.view()).expect("the lengths agree");
        }
    }

    fn into_root(mut self, functions: usize, team: &Team) -> Result<SquareRoot, DfError> {
        if team.any(team.agree(self.vectors.nrows() as f64) != self.vectors.nrows() as f64) {
            return Err(DfError::Numerical("the processes disagree on the number of Cholesky vectors".into()));
        }
        team.agree_on(&mut self.vectors);
        SquareRoot::read(functions, self.vectors.nrows(), team, |terms| {
            Ok(self.vectors.slice(s![terms, ..]).to_owned())
        })
    }
}

impl SquareRoot {
    /// Decomposes the exact integrals until no element is off by more than `threshold`, however many terms it takes.
    pub fn cholesky(basis: &Basis, threshold: f64, team: &Team) -> Result<Self, DfError> {
        Self::cholesky_with_kernel(basis, threshold, Kernel::COULOMB, team)
    }

    /// As [`Self::cholesky`], for the integrals of any `kernel`.
    pub fn cholesky_with_kernel(basis: &Basis, threshold: f64, kernel: Kernel, team: &Team) -> Result<Self, DfError> {
        let integrals = FourCenter::with_kernel(basis, kernel);
        let mut block_of = vec![0; integrals.diagonal().len()];
        (0..integrals.blocks())
            .for_each(|block| integrals.pairs(block).iter().for_each(|&pair| block_of[pair] = block));
        let rows = |pivot: usize| (integrals.pairs(block_of[pivot]), integrals.rows(block_of[pivot]));
        Decomposition::of(integrals.diagonal().clone(), threshold, 0.01, rows)?.into_root(basis.functions(), team)
    }

    /// Decomposes a symmetric `matrix` over packed pairs, and returns the largest element that it misses too.
    ///
    /// That is at most `threshold`, unless rounding in the data has made the matrix slightly indefinite.
    pub fn from_matrix(matrix: ArrayView2<f64>, threshold: f64, team: &Team) -> Result<(Self, f64), DfError> {
        let functions = (2 * matrix.nrows()).isqrt();
        if matrix.dim() != (pair_index(functions, 0), matrix.nrows()) {
            return Err(DfError::Input(format!("shape {:?} is not that of pairs by pairs", matrix.dim())));
        }
        let rows = |pivot: usize| (vec![pivot], matrix.select(Axis(0), &[pivot]));
        let found = Decomposition::of(matrix.diag().to_owned(), threshold, 1.0, rows)?;
        let mut residual = 0.0f64;
        for (rows, vectors) in matrix.axis_chunks_iter(Axis(0), 256).zip(found.vectors.axis_chunks_iter(Axis(1), 256)) {
            let mut missed = rows.to_owned();
            gemm(missed.view_mut(), Write::Add, -1.0, vectors.t(), found.vectors.view(), Threads::All);
            residual =
                missed.fold(residual, |largest, x| if x.is_nan() { f64::INFINITY } else { largest.max(x.abs()) });
        }
        // Files are written with six decimals or more.
        let allowed = (2.0 * threshold).max(5e-5 * largest(matrix.diag().iter().copied()).1);
        if residual > allowed {
            return Err(DfError::Indefinite { residual, allowed });
        }
        Ok((found.into_root(functions, team)?, residual))
    }
}

impl RootShape {
    /// About how many terms a decomposition to `threshold` takes.
    pub fn cholesky_terms(functions: usize, threshold: f64) -> usize {
        const TERMS_PER_FUNCTION_AND_DIGIT: f64 = 1.6;
        let terms = functions as f64 * TERMS_PER_FUNCTION_AND_DIGIT * -threshold.log10();
        (terms as usize).clamp(1, pair_index(functions, 0).max(1))
    }

    /// The cost of [`SquareRoot::cholesky`].
    pub fn cholesky_cost(self) -> Cost {
        /// Rows come a shell pair at a time, so more are computed than used.
        const ROWS_PER_TERM: f64 = 3.0;
        self.decomposition_cost(ROWS_PER_TERM * FourCenter::FLOPS_PER_INTEGRAL)
    }

    /// The cost of [`SquareRoot::from_matrix`], which checks every element.
    pub fn matrix_cost(self) -> Cost {
        self.decomposition_cost(2.0 * pairs(self.functions))
    }

    /// Every member holds all the vectors, and then its share once more.
    fn decomposition_cost(self, flops_per_number: f64) -> Cost {
        let flops = pairs(self.functions) * self.terms * (flops_per_number + self.terms);
        Cost { bytes: self.bytes() * (self.processes + 1.0), flops }
    }
}
