//! From a source to its tensors in memory.

use super::{Chemistry, Kind, OrbitalSource, RootSource, Source};
use crate::failure::{Failure, Outcome, refuse};
use crate::input::TensorName;
use crate::run::Context;
use cp_analysis::Amplitudes;
use cp_core::{Network, Team};
use cp_df::SquareRoot;
use cp_io::{Attributes, PyscfCheckpoint, Tensor};
use cp_report::System;
use cp_scf::{Orbitals, ScfOptions, Space};
use ndarray::{Array1, Array2, ArrayD, aview1};
use std::collections::{BTreeMap, BTreeSet};

const AO_ORDER: &str = "shell by shell as in `shells` (l, cartesian, primitives, x, y, z in bohr); p: x, y, z; \
                        spherical: m = -l..l, as in PySCF; Cartesian: xx, xy, xz, yy, yz, zz with xx of unit norm";

pub struct Loaded {
    pub system: System,
    pub orbitals: Option<Orbitals>,
    pub tensors: BTreeMap<TensorName, Tensor>,
}

impl Source {
    /// Computes or reads the `wanted` tensors. `key` names the SCF checkpoint.
    pub fn load(&self, wanted: &BTreeSet<TensorName>, key: &str, context: &Context) -> Outcome<Loaded> {
        let (mut system, team, start) = (self.system.clone(), &context.team, std::time::Instant::now());
        let in_file = |failure: Failure| failure.at(self.files[0].display());
        context.console.status(format!("{}: integrals", system.name));
        let (root, orbitals) = match &self.kind {
            Kind::Arrays(file) => {
                let tensors = [(TensorName::Given, file.load(team)?)].into();
                system.seconds = start.elapsed().as_secs_f64();
                return Ok(Loaded { system, orbitals: None, tensors });
            }
            Kind::Molecule(chemistry) => {
                let orbitals = chemistry.orbitals(&mut system, key, context)?;
                context.console.status(format!("{}: B", system.name));
                (chemistry.square_root(team)?, orbitals)
            }
            Kind::Fcidump { dump, threshold } => {
                let (root, missed) = SquareRoot::from_matrix(dump.two_electron.view(), *threshold, team)
                    .map_err(|e| in_file(e.into()))?;
                if missed > *threshold {
                    system.notes.push(format!(
                        "Rounding in the file limits the Cholesky decomposition to an error of {missed:.1e}."
                    ));
                }
                if dump.core_energy.is_none() {
                    system.notes.push(
                        "The file has no core energy, which writers put last: check that it is not cut off.".into(),
                    );
                }
                let orbitals = orbitals_of_file(&root, dump.one_electron.as_ref(), dump.core_energy, &mut system)?;
                (root, orbitals)
            }
            Kind::Ipie(file) => {
                let root = SquareRoot::read(system.n_ao, system.n_aux, team, |terms| {
                    file.packed_terms(terms).map_err(Failure::from)
                })?;
                let (core, constant) = file.one_electron_part()?;
                let orbitals = orbitals_of_file(&root, core.as_ref(), constant, &mut system).map_err(in_file)?;
                (root, orbitals)
            }
        };
        let orbitals = orbitals.freeze(system.n_frozen)?;
        (system.n_aux, system.n_dropped_aux) = (root.terms(), root.dropped());
        system.n_virtual = orbitals.range(Space::Virtual).len();
        system.n_dropped_ao = system.n_ao.saturating_sub(orbitals.all_coefficients().ncols());
        for (count, basis) in [(system.n_dropped_ao, "orbital"), (system.n_dropped_aux, "fitting")] {
            system.notes.extend(
                (count > 0)
                    .then(|| format!("{count} linearly dependent directions of the {basis} basis were dropped.")),
            );
        }
        let tensors = transform(root, &orbitals, wanted)?;
        system.seconds = start.elapsed().as_secs_f64();
        Ok(Loaded { system, orbitals: Some(orbitals), tensors })
    }
}

fn transform(
    root: SquareRoot,
    orbitals: &Orbitals,
    wanted: &BTreeSet<TensorName>,
) -> Outcome<BTreeMap<TensorName, Tensor>> {
    let pairs: BTreeSet<_> = wanted.iter().filter_map(|tensor| tensor.pairs()).flatten().collect();
    let coefficients: Vec<_> = pairs.iter().map(|pair| pair.map(|space| orbitals.coefficients(space))).collect();
    let sides: BTreeMap<_, _> = pairs.into_iter().zip(root.transform(&coefficients)?).collect();
    let networks = wanted.iter().filter_map(|&tensor| Some((tensor, tensor.pairs()?)));
    networks
        .map(|(name, [left, right])| {
            Ok((name, Tensor::Network(Network::new(sides[&left].clone(), sides[&right].clone())?)))
        })
        .collect()
}

fn orbitals_of_file(
    root: &SquareRoot,
    core: Option<&Array2<f64>>,
    constant: Option<f64>,
    system: &mut System,
) -> Outcome<Orbitals> {
    let pairs = system.n_frozen + system.n_occupied;
    system.nuclear_repulsion = constant;
    let Some(core) = core.filter(|_| pairs > 0) else {
        return Ok(Orbitals::new(Array2::eye(root.functions()), None, pairs)?);
    };
    let (orbitals, order) = Orbitals::of_integrals(root, core.view(), pairs)?;
    if !order.is_sorted() {
        let numbers = order[..pairs].iter().map(|p| (p + 1).to_string()).collect::<Vec<_>>().join(", ");
        system.notes.push(format!("The occupied orbitals are numbers {numbers} of the file. Tensors have them first; `mo_coefficients` gives the order."));
    }
    let energy =
        |energies: ndarray::ArrayView1<f64>| (0..pairs).map(|i| core[[order[i]; 2]] + energies[i]).sum::<f64>();
    system.scf_energy = orbitals.all_energies().map(|energies| energy(energies) + constant.unwrap_or(0.0));
    Ok(orbitals)
}

impl Chemistry {
    fn orbitals(&self, system: &mut System, key: &str, context: &Context) -> Outcome<Orbitals> {
        let (pairs, n) = (self.molecule.electron_pairs()?, self.basis.functions());
        let (fitting, iterations) = match &self.orbitals {
            OrbitalSource::Scf { fitting, iterations, .. } => (fitting, *iterations),
            OrbitalSource::Checkpoint(file) => {
                check_orthonormal(file)?;
                system.scf_energy = Some(file.energy);
                return Ok(Orbitals::new(file.coefficients.clone(), Some(file.energies.clone()), pairs)?);
            }
        };
        // The energy, the directions dropped from the fitting basis, then the orbital energies and the coefficients.
        let numbers = match context
            .folder
            .checkpoint(key, &context.console)
            .filter(|numbers| numbers.len() % (n + 1) == 2 % (n + 1))
        {
            Some(numbers) => numbers,
            None => {
                let mut options = ScfOptions::default();
                (options.max_iterations, options.team) = (iterations, context.team.clone());
                let scf =
                    cp_scf::hartree_fock(&self.molecule, &self.basis, fitting, &options, |iteration, gradient| {
                        context.console.status(format!(
                            "{}: Hartree-Fock, iteration {iteration}, gradient {gradient:.1e}",
                            system.name
                        ));
                        true
                    });
                let scf = scf.map_err(|error| Failure::from(error).at(&system.name))?;
                context.console.tell(&format!(
                    "{}: Hartree-Fock {:.8} Eh in {} iterations",
                    system.name, scf.energy, scf.iterations
                ));
                let mut numbers = vec![scf.energy, scf.dropped_fitting as f64];
                numbers
                    .extend(scf.orbitals.all_energies().into_iter().flatten().chain(scf.orbitals.all_coefficients()));
                context.folder.save_checkpoint(key, &numbers)?;
                numbers
            }
        };
        let (energies, coefficients) = numbers[2..].split_at((numbers.len() - 2) / (n + 1));
        let coefficients =
            Array2::from_shape_vec((n, energies.len()), coefficients.to_vec()).expect("the length was checked");
        system.scf_energy = Some(numbers[0]);
        if numbers[1] > 0.0 {
            system
                .notes
                .push(format!("{} linearly dependent directions of the SCF fitting basis were dropped.", numbers[1]));
        }
        Ok(Orbitals::new(coefficients, Some(aview1(energies).to_owned()), pairs)?)
    }

    fn square_root(&self, team: &Team) -> Outcome<SquareRoot> {
        let file = match &self.root {
            RootSource::Fitting(fitting) => return Ok(SquareRoot::fitted(&self.basis, fitting, team)?),
            RootSource::Cholesky(threshold) => return Ok(SquareRoot::cholesky(&self.basis, *threshold, team)?),
            RootSource::Cderi(file) => file,
        };
        let root = SquareRoot::read(self.basis.functions(), file.terms(), team, |terms| {
            file.packed_terms(terms).map_err(Failure::from)
        })?;
        // A fit never exceeds the exact (μν|μν), and one of this molecule comes close to it.
        let (fitted, exact) = (root.diagonal(), cp_integrals::FourCenter::new(&self.basis).diagonal().clone());
        if fitted.iter().zip(&exact).any(|(fitted, exact)| *fitted > exact * (1.0 + 1e-6) + 1e-7)
            || fitted.sum() < 0.5 * exact.sum()
        {
            return refuse("`cderi` does not hold the Coulomb integrals of the checkpoint's geometry and basis");
        }
        Ok(root)
    }
}

fn check_orthonormal(file: &PyscfCheckpoint) -> Outcome {
    let applied = cp_linalg::product(cp_integrals::overlap(&file.basis).view(), file.coefficients.view());
    let overlaps = cp_linalg::product(file.coefficients.t(), applied.view()) - Array2::<f64>::eye(applied.ncols());
    if !overlaps.iter().all(|x| x.abs() < 1e-5) {
        return refuse(
            "the checkpoint's orbitals are not orthonormal in its basis: they belong to another geometry, or it is damaged",
        );
    }
    Ok(())
}

impl Loaded {
    pub fn network(&self, tensor: TensorName) -> Option<&Network> {
        if let Tensor::Network(network) = self.tensors.get(&tensor)? { Some(network) } else { None }
    }

    /// The amplitudes of `integrals`, which are `tensor`. `None` without canonical orbitals with a gap.
    pub fn amplitudes(&self, tensor: TensorName, integrals: cp_core::Expansion) -> Option<Amplitudes> {
        let [occupied, virtuals] =
            [Space::Occupied, Space::Virtual].map(|space| self.orbitals.as_ref()?.energies(space));
        Amplitudes::new(integrals, &tensor.to_string(), occupied?, virtuals?).ok()
    }

    /// What gives the indices of the factors their meaning.
    pub fn describe(&self, source: &Source, attributes: &mut Attributes, arrays: &mut BTreeMap<String, ArrayD<f64>>) {
        let Some(orbitals) = &self.orbitals else { return };
        let system = &self.system;
        let counts =
            [("n_frozen", system.n_frozen), ("n_occupied", system.n_occupied), ("n_virtual", system.n_virtual)];
        attributes.extend(counts.map(|(name, count)| (name.into(), count.into())));
        arrays.insert("mo_coefficients".into(), orbitals.all_coefficients().to_owned().into_dyn());
        arrays.extend(orbitals.all_energies().map(|energies| ("mo_energies".into(), energies.to_owned().into_dyn())));
        let Some(Chemistry { molecule, basis, .. }) = source.chemistry() else { return };
        attributes.insert("ao_order".into(), AO_ORDER.into());
        let mut table = |name: &str, width: usize, values: Array1<f64>| {
            let rows = values.len() / width;
            arrays.insert(name.into(), values.into_shape_with_order(vec![rows, width]).expect("whole rows"));
        };
        let atoms = molecule
            .atoms()
            .iter()
            .map(|a| [&[a.element.number() as f64, a.charge() as f64][..], &a.position].concat());
        table("atoms", 5, atoms.flatten().collect());
        let shells = basis.shells().iter();
        let heads = shells
            .clone()
            .map(|s| [[s.l() as f64, f64::from(s.is_cartesian()), s.exponents().len() as f64], s.center()]);
        table("shells", 6, heads.flatten().flatten().collect());
        table(
            "primitives",
            2,
            shells.flat_map(|s| s.exponents().iter().zip(s.coefficients())).flat_map(|(&a, &c)| [a, c]).collect(),
        );
    }
}
