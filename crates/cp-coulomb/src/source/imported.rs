//! Orbitals from another program's file, for which the integrals are computed here.

use super::origin::{Content, Origin, Source};
use super::root::RootSource;
use crate::digest::Fingerprint;
use crate::error::{Result, refuse};
use crate::fitting_sets::{default_for_correlation, default_for_scf, fitting_basis};
use crate::geometry::Geometry;
use crate::machine::Machine;
use crate::metadata::{Metadata, name_of};
use crate::monitor::{Event, Monitor};
use crate::reference::imported::Comparison;
use crate::reference::{CoreFock, Roles, frozen_core};
use crate::request::{ScfReference, SystemOptions};
use cp_basis::{Basis, BasisSet, Element};
use cp_core::Team;
use cp_core::kit::Cost;
use cp_df::{RootShape, SquareRoot};
use cp_io::{CderiFile, Wavefunction};
use cp_text::Remark;
use std::collections::BTreeMap;
use std::path::Path;

const NO_PARTNER: &str = "No fitting set is known for this basis, so B is a Cholesky decomposition. `fitting` names a set, which is quicker.";

/// A file of orbitals, as its format reads it.
pub struct OrbitalFile {
    pub content: Wavefunction,
    /// The name of the orbital basis.
    pub label: String,
    /// Whether its fitting functions are Cartesian.
    pub cartesian: bool,
    /// What says that orbitals are missing.
    pub incomplete: Option<String>,
}

struct Imported {
    file: Wavefunction,
    geometry: Geometry,
    root: RootSource,
    /// For the Fock matrix, unless B itself is accurate enough.
    fock_fitting: Option<Basis>,
}

impl OrbitalFile {
    pub fn into_source(self, path: &Path, options: &SystemOptions, machine: &Machine) -> Result<Source<'static>> {
        let Self { content: mut file, label, cartesian, incomplete } = self;
        file.molecule = options.core_rule()?.apply(file.molecule)?;
        let geometry = Geometry { molecule: file.molecule.clone(), basis: file.basis.clone(), cartesian };
        // An active space is small and its energy is known, so it gets exact integrals.
        let sets = library_sets(&file).filter(|_| file.active_space.is_none());
        let is_unfitted = sets.is_none() && file.active_space.is_none() && options.fitting.is_none();
        let (root, root_label) = match &options.cderi {
            Some(_) if options.fitting.is_some() || options.cholesky_threshold.is_some() => {
                return refuse("`cderi` holds the fitted integrals, so leave `fitting` out");
            }
            Some(_) if options.kernel()?.omega().is_some() => {
                return refuse("`cderi` holds the integrals of 1/r, so it does not go with `omega`");
            }
            Some(cderi) => {
                (RootSource::Cderi(CderiFile::open(cderi, &file.basis, machine.budget as u64)?), "cderi".into())
            }
            None => {
                let default =
                    || sets.map_or(Ok("cholesky".into()), |sets| default_for_correlation(&sets, &geometry, options));
                RootSource::choose(options, default, &geometry)?
            }
        };
        let options = match &file.active_space {
            Some(_) if options.chooses_orbitals() => {
                return refuse("the active space is that of the CASSCF, so leave `frozen` and `active_*` out");
            }
            Some(space) => options.clone().with_frozen(space.core).with_active_orbitals(space.orbitals),
            None => options.clone(),
        };
        let occupations = &file.orbitals.occupations;
        let core = frozen_core::foreseen(&options, &file.molecule, occupations);
        let remarks = [
            (is_unfitted && options.cderi.is_none()).then(|| Remark::note(NO_PARTNER)),
            root.remark(&geometry),
            frozen_core::remark(&options, &file.molecule, occupations),
        ];
        let counts = Roles::assign(&options, occupations, None, &core)?.counts();
        let metadata = Metadata {
            name: name_of(path),
            basis: format!("{label} / {root_label}"),
            terms: root.terms(file.basis.functions()),
            kernel: root.kernel(),
            core: Some(frozen_core::label(&options, &file.molecule, counts.frozen)?),
            counts,
            reference: (counts.is_high_spin_determinant() && file.active_space.is_none()).then_some(ScfReference::Rohf),
            remarks: file.remarks.iter().cloned().chain(remarks.into_iter().flatten()).collect(),
            incomplete,
            ..Metadata::of_geometry(&geometry)
        };
        let fock_fitting = match fitting_basis(&default_for_scf(&file.molecule), &geometry, Path::new("")) {
            Err(error) if root.kernel().omega().is_some() => {
                return Err(error.at("with `omega`, the Fock matrix needs a fitting set of its own"));
            }
            found => found.ok(),
        };
        let fock_fitting = fock_fitting.filter(|_| !root.is_accurate()).map(|(basis, _)| basis);
        let files = [path.into()].into_iter().chain(options.cderi.clone()).collect();
        Ok(Source { metadata, options, origin: Box::new(Imported { file, geometry, root, fock_fitting }), files })
    }
}

/// The library's orbital set of each element, if the file names them and each has a fitting set there.
fn library_sets(file: &Wavefunction) -> Option<BTreeMap<Element, BasisSet>> {
    let with_partner = |(&element, name): (&Element, &String)| {
        let set = BasisSet::named(name).ok()?;
        let partner = BasisSet::named(set.fitting_partner_for(element)?).ok()?;
        partner.elements().any(|own| own == element).then_some((element, set))
    };
    file.basis_names.as_ref()?.iter().map(with_partner).collect()
}

impl Origin for Imported {
    fn cost(&self, metadata: &Metadata, machine: &Machine) -> Cost {
        let shape = metadata.root_shape(machine);
        let fitted = self.fock_fitting.as_ref().map(|fitting| RootShape { terms: fitting.functions() as f64, ..shape });
        let fock = fitted.unwrap_or(shape).fock_cost(metadata.counts.pairs() as f64);
        fitted.map(RootShape::fitting_cost).unwrap_or_default().then(fock).then(self.root.cost(shape))
    }

    fn digest(&self, digest: &mut Fingerprint) {
        self.root.digest(digest);
        digest.numbers([f64::from(self.file.active_space.is_some())]);
    }

    fn load(&self, options: &SystemOptions, team: &Team, monitor: &mut dyn Monitor) -> Result<Content> {
        let compare = |root: &SquareRoot| Comparison::new(&self.file, &self.geometry, root)?.into_reference(options);
        let fitted = match &self.fock_fitting {
            Some(fitting) => Some(compare(&SquareRoot::fitted(&self.file.basis, fitting, team)?)?),
            None => None,
        };
        monitor.event(Event::SquareRoot)?;
        let root = self.root.compute(&self.file.basis, team)?;
        let reference = fitted.map_or_else(|| compare(&root), Ok)?;
        let geometry = Some(&self.geometry).filter(|_| !self.root.is_accurate());
        Ok(Content::Integrals { core_fock: CoreFock::of(&reference.orbitals, &root, geometry), root, reference })
    }
}
