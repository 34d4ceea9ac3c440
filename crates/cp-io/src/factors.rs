//! Factor files.

use crate::archive::Archive;
use crate::error::Cause;
use crate::writer::{Writer, write_file};
use crate::{Attributes, IoError};
use cp_core::{Cp, Expansion, Network, Side, Symmetry, Team};
use ndarray::{ArrayD, CowArray, IxDyn};
use std::collections::BTreeMap;
use std::path::Path;

/// An approximant of any kind.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Factors {
    /// CP terms, with any kept terms.
    Cp4(cp4::Factors),
    /// A pseudospectral, THC or robust approximant.
    Cp3(cp3::Approximant),
    /// A network, such as one truncated to its leading terms.
    Network(Network),
    /// THC with one leaf matrix and a free symmetric core.
    Symmetric(cp_thc::Factors),
    /// A whole Hamiltonian as a lower bound plus squares.
    Squares(cp_thc::squares::SumOfSquares),
}

impl Factors {
    /// `"cp4"`, `"ps"`, `"thc"`, `"rcp3"`, `"network"`, `"regularized-thc"` or `"sum-of-squares"`: the layout of its file.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Cp4(_) => "cp4",
            Self::Network(_) => "network",
            Self::Symmetric(_) => "regularized-thc",
            Self::Squares(_) => "sum-of-squares",
            Self::Cp3(approximant) => match approximant.exact_sides() {
                [None, None] => "thc",
                [None, _] => "ps",
                _ => "rcp3",
            },
        }
    }

    /// The extents of the left and of the right indices.
    pub fn extents(&self) -> [Vec<usize>; 2] {
        let open = |side: &Side| side.layout().extents().to_vec();
        let orbital = |cp: &Cp| cp.extents().split_off(1);
        match self {
            Self::Cp4(factors) => {
                let mut left = factors.cp().extents();
                let right = left.split_off(factors.left_order());
                [left, right]
            }
            Self::Cp3(approximant) => {
                let right = approximant.right().map(orbital).or(approximant.exact_sides()[1].map(open));
                [orbital(approximant.left()), right.expect("a right side is fitted or exact")]
            }
            Self::Network(network) => [open(network.left()), open(network.right())],
            Self::Symmetric(thc) => [(); 2].map(|()| vec![thc.leaves().nrows(); 2]),
            Self::Squares(squares) => [(); 2].map(|()| vec![squares.orbitals(); 2]),
        }
    }

    /// The CP rank, all the leaves of a sum of squares, or the terms of a network.
    pub fn rank(&self) -> usize {
        match self {
            Self::Cp4(factors) => factors.rank(),
            Self::Cp3(approximant) => approximant.left().rank(),
            Self::Network(network) => network.terms(),
            Self::Symmetric(thc) => thc.leaves().ncols(),
            Self::Squares(squares) => squares.shape().groups * squares.shape().leaves,
        }
    }

    /// The count of distinct numbers needed to use it.
    pub fn stored_numbers(&self) -> usize {
        match self {
            Self::Cp4(factors) => factors.stored_numbers(),
            Self::Cp3(approximant) => approximant.stored_numbers(),
            Self::Network(network) => network.stored_numbers(),
            Self::Symmetric(thc) => thc.stored_numbers(),
            Self::Squares(squares) => squares.stored_numbers(),
        }
    }

    /// The form that gives norms, elements and contractions.
    pub fn expansion(&self) -> Expansion {
        match self {
            Self::Cp4(factors) => factors.expansion(),
            Self::Cp3(approximant) => approximant.expansion(),
            Self::Network(network) => network.into(),
            Self::Symmetric(thc) => thc.expansion(),
            Self::Squares(squares) => squares.as_thc().expansion(),
        }
    }

    /// The factors as one leaf matrix and a symmetric core, if they have that form.
    pub fn symmetric_thc(&self) -> Option<cp_thc::Factors> {
        match self {
            Self::Symmetric(thc) => Some(thc.clone()),
            Self::Cp3(thc) if thc.right() == Some(thc.left()) => match thc.left().factors() {
                [_, leaves, twin] if leaves == twin => cp_thc::Factors::new(
                    leaves.clone(),
                    thc.core()?,
                    ndarray::Array2::zeros((leaves.nrows(), leaves.nrows())),
                )
                .ok(),
                _ => None,
            },
            _ => None,
        }
    }

    /// What a user must be told on writing these factors for OpenFermion.
    pub fn openfermion_warning(&self) -> Option<&'static str> {
        matches!(self, Self::Cp3(_)).then_some(
            "The 1-norm of plain tied THC is not controlled, and may be thousands of times too large. To cost a quantum \
             algorithm, use the method `regularized-thc`.",
        )
    }
}

/// Factors with what describes them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FactorFile {
    /// The approximant.
    pub factors: Factors,
    /// Such as `tensor`, `error_norm` and `input`. Writing adds `format_version`, `program_version` and `kind`.
    pub attributes: Attributes,
    /// Further arrays, such as `mo_coefficients`.
    pub arrays: BTreeMap<String, ArrayD<f64>>,
}

impl FactorFile {
    /// A file of `factors` alone.
    pub fn new(factors: Factors) -> Self {
        Self { factors, attributes: Attributes::new(), arrays: BTreeMap::new() }
    }

    /// A copy of one array by its name in the file, such as `core` or `mo_coefficients`.
    pub fn array(&self, name: &str) -> Option<ArrayD<f64>> {
        let own = datasets(&self.factors).iter().find(|(own, _)| own == name).map(|(_, dataset)| dataset.to_array());
        own.or_else(|| self.arrays.get(name).cloned())
    }

    /// Writes `.npz` if the name ends so, and HDF5 otherwise.
    pub fn write(&self, path: &Path) -> Result<(), IoError> {
        self.write_as_team(path, &Team::default())
    }

    /// [`write`](Self::write), called by every member of `team`.
    pub fn write_as_team(&self, path: &Path, team: &Team) -> Result<(), IoError> {
        let mut attributes = self.attributes.clone();
        attributes.insert("left_order".into(), self.factors.extents()[0].len().into());
        // The list shows a reader when damage has made an optional dataset vanish.
        let listed = self.arrays.keys().map(String::as_str);
        let kept = matches!(&self.factors, Factors::Cp4(factors) if factors.kept().is_some()).then_some("kept_left");
        attributes.insert("optional_datasets".into(), listed.chain(kept).collect::<Vec<_>>().join(" ").into());
        attributes.insert("order".into(), self.factors.extents().concat().len().into());
        attributes.remove("ties");
        if let Factors::Cp4(factors) = &self.factors
            && factors.ties().order() > 1
        {
            let mut ties = factors.ties();
            let names: Vec<_> =
                tie_names(&mut ties).into_iter().filter(|(_, set)| **set).map(|(name, _)| name).collect();
            attributes.insert("ties".into(), names.join(" ").into());
        }
        write_file(path, self.factors.kind(), &attributes, team, |file| {
            datasets(&self.factors).iter().try_for_each(|(name, dataset)| dataset.write(name, file))?;
            self.arrays.iter().try_for_each(|(name, array)| file.array(name, array.view()))
        })
    }

    /// Writes THC with one orbital factor for all four indices as OpenFermion's `thc_leaf` and `thc_central`.
    pub fn write_openfermion(&self, path: &Path) -> Result<(), IoError> {
        let need = "OpenFermion's layout needs THC with tied factors, of a tensor with four equal indices";
        let thc = self.factors.symmetric_thc().ok_or(IoError::write(path, need))?;
        // Its own layout has those names, and without the rest of it shifted factors would be wrong.
        let Some(warning) = self.factors.openfermion_warning() else { return self.write(path) };
        let mut attributes = self.attributes.clone();
        attributes.insert("note".into(), warning.into());
        write_file(path, "openfermion", &attributes, &Team::default(), |file| {
            file.array("thc_leaf", thc.leaves().t().into_dyn())?;
            file.array("thc_central", thc.core().into_dyn())
        })
    }

    /// Reads a file that any release wrote, refusing arrays beyond `max_bytes`.
    pub fn read(path: &Path, max_bytes: u64) -> Result<Self, IoError> {
        let archive = Archive::open(path, max_bytes)?;
        let attributes = archive.attributes()?;
        let optional = attributes.get("optional_datasets").and_then(|names| names.as_str()).unwrap_or("");
        let (kept, others): (Vec<_>, Vec<_>) = optional.split_whitespace().partition(|&name| name == "kept_left");
        let factors = read_factors(&archive, &attributes, !kept.is_empty());
        let factors =
            factors.map_err(|cause| cause.downcast().map_or_else(|cause| archive.error(cause), |error| *error))?;
        let arrays =
            others.into_iter().map(|name| Ok((name.into(), archive.array(name)?))).collect::<Result<_, IoError>>()?;
        Ok(Self { factors, attributes, arrays })
    }
}

/// The words of the attribute `ties`, each with its flag.
fn tie_names(ties: &mut Symmetry) -> [(&'static str, &mut bool); 3] {
    [("left_pair", &mut ties.left_pair), ("right_pair", &mut ties.right_pair), ("exchange", &mut ties.exchange)]
}

/// One array of a layout. Nothing large is formed until it is asked for.
enum Dataset<'a> {
    Array(CowArray<'a, f64, IxDyn>),
    Core(&'a cp3::Approximant),
    Side(&'a Side),
}

impl Dataset<'_> {
    fn to_array(&self) -> ArrayD<f64> {
        match self {
            Self::Array(array) => array.to_owned(),
            Self::Core(thc) => thc.core().expect("only THC lists a core").into_dyn(),
            Self::Side(side) => side.to_dense(0..side.terms()),
        }
    }

    fn write(&self, name: &str, file: &mut Writer) -> Result<(), Cause> {
        match self {
            Self::Side(side) => file.side(name, side),
            other => file.array(name, other.to_array().view()),
        }
    }
}

/// The arrays of the layout of `factors`, by name.
fn datasets(factors: &Factors) -> Vec<(String, Dataset<'_>)> {
    let mut all = Vec::new();
    let (modes, sides): (Vec<_>, _) = match factors {
        Factors::Cp4(factors) => {
            all.push(("weights".into(), Dataset::Array(factors.cp().weights().view().into_dyn().into())));
            let kept = factors.kept();
            (
                factors.cp().factors().iter().collect(),
                [("kept_left", kept.map(Network::left)), ("kept_right", kept.map(Network::right))],
            )
        }
        Factors::Cp3(approximant) => {
            let cps: Vec<_> = [approximant.left()].into_iter().chain(approximant.right()).collect();
            for (cp, name) in cps.iter().zip(["aux_left", "aux_right"]) {
                all.push((name.into(), Dataset::Array((&cp.factors()[0] * cp.weights()).into_dyn().into())));
            }
            all.extend((factors.kind() == "thc").then(|| ("core".into(), Dataset::Core(approximant))));
            let [left, right] = approximant.exact_sides();
            (cps.iter().flat_map(|cp| &cp.factors()[1..]).collect(), [("left", left), ("right", right)])
        }
        Factors::Symmetric(thc) => {
            let arrays =
                [("thc_leaf", thc.leaves().reversed_axes()), ("thc_central", thc.core()), ("shift", thc.shift())];
            return arrays.map(|(name, array)| (name.into(), Dataset::Array(array.into_dyn().into()))).into();
        }
        Factors::Squares(squares) => {
            let arrays = [
                ("sos_leaves", squares.leaves().into_dyn().into()),
                ("sos_weights", squares.weights().into_dyn().into()),
                ("sos_offsets", squares.offsets().into_dyn().into()),
                ("sos_one_body", squares.one_body().into_dyn().into()),
                ("shift", squares.shift().into_dyn().into()),
                ("lower_bound", ndarray::arr0(squares.lower_bound()).into_dyn().into()),
            ];
            return arrays.map(|(name, array)| (name.into(), Dataset::Array(array))).into();
        }
        Factors::Network(network) => (Vec::new(), [("left", Some(network.left())), ("right", Some(network.right()))]),
    };
    for (mode, factor) in modes.into_iter().enumerate() {
        all.push((format!("factor_{mode}"), Dataset::Array(factor.view().into_dyn().into())));
    }
    all.extend(sides.into_iter().filter_map(|(name, side)| Some((name.into(), Dataset::Side(side?)))));
    all
}

fn read_factors(archive: &Archive, attributes: &Attributes, kept: bool) -> Result<Factors, Cause> {
    let foreign = "is not a factor file of cp-coulomb, or its attributes are damaged";
    let count = |name: &str| attributes.get(name).and_then(|value| value.as_u64()).map(|n| n as usize).ok_or(foreign);
    let side = |name| archive.side(name, &Team::default());
    let network = |left, right| Ok::<_, Cause>(Network::new(side(left)?, side(right)?)?);
    let modes = |modes: std::ops::Range<usize>| {
        modes.map(|mode| archive.array(&format!("factor_{mode}"))).collect::<Result<Vec<_>, _>>()
    };
    let cp3 = |aux, range| {
        let factors = [vec![archive.array(aux)?], modes(range)?].concat();
        Ok::<_, Cause>(Cp::new(ndarray::Array1::ones(factors[0].ncols()), factors)?)
    };
    let left = || cp3("aux_left", 0..count("left_order")?);
    let right = || cp3("aux_right", count("left_order")?..count("order")?);
    Ok(match attributes.get("kind").and_then(|kind| kind.as_str()).ok_or(foreign)? {
        "cp4" => {
            let cp = Cp::new(archive.array("weights")?, modes(0..count("order")?)?)?;
            let kept = kept.then(|| network("kept_left", "kept_right")).transpose()?;
            let factors = cp4::Factors::new(cp, count("left_order")?, kept)?;
            let mut ties = Symmetry::default();
            let named = attributes.get("ties").and_then(|names| names.as_str()).unwrap_or("");
            tie_names(&mut ties).into_iter().for_each(|(name, set)| *set = named.contains(name));
            Factors::Cp4(if ties.order() > 1 { factors.tied(ties)? } else { factors })
        }
        "thc" => {
            // The core follows from the rest; reading it checks it.
            archive.array::<ndarray::Ix2>("core")?;
            Factors::Cp3(cp3::Approximant::thc(left()?, right()?)?)
        }
        "ps" => Factors::Cp3(cp3::Approximant::pseudospectral(left()?, side("right")?)?),
        "rcp3" => Factors::Cp3(cp3::Approximant::robust(left()?, right()?, network("left", "right")?)?),
        "network" => Factors::Network(network("left", "right")?),
        "regularized-thc" => {
            let leaves = archive.array::<ndarray::Ix2>("thc_leaf")?.reversed_axes();
            Factors::Symmetric(cp_thc::Factors::new(leaves, archive.array("thc_central")?, archive.array("shift")?)?)
        }
        "sum-of-squares" => Factors::Squares(cp_thc::squares::SumOfSquares::new(
            archive.array("sos_leaves")?,
            archive.array("sos_weights")?,
            archive.array("sos_offsets")?,
            archive.array("sos_one_body")?,
            archive.array("shift")?,
            archive.array::<ndarray::Ix0>("lower_bound")?.into_scalar(),
        )?),
        "openfermion" => {
            let leaf = archive.array::<ndarray::Ix2>("thc_leaf")?.reversed_axes();
            let central = archive.array::<ndarray::Ix2>("thc_central")?;
            let half = |aux| Cp::new(ndarray::Array1::ones(leaf.ncols()), vec![aux, leaf.clone(), leaf.clone()]);
            Factors::Cp3(cp3::Approximant::thc(half(ndarray::Array2::eye(leaf.ncols()))?, half(central)?)?)
        }
        other => return Err(format!("holds a {other}, not factors").into()),
    })
}
