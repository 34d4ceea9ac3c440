//! Whether a converged determinant is a minimum among the real ones of its kind, or only a saddle point.

use crate::determinant::{Determinant, dot};
use crate::error::ScfError;
use cp_df::RootShape;
use cp_linalg::eigh;
use cp_runtime::Snapshot;
use cp_runtime::{Record, SnapshotReader};
use ndarray::Array2;

/// A curvature below this, in Eh, is an instability. A solution that breaks a continuous symmetry has a zero.
const UNSTABLE: f64 = -2e-5;
/// The check is made below this gap between the occupied and the virtual orbitals, in Eh, or this many operations.
const SMALL_GAP: f64 = 0.35;
const CHEAP_FLOPS: f64 = 3e10;
/// The lowest roots that Davidson's method refines together, and the most times that it does.
const ROOTS: usize = 4;
const MOST_ITERATIONS: usize = 40;
/// The Fock builds that a check usually amounts to.
const USUAL_FOCK_BUILDS: f64 = 20.0;
/// A root has converged at this norm of its residual, or at this share of its distance from instability.
const TIGHT_RESIDUAL: f64 = 1e-4;
const RESIDUAL_SHARE: f64 = 0.1;
/// The least denominator of the preconditioner, in Eh.
const LEAST_DENOMINATOR: f64 = 0.05;
/// The lengths of the rotations that are tried on the way down.
const DESCENT_LENGTHS: [f64; 6] = [0.03, 0.1, 0.3, 0.6, 1.0, -0.3];

/// What is known of the stability of a solution against real rotations that keep it of its kind: RHF, ROHF or UHF.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Stability {
    /// The gap is wide and a check would be costly.
    Unchecked,
    /// A minimum.
    Stable,
    /// A saddle point.
    Unstable {
        /// The lowest eigenvalue of the orbital Hessian A + B, in Eh.
        curvature: f64,
    },
}

/// The lowest eigenvalue of the Hessian, with its rotation.
pub struct Mode {
    pub curvature: f64,
    rotation: Array2<f64>,
}

/// For Fock builds over so many `occupied` orbitals.
pub fn is_worth_checking(gaps: &Array2<f64>, shape: RootShape, occupied: usize) -> bool {
    let flops = USUAL_FOCK_BUILDS * shape.fock_cost(occupied as f64).flops;
    flops <= CHEAP_FLOPS || gaps.iter().any(|&gap| gap < SMALL_GAP)
}

/// The rotations across the smallest gaps, and one that has a part in every symmetry.
fn first_rotations(gaps: &Array2<f64>) -> Vec<Array2<f64>> {
    let mut places: Vec<_> = gaps.indexed_iter().collect();
    places.sort_by(|a, b| a.1.total_cmp(b.1));
    let unit = |&(place, _): &(_, _)| Array2::from_shape_fn(gaps.dim(), |index| f64::from(index == place));
    let mixed = Array2::from_shape_fn(gaps.dim(), |(a, i)| {
        ((a * gaps.ncols() + i + 1) as f64).powi(2).sin() / gaps[[a, i]].max(LEAST_DENOMINATOR).powi(2)
    });
    places.iter().take(2 * ROOTS).map(unit).chain([mixed]).collect()
}

/// The way down from a saddle point, by Davidson's method. `None` at a minimum.
pub fn downhill<'a>(determinant: &impl Determinant<'a>) -> Result<Option<Mode>, ScfError> {
    /// What is left of a rotation outside the space must be at least this share of it.
    const NEW_SHARE: f64 = 1e-6;
    let (mut space, mut images): (Vec<Array2<f64>>, Vec<_>) = (Vec::new(), Vec::new());
    let mut candidates = first_rotations(&determinant.slope().gaps);
    let mut lowest = None;
    for _ in 0..MOST_ITERATIONS {
        let known = space.len();
        for mut x in candidates.drain(..) {
            let before = dot(&x, &x).sqrt();
            // Twice, since once leaves rounding behind.
            for old in space.iter().chain(&space) {
                let overlap = dot(&x, old);
                x.scaled_add(-overlap, old);
            }
            let after = dot(&x, &x).sqrt();
            space.extend((after > NEW_SHARE * before).then(|| x / after));
        }
        if space.len() == known {
            break;
        }
        images.extend(determinant.hessian_times(&space[known..]));
        let eigen = eigh(Array2::from_shape_fn([space.len(); 2], |(p, q)| dot(&space[p], &images[q])).view())?;
        for (root, (&curvature, shares)) in eigen.values.iter().zip(eigen.vectors.columns()).take(ROOTS).enumerate() {
            let combined = |parts: &[Array2<f64>]| {
                parts.iter().zip(shares).fold(Array2::zeros(parts[0].dim()), |sum, (part, &share)| sum + share * part)
            };
            let rotation = combined(&space);
            let residual: Array2<f64> = combined(&images) - curvature * &rotation;
            if dot(&residual, &residual).sqrt() > TIGHT_RESIDUAL.max(RESIDUAL_SHARE * curvature.abs()) {
                candidates
                    .push(residual / determinant.slope().gaps.mapv(|gap| (gap - curvature).max(LEAST_DENOMINATOR)));
            }
            if root == 0 {
                lowest = Some(Mode { curvature, rotation });
            }
        }
    }
    Ok(lowest.filter(|mode| mode.curvature < UNSTABLE))
}

/// The lowest of a few determinants along `mode`.
pub fn descend<'a, D: Determinant<'a>>(saddle: &D, mode: &Mode) -> Result<D, ScfError> {
    let tried = DESCENT_LENGTHS.iter().map(|&length| saddle.rotated(&(length * &mode.rotation)));
    let lowest =
        tried.collect::<Result<Vec<_>, _>>()?.into_iter().min_by(|a, b| a.slope().energy.total_cmp(&b.slope().energy));
    Ok(lowest.expect("there are lengths to try"))
}

impl Record for Stability {
    fn write(&self, snapshot: &mut Snapshot) {
        let curvature = if let Self::Unstable { curvature } = *self { Some(curvature) } else { None };
        (*self != Self::Unchecked).then_some(curvature).write(snapshot);
    }

    fn read(reader: &mut SnapshotReader) -> Result<Self, cp_runtime::Error> {
        Ok(match Option::read(reader)? {
            None => Self::Unchecked,
            Some(None) => Self::Stable,
            Some(Some(curvature)) => Self::Unstable { curvature },
        })
    }
}
