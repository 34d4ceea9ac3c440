//! Coupled cluster with singles and doubles.

use super::{Correlation, MP2, Method};
use crate::energy::coupled_cluster::Ccsd;
use crate::energy::single_point::{Estimate, Loaded, SinglePoint};
use crate::error::Result;
use crate::request::{CcsdRequest, Ladder};
use crate::session::{Timed, watched};
use cp_core::kit::Record;

/// A fragment's natural orbitals of MP2 whose occupations sum to this are left to MP2.
const DROPPED_OCCUPATION: f64 = 3e-6;
/// With fewer operations than this, a fragment takes about a second with all its orbitals.
const FEWEST_FLOPS_TO_DROP: f64 = 1e11;

pub static CCSD: Method = Method {
    name: "ccsd",
    title: "CCSD",
    builds_on: Some(&MP2),
    correlation: Some(Correlation {
        tensors: &CcsdRequest::TENSORS,
        settings,
        cost: |plan, request| plan.ccsd(request, true),
        compute,
    }),
    adds_triples: false,
};

fn settings(request: &CcsdRequest) -> String {
    let mut request = request.without_triples().without_limit();
    if request.ladder == Ladder::Exact {
        // Nothing is fitted, so only the triples draw on the seed.
        request.seed = 0;
    }
    serde_json::to_string(&request).expect("settings are plain data")
}

fn compute(point: &mut SinglePoint) -> Result<Estimate> {
    let record = restore_or_solve(point)?.record().clone();
    let estimate = Estimate { energy: record.correlation_energy, error: record.error_estimate };
    point.found.facts.ccsd = Some(record);
    Ok(estimate)
}

/// The amplitudes of this run, or else those that were kept, or else new ones. They are kept for any later triples.
pub fn restore_or_solve(point: &mut SinglePoint) -> Result<Ccsd> {
    let task = CCSD.task(point);
    let restored = point.amplitudes.take().or_else(|| Ccsd::restore(&point.host.kept_state(&task)?).ok());
    let ccsd = match restored {
        Some(ccsd) => ccsd,
        None => {
            let loaded = point.loaded()?;
            let options = solver_options(point, &loaded)?;
            let Timed { value: mut ccsd, seconds } =
                watched(point.host, &task, |observer| loaded.system.solve(point.request, &options, observer))?;
            ccsd.record.seconds = seconds;
            point.host.keep_state(&task, &|| ccsd.snapshot())?;
            ccsd
        }
    };
    Ok(point.amplitudes.insert(ccsd).clone())
}

/// The exact ladder and a `tolerance` both ask for more precision than dropping orbitals leaves.
fn solver_options(point: &SinglePoint, loaded: &Loaded) -> Result<cp_ccsd::Options> {
    let (options, cost) = loaded.plan.ccsd_options(point.request, true)?;
    let is_default = point.request.ladder != Ladder::Exact && point.request.tolerance.is_none();
    let drops = point.is_fragment && is_default && cost.flops >= FEWEST_FLOPS_TO_DROP;
    Ok(if drops { options.with_dropped_occupation(DROPPED_OCCUPATION) } else { options })
}
