//! Reading and checking what an input names, without computing anything.

use super::basis::{self, Sets};
use super::{Chemistry, Kind, OrbitalSource, RootSource, Source};
use crate::failure::{Outcome, refuse};
use crate::input::{
    BasisChoice, BasisTable, Input, IntegralsTable, MoleculeTable, NetworkTable, OrbitalsTable, UnitsName,
};
use cp_basis::{Molecule, Units, XyzOptions};
use cp_io::{CderiFile, Fcidump, FileKind, IpieFile, PyscfCheckpoint, TensorFile};
use cp_report::System;
use cp_text::Text;
use std::path::{Path, PathBuf};

const MAX_XYZ_BYTES: u64 = 1 << 26;
const MAX_SYSTEMS: usize = 1000;
const SCF_FITTING: &str = "def2-universal-JKFIT";

impl Source {
    /// Every system of `input`: each molecule in each basis. No array beyond `max_bytes` is allocated.
    pub fn all(input: &Input, max_bytes: u64) -> Outcome<Vec<Self>> {
        let blank = [BasisTable::default()];
        let tables = input.basis.as_ref().map_or(&blank[..], |tables| &tables.0);
        match (&input.molecule, &input.integrals, &input.network) {
            (Some(molecules), None, None) if molecules.xyz.0.len() * tables.len() > MAX_SYSTEMS => {
                refuse(format!("the molecules and basis sets multiply out to more than {MAX_SYSTEMS} systems"))
            }
            (Some(molecules), None, None) => {
                let pairs = molecules.xyz.0.iter().flat_map(|xyz| tables.iter().map(move |table| (xyz, table)));
                pairs.map(|(xyz, table)| from_xyz(input, molecules, &input.folder.join(xyz), table)).collect()
            }
            (None, Some(integrals), None) => {
                tables.iter().map(|table| from_integrals(input, integrals, table, max_bytes)).collect()
            }
            (None, None, Some(_)) if input.basis.is_some() || input.orbitals != OrbitalsTable::default() => {
                refuse("a [network] takes neither [basis] nor [orbitals]")
            }
            (None, None, Some(network)) => Ok(vec![from_network(input, network, max_bytes)?]),
            _ => refuse("the input needs exactly one of the tables [molecule], [integrals] and [network]"),
        }
    }
}

fn named_after(path: &Path, basis: String) -> System {
    let mut system = System::default();
    (system.name, system.basis) = (path.file_stem().unwrap_or_default().to_string_lossy().into(), basis);
    system
}

/// About how many vectors a Cholesky decomposition takes.
fn cholesky_length(functions: usize, threshold: f64) -> usize {
    ((functions as f64 * -1.6 * threshold.log10()) as usize).clamp(1, functions * (functions + 1) / 2)
}

/// Fills in the counts, for `orbitals` of which `pairs` are occupied and `core` frozen by default.
fn count_orbitals(system: &mut System, table: &OrbitalsTable, [orbitals, pairs, core]: [usize; 3]) -> Outcome {
    system.n_frozen = match (table.frozen, table.frozen_core) {
        (Some(1..), false) => return refuse("`frozen` contradicts `frozen_core = false`"),
        (Some(frozen), _) => frozen,
        (None, frozen_core) => core * usize::from(frozen_core),
    };
    if pairs > orbitals {
        return refuse(format!("{pairs} electron pairs do not fit in {orbitals} orbitals"));
    }
    if system.n_frozen > pairs {
        let frozen = system.n_frozen;
        return refuse(format!(
            "cannot freeze {frozen} of {pairs} occupied orbitals; set `frozen_core = false`, or a smaller `frozen`"
        ));
    }
    (system.n_occupied, system.n_virtual) = (pairs - system.n_frozen, orbitals - pairs);
    Ok(())
}

fn molecular(input: &Input, mut system: System, chemistry: Chemistry, files: Vec<PathBuf>) -> Outcome<Source> {
    let Chemistry { molecule, basis, orbitals, root } = &chemistry;
    basis.check_all_electron(molecule)?;
    system.n_ao = basis.functions();
    system.cartesian = basis.shells().iter().any(|shell| shell.is_cartesian());
    system.nuclear_repulsion = Some(molecule.nuclear_repulsion());
    system.n_aux = match root {
        RootSource::Fitting(fitting) => fitting.functions(),
        RootSource::Cholesky(threshold) => cholesky_length(system.n_ao, *threshold),
        RootSource::Cderi(file) => file.terms(),
    };
    let count = if let OrbitalSource::Checkpoint(file) = orbitals { file.energies.len() } else { system.n_ao };
    count_orbitals(&mut system, &input.orbitals, [count, molecule.electron_pairs()?, molecule.core_orbitals()])?;
    Ok(Source { system, kind: Kind::Molecule(Box::new(chemistry)), files })
}

fn from_xyz(input: &Input, molecules: &MoleculeTable, path: &Path, table: &BasisTable) -> Outcome<Source> {
    let mut options = XyzOptions::default();
    (options.charge, options.frame, options.ghosts) = (molecules.charge, molecules.frame, molecules.ghosts.clone());
    options.units = molecules.units.map(|units| if units == UnitsName::Bohr { Units::Bohr } else { Units::Angstrom });
    let molecule = Molecule::from_xyz(&Text::read(path, MAX_XYZ_BYTES)?, &options)?;
    let build = || {
        molecule.electron_pairs()?;
        let Some(orbital) = &table.orbital else { return refuse("a [molecule] needs a [basis] table with `orbital`") };
        let (folder, cartesian) = (&input.folder, table.cartesian.unwrap_or(false));
        let sets = Sets::choose(orbital, &molecule, folder)?;
        let basis = sets.place(&molecule, cartesian)?;
        basis.check_all_electron(&molecule)?;
        let (root, label) = basis::root(table, sets.partners(), &molecule, cartesian, folder)?;
        let scf_choice = table.scf_fitting.clone().unwrap_or(BasisChoice::All(SCF_FITTING.into()));
        let scf_fitting = Sets::choose(&scf_choice, &molecule, folder)
            .and_then(|sets| Ok((sets.place(&molecule, cartesian)?, sets.label())));
        let (fitting, scf_label) = scf_fitting.map_err(|failure| failure.at("`scf_fitting`"))?;
        let mut system =
            named_after(path, format!("{}{} / {label}", sets.label(), if cartesian { " (Cartesian)" } else { "" }));
        if sets.is_defined_cartesian() && !cartesian {
            let advice = "`cartesian = true` in [basis] selects those";
            system.notes.push(format!(
                "Spherical functions are used. {} was defined with Cartesian ones; {advice}.",
                sets.label()
            ));
        }
        let orbitals = OrbitalSource::Scf { fitting, label: scf_label, iterations: input.orbitals.scf_iterations };
        molecular(input, system, Chemistry { molecule: molecule.clone(), basis, orbitals, root }, Vec::new())
    };
    build().map_err(|failure| failure.at(path.display()))
}

fn from_checkpoint(input: &Input, integrals: &IntegralsTable, table: &BasisTable, max_bytes: u64) -> Outcome<Source> {
    let mut files = vec![input.folder.join(&integrals.file)];
    let checkpoint = PyscfCheckpoint::read(&files[0], max_bytes)?;
    let (molecule, basis) = (checkpoint.molecule.clone(), checkpoint.basis.clone());
    let (root, label) = match &integrals.cderi {
        Some(_) if table.fitting.is_some() || table.cholesky_threshold.is_some() => {
            return refuse("`cderi` holds the fitted integrals, so leave `fitting` out");
        }
        Some(cderi) => {
            files.push(input.folder.join(cderi));
            (RootSource::Cderi(CderiFile::open(&files[1], &basis, max_bytes)?), "cderi".into())
        }
        None => {
            let known =
                checkpoint.basis_name.as_ref().and_then(|name| cp_basis::BasisSet::named(name).ok()?.fitting_partner());
            let partners = known.map(|name| BasisChoice::All(name.into()));
            basis::root(
                table,
                partners,
                &molecule,
                basis.shells().iter().any(|shell| shell.is_cartesian()),
                &input.folder,
            )?
        }
    };
    let system =
        named_after(&files[0], format!("{} / {label}", checkpoint.basis_name.as_deref().unwrap_or("checkpoint")));
    molecular(
        input,
        system,
        Chemistry { molecule, basis, orbitals: OrbitalSource::Checkpoint(Box::new(checkpoint)), root },
        files,
    )
}

fn from_integrals(input: &Input, integrals: &IntegralsTable, table: &BasisTable, max_bytes: u64) -> Outcome<Source> {
    let path = input.folder.join(&integrals.file);
    if table.orbital.is_some() || table.scf_fitting.is_some() || table.cartesian.is_some() {
        return refuse("[integrals] brings its own orbitals, so leave `orbital`, `scf_fitting` and `cartesian` out");
    }
    let (kind, label, [orbitals, terms], declared) = match FileKind::of(&path)? {
        FileKind::PyscfCheckpoint if integrals.electrons.is_some() => {
            return refuse("a checkpoint has its own `electrons`");
        }
        FileKind::PyscfCheckpoint => return from_checkpoint(input, integrals, table, max_bytes),
        FileKind::Cderi => {
            return refuse(format!(
                "{} has no orbitals; give it as `cderi`, and the checkpoint as `file`",
                path.display()
            ));
        }
        _ if integrals.cderi.is_some() || table.fitting.as_ref().is_some_and(|choice| !basis::is_cholesky(choice)) => {
            return refuse("`cderi` and `fitting` go with a PySCF checkpoint only");
        }
        FileKind::Ipie if input.basis.is_some() => {
            return refuse("ipie's file is decomposed already, so leave [basis] out");
        }
        FileKind::Ipie | FileKind::Arrays => {
            let file = IpieFile::open(&path, max_bytes)?;
            let [terms, orbitals] = file.shape();
            (Kind::Ipie(file), "ipie".into(), [orbitals, terms], None)
        }
        _ => {
            let (dump, threshold) =
                (Fcidump::parse(&Text::read(&path, max_bytes / 3)?, max_bytes)?, basis::threshold(table)?);
            let (shape, electrons) = ([dump.orbitals, cholesky_length(dump.orbitals, threshold)], dump.electrons);
            (Kind::Fcidump { dump, threshold }, format!("FCIDUMP / Cholesky {threshold:e}"), shape, electrons)
        }
    };
    let electrons = integrals.electrons.or(declared).unwrap_or(0);
    if electrons % 2 == 1 {
        return refuse(format!("`electrons` is {electrons}, an odd number, and only closed shells are supported"));
    }
    let mut system = named_after(&path, label);
    (system.n_ao, system.n_aux) = (orbitals, terms);
    count_orbitals(&mut system, &input.orbitals, [orbitals, electrons / 2, 0])?;
    Ok(Source { system, kind, files: vec![path] })
}

fn from_network(input: &Input, table: &NetworkTable, max_bytes: u64) -> Outcome<Source> {
    let files: Vec<_> =
        [&table.file, &table.left, &table.right].into_iter().flatten().map(|name| input.folder.join(name)).collect();
    let file = match (&table.file, &files[..]) {
        (Some(_), [path]) => TensorFile::open(path, max_bytes)?,
        (None, [left, right]) => TensorFile::open_sides(left, right, max_bytes)?,
        _ => return refuse("[network] needs either `file`, or `left` and `right`"),
    };
    let mut system = named_after(&files[0], String::new());
    system.n_aux = if let [left, _] = file.shapes() { left[0] } else { 0 };
    Ok(Source { system, kind: Kind::Arrays(file), files })
}
