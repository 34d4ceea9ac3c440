//! Which occupied orbitals are the core. They need not be the lowest: in KF, the F 2s lies below the K 3p.

use crate::error::ScfError;
use crate::problem::{in_basis, orthonormalize};
use cp_basis::{Basis, Molecule};
use cp_linalg::{eigh, product};
use ndarray::{Array1, Array2, ArrayView2, Axis, s};

/// How much of each `occupied` orbital lies in the core shells of the atoms, from 0 to about 1.
///
/// An atom's core shells of one angular momentum are the most tightly bound radial functions of its own basis, under
/// the spherical average of `fock`, which is over the occupied orbitals.
pub fn core_character(
    molecule: &Molecule,
    basis: &Basis,
    occupied: ArrayView2<f64>,
    fock: &Array2<f64>,
) -> Result<Array1<f64>, ScfError> {
    // Every orbital counts as bound, also in an anion.
    let highest = fock.diag().fold(0.0, |highest: f64, &level| highest.max(level));
    let fock = fock - highest * Array2::<f64>::eye(fock.nrows());
    let mut character = Array1::zeros(occupied.ncols());
    for atom in molecule.atoms() {
        let mut core = atom.core_shells();
        core.sort_unstable();
        for same in core.chunk_by(|a, b| a == b) {
            let own = basis.shells().iter().filter(|shell| shell.center() == atom.position && shell.l() == same[0]);
            let own = Basis::from_shells(own.map(|shell| shell.spherical()).collect());
            let width = 2 * same[0] + 1;
            let radial = orthonormalize(&cp_integrals::overlap(&own).slice(s![..;width, ..;width]).to_owned())?;
            let overlaps = product(cp_integrals::overlap_between(&own, basis).view(), occupied);
            // (radial function, orbital) for each m.
            let parts: Vec<_> = (0..width)
                .map(|m| product(radial.t(), overlaps.slice(s![m.min(own.functions())..;width, ..])))
                .collect();
            let average =
                parts.iter().fold(Array2::zeros([radial.ncols(); 2]), |sum, part| sum + in_basis(&fock, part.t()));
            let bound = eigh(average.view())?.vectors.slice_move(s![.., ..same.len().min(radial.ncols())]);
            parts.iter().for_each(|part| character += &product(bound.t(), part.view()).pow2().sum_axis(Axis(0)));
        }
    }
    Ok(character)
}
