//! The orbitals of a closed shell, or of one spin of an open one, in single precision.

use crate::error::{Error, refuse};
use crate::integrals::{Integrals, Levels};
use crate::open_shell::Spin;
use crate::vectors::narrowed;
use cp_linalg::{gram, product};
use ndarray::{Array1, Array2, Array3, ArrayView2, Axis, s};

/// A smaller gap between the occupied and the virtual orbitals, in Eh, is zero to within their convergence.
const LEAST_GAP: f64 = 1e-5;

#[derive(Clone, Debug)]
pub struct Channel {
    /// α for a closed shell.
    pub spin: Spin,
    pub oo: Array3<f32>,
    pub ov: Array3<f32>,
    pub vv: Array3<f32>,
    pub fock_ov: Array2<f32>,
    /// How far each occupied orbital is below the middle of the gap, and each virtual one above it.
    pub holes: Array1<f64>,
    pub particles: Array1<f64>,
    /// The virtual orbitals as rows, over the functions that probes are drawn in.
    frame: Option<Array2<f64>>,
    /// The virtual orbitals here as columns, over those that the integrals were given in.
    rotation: Option<Array2<f64>>,
}

impl Channel {
    pub fn new(spin: Spin, integrals: &Integrals) -> Result<Self, Error> {
        let Levels { occupied, virtuals, rotations } = &integrals.levels;
        if !integrals.signs.are_positive() {
            return refuse("the triples need integrals without negative terms");
        }
        let highest = occupied.fold(f64::MIN, |highest, &x| highest.max(x));
        let lowest = virtuals.fold(f64::MAX, |lowest, &x| lowest.min(x));
        if lowest - highest < LEAST_GAP {
            return refuse(format!(
                "the triples divide by the gap between the occupied and the virtual orbitals, which is {:.1e} Eh",
                lowest - highest
            ));
        }
        let middle = 0.5 * highest + 0.5 * lowest;
        Ok(Self {
            spin,
            oo: narrowed(&integrals.oo),
            ov: narrowed(&integrals.ov),
            vv: integrals.virtual_block(),
            fock_ov: narrowed(&integrals.fock_ov),
            holes: middle - occupied,
            particles: virtuals - middle,
            frame: None,
            rotation: rotations.as_ref().map(|[_, high]| high.clone()),
        })
    }

    /// `frame` is (virtual orbitals as they were given, functions).
    pub fn set_frame(&mut self, frame: ArrayView2<f64>) -> Result<(), Error> {
        /// The largest error of an overlap of orthonormal rows.
        const ORTHONORMAL: f64 = 1e-6;
        let is_orthonormal = gram(frame).indexed_iter().all(|((a, b), s)| (s - f64::from(a == b)).abs() < ORTHONORMAL);
        if frame.nrows() != self.virtuals() || !is_orthonormal {
            return refuse(format!("a frame needs {} orthonormal rows, one for each virtual orbital", self.virtuals()));
        }
        self.frame = Some(self.rotation.as_ref().map_or(frame.to_owned(), |high| product(high.t(), frame)));
        Ok(())
    }

    pub fn occupied(&self) -> usize {
        self.holes.len()
    }

    pub fn virtuals(&self) -> usize {
        self.particles.len()
    }

    /// The count of the functions that probes are drawn over.
    pub fn functions(&self) -> usize {
        self.frame.as_ref().map_or(self.virtuals(), Array2::ncols)
    }

    /// Over the virtual orbitals, the `probes` that are columns over the functions.
    pub fn over_virtuals(&self, probes: &Array2<f64>) -> Array2<f64> {
        match &self.frame {
            Some(frame) => product(frame.view(), probes.view()),
            None => probes.slice(s![..self.virtuals(), ..]).to_owned(),
        }
    }

    /// ε_a − ε_i as (i, a).
    pub fn gaps(&self) -> Array2<f64> {
        &self.holes.view().insert_axis(Axis(1)) + &self.particles
    }
}
