//! Whether the fragments hold in the complex the electrons that their charges give them.
//!
//! Populations of atoms shift by an electron with the basis. So this compares two occupied spaces, which do not: that
//! of the complex, and that of the fragments side by side.

use crate::energy::calculation::Part;
use crate::error::Result;
use crate::geometry::Geometry;
use crate::reference::{Occupied, SPINS, Spin};
use cp_linalg::{eigh, product};
use ndarray::{Array2, ArrayView2, Axis, concatenate, s};

/// Polarization and dative bonds move less than this out of one spin orbital, and a wrong charge nearly empties it.
const MOVED_ELECTRONS: f64 = 0.5;
/// An eigenvalue of the overlap below this belongs to an orbital that two fragments both claim.
const SHARED_ORBITAL: f64 = 1e-8;

/// Electrons that a fragment has alone, and lacks in the complex.
pub struct Loss {
    /// From 0.
    pub fragment: usize,
    pub electrons: f64,
}

/// A fragment with its occupied orbitals, over its own functions.
pub struct Fragment<'a> {
    pub part: &'a Part,
    pub orbitals: &'a Occupied,
}

impl Fragment<'_> {
    /// The orbitals of one `spin` over the functions of the complex, which has this `geometry`.
    fn in_complex(&self, geometry: &Geometry, spin: Spin) -> Array2<f64> {
        let orbitals = self.orbitals.of_spin(spin);
        if self.part.is_among_ghosts {
            return orbitals.clone();
        }
        let Geometry { molecule, basis, .. } = geometry;
        let is_own = |&shell: &usize| {
            self.part.atoms.iter().any(|&atom| molecule.atoms()[atom].position == basis.shells()[shell].center())
        };
        let functions = (0..basis.shells().len()).filter(is_own).flat_map(|shell| basis.range(shell));
        let mut padded = Array2::zeros((basis.functions(), orbitals.ncols()));
        for (function, row) in functions.zip(orbitals.rows()) {
            padded.row_mut(function).assign(&row);
        }
        padded
    }
}

/// The largest loss from one orbital, if it is about an electron or more. `complex` has the occupied orbitals of the
/// whole `geometry`, in which the spins of the fragments are parallel.
pub fn loss(geometry: &Geometry, complex: &Occupied, fragments: &[Fragment]) -> Result<Option<Loss>> {
    let is_closed = complex.beta.is_none();
    for spin in SPINS.into_iter().take(if is_closed { 1 } else { 2 }).filter(|&spin| !complex.of_spin(spin).is_empty())
    {
        if let Some(loss) = loss_of_spin(geometry, complex.of_spin(spin).view(), fragments, spin)? {
            return Ok(Some(Loss { electrons: if is_closed { 2.0 } else { 1.0 } * loss.electrons, ..loss }));
        }
    }
    Ok(None)
}

fn loss_of_spin(
    geometry: &Geometry,
    complex: ArrayView2<f64>,
    fragments: &[Fragment],
    spin: Spin,
) -> Result<Option<Loss>> {
    let overlap = cp_integrals::overlap(&geometry.basis);
    let padded: Vec<_> = fragments.iter().map(|fragment| fragment.in_complex(geometry, spin)).collect();
    let fragments: Vec<_> = padded.iter().map(|orbitals| orbitals.view()).collect();
    let apart = concatenate(Axis(1), &fragments).expect("the fragments have the functions of the complex");
    let duals = product(apart.t(), overlap.view());
    let metric = eigh(product(duals.view(), apart.view()).view())?;
    // Löwdin's orthonormal orbitals stay closest to those of their own fragment.
    let scales = metric.values.mapv(|value| value.max(SHARED_ORBITAL).sqrt().recip());
    let lowdin = product((&metric.vectors * &scales).view(), metric.vectors.t());
    let in_complex = product(lowdin.view(), product(duals.view(), complex).view());
    let kept = eigh(product(in_complex.view(), in_complex.t()).view())?;
    let electrons = 1.0 - kept.values[0];
    let mut first = 0;
    let weights = fragments.iter().map(|orbitals| {
        first += orbitals.ncols();
        kept.vectors.slice(s![first - orbitals.ncols()..first, 0]).pow2().sum()
    });
    let owner = weights.enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
    Ok(owner.filter(|_| electrons >= MOVED_ELECTRONS).map(|(fragment, _)| Loss { fragment, electrons }))
}
