//! A molecule or a Hamiltonian in memory: its orbitals and its networks.

use crate::error::{Error, Result};
use crate::machine::Machine;
use crate::monitor::{Event, Monitor};
use crate::request::TensorName;
use crate::source::{Content, CorePotential, Fock, Folded, Geometry, OneElectron, Outline, Source};
use crate::tensor::Tensor;
use cp_core::internal::F64;
use cp_core::{Network, Side};
use cp_df::SquareRoot;
use cp_io::{Attributes, FactorFile};
use cp_scf::{Orbitals, Space};
use ndarray::{Array2, ArrayView1, ArrayView2, s};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Orbital energies closer than this, in Eh, are one level.
const DEGENERATE: f64 = 1e-6;

/// The spaces of the two indices of a side.
type Pair = [Space; 2];

/// What has been computed of the tensors.
#[derive(Debug, Default)]
struct Cache {
    sides: BTreeMap<Pair, Side>,
    tensors: BTreeMap<TensorName, Tensor>,
    one_body: Option<Folded>,
}

/// A molecule or a Hamiltonian. Each of its networks is computed when it is first needed, and then kept.
#[derive(Debug)]
pub struct System {
    pub(crate) outline: Outline,
    pub(crate) machine: Machine,
    pub(crate) orbitals: Option<Orbitals>,
    pub(crate) fock: Fock,
    one_electron: OneElectron,
    core_potential: Option<CorePotential>,
    /// B in the basis that it came in, unless it was given up for a fixed set of tensors.
    root: Option<SquareRoot>,
    cache: Mutex<Cache>,
}

impl Source<'_> {
    /// Computes or reads the system. Given the `only` tensors that will be asked for, it holds nothing else.
    pub fn load(&self, only: Option<&[TensorName]>, machine: &Machine, monitor: &mut dyn Monitor) -> Result<System> {
        let (mut outline, start) = (self.outline.clone(), std::time::Instant::now());
        monitor.event(Event::Integrals)?;
        let content = self.origin.load(&mut outline, &machine.team, monitor)?;
        let mut system = System {
            outline,
            machine: machine.clone(),
            orbitals: None,
            fock: Fock::Unknown("there are no orbitals"),
            one_electron: OneElectron::Absent,
            core_potential: None,
            root: None,
            cache: Mutex::default(),
        };
        match content {
            Content::Given(tensor) => {
                system.outline.given = Some(tensor.shape());
                system.cache().tensors.insert(TensorName::GIVEN, tensor);
            }
            Content::Integrals { root, orbitals, fock, one_electron } => {
                let orbitals = orbitals.freeze(system.outline.facts.n_frozen)?;
                let orbitals = count(&mut system.outline, &root, orbitals)?;
                let Outline { geometry, exact_root, .. } = &system.outline;
                let needs_core = only.is_none_or(|tensors| tensors.contains(&TensorName::PPPP));
                system.core_potential =
                    needs_core.then(|| CorePotential::of(&orbitals, &root, geometry.as_ref(), *exact_root));
                (system.fock, system.one_electron) = (fock, one_electron);
                if let Some(tensors) = only {
                    let pairs: BTreeSet<_> = tensors.iter().filter_map(|tensor| tensor.pairs()).flatten().collect();
                    let coefficients: Vec<_> = pairs.iter().map(|&pair| coefficients(&orbitals, pair)).collect();
                    system.cache().sides = pairs.into_iter().zip(root.transform(&coefficients)?).collect();
                } else {
                    system.root = Some(root);
                }
                system.orbitals = Some(orbitals);
            }
        }
        system.outline.facts.seconds = start.elapsed().as_secs_f64();
        Ok(system)
    }
}

fn coefficients(orbitals: &Orbitals, pair: Pair) -> [ArrayView2<'_, f64>; 2] {
    pair.map(|space| orbitals.coefficients(space))
}

/// Replaces the counts that were foreseen by those that came out, and drops the orbitals above an active space.
fn count(outline: &mut Outline, root: &SquareRoot, orbitals: Orbitals) -> Result<Orbitals> {
    outline.estimated = false;
    let facts = &mut outline.facts;
    facts.n_aux = root.terms();
    facts.n_dropped_aux = root.dropped();
    facts.n_dropped_ao = facts.n_ao.saturating_sub(orbitals.all_coefficients().ncols());
    let (orbital, fitting) = (facts.n_dropped_ao, facts.n_dropped_aux);
    if orbital > 0 && outline.scf_fitting.is_some() {
        outline.note(format!("{orbital} linearly dependent directions of the orbital basis were dropped."));
    } else if orbital > 0 && outline.incomplete.is_none() {
        outline.note(format!("The calculation has {orbital} fewer orbitals than functions."));
    }
    if fitting > 0 {
        outline.note(format!("{fitting} linearly dependent directions of the fitting basis were dropped."));
    }
    let (frozen, found) = (orbitals.frozen(), orbitals.range(Space::Active).len());
    let active = outline.window.unwrap_or(found);
    if active > found {
        return Err(Error::Input(format!(
            "`active_orbitals` is {active}, but only {found} orbitals are above the core"
        )));
    }
    let levels =
        orbitals.all_energies().filter(|levels| outline.window.is_some() && levels.iter().any(|&level| level != 0.0));
    let splits = |levels: ArrayView1<f64>, edge: usize| {
        (1..levels.len()).contains(&edge) && (levels[edge] - levels[edge - 1]).abs() < DEGENERATE
    };
    if levels.is_some_and(|levels| splits(levels, frozen) || splits(levels, frozen + active)) {
        outline.warn(
            "The active space splits a degenerate level, so it depends on an arbitrary choice of orbitals.".into(),
        );
    }
    let orbitals = orbitals.first(frozen + active);
    outline.facts.n_virtual = orbitals.range(Space::Virtual).len();
    Ok(orbitals)
}

impl System {
    /// Its counts, its Hartree-Fock energy, and the `notes` on what was assumed or found, which a user should see.
    pub fn facts(&self) -> &cp_report::System {
        &self.outline.facts
    }

    /// Those of the notes that put the results in doubt, such as that the orbitals are not canonical.
    pub fn warnings(&self) -> &[String] {
        &self.outline.warnings
    }

    /// All orbitals, frozen ones included, as (functions, orbitals). A file of arrays has none.
    pub fn mo_coefficients(&self) -> Option<ArrayView2<'_, f64>> {
        self.orbitals.as_ref().map(Orbitals::all_coefficients)
    }

    /// The energies of all orbitals in Eh, if they have any.
    pub fn mo_energies(&self) -> Option<ArrayView1<'_, f64>> {
        self.orbitals.as_ref()?.all_energies()
    }

    /// The Fock matrix of the closed-shell determinant over the active orbitals, in Eh.
    pub fn fock(&self) -> Result<Array2<f64>> {
        let (frozen, end) = (self.facts().n_frozen, self.outline.pairs() + self.facts().n_virtual);
        match (&self.fock, self.mo_energies()) {
            (Fock::Diagonal, Some(energies)) => Ok(Array2::from_diag(&energies.slice(s![frozen..]))),
            (Fock::Full(matrix), _) => Ok(matrix.slice(s![frozen..end, frozen..end]).to_owned()),
            (Fock::Unknown(cause), _) => Err(Error::Input(format!("there is no Fock matrix: {cause}"))),
            (Fock::Diagonal, None) => unreachable!("a diagonal Fock matrix is given as energies"),
        }
    }

    /// h over the active orbitals and the constant energy, with the frozen core folded in. `None` if there is no h.
    pub(crate) fn one_body(&self) -> Result<Option<Folded>> {
        let (Some(potential), Some(orbitals)) = (&self.core_potential, &self.orbitals) else { return Ok(None) };
        if self.cache().one_body.is_none() {
            let folded = self.one_electron.folded(potential, orbitals, &self.machine, self.held_bytes())?;
            self.cache().one_body = folded;
        }
        Ok(self.cache().one_body.clone())
    }

    /// The network g = Lᵀ·R of `tensor`. Clones share the data.
    pub fn network(&self, tensor: TensorName) -> Result<Network> {
        self.tensor(tensor)?.network().cloned()
    }

    /// A network, or the dense tensor of a file of arrays.
    #[doc(hidden)]
    pub fn tensor(&self, name: TensorName) -> Result<Tensor> {
        self.outline.shape(name)?;
        if let Some(tensor) = self.cache().tensors.get(&name) {
            return Ok(tensor.clone());
        }
        self.load_sides(&[name])?;
        let pairs = name.pairs().expect("a given tensor is cached from the start");
        let [left, right] = pairs.map(|pair| self.cache().sides[&pair].clone());
        let network = Network::new(left, right)?;
        Ok(self.cache().tensors.entry(name).or_insert(Tensor::Network(network)).clone())
    }

    /// Computes the sides of these `tensors`, which must have orbitals, in one pass over the square root.
    ///
    /// The lock is not held meanwhile, since the threads that wait for it might be those that compute.
    pub(crate) fn load_sides(&self, tensors: &[TensorName]) -> Result {
        let mut missing = BTreeMap::new();
        for &tensor in tensors {
            let sides = tensor.pairs().into_iter().flatten().zip(self.outline.shape(tensor)?.side_bytes());
            missing.extend(sides.filter(|(pair, bytes)| *bytes > 0.0 && !self.cache().sides.contains_key(pair)));
        }
        if missing.is_empty() {
            return Ok(());
        }
        let (Some(root), Some(orbitals)) = (&self.root, &self.orbitals) else {
            return Err(Error::Input("this system was loaded for other tensors".into()));
        };
        self.machine.admit(
            "B",
            self.held_bytes() + missing.values().sum::<f64>(),
            ", or use a smaller basis or tensor",
        )?;
        let sides = root.sides(&missing.keys().map(|&pair| coefficients(orbitals, pair)).collect::<Vec<_>>())?;
        for (pair, side) in missing.into_keys().zip(sides) {
            self.cache().sides.entry(pair).or_insert(side);
        }
        Ok(())
    }

    fn cache(&self) -> MutexGuard<'_, Cache> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// This process's share of the square root and the tensors.
    pub(crate) fn held_bytes(&self) -> f64 {
        let root = self.root.as_ref().map_or(0.0, |_| self.outline.root_shape(&self.machine).bytes());
        let sides = F64 * self.cache().sides.values().map(Side::stored_numbers).sum::<usize>() as f64;
        let given = self.outline.given.iter().flat_map(|shape| shape.side_bytes()).sum::<f64>();
        root + (sides + given) / self.machine.processes()
    }

    /// The attributes that say which tensor of which system a file holds.
    #[doc(hidden)]
    pub fn attributes(&self, tensor: TensorName) -> Attributes {
        let texts = [("tensor", &tensor.to_string()), ("system", &self.facts().name), ("basis", &self.facts().basis)];
        texts.into_iter().map(|(name, text)| (name.to_owned(), text.as_str().into())).collect()
    }

    /// Adds to `file` what gives the indices of the factors of `tensor` their meaning.
    pub(crate) fn describe(&self, tensor: TensorName, file: &mut FactorFile) {
        file.attributes.extend(self.attributes(tensor));
        let (Some(orbitals), facts) = (&self.orbitals, self.facts()) else { return };
        let counts = [("n_frozen", facts.n_frozen), ("n_occupied", facts.n_occupied), ("n_virtual", facts.n_virtual)];
        file.attributes.extend(counts.map(|(name, count)| (name.into(), count.into())));
        file.attributes.extend(self.outline.ao_order.map(|order| ("ao_order".into(), order.into())));
        file.arrays.insert("mo_coefficients".into(), orbitals.all_coefficients().to_owned().into_dyn());
        file.arrays.extend(self.mo_energies().map(|energies| ("mo_energies".into(), energies.to_owned().into_dyn())));
        let tables = self.outline.geometry.iter().flat_map(Geometry::tables);
        file.arrays.extend(tables.map(|(name, table)| (name.into(), table)));
    }
}
