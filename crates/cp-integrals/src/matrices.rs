//! Integrals with two indices.

use crate::{ThreeCenter, pair_index};
use cp_basis::{Basis, Molecule, Shell};
use ndarray::{Array2, s};

pub(crate) fn convert_shell(shell: &Shell) -> integral::Shell {
    // s and p functions are the same in both conventions, and Cartesian ones skip a transformation.
    let build =
        if shell.is_cartesian() || shell.l() < 2 { integral::Shell::new } else { integral::Shell::new_spherical };
    build(shell.l(), shell.center(), shell.exponents().to_vec(), shell.coefficients().to_vec())
        .expect("cp-basis admits only valid shells")
}

pub(crate) fn convert(basis: &Basis) -> integral::Basis {
    integral::Basis::new(basis.shells().iter().map(convert_shell).collect())
}

fn square(basis: &Basis, values: Vec<f64>) -> Array2<f64> {
    Array2::from_shape_vec([basis.functions(); 2], values).expect("one value for each pair of functions")
}

/// ⟨μ|ν⟩.
pub fn overlap(basis: &Basis) -> Array2<f64> {
    square(basis, convert(basis).overlap())
}

/// ⟨μ|ν⟩ for μ of `left` and ν of `right`.
pub fn overlap_between(left: &Basis, right: &Basis) -> Array2<f64> {
    /// The library takes one basis, so `right` joins `left` this many shells at a time.
    const SHELLS: usize = 8;
    let mut out = Array2::zeros((left.functions(), right.functions()));
    let rows = left.functions();
    for (index, shells) in right.shells().chunks(SHELLS).enumerate() {
        let both = overlap(&Basis::from_shells([left.shells(), shells].concat()));
        let block = both.slice(s![..rows, rows..]);
        let first = right.range(index * SHELLS).start;
        out.slice_mut(s![.., first..first + block.ncols()]).assign(&block);
    }
    out
}

/// The kinetic energy plus the attraction to the nuclei of `molecule`.
pub fn core_hamiltonian(basis: &Basis, molecule: &Molecule) -> Array2<f64> {
    let nuclei = molecule.atoms().iter().map(|atom| (atom.position, atom.charge() as f64));
    let potential = ThreeCenter::of_point_charges(basis, nuclei).block(0..basis.shells().len());
    let mut core = square(basis, convert(basis).kinetic());
    core.indexed_iter_mut().for_each(|((mu, nu), h)| *h -= potential[[pair_index(mu, nu), 0]]);
    core
}

/// (P|Q).
pub fn coulomb_metric(fitting: &Basis) -> Array2<f64> {
    square(fitting, convert(fitting).eri_2c())
}

/// ⟨μ|x|ν⟩, ⟨μ|y|ν⟩ and ⟨μ|z|ν⟩, in bohr.
pub fn positions(basis: &Basis) -> [Array2<f64>; 3] {
    convert(basis).dipole([0.0; 3]).map(|values| square(basis, values))
}
