//! A start from local columns.
//!
//! The fitted terms of a symmetric side are nearly squares a⊗a of local orbitals. Those of an orthonormal local basis
//! are orthonormal too, so the best terms that can be made of them are known without any iteration.

use crate::columns::normalize;

use crate::tensor::mttkrp::{Operand, projected};
use crate::tensor::which::WhichSide;
use crate::{Cp, Error, Team};
use cp_linalg::{eigh, gram, product};
use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use rayon::prelude::*;

/// The share of the random start that stays in each column. It separates the terms that have an orbital in common.
const NOISE: f64 = 0.1;
/// No orbital gets more than this many times the mean count of terms.
const MOST_SHARE: usize = 4;
/// The orbitals whose matrices are formed at a time.
const BATCH: usize = 64;

/// A candidate w·(a⊗a)⊗(c⊗d), with the number of the orbital a.
struct Term {
    weight: f64,
    orbital: usize,
    partner: Partner,
}

enum Partner {
    /// c = d, by number.
    Orbital(usize),
    Vectors([Array1<f64>; 2]),
}

/// Replaces as many terms of the random `cp` as there are candidates, with weights for the tensor over `norm`.
///
/// `bases` has the local orbitals, as columns, of each symmetric side. With `mirrored`, a term also stands for its
/// image under the exchange of the sides.
pub fn localize(
    cp: &mut Cp,
    operands: [Operand<f32>; 2],
    bases: &[Option<Array2<f64>>; 2],
    mirrored: bool,
    norm: f64,
    team: &Team,
) -> Result<(), Error> {
    let Some(own) = WhichSide::BOTH
        .into_iter()
        .find(|&side| bases[side].is_some())
        .filter(|_| operands.iter().all(|side| side.layout.order() == 2))
    else {
        return Ok(());
    };
    let squares = |side: WhichSide| {
        let orbitals = bases[side].as_ref()?.mapv(|x| x as f32);
        Some(projected(operands[side], &[orbitals.clone(), orbitals], team))
    };
    let across = squares(own).expect("this side has a basis");
    let mut terms = match squares(own.other()) {
        Some(other) => pairs_of_orbitals(product(across.t(), other.view()), mirrored),
        None => {
            singular_terms(across.view(), operands[own.other()], MOST_SHARE * cp.rank().div_ceil(across.ncols()), team)?
        }
    };
    terms.sort_by(|a, b| b.weight.abs().total_cmp(&a.weight.abs()));
    terms.truncate(cp.rank());
    let orbital = |side: WhichSide, number: usize| bases[side].as_ref().expect("it has orbitals").column(number);
    for (k, term) in terms.iter().enumerate() {
        let partners = match &term.partner {
            Partner::Orbital(number) => [orbital(own.other(), *number); 2],
            Partner::Vectors([c, d]) => [c.view(), d.view()],
        };
        let modes = if own == WhichSide::Left { [0, 1, 2, 3] } else { [2, 3, 0, 1] };
        for (mode, vector) in modes.into_iter().zip([orbital(own, term.orbital); 2].into_iter().chain(partners)) {
            cp.factors[mode].column_mut(k).zip_mut_with(&vector, |x, local| *x = NOISE * *x + local);
        }
        cp.weights[k] = norm * term.weight;
    }
    for factor in &mut cp.factors {
        normalize(factor);
        team.agree_on(factor);
    }
    team.agree_on(&mut cp.weights);
    Ok(())
}

/// `table` holds (pp|qq).
fn pairs_of_orbitals(table: Array2<f32>, mirrored: bool) -> Vec<Term> {
    let distinct = table.indexed_iter().filter(|((p, q), _)| !mirrored || p >= q);
    let term = |((p, q), &element): ((usize, usize), &f32)| {
        let images = if mirrored && p != q { 2.0 } else { 1.0 };
        Term { weight: images * f64::from(element), orbital: p, partner: Partner::Orbital(q) }
    };
    distinct.map(term).collect()
}

/// Up to `most` singular terms of each orbital's matrix (pp|cd) = Σ over X of `across`\[X, p\] · `other`\[X, c, d\].
fn singular_terms(across: ArrayView2<f32>, other: Operand<f32>, most: usize, team: &Team) -> Result<Vec<Term>, Error> {
    let data = other.data.expect("a network's side is stored");
    let extents = other.layout.extents();
    let mut terms = Vec::new();
    for (batch, across) in across.axis_chunks_iter(Axis(1), BATCH).enumerate() {
        let mut matrices = Array2::zeros((across.ncols(), other.layout.columns()));
        let own = matrices.slice_mut(s![.., other.first_column..other.first_column + data.ncols()]);
        product(across.t(), data).mapv(f64::from).assign_to(own);
        team.sum_array(&mut matrices);
        let each = matrices.as_slice().expect("row-major").par_chunks(other.layout.columns()).enumerate().map(
            |(index, matrix)| {
                let matrix = ArrayView2::from_shape((extents[0], extents[1]), matrix).expect("the layout's shape");
                leading_terms(matrix, BATCH * batch + index, most)
            },
        );
        terms.extend(each.collect::<Result<Vec<_>, _>>()?.into_iter().flatten());
    }
    Ok(terms)
}

fn leading_terms(matrix: ArrayView2<f64>, orbital: usize, most: usize) -> Result<Vec<Term>, Error> {
    /// Squared singular values below this share of the first are rounding.
    const ROUNDING: f64 = 1e-12;
    let is_wide = matrix.nrows() < matrix.ncols();
    let tall = if is_wide { matrix.t() } else { matrix.view() };
    let eigen = eigh(gram(tall.t()).view())?;
    let largest = eigen.values[tall.ncols() - 1];
    let leading = eigen.values.iter().zip(eigen.vectors.columns()).collect::<Vec<_>>().into_iter().rev().take(most);
    let term = |(square, short): (&f64, ndarray::ArrayView1<f64>)| {
        let mut vectors = [tall.dot(&short) / square.sqrt(), short.to_owned()];
        vectors.swap(0, usize::from(is_wide));
        Term { weight: square.sqrt(), orbital, partner: Partner::Vectors(vectors) }
    };
    Ok(leading.filter(|(square, _)| **square > ROUNDING * largest.max(0.0) && largest > 0.0).map(term).collect())
}
