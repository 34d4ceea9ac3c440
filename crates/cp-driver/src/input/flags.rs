//! From the command line to an [`Input`].

use super::many::Many;
use super::tables::{BasisTable, FactorizeTable, Input, IntegralsTable, MoleculeTable, NetworkTable};
use crate::cli::{RunArguments, Settings};
use cp_coulomb::internal::{Format, Result, Role, recognize, refuse};
use cp_coulomb::{Rank, TensorName};
use std::path::Path;

const DEFAULT_RANK: Rank = Rank::times_x(2.0);

impl Input {
    pub fn from_arguments(arguments: &RunArguments) -> Result<Self> {
        let (path, flags) = (&arguments.input, &arguments.settings);
        let has_ending = |ending: &str| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending));
        if !has_ending("toml") {
            let format = recognize(path, None)?;
            // An XYZ file has no mark by which to tell it from TOML.
            if format.role != Role::Molecule || has_ending("xyz") || flags.basis.is_some() {
                return from_flags(path, format, flags);
            }
        }
        if *flags != Settings::default() {
            return refuse(format!(
                "{} is read as a TOML input, whose settings go in the file, not in flags; an XYZ file needs --basis",
                path.display()
            ));
        }
        Self::read(path)
    }
}

fn from_flags(path: &Path, format: &Format, flags: &Settings) -> Result<Input> {
    if path.to_str().is_none() {
        return refuse(format!("the path {} is not valid Unicode", path.display()));
    }
    let (mut input, file) = (Input::default(), path.to_owned());
    let &Settings { charge, units, frame, .. } = flags;
    match format.role {
        Role::Molecule => {
            input.molecule = Some(MoleculeTable { xyz: file.into(), charge, units, frame, ghosts: Vec::new() })
        }
        _ if charge.is_some() || units.is_some() || frame.is_some() => {
            return refuse("--charge, --units and --frame apply to XYZ files only");
        }
        Role::Integrals => input.integrals = Some(IntegralsTable { file, ..IntegralsTable::default() }),
        Role::Network => input.network = Some(NetworkTable { file: Some(file), left: None, right: None }),
    }
    if flags.basis.is_some() || flags.fitting.is_some() {
        let [orbital, fitting] = [&flags.basis, &flags.fitting].map(|name| name.as_deref().map(Into::into));
        input.basis = Some(BasisTable { orbital, fitting, ..BasisTable::default() }.into());
    }
    let defaults = FactorizeTable::default();
    let factorize = FactorizeTable {
        tensor: Some(flags.tensor.unwrap_or(format.default_tensor))
            .filter(|&name| name != TensorName::GIVEN)
            .map(Many::from),
        method: flags.method.map_or(defaults.method.clone(), Many::from),
        ranks: match (&flags.rank[..], flags.target_error) {
            ([], None) => Some(DEFAULT_RANK.into()),
            ([], Some(_)) => None,
            (ranks, _) => Some(Many(ranks.to_vec())),
        },
        target_error: flags.target_error,
        keep: flags.keep.map_or(defaults.keep.clone(), Many::from),
        ..defaults
    };
    Ok(Input { factorize: factorize.into(), ..input })
}
