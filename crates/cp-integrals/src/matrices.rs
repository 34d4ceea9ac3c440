//! Integrals with two indices.

use crate::bands::rows_by_shell;
use crate::hermite::{Angular, primitives};
use crate::products::Angulars;
use crate::{Kernel, ThreeCenter, pair_index};
use cp_basis::{Basis, Molecule, Shell};
use cp_linalg::mirror_lower;
use integral::engine::os::{Prim, kinetic_into, overlap_into};
use integral::math::am::cart_index;
use ndarray::{Array2, ArrayViewMut2, s};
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

/// Adds a multiple of the integrals between the Cartesian functions of two primitives to a row-major block.
type Operator = fn(Prim, Prim, f64, &mut [f64]);

/// Writes the integrals of two shells, which have these angular parts.
fn write_shell_pair(operator: Operator, [a, b]: [&Shell; 2], [of_a, of_b]: [&Angular; 2], mut out: ArrayViewMut2<f64>) {
    let [height, width] = [a, b].map(|shell| (shell.l() + 1) * (shell.l() + 2) / 2);
    let mut cartesian = vec![0.0; height * width];
    let others: Vec<_> = primitives(b).collect();
    for (alpha, ca) in primitives(a) {
        for &(beta, cb) in &others {
            operator(Prim::new(alpha, a.center(), a.l()), Prim::new(beta, b.center(), b.l()), ca * cb, &mut cartesian);
        }
    }
    for (mut row, left) in out.outer_iter_mut().zip(&of_a.functions) {
        for &(powers, share) in left {
            let values = &cartesian[cart_index(powers) * width..][..width];
            for (out, right) in row.iter_mut().zip(&of_b.functions) {
                *out += share * right.iter().map(|&(powers, share)| share * values[cart_index(powers)]).sum::<f64>();
            }
        }
    }
}

/// The matrix of an `operator` between `left` and `right`, which is `left` again if there is none.
///
/// The library's own matrices take one thread and both triangles, and derive the harmonics anew for each pair of shells.
fn one_electron(operator: Operator, left: &Basis, right: Option<&Basis>) -> Array2<f64> {
    let is_symmetric = right.is_none();
    let right = right.unwrap_or(left);
    let [of_left, of_right] = [left, right].map(Angulars::of);
    let mut matrix = Array2::zeros((left.functions(), right.functions()));
    rows_by_shell(left, &mut matrix).into_par_iter().enumerate().with_max_len(1).for_each(|(i, mut rows)| {
        let a = &left.shells()[i];
        for (j, b) in right.shells().iter().enumerate().filter(|&(j, _)| j <= i || !is_symmetric) {
            let angulars = [of_left.of_shell(a), of_right.of_shell(b)];
            write_shell_pair(operator, [a, b], angulars, rows.slice_mut(s![.., right.range(j)]));
        }
    });
    if is_symmetric {
        mirror_lower(matrix.view_mut());
    }
    matrix
}

/// ⟨μ|ν⟩.
pub fn overlap(basis: &Basis) -> Array2<f64> {
    one_electron(overlap_into, basis, None)
}

/// ⟨μ|ν⟩ for μ of `left` and ν of `right`.
pub fn overlap_between(left: &Basis, right: &Basis) -> Array2<f64> {
    one_electron(overlap_into, left, Some(right))
}

/// The kinetic energy plus the attraction to the nuclei of `molecule`, and any core potentials of `basis`.
pub fn core_hamiltonian(basis: &Basis, molecule: &Molecule) -> Array2<f64> {
    let nuclei = molecule.atoms().iter().map(|atom| (atom.position, atom.charge() as f64));
    let potential = ThreeCenter::of_point_charges(basis, nuclei).block(0..basis.shells().len());
    let mut core = one_electron(kinetic_into, basis, None);
    core.indexed_iter_mut().for_each(|((mu, nu), h)| *h -= potential[[pair_index(mu, nu), 0]]);
    if basis.core_potentials().is_empty() { core } else { core + crate::core_potential(basis) }
}

/// (P|Q).
pub fn coulomb_metric(fitting: &Basis) -> Array2<f64> {
    metric(fitting, Kernel::COULOMB)
}

/// (P|Q) for any `kernel`.
pub fn metric(fitting: &Basis, kernel: Kernel) -> Array2<f64> {
    ThreeCenter::new(fitting, fitting).with_kernel(kernel).two_center()
}

/// ⟨μ|x|ν⟩, ⟨μ|y|ν⟩ and ⟨μ|z|ν⟩, in bohr.
pub fn positions(basis: &Basis) -> [Array2<f64>; 3] {
    convert(basis).dipole([0.0; 3]).map(|values| square(basis, values))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Contracted shells of each angular momentum, on near and far centres.
    fn mixed_basis(is_cartesian: bool) -> Basis {
        let centers = [[0.0, 0.1, -0.2], [1.1, -0.7, 0.4], [9.0, 6.0, -3.0]];
        let shells = [0, 1, 2, 3, 4, 5, 6, 1, 0, 2].into_iter().enumerate().map(|(i, l)| {
            let primitives = [(0.1 + 0.2 * i as f64, 0.7), (400.0 / (1 + l * l * l) as f64, -0.4)];
            Shell::new(l, centers[i % 3], primitives, is_cartesian).unwrap()
        });
        Basis::from_shells(shells.collect())
    }

    /// Within rounding, on the scale of the diagonal.
    fn assert_close(found: Array2<f64>, basis: &Basis, expected: Vec<f64>) {
        let expected = square(basis, expected);
        for ((i, j), value) in expected.indexed_iter() {
            let scale = (expected[[i, i]] * expected[[j, j]]).sqrt();
            assert!((found[[i, j]] - value).abs() < 1e-12 * scale, "{i} {j}: {} against {value}", found[[i, j]]);
        }
    }

    #[test]
    fn the_matrices_are_those_of_the_integral_crate() {
        for is_cartesian in [false, true] {
            let basis = mixed_basis(is_cartesian);
            let theirs = convert(&basis);
            assert_close(overlap(&basis), &basis, theirs.overlap());
            assert_close(one_electron(kinetic_into, &basis, None), &basis, theirs.kinetic());
            assert_close(coulomb_metric(&basis), &basis, theirs.eri_2c());
            let long_range = theirs.eri_2c_kernel(integral::EriKernel::Erf { omega: 2.0 });
            assert_close(metric(&basis, Kernel::with_omega(2.0).unwrap()), &basis, long_range);
        }
    }

    #[test]
    fn the_overlap_between_two_bases_is_a_block_of_that_of_both() {
        let left = mixed_basis(false);
        let right = Basis::from_shells(mixed_basis(true).shells()[1..5].to_vec());
        let both = overlap(&Basis::from_shells([left.shells(), right.shells()].concat()));
        let missed = overlap_between(&left, &right) - both.slice(s![..left.functions(), left.functions()..]);
        assert!(missed.iter().all(|x| x.abs() < 1e-13));
    }
}
