//! The one dispatch over methods.

mod algorithm;
mod cp3;
mod cp4;
mod regularized;
mod squares;
mod truncation;
mod weighted;

pub use algorithm::{Algorithm, Fitted, Job, Needs, Size};
pub use squares::options as squares_options;
pub use weighted::Weights;

use crate::error::{Result, refuse};
use crate::metadata::Metadata;
use crate::request::{Method, Request, TensorName};
use crate::tensor::Shape;
use ::cp3::Form;
use cp_scf::Space;
use strum::VariantArray;

pub fn algorithm(method: Method) -> &'static dyn Algorithm {
    match method {
        Method::Cp4 => &cp4::Cp4 { dense: false },
        Method::Cp4Dense => &cp4::Cp4 { dense: true },
        Method::Thc => &cp3::Cp3(Form::Thc),
        Method::Ps => &cp3::Cp3(Form::Pseudospectral),
        Method::Rcp3 => &cp3::Cp3(Form::Robust),
        Method::OptimalCp3 => &cp3::Cp3(Form::Optimal),
        Method::RegularizedThc => &regularized::Regularized,
        Method::SumOfSquares => &squares::Squares,
        Method::Truncation => &truncation::Truncation,
    }
}

impl Request {
    /// Refuses settings that are out of range or do not go together, whatever the tensor.
    pub fn check(&self) -> Result {
        for setting in self.special_settings() {
            let takes = |method: &&Method| algorithm(**method).settings().contains(&setting);
            if !takes(&&self.method) {
                let methods: Vec<_> = Method::VARIANTS.iter().filter(takes).map(Method::to_string).collect();
                return refuse(format!("`{setting}` applies to {}, not to {}", methods.join(", "), self.method));
            }
        }
        self.check_circuit()?;
        let Some(target) = self.target_energy_error else { return algorithm(self.method).check_settings(self) };
        if !(target > 0.0 && target.is_finite()) {
            return refuse(format!("`target_energy_error` is a positive energy in Eh, not {target}"));
        }
        if self.rank.is_some() || self.shape.is_some() || self.target_error.is_some() {
            return refuse(
                "`target_energy_error` finds the size itself, so leave the rank, `shape` and `target_error` out",
            );
        }
        algorithm(self.method).check_settings(&self.step_of_search(1, 1))
    }

    /// The one fit that a search for `target_energy_error` makes at about this `rank`.
    pub(crate) fn step_of_search(&self, orbitals: usize, rank: usize) -> Self {
        let bare = Self { target_energy_error: None, max_rank: None, ..self.clone() };
        algorithm(self.method).at_rank(&bare, orbitals, rank)
    }

    /// Whether the factors of `tensor` will have OpenFermion's form: one leaf matrix and a symmetric core.
    pub fn gives_symmetric_thc(&self, tensor: TensorName) -> bool {
        algorithm(self.method).gives_symmetric_thc(self) && tensor.may_be_uniform()
    }

    /// Refuses a request that needs more of a system than its `metadata` shows it to have.
    pub(crate) fn check_system(&self, tensor: TensorName, metadata: &Metadata) -> Result {
        if self.target_energy_error.is_some() {
            crate::energy_target::check(self, tensor, metadata)?;
        }
        if self.weighted {
            if tensor.spaces().is_none_or(|spaces| spaces == [Space::Occupied; 4]) {
                return refuse("`weighted` needs a tensor with virtual indices, of a system that has orbitals");
            }
            metadata.shape(tensor.of_amplitudes()).map_err(|error| error.at("`weighted` needs MP2"))?;
        }
        let (what, verb) = match self.method {
            Method::SumOfSquares => ("sum-of-squares", "gives"),
            _ if self.needs_determinant() => ("`exact_fock`", "gives"),
            _ if self.bliss => ("`bliss`", "shifts"),
            _ => return Ok(()),
        };
        if tensor != TensorName::PPPP {
            return refuse(format!(
                "{what} {verb} a whole Hamiltonian, so it needs the tensor pppp of a system with orbitals"
            ));
        }
        if metadata.kernel.omega().is_some() {
            return refuse(format!("{what} {verb} a whole Hamiltonian, so it does not go with `omega`"));
        }
        if metadata.counts.electrons == 0 {
            return refuse(format!("{what} needs the count of electrons; give `electrons`"));
        }
        Ok(())
    }

    /// The rank, or the cap of a search, after checking that the request suits a tensor of this `shape`.
    pub(crate) fn highest_rank(&self, shape: &Shape) -> Result<usize> {
        self.check()?;
        let needs_sides = self.method != Method::Cp4 || self.keep > 0 || self.guess.is_some();
        if shape.contractions.is_some() && (needs_sides || self.tied) {
            return refuse(
                "an einsum takes the method cp4; the other methods, `keep`, `tied` and a named `guess` need a network \
                 of two sides",
            );
        }
        if shape.dense && needs_sides {
            return refuse("a dense tensor takes the method cp4, without `keep` or `guess`");
        }
        let algorithm = algorithm(self.method);
        let default = self.shape.map_or(algorithm.default_cap(shape), |[groups, leaves, _]| groups * leaves);
        let rank = self.rank.or(self.max_rank).map_or(Ok(default), |r| r.resolve(shape.terms))?;
        algorithm.check(self, shape, rank)?;
        match self.start_rank(shape)? {
            Some(own) if own > rank => refuse(format!("the guess has the rank {own}, above the {rank} of the fit")),
            _ => Ok(rank),
        }
    }

    /// The rank of the factors that it starts from, after checking that they suit a tensor of this `shape`.
    pub(crate) fn start_rank(&self, shape: &Shape) -> Result<Option<usize>> {
        let Some(start) = self.start_factors() else { return Ok(None) };
        if self.guess.is_some() {
            return refuse("a fit starts from earlier factors or from a named `guess`, not from both");
        }
        let Some(rank) = algorithm(self.method).start_rank(self, start) else {
            return refuse(format!("{} cannot start from factors of the kind {}", self.method, start.kind()));
        };
        let extents = start.extents().concat();
        if extents != shape.extents() {
            return refuse(format!("the guess has the shape {extents:?}, but the tensor has {:?}", shape.extents()));
        }
        Ok(Some(rank))
    }
}
