//! The exact ground state of a small Hamiltonian, after Knowles and Handy, Chem. Phys. Lett. 111, 315 (1984).

mod davidson;
mod strings;

use cp_core::kit::{Cost, F64, pairs};
use cp_core::{Cp, Error};
use cp_linalg::{Threads, Write, gemm};
use ndarray::{Array1, Array2, ArrayView2, ArrayView4};
use rayon::prelude::*;
use strings::{Excitation, Strings, occupied, pair};

/// The size of the random part of a start, through which a state of another symmetry than its determinant is found.
const RANDOM_SHARE: f64 = 0.01;

/// The determinants of so many α and β electrons.
pub struct FullCi {
    orbitals: usize,
    electrons: [usize; 2],
    alpha: Strings,
    beta: Strings,
}

/// The lowest state of a Hamiltonian.
#[derive(Clone, Debug)]
pub struct GroundState {
    energy: f64,
    coefficients: Array1<f64>,
}

impl GroundState {
    /// In the unit of the integrals, without any constant.
    pub fn energy(&self) -> f64 {
        self.energy
    }
}

impl FullCi {
    /// The most orbitals.
    pub const MAX_ORBITALS: usize = 63;

    /// The cost of [`Self::ground_state`], for the α and the β `electrons`.
    pub fn cost(orbitals: usize, electrons: [usize; 2]) -> Cost {
        const USUAL_ITERATIONS: f64 = 30.0;
        /// Following one excitation takes as long as so many operations of a product.
        const FLOPS_PER_EXCITATION: f64 = 200.0;
        /// The estimates, the residual, the diagonal, and the sums of the threads.
        const OTHER_VECTORS: f64 = 10.0;
        let determinants: f64 = electrons.iter().map(|&count| strings::count(orbitals, count)).product();
        let excitations: usize = electrons.iter().map(|&count| count * (orbitals.saturating_sub(count) + 1)).sum();
        let product = 2.0 * pairs(orbitals as f64).powi(2) + FLOPS_PER_EXCITATION * excitations as f64;
        let numbers = (2.0 * davidson::MOST_VECTORS as f64 + OTHER_VECTORS) * determinants + (orbitals as f64).powi(4);
        Cost { bytes: F64 * numbers, flops: USUAL_ITERATIONS * determinants * product }
    }

    /// For the α and the β `electrons`. Ask for the [`cost`](Self::cost) first.
    pub fn new(orbitals: usize, electrons: [usize; 2]) -> Result<Self, Error> {
        if orbitals > Self::MAX_ORBITALS || electrons == [0, 0] || electrons.iter().any(|&count| count > orbitals) {
            return Err(Error::Shape(format!("full CI cannot put {electrons:?} electrons into {orbitals} orbitals")));
        }
        let [alpha, beta] = electrons.map(|count| Strings::new(orbitals, count));
        Ok(Self { orbitals, electrons, alpha, beta })
    }

    /// For h\[p,q\] and (pq|rs) with the symmetry of real orbitals. The state of a Hamiltonian `nearby` speeds it up.
    pub fn ground_state(
        &self,
        one_electron: ArrayView2<f64>,
        two_electron: ArrayView4<f64>,
        nearby: Option<&GroundState>,
    ) -> Result<GroundState, Error> {
        let n = self.orbitals;
        if one_electron.shape() != [n; 2] || two_electron.shape() != [n; 4] {
            return Err(Error::Shape(format!("the integrals are not those of {n} orbitals")));
        }
        let diagonal = self.diagonal(one_electron, two_electron);
        let start = match nearby.filter(|state| state.coefficients.len() == diagonal.len()) {
            Some(state) => state.coefficients.clone(),
            None => {
                let mut start = RANDOM_SHARE * &Cp::random(&[diagonal.len()], 1, 0).factors()[0].column(0);
                let lowest = (0..diagonal.len()).min_by(|&a, &b| diagonal[a].total_cmp(&diagonal[b]));
                start[lowest.expect("there is a determinant")] += 1.0;
                start
            }
        };
        let matrix = self.pair_matrix(one_electron, two_electron);
        let (energy, coefficients) = davidson::lowest(|vector| self.apply(&matrix, vector), &diagonal, start)?;
        Ok(GroundState { energy, coefficients })
    }

    /// M over packed pairs, with H = Σ M\[pq,rs\] E(p,q) E(r,s). The one-body part is in it through N = Σ E(r,r).
    fn pair_matrix(&self, h: ArrayView2<f64>, g: ArrayView4<f64>) -> Array2<f64> {
        let n = self.orbitals;
        let count = self.electrons.iter().sum::<usize>() as f64;
        let one_body = |p, q| (h[[p, q]] - 0.5 * (0..n).map(|r| g[[p, r, r, q]]).sum::<f64>()) / count;
        let all = Vec::from_iter((0..n).flat_map(|p| (0..=p).map(move |q| (p, q))));
        let mut matrix = Array2::zeros((all.len(), all.len()));
        for &(p, q) in &all {
            let own = one_body(p, q);
            for &(r, s) in &all {
                matrix[[pair(p, q), pair(r, s)]] = 0.5 * g[[p, q, r, s]] + if r == s { own } else { 0.0 };
            }
        }
        matrix
    }

    /// The energy of each determinant.
    fn diagonal(&self, h: ArrayView2<f64>, g: ArrayView4<f64>) -> Array1<f64> {
        let alone = |&string: &u64| {
            let repulsion = |p| occupied(string).map(|q| g[[p, p, q, q]] - g[[p, q, q, p]]).sum::<f64>();
            occupied(string).map(|p| h[[p, p]] + 0.5 * repulsion(p)).sum::<f64>()
        };
        let of_beta = Vec::from_iter(self.beta.occupations.iter().map(alone));
        let mut energies = Vec::new();
        for alpha in &self.alpha.occupations {
            let own = alone(alpha);
            let field =
                Vec::from_iter((0..self.orbitals).map(|q| occupied(*alpha).map(|p| g[[p, p, q, q]]).sum::<f64>()));
            for (&beta, other) in self.beta.occupations.iter().zip(&of_beta) {
                energies.push(own + other + occupied(beta).map(|q| field[q]).sum::<f64>());
            }
        }
        energies.into()
    }

    /// H times a `vector` over (α string, β string).
    fn apply(&self, matrix: &Array2<f64>, vector: &Array1<f64>) -> Array1<f64> {
        let shape = (self.alpha.occupations.len(), self.beta.occupations.len());
        let vector = vector.view().into_shape_with_order(shape).expect("one number for each determinant");
        let share = shape.0.div_ceil(rayon::current_num_threads());
        let through_strings = |first: usize| {
            let mut out = Array2::zeros(shape);
            (first..shape.0.min(first + share)).for_each(|string| self.add_through(string, matrix, vector, &mut out));
            out
        };
        let parts: Vec<_> = (0..shape.0).into_par_iter().step_by(share).map(through_strings).collect();
        parts.into_iter().reduce(|sum, part| sum + part).expect("there is a string").into_flat()
    }

    /// Adds Σ E(p,q) |K⟩ M\[pq,rs\] ⟨K| E(r,s) |vector⟩ over the determinants K with this α `string`.
    fn add_through(&self, string: usize, matrix: &Array2<f64>, vector: ArrayView2<f64>, out: &mut Array2<f64>) {
        let of_beta =
            || self.beta.excitations.iter().enumerate().flat_map(|(k, all)| all.iter().map(move |one| (k, one)));
        let mut excited = Array2::zeros((matrix.nrows(), vector.ncols()));
        for &Excitation { pair, target, sign } in &self.alpha.excitations[string] {
            excited.row_mut(pair).scaled_add(sign, &vector.row(target));
        }
        of_beta().for_each(|(k, one)| excited[[one.pair, k]] += one.sign * vector[[string, one.target]]);
        let mut field = Array2::zeros(excited.dim());
        gemm(field.view_mut(), Write::Replace, 1.0, matrix.view(), excited.view(), Threads::One);
        for &Excitation { pair, target, sign } in &self.alpha.excitations[string] {
            out.row_mut(target).scaled_add(sign, &field.row(pair));
        }
        of_beta().for_each(|(k, one)| out[[string, one.target]] += one.sign * field[[one.pair, k]]);
    }
}
