//! Any network in an HDF5 or `.npz` file, as for einsum.

use super::format::{Format, Role};
use super::origin::{Content, Origin, Source};
use crate::digest::Fingerprint;
use crate::error::{Error, Result, refuse};
use crate::machine::Machine;
use crate::metadata::{Metadata, name_of};
use crate::monitor::Monitor;
use crate::request::{SystemOptions, TensorName};
use crate::tensor::{Shape, Tensor};
use cp_core::Team;
use cp_core::kit::{Cost, F64};
use cp_io::EinsumFile;
use cp_network::{Equation, Plan, TensorNetwork};
use serde::{Deserialize, Serialize};
use std::path::Path;

/// A tensor is held as read, as numbers, and as the network's own copy.
const COPIES_WHILE_READING: f64 = 3.0;

pub const FORMAT: Format = Format {
    name: "a file of tensors",
    role: Role::Network,
    default_tensor: TensorName::GIVEN,
    keys: &[],
    recognizes: |probe| ["equation", "tensor_0", "arr_0"].iter().any(|name| probe.has(name)),
    open: |path, options, machine| open_network(path, &[NetworkTerm::default()], options, machine),
};

/// One network of a sum, from the tensors in a file. Start from `default()`, and set what differs with `with_*`.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, derive_setters::Setters)]
#[setters(prefix = "with_", strip_option)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct NetworkTerm {
    /// Such as `"ak,ik,kl,bl,jl->aibj"`. Default: the file's `equation`.
    #[setters(into)]
    pub equation: Option<String>,
    /// Their names in the file, in the order of the equation. Default: `tensor_0` and so on, or `arr_0` and so on.
    pub tensors: Option<Vec<String>>,
    /// Default: 1.
    pub weight: Option<f64>,
}

/// A term with its defaults filled in.
struct Term {
    equation: Equation,
    names: Vec<String>,
    shapes: Vec<Vec<usize>>,
    weight: f64,
}

impl Term {
    fn new(given: &NetworkTerm, file: &EinsumFile, place: &str) -> Result<Self> {
        let Some(text) = given.equation.clone().map_or_else(|| file.equation(), |text| Ok(Some(text)))? else {
            return refuse(format!(
                "{place}: there is no `equation`; give one such as \"ij,jk->ik\" in the file, in [network] or as --equation"
            ));
        };
        let locate = |error: cp_core::Error| Error::from(error).at(place);
        let equation: Equation = text.parse().map_err(locate)?;
        let names = given.tensors.clone().map_or_else(|| file.numbered_names(equation.tensor_count()), Ok)?;
        let shapes = names.iter().map(|name| Ok(file.shape(name)?)).collect::<Result<Vec<_>>>()?;
        equation.check(&shapes).map_err(locate)?;
        match given.weight.unwrap_or(1.0) {
            weight if weight.is_finite() => Ok(Self { equation, names, shapes, weight }),
            weight => refuse(format!("{place}: the `weight` must be finite, not {weight}")),
        }
    }

    fn load(&self, file: &EinsumFile) -> Result<TensorNetwork> {
        let tensors = self.names.iter().map(|name| Ok(file.tensor(name)?)).collect::<Result<Vec<_>>>()?;
        let views = Vec::from_iter(tensors.iter().map(|tensor| tensor.view()));
        Ok(TensorNetwork::new(&self.equation, &views)?.scaled(self.weight)?)
    }
}

/// The sum of the `terms` over the tensors of a file. It finds the orders of contraction, and reads only shapes.
pub fn open_network(
    path: &Path,
    terms: &[NetworkTerm],
    options: &SystemOptions,
    machine: &Machine,
) -> Result<Source<'static>> {
    options.check_applies(FORMAT.keys, FORMAT.name)?;
    let file = EinsumFile::open(path, machine.budget as u64)?;
    let place = |index: usize| match terms.len() {
        1 => path.display().to_string(),
        _ => format!("{}, term {}", path.display(), index + 1),
    };
    let terms = terms.iter().enumerate().map(|(index, term)| Term::new(term, &file, &place(index)));
    let terms = terms.collect::<Result<Vec<_>>>()?;
    let plan = Plan::new(terms.iter().map(|term| (&term.equation, &term.shapes[..])));
    let shape = Shape::of_einsum(plan.map_err(|error| Error::from(error).at(path.display()))?.into());
    Ok(Source {
        metadata: Metadata { name: name_of(path), ..Metadata::of_tensor(&shape) },
        options: SystemOptions::default(),
        origin: Box::new(Einsum { file, terms }),
        files: [path.into()].into_iter().chain(cp_io::linked_files(path)).collect(),
    })
}

struct Einsum {
    file: EinsumFile,
    terms: Vec<Term>,
}

impl Origin for Einsum {
    fn cost(&self, _: &Metadata, _: &Machine) -> Cost {
        let shapes = self.terms.iter().flat_map(|term| &term.shapes);
        let numbers: f64 = shapes.map(|shape| shape.iter().map(|&extent| extent as f64).product::<f64>()).sum();
        Cost { bytes: F64 * COPIES_WHILE_READING * numbers, flops: 0.0 }
    }

    fn digest(&self, digest: &mut Fingerprint) {
        for Term { equation, names, weight, .. } in &self.terms {
            digest.text(&format!("{equation} {names:?} {weight:?};"));
        }
    }

    fn load(&self, _: &SystemOptions, _: &Team, _: &mut dyn Monitor) -> Result<Content> {
        let mut sum = self.terms[0].load(&self.file)?;
        for term in &self.terms[1..] {
            sum = sum.plus(&term.load(&self.file)?)?;
        }
        Ok(Content::Given(Tensor::Einsum(sum)))
    }
}
