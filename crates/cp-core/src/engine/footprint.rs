//! The memory and work of a fit, from its shapes alone.

use super::screened::Screened;
use super::sweep::passes;

/// The shapes of a fit. Counts are floats, so that absurd ones do not overflow.
#[derive(Clone, Debug)]
pub struct FitShape {
    /// The extent of the joining index, or the rows of a dense tensor.
    pub terms: f64,
    /// This member's stored columns on each side; 0 on the left of a dense tensor.
    pub columns: [f64; 2],
    /// Whether both sides are one tensor.
    pub shared: bool,
    /// The extent of each mode.
    pub extents: Vec<usize>,
    /// The CP rank.
    pub rank: usize,
    /// Whether the solver is `fast`.
    pub fast: bool,
}

/// What a fit needs beside the tensor itself.
#[derive(Clone, Copy, Debug, Default)]
pub struct Footprint {
    /// Bytes that it cannot do without.
    pub fixed_bytes: f64,
    /// Bytes that it needs in all if `fast` moves to double precision, where the workspace displaces the cache.
    pub floor_bytes: f64,
    /// Bytes that it fills with the (pairs, R) intermediate if allowed.
    pub cache_bytes: f64,
    /// Floating-point operations of a sweep, with one in single precision counted as half.
    pub sweep_flops: f64,
}

/// The workspace of sweeps whose numbers take `bytes` each.
pub(super) fn workspace(bytes: f64, terms: f64, extents: &[usize], rank: usize) -> f64 {
    let (r, rows) = (rank as f64, extents.iter().map(|&n| n as f64).sum::<f64>());
    // Of each Gram matrix only the lower triangle is touched, to the nearest page.
    let triangle = (0.5 * bytes * r * r + 4096.0 * r).min(bytes * r * r);
    (extents.len() + 1) as f64 * triangle + bytes * r * (terms + 4.0 * rows)
}

impl FitShape {
    /// The needs of this fit.
    pub fn footprint(&self) -> Footprint {
        let (x, r, [left, right]) = (self.terms, self.rank as f64, self.columns);
        let rows = self.extents.iter().map(|&n| n as f64).sum::<f64>();
        let network = left > 0.0;
        let workspace = |bytes| workspace(bytes, x, &self.extents, self.rank);
        let stored = x * if self.shared { left } else { left + right };
        let copy = 4.0 * stored * if network { 0.5 } else { 1.0 };
        // Screening holds a batch of terms, and a few whole ones in several forms.
        let screened = self.extents.iter().copied().filter(|&n| network && Screened::pays(n, self.rank)).max();
        let screening = |n: usize| x * left.max(right) / 3.0 + (400.0 * (n as f64).powi(2)).min(2.0 * copy);
        let copy = copy + screened.map_or(0.0, screening);
        let spectrum = if network { 8.0 * x * x * if self.fast { 6.0 } else { 2.0 } } else { 0.0 };
        let sweeps = if self.fast { workspace(4.0) + copy } else { workspace(8.0) };
        let solves = self.extents.iter().map(|&extent| {
            let (passes, n) = (passes(self.fast, self.rank, extent), extent as f64);
            r * (passes.block as f64).powi(2) / 3.0 + (1.0 + 2.0 * passes.count as f64) * n * r * r
        });
        let terms = if self.fast && network { 0.5 * x } else { x };
        let flops = 4.0 * terms * r * (left + right) + solves.sum::<f64>();
        let beside = spectrum + 8.0 * 4.0 * rows * r;
        Footprint {
            fixed_bytes: sweeps + beside,
            floor_bytes: workspace(8.0) + beside,
            cache_bytes: left.max(right) * r * if self.fast { 4.0 } else { 8.0 },
            sweep_flops: if self.fast { 0.5 * flops } else { flops },
        }
    }
}
