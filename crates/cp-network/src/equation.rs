//! Which tensor has which indices.

use cp_core::Error;
use std::fmt;

/// The indices of each tensor of a network, and the open ones. It parses from einsum's `"ak,ik,kl,bl,jl->aibj"`.
///
/// Any character but `,`, `-`, `>`, `.` and a space is an index. Without `->`, the open indices are those that occur once, in
/// alphabetical order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Equation {
    /// Indices are places in `names`.
    pub(crate) tensors: Vec<Vec<usize>>,
    pub(crate) open: Vec<usize>,
    names: Vec<String>,
    /// What stands between the names of two indices.
    separator: &'static str,
}

fn refuse<T>(cause: String) -> Result<T, Error> {
    Err(Error::Shape(cause))
}

/// "1st" for the `place` 0.
fn ordinal(place: usize) -> String {
    let number = place + 1;
    let ending = match (number % 100, number % 10) {
        (11..=13, _) => "th",
        (_, 1) => "st",
        (_, 2) => "nd",
        (_, 3) => "rd",
        _ => "th",
    };
    format!("{number}{ending}")
}

impl Equation {
    /// The most open indices.
    pub const MAX_ORDER: usize = 500;
    /// The most tensors, in all terms of a sum together.
    pub const MAX_TENSORS: usize = 1000;

    /// With numbers for the indices of each of the `tensors`, and for the `open` ones.
    pub fn numbered(tensors: &[Vec<usize>], open: &[usize]) -> Result<Self, Error> {
        Self::of_labels(tensors, open, " ")
    }

    fn of_labels<L: Ord + Copy + ToString>(
        tensors: &[Vec<L>],
        open: &[L],
        separator: &'static str,
    ) -> Result<Self, Error> {
        let mut labels = tensors.concat();
        labels.sort();
        labels.dedup();
        for (place, label) in open.iter().enumerate().take(Self::MAX_ORDER) {
            let name = label.to_string();
            if labels.binary_search(label).is_err() {
                return refuse(format!("the open index `{name}` belongs to no tensor"));
            }
            if open[..place].contains(label) {
                return refuse(format!("the open index `{name}` is named twice"));
            }
        }
        if !(2..=Self::MAX_ORDER).contains(&open.len()) {
            let most = Self::MAX_ORDER;
            return refuse(format!("a network needs 2 to {most} open indices, and this one has {}", open.len()));
        }
        if tensors.len() > Self::MAX_TENSORS {
            return refuse(format!("a network has at most {} tensors, not {}", Self::MAX_TENSORS, tensors.len()));
        }
        let places = |own: &[L]| Vec::from_iter(own.iter().filter_map(|label| labels.binary_search(label).ok()));
        Ok(Self {
            tensors: tensors.iter().map(|own| places(own)).collect(),
            open: places(open),
            names: labels.iter().map(L::to_string).collect(),
            separator,
        })
    }

    /// The count of tensors.
    pub fn tensor_count(&self) -> usize {
        self.tensors.len()
    }

    /// Refuses tensors of `shapes` that do not fit it.
    pub fn check(&self, shapes: &[Vec<usize>]) -> Result<(), Error> {
        self.extents(shapes).map(drop)
    }

    fn spelled(&self, indices: &[usize]) -> String {
        Vec::from_iter(indices.iter().map(|&index| self.names[index].as_str())).join(self.separator)
    }

    /// Such as "3rd tensor (kl)".
    pub(crate) fn describe(&self, tensor: usize) -> String {
        format!("{} tensor ({})", ordinal(tensor), self.spelled(&self.tensors[tensor]))
    }

    /// The extent of each index, if tensors of these `shapes` fit the equation.
    pub(crate) fn extents(&self, shapes: &[Vec<usize>]) -> Result<Vec<usize>, Error> {
        if shapes.len() != self.tensors.len() {
            return refuse(format!("the equation has {} tensors, but {} are given", self.tensors.len(), shapes.len()));
        }
        let mut extents = vec![0; self.names.len()];
        let mut first_holders = vec![0; self.names.len()];
        for (tensor, (indices, shape)) in self.tensors.iter().zip(shapes).enumerate() {
            if shape.len() != indices.len() {
                let own = self.describe(tensor);
                return refuse(format!("the {own} has the shape {shape:?}, but {} indices are named", indices.len()));
            }
            for (&index, &extent) in indices.iter().zip(shape) {
                let name = &self.names[index];
                if extent == 0 {
                    return refuse(format!("the index `{name}` of the {} is empty", self.describe(tensor)));
                }
                if extents[index] == 0 {
                    extents[index] = extent;
                    first_holders[index] = tensor;
                } else if extents[index] != extent {
                    return refuse(format!(
                        "the index `{name}` has the extent {} in the {}, but {extent} in the {}",
                        extents[index],
                        self.describe(first_holders[index]),
                        self.describe(tensor)
                    ));
                }
            }
        }
        Ok(extents)
    }
}

impl std::str::FromStr for Equation {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let compact = text.replace(|c: char| c.is_ascii_whitespace() || c == '\u{a0}', "");
        let (inputs, output) = compact.split_once("->").map_or((&*compact, None), |(left, right)| (left, Some(right)));
        let indices = |term: &str, place: String| match term.chars().find(|&c| ",->.".contains(c) || c.is_control()) {
            Some('.') => refuse(format!("{place} (`{term:.40}`) has an ellipsis; name every index")),
            Some(stray) => refuse(format!(
                "{place} (`{term:.40}`) has {stray:?}, which is no index; an equation looks like \"ij,jk->ik\""
            )),
            None => Ok(Vec::from_iter(term.chars())),
        };
        let of_tensor = |(place, term)| indices(term, format!("the {} tensor", ordinal(place)));
        let tensors = inputs.split(',').enumerate().map(of_tensor).collect::<Result<Vec<_>, _>>()?;
        let open = match output {
            Some(term) => indices(term, "the output".into())?,
            None => {
                let mut all = tensors.concat();
                all.sort_unstable();
                all.chunk_by(|a, b| a == b).filter(|alike| alike.len() == 1).map(|alike| alike[0]).collect()
            }
        };
        Self::of_labels(&tensors, &open, "")
    }
}

impl fmt::Display for Equation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let tensors = Vec::from_iter(self.tensors.iter().map(|indices| self.spelled(indices)));
        write!(f, "{}->{}", tensors.join(","), self.spelled(&self.open))
    }
}
