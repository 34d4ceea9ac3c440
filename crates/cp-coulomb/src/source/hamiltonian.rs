//! Integrals that are in an orthonormal basis already, from a file or from arrays.

use super::origin::{Content, Origin, Source};
use super::two_electron::TwoElectron;
use crate::digest::Fingerprint;
use crate::error::{Result, refuse};
use crate::machine::Machine;
use crate::metadata::{Metadata, name_of};
use crate::monitor::Monitor;
use crate::reference::checks::trace_over;
use crate::reference::{CoreFock, Counts, Fock, OneElectron, Orbitals, Reference, Roles};
use crate::request::{Key, ORBITAL_KEYS, ROOT_KEYS, SystemOptions};
use cp_core::Team;
use cp_core::kit::Cost;
use cp_df::SquareRoot;
use cp_io::{HamiltonianFile, StoredIntegrals};
use cp_text::Remark;
use ndarray::{Array1, Array2, Axis};
use std::path::Path;

/// The largest off-diagonal Fock element, in Eh, of orbitals that count as canonical.
const CANONICAL: f64 = 1e-4;

/// The options of integrals that are decomposed here.
pub const MATRIX_KEYS: &[&[Key]] = &[ORBITAL_KEYS, ROOT_KEYS, &[Key::Electrons, Key::Occupied]];
/// The options of integrals that come decomposed.
pub const VECTOR_KEYS: &[&[Key]] = &[ORBITAL_KEYS, &[Key::Electrons, Key::Occupied]];

/// A Hamiltonian over real orthonormal orbitals.
pub(crate) struct Hamiltonian<'a> {
    /// The count of orbitals.
    pub orbitals: usize,
    /// (pq|rs).
    pub two_electron: TwoElectron<'a>,
    /// h, if it is known.
    pub one_electron: Option<Array2<f64>>,
    /// The constant energy in Eh, if it is known.
    pub constant: Option<f64>,
    /// The electrons, if the data say.
    pub electrons: Option<usize>,
    /// The α electrons less the β electrons.
    pub unpaired: usize,
}

impl From<HamiltonianFile> for Hamiltonian<'static> {
    fn from(file: HamiltonianFile) -> Self {
        Self {
            orbitals: file.orbitals,
            two_electron: match file.two_electron {
                StoredIntegrals::Matrix(matrix) => TwoElectron::Matrix(matrix),
                StoredIntegrals::Vectors(vectors) => TwoElectron::from_vectors(vectors.into()),
            },
            one_electron: file.one_electron,
            constant: file.constant,
            electrons: file.electrons.map(|[alpha, beta]| alpha + beta),
            unpaired: file.electrons.map_or(0, |[alpha, beta]| alpha.abs_diff(beta)),
        }
    }
}

impl<'a> Hamiltonian<'a> {
    fn check_one_electron(&self) -> Result {
        /// The rounding of a file with six decimals.
        const ROUNDING: f64 = 2e-6;
        if self.constant.is_some_and(|constant| !constant.is_finite()) {
            return refuse("the constant energy is not a finite number");
        }
        let (Some(core), n) = (&self.one_electron, self.orbitals) else { return Ok(()) };
        cp_core::Error::check_finite("h1", core.view().into_dyn())?;
        if core.dim() != (n, n) {
            return refuse(format!("the one-electron matrix has shape {:?}, but there are {n} orbitals", core.dim()));
        }
        match core.indexed_iter().find(|&((p, q), h)| (h - core[[q, p]]).abs() > ROUNDING * h.abs().max(1.0)) {
            Some((index, _)) => refuse(format!("the one-electron matrix is not symmetric at {index:?}")),
            None => Ok(()),
        }
    }

    fn filling(&self, options: &SystemOptions) -> Result<Filling> {
        let named = options.occupied.as_deref();
        let electrons = options.electrons.or(self.electrons).or(named.map(|list| 2 * list.len())).unwrap_or(0);
        // The file's spin belongs to its own count of electrons.
        let unpaired = if Some(electrons) == self.electrons { self.unpaired.max(electrons % 2) } else { electrons % 2 };
        let pairs = electrons.checked_sub(unpaired).filter(|paired| paired % 2 == 0).map(|paired| paired / 2);
        let Some(pairs) = pairs.filter(|pairs| pairs + unpaired <= self.orbitals) else {
            return refuse(format!(
                "{electrons} electrons, {unpaired} of them unpaired, do not fit in {} orbitals",
                self.orbitals
            ));
        };
        let Some(named) = named else { return Ok(Filling { pairs, unpaired, order: None }) };
        let (mut order, rest): (Vec<_>, Vec<_>) = (0..self.orbitals).partition(|p| named.contains(&(p + 1)));
        if [order.len(), named.len()] != [pairs; 2] {
            return refuse(format!(
                "`occupied` must name {pairs} different orbitals from 1 to {}, not {named:?}",
                self.orbitals
            ));
        }
        order.extend(rest);
        Ok(Filling { pairs, unpaired, order: Some(order) })
    }

    /// The source of a Hamiltonian that is in memory.
    pub fn into_source(self, options: &SystemOptions) -> Result<Source<'a>> {
        options.check_applies(MATRIX_KEYS, "arrays of integrals")?;
        self.source(None, "arrays", options, None)
    }

    /// `label` names the format of the file at `path`, of which its reader may have a `remark`.
    pub(super) fn source(
        self,
        path: Option<&Path>,
        label: &str,
        options: &SystemOptions,
        remark: Option<Remark>,
    ) -> Result<Source<'a>> {
        if options.fitting.as_ref().is_some_and(|choice| !choice.is_cholesky()) {
            return refuse("a fitting basis needs atoms, which these integrals lack; leave `fitting` out");
        }
        let place = path.map_or(label.into(), |path| path.display().to_string());
        let filling =
            self.check_one_electron().and_then(|()| self.filling(options)).map_err(|error| error.at(&place))?;
        if let TwoElectron::Matrix(matrix) = &self.two_electron
            && cp_io::is_over_spin_orbitals(matrix, self.one_electron.as_ref(), self.orbitals)
        {
            return refuse(format!("{place}: the integrals are over spin orbitals; write them over spatial ones"));
        }
        let threshold = options.threshold()?;
        let terms = self.two_electron.terms(self.orbitals, threshold);
        let metadata = Metadata {
            name: path.map_or(label.into(), name_of),
            basis: if terms.is_estimated { format!("{label} / Cholesky {threshold:e}") } else { label.into() },
            functions: self.orbitals,
            counts: filling.foreseen_counts(self.orbitals, options)?,
            constant: self.constant,
            remarks: remark.into_iter().collect(),
            terms,
            ..Metadata::default()
        };
        let origin = Box::new(Integrals { hamiltonian: self, threshold, filling, place });
        Ok(Source { metadata, options: options.clone(), origin, files: path.into_iter().map(Into::into).collect() })
    }
}

/// How the electrons fill the orbitals.
struct Filling {
    pairs: usize,
    unpaired: usize,
    /// The orbitals with the doubly occupied ones first, if the user named those.
    order: Option<Vec<usize>>,
}

impl Filling {
    /// The occupations of the orbitals when they are filled in this `order`.
    fn occupations(&self, order: &[usize]) -> Array1<f64> {
        let mut occupations = Array1::zeros(order.len());
        order[..self.pairs].iter().for_each(|&p| occupations[p] = 2.0);
        order[self.pairs..][..self.unpaired].iter().for_each(|&p| occupations[p] = 1.0);
        occupations
    }

    /// What a list makes of the orbitals depends on the determinant. Until that is found, the plan allows for the most.
    fn foreseen_counts(&self, orbitals: usize, options: &SystemOptions) -> Result<Counts> {
        let occupations = self.occupations(&self.order.clone().unwrap_or((0..orbitals).collect()));
        if self.order.is_some() || (options.frozen_list.is_none() && options.active_list.is_none()) {
            return Ok(Roles::assign(options, &occupations, None, &[])?.counts());
        }
        options.check_orbital_choice()?;
        let whole = Roles::natural(&occupations).counts();
        let most = options.active_list.as_ref().map_or(orbitals, Vec::len);
        Ok(Counts { occupied: whole.occupied.min(most), virtuals: whole.virtuals.min(most), ..whole })
    }
}

struct Integrals<'a> {
    hamiltonian: Hamiltonian<'a>,
    threshold: f64,
    filling: Filling,
    /// What errors call them.
    place: String,
}

impl Integrals<'_> {
    /// The orbitals in the order that they are filled in: as named, as found from h, or as they come.
    fn filling_order(&self, root: &SquareRoot, options: &SystemOptions) -> Result<Vec<usize>> {
        let Filling { pairs, unpaired, order } = &self.filling;
        let is_needed = *pairs > 0 && (*unpaired == 0 || options.chooses_orbitals());
        Ok(match (order, self.hamiltonian.one_electron.as_ref().filter(|_| is_needed)) {
            (Some(order), _) => order.clone(),
            (None, Some(core)) => cp_scf::Orbitals::of_integrals(root, core.view(), *pairs)?.1,
            (None, None) => (0..root.functions()).collect(),
        })
    }

    fn reference(&self, root: &SquareRoot, options: &SystemOptions, remark: Option<Remark>) -> Result<Reference> {
        let core = &self.hamiltonian.one_electron;
        let constant = self.hamiltonian.constant.unwrap_or(0.0);
        let one = Array2::eye(root.functions());
        let fock_of = |full: &[usize]| {
            let core = core.as_ref().filter(|_| !full.is_empty())?;
            Some(root.two_electron_fock(one.select(Axis(1), full).view()) + core)
        };
        let is_canonical = |fock: &&Array2<f64>| fock.indexed_iter().all(|((p, q), f)| p == q || f.abs() < CANONICAL);
        let levels = |fock: &Option<Array2<f64>>| fock.as_ref().filter(is_canonical).map(|f| f.diag().to_owned());

        let occupations = self.filling.occupations(&self.filling_order(root, options)?);
        let natural = fock_of(&Roles::natural(&occupations).full());
        // The closed shells of an open one still tell which orbitals are the lowest.
        let ranking = if self.filling.unpaired > 0 { natural.as_ref().map(|f| f.diag().to_owned()) } else { None };
        let roles = Roles::assign(options, &occupations, ranking.or(levels(&natural)).as_ref(), &[])?;
        let fock = if roles.moves_electrons() { fock_of(&roles.full()) } else { natural };
        let fock = fock.filter(|_| self.filling.unpaired == 0);
        let energies = levels(&fock);
        let energy = fock.as_ref().zip(core.as_ref()).map(|(f, h)| constant + trace_over(&(f + h), &roles.full()));
        Ok(Reference {
            open_shell: None,
            remarks: remark.into_iter().chain(roles.remarks(options, energies.as_ref())).collect(),
            orbitals: Orbitals::new(&one, energies.as_ref(), roles),
            fock: match fock {
                Some(matrix) => Fock::whole(&matrix),
                None if self.filling.unpaired > 0 => Fock::OPEN_SHELL,
                None => Fock::Unknown("there are no one-electron integrals or no electrons"),
            },
            one_electron: core.clone().map_or(OneElectron::Absent, |matrix| OneElectron::Given { matrix, constant }),
            scf_energy: energy.filter(|_| energies.is_some()),
            determinant_energy: energy,
        })
    }
}

impl Origin for Integrals<'_> {
    fn cost(&self, metadata: &Metadata, machine: &Machine) -> Cost {
        self.hamiltonian.two_electron.cost(metadata.root_shape(machine))
    }

    fn held_bytes(&self) -> f64 {
        self.hamiltonian.two_electron.held_bytes()
    }

    fn digest(&self, digest: &mut Fingerprint) {
        digest.numbers([self.threshold]);
        digest.numbers(self.filling.order.iter().flatten().map(|&orbital| orbital as f64));
    }

    fn load(&self, options: &SystemOptions, team: &Team, _: &mut dyn Monitor) -> Result<Content> {
        let Hamiltonian { two_electron, orbitals, .. } = &self.hamiltonian;
        let (root, remark) = match two_electron.square_root(*orbitals, self.threshold, team) {
            // A reader of vectors names the file itself.
            Err(error) if matches!(two_electron, TwoElectron::Matrix(_)) => return Err(error.at(&self.place)),
            found => found?,
        };
        let reference = self.reference(&root, options, remark).map_err(|error| error.at(&self.place))?;
        Ok(Content::Integrals { core_fock: CoreFock::of(&reference.orbitals, &root, None), root, reference })
    }
}
