//! The job of an input with `[energy]`, `[interaction]` or `[[reaction]]`.

use super::many::Each;
use super::molecules::{MoleculeFile, tell_apart};
use super::tables::{BasisTable, Input};
use cp_coulomb::stages::{Result, refuse};
use cp_coulomb::{Atoms, Job};
use std::collections::BTreeMap;

const MAX_RESULTS: usize = 10_000;

pub struct EnergyJob {
    pub job: Job,
    /// The references of `[molecule]` in kcal/mol, by the name of the system.
    pub references: BTreeMap<String, f64>,
    /// For each complex, a line that says what its fragments are.
    pub descriptions: Vec<String>,
}

impl Input {
    pub fn is_for_energies(&self) -> bool {
        self.energy.is_some() || self.interaction.is_some() || !self.reaction.0.is_empty()
    }

    pub fn energy_job(&self) -> Result<EnergyJob> {
        self.check_energy_tables()?;
        let job = Job::new(self.energy.as_ref().and_then(|table| table.level.clone()), self.ccsd.clone())?;
        let of_energy = self.energy.as_ref().and_then(|table| table.reference);
        if of_energy.zip(self.orbitals.reference).is_some_and(|(one, other)| one != other) {
            return refuse("[energy] and [orbitals] give different values of `reference`; leave one out");
        }
        let job = job.with_direct(self.energy.as_ref().and_then(|table| table.direct));
        let mut built = EnergyJob { job, references: BTreeMap::new(), descriptions: Vec::new() };
        let files = self.with_species(self.molecule_files()?);
        for (place, table) in self.molecule_tables().iter().enumerate() {
            let mut systems = Vec::new();
            for file in files.iter().filter(|file| file.table == Some(place)) {
                let names = self.add_molecule(file, &mut built)?;
                let aliases = |name| if name == file.name { file.aliases(&self.folder) } else { vec![name] };
                systems.extend(names.into_iter().map(aliases));
            }
            built.references.extend(references(table.reference.as_ref(), &systems)?);
        }
        for basis in self.basis_tables() {
            for reaction in &self.reaction.0 {
                let mut species = Vec::new();
                for (path, &coefficient) in &reaction.species {
                    let file = files.iter().find(|file| file.is_at(&self.folder.join(path))).expect("it was added");
                    species.push((self.atoms(file, &basis), coefficient));
                }
                built.job.add_reaction(reaction.name.as_deref(), &species, reaction.reference)?;
            }
        }
        Ok(built)
    }

    fn check_energy_tables(&self) -> Result {
        let has_reactions = !self.reaction.0.is_empty();
        let table = match self.interaction {
            Some(_) => "[interaction]",
            None if has_reactions => "[[reaction]]",
            None => "[energy]",
        };
        if self.integrals.is_some() || self.network.is_some() || (self.molecule.is_none() && table != "[[reaction]]") {
            return refuse(format!(
                "{table} needs atoms in [molecule], and no [integrals] or [network]; [ccsd] alone takes any orbitals"
            ));
        }
        if !self.factorize.0.is_empty() {
            return refuse(format!("{table} and [[factorize]] need runs of their own"));
        }
        if has_reactions && self.interaction.is_some() {
            return refuse("[interaction] and [[reaction]] need runs of their own");
        }
        if has_reactions && self.molecule_tables().iter().any(|table| table.reference.is_some()) {
            return refuse("with reactions, `reference` belongs in each [[reaction]], not in [molecule]");
        }
        Ok(())
    }

    /// The `files`, and those species of the reactions that are not among them.
    fn with_species(&self, mut files: Vec<MoleculeFile>) -> Vec<MoleculeFile> {
        for path in self.reaction.0.iter().flat_map(|reaction| reaction.species.keys()) {
            let path = self.folder.join(path);
            if !files.iter().any(|file| file.is_at(&path)) {
                files.push(MoleculeFile::plain(path));
            }
        }
        tell_apart(&mut files);
        files
    }

    fn atoms(&self, file: &MoleculeFile, basis: &BasisTable) -> Atoms {
        Atoms::in_file(&file.path, &file.options(self.options(basis))).with_name(&file.name).with_frames(&file.frames)
    }

    /// Adds each frame of `file` in each basis, and returns the names of the frames.
    fn add_molecule(&self, file: &MoleculeFile, built: &mut EnergyJob) -> Result<Vec<String>> {
        let mut species = self.reaction.0.iter().flat_map(|reaction| reaction.species.keys());
        if species.any(|path| file.is_at(&self.folder.join(path))) {
            // Its reactions add it. Its table only says how it is read.
            return Ok(Vec::new());
        }
        let mut names = Vec::new();
        for basis in self.basis_tables() {
            let atoms = self.atoms(file, &basis);
            names = match &self.interaction {
                None => built.job.add_energy(&atoms)?,
                Some(request) => {
                    let added = built.job.add_interaction(&atoms, request)?;
                    let (name, first) = &added[0];
                    built
                        .descriptions
                        .push(format!("{name}: the fragments are {}", first.describe_fragments().join(" and ")));
                    added.into_iter().map(|(name, _)| name).collect()
                }
            };
            if built.job.result_count() > MAX_RESULTS {
                return refuse(format!("the frames and basis sets multiply out to more than {MAX_RESULTS} systems"));
            }
        }
        Ok(names)
    }
}

/// By the name of each system, which is the first of its aliases.
fn references(given: Option<&Each<f64>>, systems: &[Vec<String>]) -> Result<Vec<(String, f64)>> {
    let values = match given {
        None => Vec::new(),
        Some(Each::All(_)) if systems.len() > 1 => {
            return refuse(format!(
                "`reference` is one value for {} systems; give a list, or a table by name",
                systems.len()
            ));
        }
        Some(given) => given.spread("reference", systems).or_else(refuse)?,
    };
    if values.iter().flatten().any(|value| !value.is_finite()) {
        return refuse("`reference` must hold numbers, in kcal/mol");
    }
    Ok(systems.iter().zip(values).filter_map(|(aliases, value)| Some((aliases[0].clone(), value?))).collect())
}
