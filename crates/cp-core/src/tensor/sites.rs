//! The sites of a lattice model, whose terms of B are all diagonal in one basis.
//!
//! A random start is apt to put two leaves on one site and none on another, from where no descent leads out.

use super::side::Side;
use crate::{Cp, Error};
use cp_linalg::{eigh, product};
use ndarray::{Array1, Array2, Axis, s};

/// Two unrelated matrices have a commutator of about 1.4 on this scale, as the terms of a molecule do.
const COMMUTING: f64 = 0.5;
/// A lattice has a few terms for each site. A side with more is not looked at.
const MOST_TERMS_PER_SITE: usize = 3;
/// So many terms are tested before all are.
const SAMPLE: usize = 16;

/// Two random combinations of the first `count` terms, without their traces.
fn combinations(side: &Side, count: usize) -> [Array2<f64>; 2] {
    let n = side.layout().extents()[0];
    let data = product(Cp::random(&[count], 2, 0).factors()[0].t(), side.data().slice(s![..count, ..]));
    let mixed = side.with_data(data).to_dense(0..2);
    [0, 1].map(|index| {
        let matrix = mixed.index_axis(Axis(0), index).to_shape((n, n)).expect("a symmetric pair").into_owned();
        &matrix - Array2::<f64>::eye(n) * (matrix.diag().sum() / n as f64)
    })
}

fn commute([a, b]: &[Array2<f64>; 2]) -> bool {
    let ab = product(a.view(), b.view());
    let size = |matrix: &Array2<f64>| matrix.pow2().sum().sqrt();
    size(&(&ab - &ab.t())) * (a.nrows() as f64).sqrt() <= COMMUTING * size(a) * size(b)
}

/// If the terms of a symmetric `side` nearly commute, their common eigenvectors as columns, the strongest first.
pub fn sites(side: &Side) -> Result<Option<Array2<f64>>, Error> {
    let n = side.layout().extents()[0];
    let team = side.team();
    if !side.layout().is_packed() || side.terms() > MOST_TERMS_PER_SITE * n {
        return Ok(None);
    }
    if team.any(!commute(&combinations(side, SAMPLE.min(side.terms())))) {
        return Ok(None);
    }
    let both = combinations(side, side.terms());
    if team.any(!commute(&both)) {
        return Ok(None);
    }
    let vectors = eigh(both[0].view())?.vectors.as_standard_layout().into_owned();
    let strengths: Array1<f64> =
        super::mttkrp::project(side, &[vectors.clone(), vectors.clone()]).pow2().sum_axis(Axis(0));
    let mut order: Vec<_> = (0..n).collect();
    order.sort_by(|&p, &q| strengths[q].total_cmp(&strengths[p]));
    let mut sorted = vectors.select(Axis(1), &order).as_standard_layout().into_owned();
    team.agree_on(&mut sorted);
    Ok(Some(sorted))
}
