//! Two tensors joined by one index.

use super::spectrum::Spectrum;
use crate::{Error, Side, Symmetry};
use cp_linalg::{Threads, Write, gemm};
use ndarray::{Array1, Array2, ArrayViewD, Axis, s};
use std::sync::{Arc, OnceLock};

/// The tensor g\[p, q, ..., r, s, ...\] = Σ over X of left\[X, p, q, ...\] · right\[X, r, s, ...\], never formed.
///
/// Clones share the data.
#[derive(Clone, Debug)]
pub struct Network {
    left: Side,
    right: Side,
    spectrum: Arc<Spectra>,
}

/// From the exact Gram matrices, and from rounded ones.
#[derive(Debug, Default)]
struct Spectra {
    exact: OnceLock<Result<Arc<Spectrum>, Error>>,
    rounded: OnceLock<Result<Arc<Spectrum>, Error>>,
}

impl Network {
    /// Joins two sides. Pass clones of one side for a tensor that is symmetric under their exchange.
    pub fn new(left: Side, right: Side) -> Result<Self, Error> {
        if left.terms() != right.terms() {
            let a = left.terms();
            let b = right.terms();
            return Err(Error::Shape(format!("the first extents of `left` and `right` differ: {a} and {b}")));
        }
        if left.team().size() != right.team().size() {
            return Err(Error::Shape("`left` and `right` are shared by different teams".into()));
        }
        let equal =
            left.is(&right) || (left.layout() == right.layout() && !left.team().any(left.data() != right.data()));
        let right = if equal { left.clone() } else { right };
        Ok(Self { left, right, spectrum: Arc::default() })
    }

    /// Copies `left` (X, p, q, ...) and `right` (X, r, s, ...). Symmetric pairs and equal sides are stored once.
    pub fn from_arrays(left: ArrayViewD<f64>, right: ArrayViewD<f64>) -> Result<Self, Error> {
        let side = Side::new("left", left.view())?;
        let other = if left == right { side.clone() } else { Side::new("right", right)? };
        Self::new(side, other)
    }

    /// The side with the leading indices.
    pub fn left(&self) -> &Side {
        &self.left
    }

    /// The side with the trailing indices.
    pub fn right(&self) -> &Side {
        &self.right
    }

    /// The extent of the joining index, X.
    pub fn terms(&self) -> usize {
        self.left.terms()
    }

    /// The extent of each open index, left then right.
    pub fn extents(&self) -> Vec<usize> {
        [self.left.layout().extents(), self.right.layout().extents()].concat()
    }

    /// The count of stored elements: a packed pair and a shared side count once.
    pub fn stored_numbers(&self) -> usize {
        self.left.stored_numbers() + if self.left.is(&self.right) { 0 } else { self.right.stored_numbers() }
    }

    /// The index permutations that leave g unchanged.
    pub fn symmetry(&self) -> Symmetry {
        let left = self.left.layout().is_packed();
        let right = self.right.layout().is_packed();
        Symmetry { left_pair: left, right_pair: right, exchange: self.left.is(&self.right) }
    }

    /// ‖g‖, from ‖g‖² = Σ (L·Lᵀ) ∘ (R·Rᵀ).
    pub fn norm(&self) -> f64 {
        /// What the squared norm may lose to rounded Gram matrices, as a share of it.
        const ALLOWED_ROUNDING: f64 = 3e-7;
        let left = self.left.gram();
        let right = self.right.gram();
        let [square, size] =
            ndarray::Zip::from(left).and(right).fold([0.0; 2], |[sum, size], x, y| [sum + x * y, size + (x * y).abs()]);
        let rounding = self.rounding_of_square();
        if rounding > 0.0 && self.left.team().any(rounding > ALLOWED_ROUNDING * square) {
            return self.unrounded().norm();
        }
        crate::Expansion::from(self).resolved_root(square, size)
    }

    /// The same network, whose Gram matrices come from single precision where they are large and a check allows it.
    ///
    /// Its [`norm`](Self::norm) is then good to 2e-7, and its singular values to about 1e-3 of the first. Errors of
    /// approximants are as true as ever.
    pub fn rounded(&self) -> Self {
        self.with_rounding(true)
    }

    pub(crate) fn unrounded(&self) -> Self {
        self.with_rounding(false)
    }

    fn with_rounding(&self, may_round: bool) -> Self {
        let [left, right] = [&self.left, &self.right].map(|side| side.with_rounding(may_round));
        Self { left, right, spectrum: self.spectrum.clone() }
    }

    /// How far ‖g‖² may be off for the rounding of the Gram matrices.
    pub(crate) fn rounding_of_square(&self) -> f64 {
        let rounded: Vec<_> = [&self.left, &self.right].into_iter().filter_map(Side::rounded_gram).collect();
        if rounded.is_empty() {
            return 0.0;
        }
        let parts = self.left.gram() * self.right.gram();
        let shared = (parts.sum() - parts.diag().sum()).abs();
        let separate = parts.pow2().sum().sqrt();
        rounded.iter().map(|gram| gram.bias * shared + gram.scatter * separate).sum()
    }

    /// The singular values of g as a matrix (left indices, right indices), largest first: (X).
    ///
    /// They come from Gram matrices, so those below 1e-7 of the first are rounding.
    pub fn singular_values(&self) -> Result<Array1<f64>, Error> {
        Ok(self.spectrum()?.values.clone())
    }

    /// The best network of `count` terms: the leading terms of the singular value decomposition.
    pub fn truncated(&self, count: usize) -> Result<Self, Error> {
        if count == 0 || count > self.terms() {
            let terms = self.terms();
            return Err(Error::Option(format!("cannot keep {count} terms of a network that has {terms}")));
        }
        let spectrum = self.spectrum()?;
        let left = self.left.mixed(spectrum.left.slice(s![..count, ..]));
        let shared = self.left.is(&self.right);
        let right = if shared { left.clone() } else { self.right.mixed(spectrum.right.slice(s![..count, ..])) };
        Ok(Self { left, right, spectrum: Arc::default() })
    }

    /// The fewest leading terms, at most `max_count`, whose relative error meets `target`, and their error norm.
    /// Without a target, `max_count` terms.
    pub fn truncated_to_error(&self, target: Option<f64>, max_count: usize) -> Result<(Self, f64), Error> {
        let norm = self.norm();
        let spectrum = self.spectrum()?;
        let mut count = target.map_or(max_count, |target| spectrum.terms_for(target * norm).max(1).min(max_count));
        loop {
            let kept = self.truncated(count)?;
            let error = self.left.team().agree(crate::Expansion::from(self).minus(&(&kept).into())?.norm());
            match target.filter(|target| error > target * norm) {
                None => return Ok((kept, error)),
                Some(target) if count >= max_count.min(self.terms()) => {
                    return Err(Error::TargetNotMet { target, rank: count, reached: error / norm });
                }
                // The smallest singular values are rounding, and may promise too much.
                Some(_) => count = (count + count.div_ceil(10)).min(max_count).min(self.terms()),
            }
        }
    }

    /// [`truncated`](Self::truncated), and the network of all that it leaves out.
    pub fn split(&self, count: usize) -> Result<(Self, Self), Error> {
        let kept = self.truncated(count)?;
        // With L' = P·L and R' = Q·R, the kept terms are L'ᵀ·Q·R, so taking Qᵀ·L' from L removes exactly them.
        let mut data = self.left.data().to_owned();
        let back = self.spectrum()?.right.slice(s![..count, ..]);
        gemm(data.view_mut(), Write::Add, -1.0, back.t(), kept.left.data(), Threads::All);
        let left = self.left.with_data(data);
        // For equal sides Qᵀ·P is an orthogonal projector, which may act on both.
        let right = if self.left.is(&self.right) { left.clone() } else { self.right.clone() };
        Ok((kept, Self { left, right, spectrum: Arc::default() }))
    }

    /// The left (0) or right (1) side, mixed so that its terms are the singular ones of g with sizes σ to the `power`.
    /// Returns the mixing matrix with it.
    pub fn weighted_side(&self, index: usize, power: f64) -> Result<(Array2<f64>, Side), Error> {
        /// Singular values below this share of the first are rounding.
        const ROUNDING: f64 = 1e-7;
        let spectrum = self.spectrum()?;
        let (side, mixing) = [(&self.left, &spectrum.left), (&self.right, &spectrum.right)][index];
        // Equal sides share each σ evenly. Otherwise the left terms are orthonormal, and the right ones have all of it.
        let own_power = if self.left.is(&self.right) { 0.5 } else { index as f64 };
        let first = spectrum.values[0].max(f64::MIN_POSITIVE);
        let scales = spectrum.values.mapv(|value| (value / first).max(ROUNDING).powf(power - own_power));
        let mixing = mixing * &scales.insert_axis(Axis(1));
        let mixed = side.mixed(mixing.view());
        Ok((mixing, mixed))
    }

    /// Takes over what `other`, an [`uncached`](Self::uncached) copy of this network, has derived.
    pub fn learn_from(&self, other: &Self) {
        self.left.learn_from(&other.left);
        self.right.learn_from(&other.right);
        let own = &self.spectrum;
        let other = &other.spectrum;
        for (own, other) in [(&own.exact, &other.exact), (&own.rounded, &other.rounded)] {
            if let Some(spectrum) = other.get() {
                own.get_or_init(|| spectrum.clone());
            }
        }
    }

    /// The same data without anything derived from it, so that a timed fit pays for all that it uses.
    pub fn uncached(&self) -> Self {
        let left = self.left.uncached();
        let right = if self.left.is(&self.right) { left.clone() } else { self.right.uncached() };
        Self { left, right, spectrum: Arc::default() }
    }

    /// The bytes of the X by X matrices behind [`Self::singular_values`].
    pub fn spectrum_bytes(terms: f64) -> f64 {
        Spectrum::bytes(terms, true)
    }

    pub(crate) fn spectrum(&self) -> Result<&Spectrum, Error> {
        let is_rounded = self.left.may_round() || self.right.may_round();
        let cache = if is_rounded { &self.spectrum.rounded } else { &self.spectrum.exact };
        cache.get_or_init(|| Spectrum::of(&self.left, &self.right).map(Arc::new)).as_deref().map_err(Clone::clone)
    }
}
