//! From the command line to an [`Input`].

use super::many::{Each, Many};
use super::molecules::expand;
use super::tables::{BasisTable, EnergyTable, FactorizeTable, Input, IntegralsTable, MoleculeTable, NetworkTable};
use crate::cli::{FitSettings, Reference, RunArguments, Settings};
use cp_basis::Fragments;
use cp_coulomb::stages::{Format, Result, Role, recognize, refuse};
use cp_coulomb::{CcsdRequest, Error, InteractionRequest, Method, Rank, TensorName};
use cp_io::Probe;
use std::path::{Path, PathBuf};

const DEFAULT_RANK: Rank = Rank::times_x(2.0);

impl Input {
    pub fn from_arguments(arguments: &RunArguments) -> Result<Self> {
        let mut paths = Vec::new();
        for pattern in &arguments.input {
            paths.extend(expand(Path::new(""), pattern)?);
        }
        let path = &paths[0];
        let flags = &arguments.settings;
        if paths.len() > 1 {
            if let Some(input) = paths.iter().find(|path| is_toml(path)) {
                return refuse(format!("{} is a TOML input, which needs a run of its own", input.display()));
            }
            let of_atoms = |path: &PathBuf| recognize(path, Some(Role::Molecule));
            let formats = paths.iter().map(of_atoms).collect::<Result<Vec<_>>>();
            return from_flags(
                &paths,
                formats.map_err(|error| error.at("several files must all hold atoms"))?[0],
                flags,
            );
        }
        if !is_toml(path) {
            if flags.describes_einsum() && matches!(Probe::of(path)?, Probe::Arrays(_)) {
                return from_flags(&paths, Format::EINSUM, flags);
            }
            // A basis says that a molecule is meant, so its reader gets to say what is wrong with the file.
            let has_basis = flags.basis.is_some() || flags.level.is_some();
            let as_molecule = |error| if has_basis { recognize(path, Some(Role::Molecule)) } else { Err(error) };
            return from_flags(&paths, recognize(path, None).or_else(as_molecule)?, flags);
        }
        if *flags != Settings::default() {
            return refuse(format!(
                "{} is read as a TOML input, whose settings go in the file, not in flags",
                path.display()
            ));
        }
        Self::read(path)
    }
}

impl Settings {
    fn reference_energies(&self) -> Vec<f64> {
        self.reference
            .iter()
            .filter_map(|&own| if let Reference::Energy(value) = own { Some(value) } else { None })
            .collect()
    }

    fn describes_einsum(&self) -> bool {
        self.equation.is_some() || self.tensors.is_some()
    }
}

/// By its name, or by the tables that it starts with. What comes through a pipe cannot be looked at first.
fn is_toml(path: &Path) -> bool {
    let names_table = |probe: Probe| {
        let tables = ["MOLECULE", "INTEGRALS", "NETWORK", "[FACTORIZE]", "FACTORIZE", "[MOLECULE]", "[REACTION]"];
        tables.iter().any(|table| {
            [format!("[{table}]"), format!("{table}={{"), format!("{table}.")].iter().any(|mark| probe.has_line(mark))
        })
    };
    match path.extension().map(|ending| ending.to_ascii_lowercase()) {
        Some(ending) if ending == "toml" => true,
        Some(ending) if ending == "xyz" => false,
        _ => (path.exists() && !path.is_file()) || Probe::of(path).is_ok_and(names_table),
    }
}

fn interaction_request(flags: &Settings) -> Result<InteractionRequest> {
    let mut request = InteractionRequest::default();
    let fragments = flags.fragments.as_deref().map(Fragments::parse_atoms).transpose();
    request.fragments = fragments.map_err(|cause| Error::Input(format!("--fragments: {cause}")))?;
    request.charges = flags.charges.clone();
    request.multiplicities = flags.multiplicities.clone();
    request.many_body = flags.many_body;
    request.counterpoise = !flags.no_counterpoise;
    Ok(request)
}

/// All the `paths` have the role of `format`, and only molecules may be several.
fn from_flags(paths: &[PathBuf], format: &Format, flags: &Settings) -> Result<Input> {
    if let Some(path) = paths.iter().find(|path| path.to_str().is_none()) {
        return refuse(format!("the path {} is not valid Unicode", path.display()));
    }
    let mut input = with_source(paths, format.role, flags)?;
    input.orbitals.follow_instability = flags.follow_instability;
    for own in &flags.reference {
        if let Reference::Determinant(kind) = *own
            && input.orbitals.reference.replace(kind).is_some_and(|other| other != kind)
        {
            return refuse("--reference takes one of uhf and rohf for all systems");
        }
    }
    input.orbitals.core = flags.core.clone();
    if flags.basis.is_some() || flags.fitting.is_some() || flags.omega.is_some() {
        let [orbital, fitting] = [&flags.basis, &flags.fitting].map(|name| name.as_deref().map(Into::into));
        input.basis = Some(BasisTable { orbital, fitting, omega: flags.omega, ..BasisTable::default() }.into());
    }
    if flags.ccsd || flags.ccsd_t || flags.triples_error.is_some() {
        let mut request = CcsdRequest::default().with_triples(flags.ccsd_t || flags.triples_error.is_some());
        request.triples_error = flags.triples_error.unwrap_or(request.triples_error);
        input.ccsd = Some(request);
    }
    input.energy = flags.level.clone().map(|level| EnergyTable { level: Some(level), direct: None, reference: None });
    input.interaction = flags.interaction.then(|| interaction_request(flags)).transpose()?;
    if flags.fit != FitSettings::default() || (input.ccsd.is_none() && !input.is_for_energies()) {
        input.factorize = factorize_table(format, &flags.fit).into();
    }
    Ok(input)
}

/// An input with `[molecule]`, `[integrals]` or `[network]` alone.
fn with_source(paths: &[PathBuf], role: Role, flags: &Settings) -> Result<Input> {
    let &Settings { units, electrons, .. } = flags;
    if electrons.is_some() && role != Role::Integrals {
        return refuse("--electrons applies to files of integrals only");
    }
    if flags.describes_einsum() && role != Role::Network {
        return refuse("--equation and --tensors apply to HDF5 and .npz files only");
    }
    let file = paths[0].clone();
    let mut input = Input::default();
    let is_for_atoms =
        units.is_some() || !flags.multiplicity.is_empty() || !flags.frame.is_empty() || !flags.reference.is_empty();
    match (role, &flags.charge[..]) {
        (Role::Molecule, charges) => {
            let table = MoleculeTable {
                xyz: Many(paths.into()),
                charge: Each::of_flag(charges),
                multiplicity: Each::of_flag(&flags.multiplicity),
                units,
                frame: Some(Many(flags.frame.clone())).filter(|frames| !frames.is_empty()),
                ghosts: Vec::new(),
                reference: Each::of_flag(&flags.reference_energies()),
            };
            input.molecule = Some(table.into());
        }
        (Role::Integrals, [] | [_]) if !is_for_atoms => {
            let charge = flags.charge.first().copied();
            input.integrals = Some(IntegralsTable { file, electrons, charge, ..IntegralsTable::default() });
        }
        (Role::Network, []) if !is_for_atoms => {
            let equation = flags.equation.clone();
            let tensors = flags.tensors.clone();
            input.network = Some(NetworkTable { file: Some(file), equation, tensors, ..NetworkTable::default() });
        }
        _ => {
            return refuse(
                "--charge, --multiplicity, --units, --frame and --reference apply to XYZ files and other files of atoms only",
            );
        }
    }
    Ok(input)
}

fn factorize_table(format: &Format, flags: &FitSettings) -> FactorizeTable {
    let is_hamiltonian =
        matches!(flags.method, Some(Method::RegularizedThc | Method::SumOfSquares)) && format.role != Role::Network;
    let default_tensor = if is_hamiltonian { TensorName::PPPP } else { format.default_tensor };
    let defaults = FactorizeTable::default();
    FactorizeTable {
        tensor: Some(flags.tensor.unwrap_or(default_tensor)).filter(|&name| name != TensorName::GIVEN).map(Many::from),
        spins: Some(Many(flags.spins.clone())).filter(|spins| !spins.is_empty()),
        method: flags.method.map_or(defaults.method.clone(), Many::from),
        ranks: match (&flags.rank[..], flags.target_error.or(flags.target_energy_error)) {
            ([], None) if flags.method != Some(Method::SumOfSquares) => Some(DEFAULT_RANK.into()),
            ([], _) => None,
            (ranks, _) => Some(Many(ranks.to_vec())),
        },
        target_error: flags.target_error,
        target_energy_error: flags.target_energy_error,
        precision: flags.precision,
        keep: flags.keep.map_or(defaults.keep.clone(), Many::from),
        guess_file: flags.guess_file.clone(),
        bliss: flags.bliss.into(),
        exact_fock: flags.exact_fock,
        shape: flags.shape,
        ..defaults
    }
}
