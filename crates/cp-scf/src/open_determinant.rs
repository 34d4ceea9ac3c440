//! An unrestricted or a restricted open-shell determinant, with the first two derivatives of its energy.
//!
//! Each set of orbitals C turns into C·exp(κ). A rotation x lists the elements κ\[p,q\] in which some spin fills q and
//! not p, as one row. With P the occupations of a spin, and summed over the spins that have the set,
//!
//! ```text
//! g = [F, P],    H·x = [δF, P] + ½ [[F, κ], P] + ½ [F, [κ, P]].
//! ```

use crate::determinant::{Determinant, Slope};
use crate::error::ScfError;
use crate::filling::{Filling, stacked};
use crate::open_shell::OpenShell;
use crate::orbitals::Orbitals;
use crate::problem::{Field, Problem, in_basis};
use crate::start::lowdin;
use cp_linalg::product;
use ndarray::{Array2, ArrayView2, s};

/// One element of a rotation.
#[derive(Clone, Copy)]
struct Angle {
    /// The set of orbitals: 0, or 1 for unrestricted β.
    set: usize,
    /// (p, q), with p > q.
    orbitals: [usize; 2],
}

pub struct OpenDeterminant<'a> {
    problem: &'a Problem<'a>,
    filling: Filling,
    coefficients: Array2<f64>,
    /// The Fock matrix of each spin, over the functions and over its orbitals.
    fock: [Array2<f64>; 2],
    levels: [Array2<f64>; 2],
    angles: Vec<Angle>,
    slope: Slope,
}

impl Filling {
    fn set_of(self, spin: usize) -> usize {
        if self.is_restricted { 0 } else { spin }
    }

    /// The spins whose electrons an `angle` moves.
    fn moved_by(self, Angle { set, orbitals: [p, q] }: Angle) -> impl Iterator<Item = usize> {
        (0..2).filter(move |&spin| self.set_of(spin) == set && q < self.electrons[spin] && self.electrons[spin] <= p)
    }

    fn angles(self, count: usize) -> Vec<Angle> {
        let all = ndarray::indices((2, count, self.electrons[0])).into_iter();
        all.map(|(set, p, q)| Angle { set, orbitals: [p, q] })
            .filter(|&angle| self.moved_by(angle).count() > 0)
            .collect()
    }

    /// For each of the `angles`, the sum of `element`(spin, p, q) over the spins that it moves.
    fn listed(self, angles: &[Angle], element: impl Fn(usize, usize, usize) -> f64) -> Array2<f64> {
        Array2::from_shape_fn((1, angles.len()), |(_, place)| {
            let [p, q] = angles[place].orbitals;
            self.moved_by(angles[place]).map(|spin| element(spin, p, q)).sum()
        })
    }
}

impl OpenDeterminant<'_> {
    /// κ of the orbitals of one `spin`.
    fn generator(&self, x: &Array2<f64>, spin: usize) -> Array2<f64> {
        let mut kappa = Array2::zeros([self.coefficients.ncols(); 2]);
        for (&Angle { orbitals: [p, q], .. }, &angle) in
            self.angles.iter().zip(x).filter(|(own, _)| own.set == self.filling.set_of(spin))
        {
            kappa[[p, q]] = angle;
            kappa[[q, p]] = -angle;
        }
        kappa
    }

    /// The columns of ½ \[\[F, κ\], P\] + ½ \[F, \[κ, P\]\] that α fills, for one `spin`.
    fn frozen_response(&self, kappa: &Array2<f64>, spin: usize) -> Array2<f64> {
        let fock = &self.levels[spin];
        let filled = |p: usize| f64::from(p < self.filling.electrons[spin]);
        let with_occupations = |mut matrix: Array2<f64>| {
            matrix.indexed_iter_mut().for_each(|((p, q), element)| *element *= filled(q) - filled(p));
            matrix
        };
        let columns = s![.., ..self.filling.electrons[0]];
        let with_fock = |matrix: &Array2<f64>| {
            product(fock.view(), matrix.slice(columns)) - product(matrix.view(), fock.slice(columns))
        };
        0.5 * (with_occupations(with_fock(kappa)) + with_fock(&with_occupations(kappa.clone())))
    }
}

impl<'a> Determinant<'a> for OpenDeterminant<'a> {
    const ENERGY_FACTOR: f64 = 2.0;

    fn in_field(
        problem: &'a Problem<'a>,
        filling: Filling,
        coefficients: Array2<f64>,
        field: Field,
    ) -> Result<Self, ScfError> {
        let team = &problem.team;
        let energy = team.agree(field.energy);
        let residual = team.agree(field.residual());
        let fock = field.of_spins.expect("an open shell has one for each spin");
        let sets = filling.canonical(&coefficients, &fock, team)?;
        let coefficients = stacked(&Vec::from_iter(sets.iter().map(|set| set.all_coefficients().to_owned())));
        let mut levels = [0, 1].map(|spin| in_basis(&fock[spin], filling.of_spins(&coefficients)[spin]));
        levels.iter_mut().for_each(|matrix| team.agree_on(matrix));
        let angles = filling.angles(coefficients.ncols());
        let gradient = filling.listed(&angles, |spin, p, q| levels[spin][[p, q]]);
        let gaps = filling.listed(&angles, |spin, p, q| levels[spin][[p, p]] - levels[spin][[q, q]]);
        Ok(Self {
            problem,
            filling,
            coefficients,
            fock,
            levels,
            angles,
            slope: Slope { energy, residual, gradient, gaps },
        })
    }

    fn slope(&self) -> &Slope {
        &self.slope
    }

    fn occupied(&self) -> [ArrayView2<'_, f64>; 2] {
        self.filling.occupied(&self.coefficients)
    }

    fn hessian_times(&self, rotations: &[Array2<f64>]) -> Vec<Array2<f64>> {
        let filling = self.filling;
        let orbitals = filling.of_spins(&self.coefficients);
        let changes = [0, 1].map(|spin| {
            let change = |x| product(orbitals[spin], self.generator(x, spin).slice(s![.., ..filling.electrons[spin]]));
            Vec::from_iter(rotations.iter().map(change))
        });
        let responses = self
            .problem
            .root
            .spin_responses(filling.occupied(&self.coefficients), changes.each_ref().map(Vec::as_slice));
        let image = |(place, x): (usize, &Array2<f64>)| {
            let relaxed = [0, 1].map(|spin| product(orbitals[spin].t(), responses[spin][place].view()));
            let frozen = [0, 1].map(|spin| self.frozen_response(&self.generator(x, spin), spin));
            let mut image = filling.listed(&self.angles, |spin, p, q| relaxed[spin][[p, q]]);
            // Unlike the others, this part does not vanish for a spin that the angle leaves alone.
            for (element, &Angle { set, orbitals }) in image.iter_mut().zip(&self.angles) {
                *element +=
                    (0..2).filter(|&spin| filling.set_of(spin) == set).map(|spin| frozen[spin][orbitals]).sum::<f64>();
            }
            self.problem.team.agree_on(&mut image);
            image
        };
        rotations.iter().enumerate().map(image).collect()
    }

    /// The nearest orthonormal orbitals to C·(1 + κ), which are C·exp(κ) to second order.
    fn rotated(&self, x: &Array2<f64>) -> Result<Self, ScfError> {
        let orbitals = self.filling.of_spins(&self.coefficients);
        let turned = |spin: usize| {
            let turn = lowdin(&(self.generator(x, spin) + Array2::<f64>::eye(self.coefficients.ncols())))?;
            Ok(product(orbitals[spin], turn.view()))
        };
        let sets = (0..=self.filling.set_of(1)).map(turned).collect::<Result<Vec<_>, ScfError>>()?;
        let mut coefficients = stacked(&sets);
        self.problem.team.agree_on(&mut coefficients);
        Self::new(self.problem, self.filling, coefficients)
    }

    fn into_orbitals(self) -> Result<(Orbitals, Option<OpenShell>), ScfError> {
        let Problem { overlap, team, .. } = self.problem;
        let (orbitals, open_shell) = self.filling.solution(&self.coefficients, self.fock, overlap.view(), team)?;
        Ok((orbitals, Some(open_shell)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::determinant::dot;
    use crate::open_shell::Reference;
    use cp_basis::{Atom, Basis, BasisSet, Element, Molecule};
    use cp_df::SquareRoot;
    use cp_runtime::Team;

    #[test]
    fn the_gradient_and_the_hessian_are_the_derivatives_of_the_energy() {
        let atom = |symbol, z| Atom::new(Element::from_symbol(symbol).unwrap(), [0.1 * z, 0.0, z], false);
        let molecule = Molecule::new(vec![atom("N", 0.0), atom("H", 2.0)], 0).unwrap().with_multiplicity(3).unwrap();
        let [basis, fitting] = ["6-31g", "cc-pvdz-rifit"]
            .map(|name| Basis::new(&molecule, &BasisSet::named(name).unwrap(), false).unwrap());
        let root = SquareRoot::fitted(&basis, &fitting, &Team::default()).unwrap();
        let problem = Problem::new(&molecule, &basis, &root, &Team::default()).unwrap();
        for reference in [Reference::Restricted, Reference::Unrestricted] {
            let filling = Filling::of(&molecule, Some(reference)).unwrap();
            let bare = filling.joined([problem.core.clone(), problem.core.clone()]);
            let here =
                OpenDeterminant::new(&problem, filling, filling.orbitals(&bare, problem.orthonormal.view()).unwrap())
                    .unwrap();
            let x = Array2::from_shape_fn(here.slope.gaps.dim(), |(_, place)| 1e-4 * (place as f64).powi(2).sin());
            let [ahead, behind] =
                [1.0, -1.0].map(|sign| here.rotated(&(sign * &x)).unwrap().slope.energy - here.slope.energy);
            let slope = OpenDeterminant::ENERGY_FACTOR * dot(&here.slope.gradient, &x);
            let curvature = OpenDeterminant::ENERGY_FACTOR * dot(&x, &here.hessian_times(std::slice::from_ref(&x))[0]);
            assert!((0.5 * (ahead - behind) / slope - 1.0).abs() < 1e-4, "{reference:?}");
            assert!(((ahead + behind) / curvature - 1.0).abs() < 1e-4, "{reference:?}");
        }
    }
}
