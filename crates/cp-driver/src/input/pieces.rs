//! The factorizations that an input's lists multiply out to.

use super::tables::{FactorizeTable, Input};
use cp_coulomb::stages::{Result, Source, allowed_bytes, refuse};
use cp_coulomb::{FactorFile, Request, TensorName};
use std::path::Path;

/// The most factorizations of one system.
const MAX_PIECES: usize = 10_000;

/// One factorization.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
pub struct Piece {
    pub tensor: TensorName,
    pub request: Request,
}

impl std::fmt::Display for Piece {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{} {}", self.tensor, self.request)
    }
}

/// Every combination of `values` with the `pieces` so far, the values varying fastest.
fn vary<T: Copy>(pieces: Vec<Piece>, values: &[T], set: impl Fn(&mut Request, T)) -> Result<Vec<Piece>> {
    if pieces.len() * values.len() > MAX_PIECES {
        return refuse(format!("the lists multiply out to more than {MAX_PIECES} factorizations"));
    }
    let varied = |piece: &Piece, value| {
        let mut piece = piece.clone();
        set(&mut piece.request, value);
        piece
    };
    Ok(pieces.iter().flat_map(|piece| values.iter().map(|&value| varied(piece, value))).collect())
}

fn of_table(table: &FactorizeTable, folder: &Path) -> Result<Vec<Piece>> {
    let mut common =
        Request::default().with_max_sweeps(table.max_sweeps).with_tied(table.tied).with_weighted(table.weighted);
    common.target_error = table.target_error;
    common.target_energy_error = table.target_energy_error;
    common.precision = table.precision;
    common.max_rank = table.max_rank;
    common.guess = table.guess;
    if let Some(name) = &table.guess_file {
        common.start = Some(FactorFile::read(&folder.join(name), allowed_bytes(1) as u64)?.factors.into());
    }
    common.exact_fock = table.exact_fock;
    common.shape = table.shape;
    common.ground_energy = table.ground_energy;
    common.coefficient_bits = table.coefficient_bits;
    common.rotation_bits = table.rotation_bits;
    let tensors = table.tensor.as_ref().map_or(&[TensorName::GIVEN][..], |tensors| &tensors.0);
    let blocks = |&tensor: &TensorName| match &table.spins {
        Some(spins) => spins.0.iter().map(|&own| tensor.with_spins(own)).collect(),
        None => vec![tensor],
    };
    let mut pieces = tensors.iter().flat_map(blocks).map(|tensor| Piece { tensor, request: common.clone() }).collect();
    pieces = vary(pieces, &table.method.0, |request, method| request.method = method)?;
    pieces = vary(pieces, &table.solver.0, |request, solver| request.solver = solver)?;
    pieces = vary(pieces, &table.tolerance.0, |request, tolerance| request.tolerance = tolerance)?;
    pieces = vary(pieces, &table.keep.0, |request, keep| request.keep = keep)?;
    pieces = vary(pieces, &table.bliss.0, |request, bliss| request.bliss = bliss)?;
    if let Some(penalties) = &table.penalty {
        pieces = vary(pieces, &penalties.0, |request, penalty| request.penalty = Some(penalty))?;
    }
    if let Some(ranks) = &table.ranks {
        pieces = vary(pieces, &ranks.0, |request, rank| request.rank = Some(rank))?;
    }
    pieces = vary(pieces, &table.seed.0, |request, seed| request.seed = seed)?;
    pieces.iter().try_for_each(|piece| piece.request.check())?;
    Ok(pieces)
}

/// The `pieces` as they apply to `source`: one for each block of spins that it has.
pub fn pieces_of(source: &Source, pieces: &[Piece]) -> Vec<Piece> {
    let mut own = Vec::<Piece>::new();
    for piece in pieces {
        for tensor in source.blocks_of(piece.tensor) {
            let is_repeated = tensor != piece.tensor
                && own.iter().any(|known| known.tensor == tensor && known.request == piece.request);
            own.extend((!is_repeated).then(|| Piece { tensor, request: piece.request.clone() }));
        }
    }
    own
}

impl Input {
    /// The factorizations of each system, in input order.
    pub fn pieces(&self) -> Result<Vec<Piece>> {
        let mut pieces = Vec::new();
        for (index, table) in self.factorize.0.iter().enumerate() {
            pieces.extend(
                of_table(table, &self.folder)
                    .map_err(|error| error.at(format!("[[factorize]] number {}", index + 1)))?,
            );
            if pieces.len() > MAX_PIECES {
                return refuse(format!("there are more than {MAX_PIECES} factorizations"));
            }
        }
        Ok(pieces)
    }
}
