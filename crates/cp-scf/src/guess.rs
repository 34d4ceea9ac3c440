//! The first Fock matrix, from a superposition of spherical atomic densities.

use crate::error::ScfError;
use crate::filling::Filling;
use crate::problem::{DIIS_DEPTH, Problem, in_basis, orthonormalize};
use crate::start::Start;
use crate::subshells::{self, Subshell};
use cp_basis::{Atom, Basis, Molecule};
use cp_df::SquareRoot;
use cp_linalg::{Diis, eigh, gram, product};
use cp_runtime::Team;
use ndarray::{Array1, Array2, Axis};
use std::collections::BTreeMap;

/// A free atom ends after so many iterations, or at this gradient.
const ATOM_ITERATIONS: usize = 30;
const ATOM_GRADIENT: f64 = 1e-4;

/// Orbitals C, weighted so that the density is 2·C·Cᵀ, with as many electrons as the molecule.
pub fn atomic_densities(molecule: &Molecule, orbital: &Basis, fitting: &Basis) -> Result<Array2<f64>, ScfError> {
    let own = |basis: &Basis, atom: &Atom| -> Vec<usize> {
        (0..basis.shells().len()).filter(|&i| basis.shells()[i].center() == atom.position).collect()
    };
    let pick = |basis: &Basis, atom: &Atom| {
        basis.with_shells(own(basis, atom).into_iter().map(|i| basis.shells()[i].clone()).collect())
    };
    let mut solved = BTreeMap::new();
    let mut guess = Array2::zeros((orbital.functions(), 0));
    for atom in molecule.atoms().iter().filter(|atom| !atom.ghost) {
        let of_atom = pick(orbital, atom);
        let signature: Vec<_> =
            of_atom.shells().iter().map(|shell| (shell.functions(), shell.exponents()[0].to_bits())).collect();
        let key = (atom.element, atom.replaced_electrons, signature);
        if !solved.contains_key(&key) {
            solved.insert(key.clone(), solve_atom(atom, &of_atom, &pick(fitting, atom))?);
        }
        let functions: Vec<_> = own(orbital, atom).into_iter().flat_map(|i| orbital.range(i)).collect();
        for column in solved[&key].columns() {
            let mut spread = Array1::zeros(orbital.functions());
            functions.iter().zip(column).for_each(|(&function, &value)| spread[function] = value);
            guess.push_column(spread.view()).expect("the lengths agree");
        }
    }
    let neutral: usize = molecule.atoms().iter().map(Atom::charge).sum();
    Ok(guess * (molecule.electrons_by_spin()?.iter().sum::<usize>() as f64 / neutral.max(1) as f64).sqrt())
}

/// The `fock` matrix of a fragment's spherical atoms for each spin, with the levels that its `complex` fills lowered.
pub fn drawn_to_complex(
    fock: &Array2<f64>,
    complex: &Start,
    orbital: &Basis,
    problem: &Problem,
    filling: Filling,
) -> Result<Array2<f64>, ScfError> {
    /// Enough to choose within a shell, in Eh, and too little to fill the other fragments' orbitals.
    const LOWERING: f64 = 0.2;
    if complex.spins().iter().any(|own| own.nrows() != complex.basis.functions()) {
        return Err(ScfError::Input("the orbitals of the complex do not go with its basis".into()));
    }
    let overlap = cp_integrals::overlap_between(orbital, &complex.basis);
    let [alpha, beta] = complex.spins().map(|own| fock - LOWERING * gram(product(overlap.view(), own).view()));
    let [of_alpha, of_beta] = [&alpha, &beta].map(|own| eigh(in_basis(own, problem.orthonormal.view()).view()));
    // In a complex of low spin, the fragment's unpaired electrons may be β ones.
    let unpaired = ndarray::s![filling.electrons[1]..filling.electrons[0]];
    let is_flipped = problem.team.any(of_beta?.values.slice(unpaired).sum() < of_alpha?.values.slice(unpaired).sum());
    Ok(filling.joined(if is_flipped { [beta, alpha] } else { [alpha, beta] }))
}

/// A rough fractional-occupation calculation of a free atom.
pub struct FreeAtom {
    /// Weighted so that the density is 2·C·Cᵀ.
    pub occupied: Array2<f64>,
    pub fock: Array2<f64>,
}

impl FreeAtom {
    /// The functions of `basis` are spherical, and `root` holds their integrals.
    pub fn solve(atom: &Atom, basis: &Basis, root: &SquareRoot) -> Result<Self, ScfError> {
        let problem = Problem::new(&Molecule::new(vec![*atom], 0)?, basis, root, &Team::default())?;
        let mut occupied = occupy(atom, basis, &problem, &problem.core)?;
        let mut field = problem.field(occupied.view());
        let mut diis = Diis::new(DIIS_DEPTH);
        for _ in 0..ATOM_ITERATIONS {
            if field.residual() < ATOM_GRADIENT {
                break;
            }
            occupied = occupy(atom, basis, &problem, &field.extrapolated(&mut diis)?)?;
            field = problem.field(occupied.view());
        }
        Ok(Self { occupied, fock: field.fock })
    }
}

/// The occupied orbitals of the free atom, expressed in the `given` functions.
fn solve_atom(atom: &Atom, given: &Basis, fitting: &Basis) -> Result<Array2<f64>, ScfError> {
    let basis = given.spherical();
    let root = SquareRoot::fitted(&basis, fitting, &Team::default())?;
    let FreeAtom { occupied, .. } = FreeAtom::solve(atom, &basis, &root)?;
    // Cartesian functions span the spherical ones, so this projection is exact.
    let orthonormal = orthonormalize(&cp_integrals::overlap(given))?;
    Ok(orthonormal.dot(&orthonormal.t().dot(&cp_integrals::overlap_between(given, &basis).dot(&occupied))))
}

/// Fills the radial eigenfunctions of `fock` in the usual order, spreading each subshell's electrons evenly over m.
fn occupy(atom: &Atom, basis: &Basis, problem: &Problem, fock: &Array2<f64>) -> Result<Array2<f64>, ScfError> {
    let mut occupied = Array2::zeros((basis.functions(), 0));
    for Subshell { l, electrons, level, .. } in subshells::of(atom) {
        let shells = (0..basis.shells().len()).filter(|&i| basis.shells()[i].l() == l);
        let firsts: Vec<_> = shells.map(|i| basis.range(i).start).collect();
        let radial = |matrix: &Array2<f64>| matrix.select(Axis(0), &firsts).select(Axis(1), &firsts);
        let orthonormal = orthonormalize(&radial(&problem.overlap))?;
        if level >= orthonormal.ncols() {
            continue;
        }
        let vectors =
            product(orthonormal.view(), eigh(in_basis(&radial(fock), orthonormal.view()).view())?.vectors.view());
        let weight = (electrons as f64 / (4 * l + 2) as f64).sqrt();
        for m in 0..=2 * l {
            let mut column = Array1::zeros(basis.functions());
            firsts.iter().zip(vectors.column(level)).for_each(|(first, value)| column[first + m] = weight * value);
            occupied.push_column(column.view()).expect("the lengths agree");
        }
    }
    Ok(occupied)
}
