//! A molecule or a Hamiltonian in memory: its orbitals and its networks.

use crate::error::{Error, Result};
use crate::geometry::Geometry;
use crate::machine::Machine;
use crate::metadata::{Metadata, Terms, dropped_fitting_note};
use crate::monitor::{Event, Monitor};
use crate::reference::{CoreFock, Folded, OrbitalRole, Reference, SPINS, Spin, SpinOrbitals};
use crate::request::{SideName, TensorName};
use crate::source::{Content, Source};
use crate::tensor::Tensor;
use cp_core::kit::F64;
use cp_core::{Network, Side};
use cp_df::{Rounding, SquareRoot};
use cp_io::{Attributes, FactorFile};
use cp_scf::Space;
use cp_text::Remark;
use ndarray::{Array1, Array2, Array3, ArrayView1, ArrayView2, Ix3};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// What has been computed of the tensors.
#[derive(Debug, Default)]
struct Cache {
    sides: BTreeMap<SideName, Side>,
    tensors: BTreeMap<TensorName, Tensor>,
    one_body: Option<Folded>,
}

/// A molecule or a Hamiltonian. Each of its networks is computed when it is first needed, and then kept.
#[derive(Debug)]
pub struct System {
    /// With the counts that loading found.
    pub(crate) metadata: Metadata,
    pub(crate) machine: Machine,
    facts: cp_report::System,
    /// A file of arrays has none.
    reference: Option<Reference>,
    core_fock: CoreFock,
    /// B in the basis that it came in, unless it was given up for a fixed set of tensors.
    root: Option<SquareRoot>,
    cache: Mutex<Cache>,
}

impl Source<'_> {
    /// Computes or reads the system. Given the `only` tensors that will be asked for, it holds nothing else.
    pub fn load(&self, only: Option<&[TensorName]>, machine: &Machine, monitor: &mut dyn Monitor) -> Result<System> {
        let start = std::time::Instant::now();
        monitor.event(Event::Integrals)?;
        let mut system = match self.origin.load(&self.options, &machine.team, monitor)? {
            Content::Given(tensor) => System::of_tensor(&self.metadata, tensor, machine),
            Content::Integrals { root, reference, core_fock } => {
                monitor.event(Event::Transformation)?;
                let mut system = System::of_integrals(&self.metadata, &root, reference, core_fock, machine);
                match only {
                    Some(tensors) => system.transform(root, tensors)?,
                    None => system.root = Some(root),
                }
                system
            }
        };
        system.facts.seconds = start.elapsed().as_secs_f64();
        Ok(system)
    }
}

/// Calls `transform` with the coefficients of each of the `sides`.
fn with_coefficients<T>(
    reference: &Reference,
    sides: &[SideName],
    transform: impl FnOnce(&[[ArrayView2<f64>; 2]]) -> T,
) -> T {
    let of_side = |side: &SideName| side.spaces.map(|space| reference.orbitals_of(side.spin).of_space(space));
    let matrices: Vec<_> = sides.iter().map(of_side).collect();
    transform(&matrices.iter().map(|pair| pair.each_ref().map(|matrix| matrix.view())).collect::<Vec<_>>())
}

/// B_vv may be transformed in f32: no energy needs it to more than six digits.
fn roundings(sides: &[SideName]) -> Vec<Rounding> {
    sides
        .iter()
        .map(|side| if side.spaces == [Space::Virtual; 2] { Rounding::Checked } else { Rounding::Never })
        .collect()
}

impl System {
    fn of_tensor(foreseen: &Metadata, tensor: Tensor, machine: &Machine) -> Self {
        let metadata = Metadata { given: Some(tensor.shape()), ..foreseen.clone() };
        Self {
            facts: metadata.facts(),
            metadata,
            machine: machine.clone(),
            reference: None,
            core_fock: CoreFock::None,
            root: None,
            cache: Cache { tensors: [(TensorName::GIVEN, tensor)].into(), ..Cache::default() }.into(),
        }
    }

    /// Without any tensors, and without the `root` to make them from.
    pub(crate) fn of_integrals(
        foreseen: &Metadata,
        root: &SquareRoot,
        reference: Reference,
        core_fock: CoreFock,
        machine: &Machine,
    ) -> Self {
        let mut metadata = Metadata { terms: Terms::known(root.terms()), ..foreseen.with_reference(&reference) };
        metadata.remarks.extend(dropped_fitting_note(root.dropped()).map(Remark::Note));
        let mut facts = metadata.facts();
        facts.n_dropped_aux = root.dropped();
        Self {
            metadata,
            machine: machine.clone(),
            facts,
            reference: Some(reference),
            core_fock,
            root: None,
            cache: Mutex::default(),
        }
    }

    /// Trades `root` for the sides of these `tensors`, freeing it as they grow.
    pub(crate) fn transform(&mut self, root: SquareRoot, tensors: &[TensorName]) -> Result {
        // A list may leave a space empty that the plan could not know of. Asking for such a tensor fails later.
        let defined = self.metadata.holders_of(tensors).into_iter();
        let names = Vec::from_iter(BTreeSet::from_iter(defined.filter_map(TensorName::sides).flatten()));
        let sides =
            with_coefficients(self.reference()?, &names, |matrices| root.transform_with(matrices, &roundings(&names)))?;
        self.cache().sides = names.into_iter().zip(sides).collect();
        Ok(())
    }

    /// Records the time from the input to B.
    pub(crate) fn set_seconds(&mut self, seconds: f64) {
        self.facts.seconds = seconds;
    }

    /// Its counts, its Hartree-Fock energy, and the `notes` on what was assumed or found, which a user should see.
    pub fn facts(&self) -> &cp_report::System {
        &self.facts
    }

    /// The notes that put the results in doubt, such as that the orbitals are not canonical.
    pub fn warnings(&self) -> &[String] {
        &self.facts.warnings
    }

    pub(crate) fn reference(&self) -> Result<&Reference> {
        self.reference.as_ref().ok_or_else(|| Error::Input("there are no orbitals".into()))
    }

    /// All orbitals in the order that they came in, as (functions, orbitals). A file of arrays has none.
    ///
    /// Those beyond an active window are left out. For UHF they are those of α; see [`Self::spin_orbitals`].
    pub fn mo_coefficients(&self) -> Option<ArrayView2<'_, f64>> {
        Some(self.reference.as_ref()?.orbitals.coefficients.view())
    }

    /// The orbital energies in Eh, if they have any.
    pub fn mo_energies(&self) -> Option<ArrayView1<'_, f64>> {
        self.reference.as_ref()?.orbitals.energies.as_ref().map(|energies| energies.view())
    }

    /// What each of them is to the tensors: `o`, `v` and `p` run over those of their roles, in order.
    pub fn orbital_roles(&self) -> &[OrbitalRole] {
        self.reference.as_ref().map_or(&[], |reference| reference.orbitals.roles.all())
    }

    /// The orbitals of each spin of a UHF or ROHF determinant.
    pub fn spin_orbitals(&self) -> Option<SpinOrbitals> {
        Some(self.reference.as_ref()?.open_shell.as_ref()?.orbitals())
    }

    /// The Fock matrix of the closed-shell determinant over the active orbitals `p`, in Eh.
    pub fn fock(&self) -> Result<Array2<f64>> {
        self.fock_over(None, &[Space::Active])
    }

    /// As [`Self::fock`], for α and for β, each over its [`Self::spin_orbitals`].
    pub fn spin_fock(&self) -> Result<[Array2<f64>; 2]> {
        let [alpha, beta] = SPINS.map(|spin| self.fock_over(self.metadata.reference.map(|_| spin), &[Space::Active]));
        Ok([alpha?, beta?])
    }

    /// The Fock matrix of one `spin`, or of a closed shell, over `o` and then `v`.
    pub(crate) fn fock_of_occupied_first(&self, spin: Option<Spin>) -> Result<Array2<f64>> {
        self.fock_over(spin, &[Space::Occupied, Space::Virtual])
    }

    fn fock_over(&self, spin: Option<Spin>, spaces: &[Space]) -> Result<Array2<f64>> {
        self.reference().map_err(|error| error.at("there is no Fock matrix"))?.fock_over(spin, spaces)
    }

    /// h over the active orbitals and the constant energy, with the frozen core folded in. `None` if there is no h,
    /// or the tensors are only one range of the interaction that goes with it.
    pub(crate) fn one_body(&self) -> Result<Option<Folded>> {
        let Some(Reference { one_electron, orbitals, .. }) = &self.reference else { return Ok(None) };
        if self.metadata.kernel.omega().is_some() {
            return Ok(None);
        }
        if self.cache().one_body.is_none() {
            let folded = one_electron.folded(&self.core_fock, orbitals, &self.machine, self.held_bytes())?;
            self.cache().one_body = folded;
        }
        Ok(self.cache().one_body.clone())
    }

    /// The left side of `tensor`, whole.
    pub(crate) fn block(&self, tensor: TensorName) -> Result<Array3<f64>> {
        let network = self.network(tensor)?;
        Ok(network.left().to_dense(0..network.terms()).into_dimensionality::<Ix3>().expect("two orbital indices"))
    }

    /// B\[X,i,a\], row-major.
    pub(crate) fn occupied_virtual_block(&self, spin: Option<Spin>) -> Result<Array3<f64>> {
        Ok(self.block(TensorName::VOVO.of_spin(spin))?.permuted_axes([0, 2, 1]).as_standard_layout().into_owned())
    }

    /// The network g = Lᵀ·R of `tensor`. Clones share the data.
    pub fn network(&self, tensor: TensorName) -> Result<Network> {
        self.tensor(tensor)?.network().cloned()
    }

    /// A network, or the dense tensor of a file of arrays.
    pub fn tensor(&self, name: TensorName) -> Result<Tensor> {
        self.metadata.shape(name)?;
        if let Some(tensor) = self.cache().tensors.get(&name) {
            return Ok(tensor.clone());
        }
        self.load_sides(&[name])?;
        let sides = name.sides().expect("a given tensor is cached from the start");
        let [left, right] = sides.map(|side| self.cache().sides[&side].clone());
        let network = Network::new(left, right)?;
        Ok(self.cache().tensors.entry(name).or_insert(Tensor::Network(network)).clone())
    }

    /// Computes the sides of these `tensors`, which must have orbitals, in one pass over the square root.
    ///
    /// The lock is not held meanwhile, since the threads that wait for it might be those that compute.
    pub(crate) fn load_sides(&self, tensors: &[TensorName]) -> Result {
        self.load_sides_from(self.root.as_ref(), tensors)
    }

    /// As [`Self::load_sides`], from a `root` that the system does not hold.
    pub(crate) fn load_sides_from(&self, root: Option<&SquareRoot>, tensors: &[TensorName]) -> Result {
        let mut missing = BTreeMap::new();
        for tensor in self.metadata.holders_of(tensors) {
            let sides = tensor.sides().into_iter().flatten().zip(self.metadata.shape(tensor)?.side_bytes());
            missing.extend(sides.filter(|(side, bytes)| *bytes > 0.0 && !self.cache().sides.contains_key(side)));
        }
        if missing.is_empty() {
            return Ok(());
        }
        let Some(root) = root else {
            return Err(Error::Input("this system was loaded for other tensors".into()));
        };
        self.machine.admit(
            "B",
            self.held_bytes() + missing.values().sum::<f64>(),
            ", or use a smaller basis or tensor",
        )?;
        let names = Vec::from_iter(missing.into_keys());
        let sides =
            with_coefficients(self.reference()?, &names, |matrices| root.sides_with(matrices, &roundings(&names)))?;
        for (name, side) in names.into_iter().zip(sides) {
            self.cache().sides.entry(name).or_insert(side);
        }
        Ok(())
    }

    fn cache(&self) -> MutexGuard<'_, Cache> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// This process's share of the square root and the tensors.
    pub(crate) fn held_bytes(&self) -> f64 {
        let root = self.root.as_ref().map_or(0.0, |_| self.metadata.root_shape(&self.machine).bytes());
        let sides = F64 * self.cache().sides.values().map(Side::stored_numbers).sum::<usize>() as f64;
        let given = self.metadata.given.iter().flat_map(|shape| shape.side_bytes()).sum::<f64>();
        root + (sides + given) / self.machine.processes()
    }

    /// The attributes that say which tensor of which system a file holds.
    pub fn attributes(&self, tensor: TensorName) -> Attributes {
        let texts = [
            ("tensor", &tensor.with_spins(None).to_string()),
            ("system", &self.facts().name),
            ("basis", &self.facts().basis),
        ];
        let omega = self.facts().omega.map(|omega| ("omega".to_owned(), omega.into()));
        let spins = tensor.spins().map(|spins| ("spins".to_owned(), spins.to_string().as_str().into()));
        texts
            .into_iter()
            .map(|(name, text)| (name.to_owned(), text.as_str().into()))
            .chain(omega)
            .chain(spins)
            .collect()
    }

    /// Adds to `file` what gives the indices of the factors of `tensor` their meaning.
    pub(crate) fn describe(&self, tensor: TensorName, file: &mut FactorFile) {
        file.attributes.extend(self.attributes(tensor));
        self.metadata.labels.iter().for_each(|labels| labels.add_to(file));
        let (Some(coefficients), facts) = (self.mo_coefficients(), self.facts()) else { return };
        let counts = [("n_frozen", facts.n_frozen), ("n_occupied", facts.n_occupied), ("n_virtual", facts.n_virtual)];
        file.attributes.extend(counts.map(|(name, count)| (name.into(), count.into())));
        file.attributes.extend(self.metadata.ao_order.map(|order| ("ao_order".into(), order.into())));
        let number = |&role: &OrbitalRole| f64::from(role as u8);
        let (coefficients, roles, energies) = match tensor.spins().and_then(|_| self.spin_orbitals()) {
            Some(SpinOrbitals { coefficients, energies, roles }) => {
                let roles = Array2::from_shape_fn((2, roles[0].len()), |(spin, p)| number(&roles[spin][p]));
                (coefficients.into_dyn(), roles.into_dyn(), energies.map(Array2::into_dyn))
            }
            None => {
                let roles = Array1::from_iter(self.orbital_roles().iter().map(number));
                (
                    coefficients.to_owned().into_dyn(),
                    roles.into_dyn(),
                    self.mo_energies().map(|own| own.to_owned().into_dyn()),
                )
            }
        };
        file.arrays.insert("mo_coefficients".into(), coefficients);
        file.arrays.insert("orbital_roles".into(), roles);
        file.arrays.extend(energies.map(|energies| ("mo_energies".into(), energies)));
        if let Some(reference) = &facts.reference {
            file.attributes.insert("reference".into(), reference.as_str().into());
            file.attributes.insert("multiplicity".into(), (self.metadata.counts.unpaired + 1).into());
        }
        let tables = self.metadata.geometry.iter().flat_map(Geometry::tables);
        file.arrays.extend(tables.map(|(name, table)| (name.into(), table)));
    }
}
