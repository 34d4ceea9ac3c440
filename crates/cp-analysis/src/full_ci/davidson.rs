//! The lowest eigenvalue of a large symmetric matrix.

use cp_core::Error;
use cp_linalg::eigh;
use ndarray::{Array1, Array2};

/// The vectors that are held, each with its image. Then the search goes on from its last two estimates.
pub const MOST_VECTORS: usize = 12;
const MOST_ITERATIONS: usize = 300;
/// The norm of the residual at the end. The eigenvalue is off by its square over the gap.
const RESIDUAL: f64 = 2e-5;
/// The preconditioner divides by no less than this.
const LEAST_DENOMINATOR: f64 = 1e-2;
/// A vector of which less than this share lies outside the space adds nothing to it.
const DEPENDENT: f64 = 1e-8;

/// A vector, and the matrix times it.
#[derive(Clone)]
struct Mapped {
    vector: Array1<f64>,
    image: Array1<f64>,
}

fn length(vector: &Array1<f64>) -> f64 {
    vector.dot(vector).sqrt()
}

/// The part of `vector` outside the orthonormal `space`, at unit length.
fn new_direction(space: &[Mapped], mut vector: Array1<f64>) -> Option<Array1<f64>> {
    let before = length(&vector);
    for known in space.iter().chain(space) {
        let overlap = vector.dot(&known.vector);
        vector.scaled_add(-overlap, &known.vector);
    }
    let after = length(&vector);
    (after > DEPENDENT * before).then(|| vector / after)
}

/// The eigenvalue and its vector, for the matrix that `apply` multiplies by.
pub fn lowest(
    apply: impl Fn(&Array1<f64>) -> Array1<f64>,
    diagonal: &Array1<f64>,
    start: Array1<f64>,
) -> Result<(f64, Array1<f64>), Error> {
    let mut space: Vec<Mapped> = Vec::new();
    let mut projected = Array2::zeros((MOST_VECTORS, MOST_VECTORS));
    let mut pending = vec![start];
    let mut last_estimate = None;
    for _ in 0..MOST_ITERATIONS {
        for candidate in pending.drain(..) {
            let Some(vector) = new_direction(&space, candidate) else { continue };
            let place = space.len();
            space.push(Mapped { image: apply(&vector), vector });
            for (other, known) in space.iter().enumerate() {
                projected[[place, other]] = known.vector.dot(&space[place].image);
                projected[[other, place]] = projected[[place, other]];
            }
        }
        let eigen = eigh(projected.slice(ndarray::s![..space.len(), ..space.len()]))?;
        let value = eigen.values[0];
        let mut estimate = Array1::zeros(diagonal.len());
        let mut residual = Array1::zeros(diagonal.len());
        for (known, &share) in space.iter().zip(eigen.vectors.column(0)) {
            estimate.scaled_add(share, &known.vector);
            residual.scaled_add(share, &known.image);
        }
        residual.scaled_add(-value, &estimate);
        if length(&residual) < RESIDUAL {
            return Ok((value, estimate));
        }
        if space.len() == MOST_VECTORS {
            space.clear();
            pending.push(estimate.clone());
            pending.extend(last_estimate.take());
        }
        last_estimate = Some(estimate);
        pending.push(residual / diagonal.mapv(|element| (element - value).max(LEAST_DENOMINATOR)));
    }
    Err(Error::Option(format!("full CI has not converged in {MOST_ITERATIONS} iterations")))
}
