//! Integrals with two indices.

use crate::products::Angulars;
use crate::{Kernel, ThreeCenter, pair_index};
use cp_basis::{Basis, Molecule, Shell};
use cp_linalg::mirror_lower;
use integral::math::am::cart_index;
use ndarray::{Array2, s};
use rayon::prelude::*;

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

/// The matrix that `compute` gives over Cartesian functions, over the functions of `basis`.
///
/// The library would derive the spherical harmonics anew for each pair of shells, which takes most of its time.
fn through_cartesians(basis: &Basis, compute: impl Fn(&integral::Basis) -> Vec<f64>) -> Array2<f64> {
    let angulars = Angulars::of(basis);
    let mut shells = Vec::new();
    // Each function, as the places and the coefficients of Cartesian ones.
    let mut functions: Vec<Vec<(usize, f64)>> = Vec::new();
    let mut count = 0;
    for shell in basis.shells() {
        for monomials in &angulars.of_shell(shell).functions {
            functions.push(monomials.iter().map(|&(powers, share)| (count + cart_index(powers), share)).collect());
        }
        count += (shell.l() + 1) * (shell.l() + 2) / 2;
        let own =
            integral::Shell::new(shell.l(), shell.center(), shell.exponents().into(), shell.coefficients().into());
        shells.push(own.expect("cp-basis admits only valid shells"));
    }
    let cartesian = compute(&integral::Basis::new(shells));
    let mut matrix = Array2::zeros([basis.functions(); 2]);
    matrix.outer_iter_mut().zip(&functions).par_bridge().for_each(|(mut row, left)| {
        for &(place, share) in left {
            let values = &cartesian[place * count..][..count];
            for (out, right) in row.iter_mut().zip(&functions) {
                *out += share * right.iter().map(|&(place, share)| share * values[place]).sum::<f64>();
            }
        }
    });
    mirror_lower(matrix.view_mut());
    matrix
}

/// ⟨μ|ν⟩.
pub fn overlap(basis: &Basis) -> Array2<f64> {
    through_cartesians(basis, integral::Basis::overlap)
}

/// ⟨μ|ν⟩ for μ of `left` and ν of `right`.
pub fn overlap_between(left: &Basis, right: &Basis) -> Array2<f64> {
    /// The library takes one basis, so `right` joins `left` a few shells at a time.
    const FEWEST_SHELLS: usize = 8;
    let at_once = left.shells().len().max(FEWEST_SHELLS);
    let mut out = Array2::zeros((left.functions(), right.functions()));
    let rows = left.functions();
    for (index, shells) in right.shells().chunks(at_once).enumerate() {
        let both = overlap(&Basis::from_shells([left.shells(), shells].concat()));
        let block = both.slice(s![..rows, rows..]);
        let first = right.range(index * at_once).start;
        out.slice_mut(s![.., first..first + block.ncols()]).assign(&block);
    }
    out
}

/// The kinetic energy plus the attraction to the nuclei of `molecule`, and any core potentials of `basis`.
pub fn core_hamiltonian(basis: &Basis, molecule: &Molecule) -> Array2<f64> {
    let nuclei = molecule.atoms().iter().map(|atom| (atom.position, atom.charge() as f64));
    let potential = ThreeCenter::of_point_charges(basis, nuclei).block(0..basis.shells().len());
    let mut core = through_cartesians(basis, integral::Basis::kinetic);
    core.indexed_iter_mut().for_each(|((mu, nu), h)| *h -= potential[[pair_index(mu, nu), 0]]);
    if basis.core_potentials().is_empty() { core } else { core + crate::core_potential(basis) }
}

/// (P|Q).
pub fn coulomb_metric(fitting: &Basis) -> Array2<f64> {
    metric(fitting, Kernel::COULOMB)
}

/// (P|Q) for any `kernel`.
pub fn metric(fitting: &Basis, kernel: Kernel) -> Array2<f64> {
    through_cartesians(fitting, |shells| {
        kernel.combine(|| shells.eri_2c(), |omega| shells.eri_2c_kernel(integral::EriKernel::Erf { omega }))
    })
}

/// ⟨μ|x|ν⟩, ⟨μ|y|ν⟩ and ⟨μ|z|ν⟩, in bohr.
pub fn positions(basis: &Basis) -> [Array2<f64>; 3] {
    convert(basis).dipole([0.0; 3]).map(|values| square(basis, values))
}
