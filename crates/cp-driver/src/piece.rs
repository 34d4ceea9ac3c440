//! One factorization: what an input's lists multiply out to.

use crate::failure::{Failure, Outcome, refuse};
use crate::input::{FactorizeTable, GuessName, Input, Method, Rank, SolverName, TensorName};
use crate::source::Shape;
use cp_core::{FitOptions, Solver};
use serde::Serialize;

/// The most factorizations of one system.
const MAX_PIECES: usize = 10_000;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Piece {
    pub tensor: TensorName,
    pub method: Method,
    /// `None` asks for a search.
    pub rank: Option<Rank>,
    pub solver: SolverName,
    pub tolerance: f64,
    pub seed: u64,
    pub target_error: Option<f64>,
    pub max_rank: Option<Rank>,
    pub max_sweeps: usize,
    pub keep: usize,
    pub guess: Option<GuessName>,
    pub tied: bool,
}

/// Every combination of `values` with the `pieces` so far, the values varying fastest.
fn vary<T: Copy>(pieces: Vec<Piece>, values: &[T], set: impl Fn(&mut Piece, T)) -> Outcome<Vec<Piece>> {
    if pieces.len() * values.len() > MAX_PIECES {
        return refuse(format!("the lists multiply out to more than {MAX_PIECES} factorizations"));
    }
    let varied = |piece: &Piece, value| {
        let mut piece = piece.clone();
        set(&mut piece, value);
        piece
    };
    Ok(pieces.iter().flat_map(|piece| values.iter().map(|&value| varied(piece, value))).collect())
}

fn of_table(table: &FactorizeTable, input: &Input) -> Outcome<Vec<Piece>> {
    let tensors = match (&table.tensor, input.network.is_some()) {
        (Some(tensors), false) => &tensors.0[..],
        (None, true) => &[TensorName::Given],
        (Some(_), true) => return refuse("a [network] has one tensor, so leave `tensor` out"),
        (None, false) => return refuse("`tensor` is missing; give one such as \"vvvo\""),
    };
    let ranks = match (&table.ranks, table.target_error, table.max_rank) {
        (Some(_), _, Some(_)) => return refuse("`max_rank` caps a search, so it does not go with `ranks`"),
        (Some(ranks), ..) => ranks.0.iter().copied().map(Some).collect(),
        (None, Some(_), _) => vec![None],
        (None, None, _) => return refuse("give `ranks`, or a `target_error` to find the rank for"),
    };
    let &FactorizeTable { target_error, max_rank, max_sweeps, guess, tied, .. } = table;
    let (tensor, method, solver) = (TensorName::Given, Method::Cp4, SolverName::Fast);
    let blank = Piece {
        tensor,
        method,
        rank: None,
        solver,
        tolerance: 0.0,
        seed: 0,
        target_error,
        max_rank,
        max_sweeps,
        keep: 0,
        guess,
        tied,
    };
    let mut pieces = vary(vec![blank], tensors, |piece, tensor| piece.tensor = tensor)?;
    pieces = vary(pieces, &table.method.0, |piece, method| piece.method = method)?;
    pieces = vary(pieces, &table.solver.0, |piece, solver| piece.solver = solver)?;
    pieces = vary(pieces, &table.tolerance.0, |piece, tolerance| piece.tolerance = tolerance)?;
    pieces = vary(pieces, &table.keep.0, |piece, keep| piece.keep = keep)?;
    pieces = vary(pieces, &ranks, |piece, rank| piece.rank = rank)?;
    pieces = vary(pieces, &table.seed.0, |piece, seed| piece.seed = seed)?;
    for piece in &pieces {
        piece.fit_options().check()?;
        if !piece.method.is_cp4() && (piece.keep > 0 || piece.guess.is_some()) {
            return refuse(format!("`keep` and `guess` apply to cp4, not to {}", piece.method));
        }
        if piece.tied && !matches!(piece.method, Method::Thc | Method::Ps | Method::Rcp3) {
            return refuse(format!("`tied` applies to thc, ps and rcp3, not to {}", piece.method));
        }
    }
    Ok(pieces)
}

impl Piece {
    /// The factorizations of each system, in input order.
    pub fn all(input: &Input) -> Outcome<Vec<Self>> {
        let mut pieces = Vec::new();
        for (index, table) in input.factorize.0.iter().enumerate() {
            pieces.extend(
                of_table(table, input).map_err(|failure| failure.at(format!("[[factorize]] number {}", index + 1)))?,
            );
            if pieces.len() > MAX_PIECES {
                return refuse(format!("there are more than {MAX_PIECES} factorizations"));
            }
        }
        Ok(pieces)
    }

    pub fn fit_options(&self) -> FitOptions {
        let mut options = FitOptions::default();
        options.solver = if self.solver == SolverName::Als { Solver::Als } else { Solver::Fast };
        (options.tolerance, options.max_sweeps) = (self.tolerance, self.max_sweeps);
        (options.target_error, options.tied) = (self.target_error, self.tied);
        options
    }

    pub fn guess(&self) -> GuessName {
        self.guess.unwrap_or(if self.solver == SolverName::Als { GuessName::Sqrt } else { GuessName::Random })
    }

    /// The rank, or the cap of a search, after checking that the piece suits a tensor of this `shape`.
    pub fn highest_rank(&self, shape: &Shape) -> Outcome<usize> {
        let terms = shape.terms;
        let default_cap = match self.method {
            Method::Truncation => terms,
            _ if terms == 0 => 20 * shape.extents().iter().sum::<usize>(),
            _ => (if self.method.is_cp4() { 50 } else { 20 } * terms).max(shape.extents().iter().sum()),
        };
        let rank =
            self.rank.or(self.max_rank).map_or(Ok(default_cap), |rank| rank.resolve(terms)).map_err(Failure::Input)?;
        if terms == 0 && (self.method != Method::Cp4 || self.keep > 0 || self.guess.is_some()) {
            return refuse("a dense tensor takes the method cp4, without `keep` or `guess`");
        }
        if !shape.estimated && (self.keep > terms || (self.method == Method::Truncation && rank > terms)) {
            return refuse(format!("the network has X = {terms} terms, so no more can be kept"));
        }
        Ok(rank)
    }

    /// Whether its factors will have OpenFermion's form.
    pub fn is_symmetric_thc(&self) -> bool {
        self.method == Method::Thc
            && self.tied
            && self.tensor.pairs().is_none_or(|[[p, q], right]| p == q && right == [p, p])
    }
}

impl std::fmt::Display for Piece {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{} {}", self.tensor, self.method)?;
        self.rank.map_or(Ok(()), |rank| write!(f, " {rank}"))?;
        self.target_error.map_or(Ok(()), |target| write!(f, " to {target}"))?;
        if self.keep > 0 { write!(f, " keep {}", self.keep) } else { Ok(()) }
    }
}
