//! The systems that an input names.

use super::molecules::MoleculeFile;
use super::tables::{BasisTable, FactorizeTable, Input, NetworkTable};
use cp_coulomb::stages::{Machine, NetworkTerm, Result, Role, Source, open, open_network, open_sides, refuse};
use cp_coulomb::{ScfReference, SystemOptions, TensorName};
use std::path::Path;

const MAX_SYSTEMS: usize = 1000;

impl NetworkTable {
    /// Empty if the table says nothing of an einsum.
    fn terms(&self) -> Vec<NetworkTerm> {
        let mut terms = self.term.0.clone();
        if terms.is_empty() && (self.equation.is_some() || self.tensors.is_some()) {
            terms.push(NetworkTerm::default());
        }
        for term in &mut terms {
            term.equation = term.equation.take().or_else(|| self.equation.clone());
            term.tensors = term.tensors.take().or_else(|| self.tensors.clone());
        }
        terms
    }

    fn source(&self, folder: &Path, options: &SystemOptions, machine: &Machine) -> Result<Source<'static>> {
        match (&self.file, &self.left, &self.right, &self.terms()[..]) {
            (Some(file), None, None, []) => open(&folder.join(file), Some(Role::Network), options, machine),
            (Some(file), None, None, terms) => open_network(&folder.join(file), terms, options, machine),
            (None, Some(left), Some(right), []) => {
                open_sides(&folder.join(left), &folder.join(right), options, machine)
            }
            _ => refuse("[network] needs either `file`, or `left` and `right`; an `equation` goes with `file`"),
        }
    }
}

impl Input {
    /// One that sets nothing, if the input has none.
    pub(super) fn basis_tables(&self) -> Vec<BasisTable> {
        self.basis.as_ref().map_or(vec![BasisTable::default()], |tables| tables.0.clone())
    }

    /// Each molecule, or the one file, in each basis.
    pub fn sources(&self, machine: &Machine) -> Result<Vec<Source<'static>>> {
        let options: Vec<_> = self.basis_tables().iter().map(|basis| self.options(basis)).collect();
        match (&self.molecule, &self.integrals, &self.network) {
            (Some(_), None, None) => self.molecule_sources(&options, machine),
            (None, Some(integrals), None) => {
                let path = self.folder.join(&integrals.file);
                options.iter().map(|options| open(&path, Some(Role::Integrals), options, machine)).collect()
            }
            (None, None, Some(network)) => {
                options.iter().map(|options| network.source(&self.folder, options, machine)).collect()
            }
            _ => refuse("the input needs exactly one of the tables [molecule], [integrals] and [network]"),
        }
    }

    /// Each chosen frame of each file, with the options of each basis.
    fn molecule_sources(&self, bases: &[SystemOptions], machine: &Machine) -> Result<Vec<Source<'static>>> {
        if self.molecule_tables().iter().any(|table| table.reference.is_some()) {
            return refuse("`reference` needs [energy] or [interaction]");
        }
        let files = self.molecule_files()?;
        if files.iter().map(|file| file.frames.len().max(1)).sum::<usize>() * bases.len() > MAX_SYSTEMS {
            return refuse(format!("the molecules and basis sets multiply out to more than {MAX_SYSTEMS} systems"));
        }
        let mut sources = Vec::new();
        for file in &files {
            let MoleculeFile { path, name, frames, .. } = file;
            for place in 0..frames.len().max(1) {
                let name = if frames.len() > 1 { format!("{name} frame {}", frames[place]) } else { name.clone() };
                for basis in bases {
                    let mut options = file.options(basis.clone());
                    options.reference =
                        options.reference.or(self.wants_restricted_orbitals().then_some(ScfReference::Rohf));
                    options.frame = frames.get(place).copied();
                    sources.push(open(path, Some(Role::Molecule), &options, machine)?.with_name(&name));
                }
            }
        }
        Ok(sources)
    }

    /// Whether `pppp` is asked for without spins, which takes one set of orbitals for both.
    fn wants_restricted_orbitals(&self) -> bool {
        let has_pppp =
            |table: &FactorizeTable| table.tensor.as_ref().is_some_and(|names| names.0.contains(&TensorName::PPPP));
        self.factorize.0.iter().any(|table| table.spins.is_none() && has_pppp(table))
    }

    /// All but how a file of atoms is read.
    pub(super) fn options(&self, basis: &BasisTable) -> SystemOptions {
        let mut options = SystemOptions::default()
            .with_folder(&self.folder)
            .with_frozen_core(self.orbitals.frozen_core)
            .with_scf_iterations(self.orbitals.scf_iterations)
            .with_follow_instability(self.orbitals.follow_instability)
            .with_orbitals(self.orbitals.frozen.clone(), self.orbitals.active_orbitals.clone());
        options.active_electrons = self.orbitals.active_electrons;
        options.core = self.orbitals.core.clone();
        options.casscf = self.orbitals.casscf;
        options.reference = self.energy.as_ref().and_then(|table| table.reference).or(self.orbitals.reference);
        options.basis = basis.orbital.clone();
        options.fitting = basis.fitting.clone();
        options.scf_fitting = basis.scf_fitting.clone();
        options.cartesian = basis.cartesian;
        options.cholesky_threshold = basis.cholesky_threshold;
        options.omega = basis.omega;
        if let Some(integrals) = &self.integrals {
            options.cderi = integrals.cderi.as_ref().map(|name| self.folder.join(name));
            options.occupied = integrals.occupied.clone();
            options.electrons = integrals.electrons;
            options.charge = integrals.charge;
        }
        options
    }
}
