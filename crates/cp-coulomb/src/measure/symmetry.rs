//! How far CP4 is from the tensor's permutational symmetry.

use crate::error::Result;
use cp_core::Network;
use cp_io::Factors;

/// ‖ĝ − Sĝ‖, and from it ‖g − Sĝ‖² = ‖g − ĝ‖² − ‖ĝ − Sĝ‖².
pub fn add(record: &mut cp_report::Factorization, factors: &Factors, network: &Network) -> Result {
    if let (Factors::Cp4(cp4), 2..) = (factors, network.symmetry().order()) {
        let asymmetry = cp4.asymmetry_norm(network.symmetry())?;
        record.asymmetry_norm = Some(asymmetry);
        record.symmetrized_error_norm = Some((record.error_norm.powi(2) - asymmetry.powi(2)).max(0.0).sqrt());
    }
    Ok(())
}
