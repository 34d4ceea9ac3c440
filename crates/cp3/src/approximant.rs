//! The approximants of g = Lᵀ·R that follow from CP3 approximations L̂ and R̂ of its sides.

use cp_core::kit::{Core, Half};
use cp_core::{Cp, Error, Expansion, Network, Side};
use cp_linalg::product;
use ndarray::Array2;
use std::sync::Arc;

/// Which approximant of g = Lᵀ·R to build.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// L̂ᵀ·R.
    Pseudospectral,
    /// L̂ᵀ·R̂: tensor hypercontraction.
    Thc,
    /// L̂ᵀ·R + Lᵀ·R̂ − L̂ᵀ·R̂, whose error (L − L̂)ᵀ·(R − R̂) is of second order.
    Robust,
    /// L̂ᵀ·R̂ with both sides minimizing ½‖g − L̂ᵀ·R̂‖² + ½‖L − L̂‖² + ½‖R − R̂‖².
    Optimal,
}

#[derive(Clone, Debug)]
enum Parts {
    Pseudospectral(Side),
    Thc(Cp),
    Robust(Cp, Network),
}

/// An approximant of a network. Each [`Cp`] in it has the modes (X, p, q).
#[derive(Clone, Debug)]
pub struct Approximant {
    left: Cp,
    parts: Parts,
}

fn side_extents(side: &Side) -> Vec<usize> {
    [&[side.terms()], side.layout().extents()].concat()
}

fn check_joined(left: &[usize], right: &[usize]) -> Result<(), Error> {
    if left.len() < 2 || right.len() < 2 || left[0] != right[0] {
        return Err(Error::Shape(format!("sides of shapes {left:?} and {right:?} do not share their first index")));
    }
    Ok(())
}

/// χ with the weights in it, (X, R).
pub(crate) fn weighted_aux(cp: &Cp) -> Array2<f64> {
    &cp.factors()[0] * cp.weights()
}

fn orbital_half(cp: &Cp) -> Half {
    Half::product(cp.factors()[1..].iter().map(|factor| factor.view()))
}

/// Z = χ_leftᵀ · χ_right.
fn thc_core(left: &Cp, right: &Cp) -> Array2<f64> {
    product(weighted_aux(left).t(), weighted_aux(right).view())
}

/// L̂ᵀ·R̂.
fn thc_approximant(left: &Cp, right: &Cp) -> Expansion {
    Expansion::single(orbital_half(left), Core::Matrix(Arc::new(thc_core(left, right))), orbital_half(right))
        .exchangeable(left == right)
}

/// L̂ᵀ·R.
fn pseudospectral_approximant(left: &Cp, right: &Side) -> Expansion {
    let core = Core::Matrix(Arc::new(weighted_aux(left).reversed_axes()));
    Expansion::single(orbital_half(left), core, Half::Stored(right.clone()))
}

/// L̂ᵀ·R + Lᵀ·R̂ − L̂ᵀ·R̂.
fn robust_approximant(left: &Cp, right: &Cp, network: &Network) -> Result<Expansion, Error> {
    let core = Core::Matrix(Arc::new(weighted_aux(right)));
    let mirrored = Expansion::single(Half::Stored(network.left().clone()), core, orbital_half(right));
    pseudospectral_approximant(left, network.right()).plus(&mirrored)?.minus(&thc_approximant(left, right))
}

impl Approximant {
    /// L̂ᵀ·R.
    pub fn pseudospectral(left: Cp, right: Side) -> Result<Self, Error> {
        check_joined(&left.extents(), &side_extents(&right))?;
        Ok(Self { left, parts: Parts::Pseudospectral(right) })
    }

    /// L̂ᵀ·R̂.
    pub fn thc(left: Cp, right: Cp) -> Result<Self, Error> {
        check_joined(&left.extents(), &right.extents())?;
        Ok(Self { left, parts: Parts::Thc(right) })
    }

    /// L̂ᵀ·R + Lᵀ·R̂ − L̂ᵀ·R̂.
    pub fn robust(left: Cp, right: Cp, network: Network) -> Result<Self, Error> {
        let have = [left.extents(), right.extents()];
        let want = [network.left(), network.right()].map(side_extents);
        if have != want {
            return Err(Error::Shape(format!("factors of extents {have:?} do not fit sides of shapes {want:?}")));
        }
        Ok(Self { left, parts: Parts::Robust(right, network) })
    }

    /// L̂.
    pub fn left(&self) -> &Cp {
        &self.left
    }

    /// R̂, which the pseudospectral form lacks.
    pub fn right(&self) -> Option<&Cp> {
        match &self.parts {
            Parts::Pseudospectral(_) => None,
            Parts::Thc(right) | Parts::Robust(right, _) => Some(right),
        }
    }

    /// L and R, where the approximant needs them.
    pub fn exact_sides(&self) -> [Option<&Side>; 2] {
        match &self.parts {
            Parts::Pseudospectral(right) => [None, Some(right)],
            Parts::Thc(_) => [None, None],
            Parts::Robust(_, network) => [Some(network.left()), Some(network.right())],
        }
    }

    /// The core Z (R, R) of the THC form: g\[p,q,r,s\] ≈ Σ A\[p,k\] A′\[q,k\] Z\[k,l\] C\[r,l\] C′\[s,l\].
    pub fn core(&self) -> Option<Array2<f64>> {
        if let Parts::Thc(right) = &self.parts { Some(thc_core(&self.left, right)) } else { None }
    }

    /// The form that gives norms, elements and contractions.
    pub fn expansion(&self) -> Expansion {
        match &self.parts {
            Parts::Pseudospectral(right) => pseudospectral_approximant(&self.left, right),
            Parts::Thc(right) => thc_approximant(&self.left, right),
            Parts::Robust(right, network) => {
                robust_approximant(&self.left, right, network).expect("checked when built")
            }
        }
    }

    /// The bytes that an approximant's cores and the overlaps of its norm take.
    pub fn norm_bytes(terms: f64, rank: f64) -> f64 {
        cp_core::kit::F64 * (6.0 * rank * rank + 4.0 * terms * (rank + terms))
    }

    /// The count of distinct numbers needed to use the approximant, with any exact side that it needs.
    ///
    /// Equal factors count once, and THC counts its core or the χ that make it, whichever is smaller.
    pub fn stored_numbers(&self) -> usize {
        let distinct: Vec<_> = [&self.left].into_iter().chain(self.right().filter(|r| **r != self.left)).collect();
        let aux: usize = distinct.iter().map(|cp| cp.factors()[0].len()).sum();
        let mut orbital: Vec<_> = distinct.iter().flat_map(|cp| &cp.factors()[1..]).collect();
        orbital.dedup();
        orbital.iter().map(|factor| factor.len()).sum::<usize>()
            + match &self.parts {
                Parts::Pseudospectral(right) => aux + right.stored_numbers(),
                Parts::Robust(_, network) => aux + network.stored_numbers(),
                Parts::Thc(right) if *right == self.left => aux.min(right.rank() * (right.rank() + 1) / 2),
                Parts::Thc(right) => aux.min(self.left.rank() * right.rank()),
            }
    }
}
