//! Advice where CP4 spends its rank on a few leading terms of the network, which `keep` would hold exactly.

use crate::error::Result;
use crate::factorization::Factorization;
use cp_core::Network;
use cp_io::Factors;

const KEEP: usize = 16;
/// A relative error below this needs no advice.
const GOOD_ENOUGH: f64 = 0.1;
/// The advice must promise at most this share of the error.
const WORTHWHILE: f64 = 0.5;

pub fn of(factorization: &Factorization, network: &Network) -> Result<Option<String>> {
    let record = &factorization.record;
    let plain = matches!(factorization.factors(), Factors::Cp4(_)) && factorization.request.keep == 0;
    if !plain || network.terms() < 2 * KEEP || record.error_norm < GOOD_ENOUGH * record.tensor_norm {
        return Ok(None);
    }
    let tail = network.rounded().singular_values()?.iter().skip(KEEP).map(|x| x * x).sum::<f64>().sqrt();
    Ok((tail < WORTHWHILE * record.error_norm).then(|| {
        let tensor = &record.tensor;
        let percent = (100.0 * tail / record.tensor_norm).ceil();
        format!(
            "Plain CP4 is poor for {tensor}, and `keep` would help: with `keep = {KEEP}` the error is below \
             {percent:.0}% at any rank."
        )
    }))
}
