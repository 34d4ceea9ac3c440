//! Undoing the splitting of terms, which is where a rank above the tensor's own stalls short of an exact fit.

use crate::Cp;
use crate::columns::normalize;
use ndarray::{Array1, Axis};

/// The cosine above which two columns count as one direction.
const PARALLEL: f64 = 0.99;

/// Adds up terms that differ in at most one mode, and drops those whose weight is then below `negligible`.
pub fn merge_split_terms(cp: &Cp, negligible: f64) -> Cp {
    let mut merged = cp.clone();
    let order = cp.factors.len();
    let mut heaviest_first: Vec<_> = (0..cp.rank()).collect();
    heaviest_first.sort_by(|&a, &b| cp.weights[b].total_cmp(&cp.weights[a]));
    let mut kept: Vec<usize> = Vec::new();
    for term in heaviest_first {
        let partner = kept.iter().find_map(|&other| {
            let cosines: Vec<_> = merged.factors.iter().map(|f| f.column(term).dot(&f.column(other))).collect();
            let free = (0..order).min_by(|&a, &b| cosines[a].abs().total_cmp(&cosines[b].abs()))?;
            let mut fixed = (0..order).filter(|&mode| mode != free).map(|mode| cosines[mode]);
            Some((other, free, fixed.try_fold(1.0, |all, cosine| (cosine.abs() > PARALLEL).then_some(all * cosine))?))
        });
        let Some((other, mode, sign)) = partner else {
            kept.push(term);
            continue;
        };
        // The square of a weight may be no number.
        let unit = merged.weights[other].max(merged.weights[term]).max(f64::MIN_POSITIVE);
        let weighted = |k: usize| &merged.factors[mode].column(k) * (merged.weights[k] / unit);
        let mut sum = (weighted(other) + sign * weighted(term)).insert_axis(Axis(1));
        merged.weights[other] = unit * normalize(&mut sum)[0];
        merged.factors[mode].column_mut(other).assign(&sum.column(0));
    }
    kept.retain(|&term| merged.weights[term] > negligible);
    let factors = merged.factors.iter().map(|f| f.select(Axis(1), &kept).as_standard_layout().into_owned());
    Cp { weights: Array1::from_iter(kept.iter().map(|&term| merged.weights[term])), factors: factors.collect() }
}
