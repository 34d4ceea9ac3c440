//! Blocks of elements in single precision, at twice the speed, each checked against double precision.

use cp_linalg::{Threads, Write, gemm};
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Zip};

/// Above this many elements, the time of their statistics matters more than the digits beyond the fourth.
pub const ROUNDED_ELEMENTS: f64 = 1e8;
/// The largest rounding error of a block, relative to its norm.
const ALLOWED_ERROR: f64 = 1e-4;
/// Products of smaller numbers would be subnormal, which processors handle slowly.
const NEGLIGIBLE: f64 = 1e-18;

pub fn narrow(panel: ArrayView2<f64>) -> Array2<f32> {
    panel.mapv(|x| if x.abs() < NEGLIGIBLE { 0.0 } else { x as f32 })
}

/// Some rows of each term's left panel, with the term's scale taken in.
pub struct RoundedRows {
    panels: Vec<Array2<f32>>,
    /// Weights of the rows, without pattern and of mean square one, so that a weighted sum of errors shows their norm.
    probe: Array1<f64>,
    /// Each panel times the probe, before rounding.
    probed: Vec<Array1<f64>>,
    block: Array2<f32>,
}

impl RoundedRows {
    pub fn new<'a>(terms: impl Iterator<Item = (f64, ArrayView2<'a, f64>)>, rows: usize) -> Self {
        let probe = Array1::from_shape_fn(rows, |row| std::f64::consts::SQRT_2 * (row as f64).powi(2).cos());
        let (panels, probed) =
            terms.map(|(scale, panel)| (narrow(panel) * scale as f32, panel.dot(&probe) * scale)).unzip();
        Self { panels, probe, probed, block: Array2::zeros((0, 0)) }
    }

    /// Writes the elements (columns, rows) to `out`, and returns whether they are accurate.
    pub fn multiply(&mut self, right: &[Array2<f64>], rounded: &[Array2<f32>], mut out: ArrayViewMut2<f64>) -> bool {
        if self.block.dim() != out.dim() {
            self.block = Array2::zeros(out.dim());
        }
        for (term, (left, right)) in self.panels.iter().zip(rounded).enumerate() {
            let write = if term == 0 { Write::Replace } else { Write::Add };
            gemm(self.block.view_mut(), write, 1.0, right.t(), left.view(), Threads::One);
        }
        Zip::from(&mut out).and(&self.block).for_each(|wide, &x| *wide = f64::from(x));
        let mut errors = out.dot(&self.probe).insert_axis(ndarray::Axis(1));
        for (right, probed) in right.iter().zip(&self.probed) {
            let probed = probed.view().insert_axis(ndarray::Axis(1));
            gemm(errors.view_mut(), Write::Add, -1.0, right.t(), probed, Threads::One);
        }
        let squares = |matrix: ArrayView2<f64>| matrix.outer_iter().map(|row| row.dot(&row)).sum::<f64>();
        // An overflow makes either side infinite or NaN, and so fails too.
        squares(errors.view()) < ALLOWED_ERROR.powi(2) * squares(out.view())
    }
}
