//! A PySCF checkpoint.

use super::basis::RootSource;
use super::format::{Format, Role};
use super::geometry::Geometry;
use super::options::{Key, ORBITAL_KEYS, ROOT_KEYS, SystemOptions};
use super::origin::{Content, Fingerprint, Origin, Outline, Source};
use crate::error::{Result, refuse};
use crate::machine::Machine;
use crate::monitor::{Event, Monitor};
use crate::request::TensorName;
use cp_basis::BasisSet;
use cp_core::Team;
use cp_core::internal::Cost;
use cp_io::{CderiFile, FileKind, PyscfCheckpoint};
use cp_linalg::product;
use cp_scf::Orbitals;
use ndarray::Array2;
use std::path::Path;

pub const FORMAT: Format = Format {
    name: "a PySCF checkpoint",
    role: Role::Integrals,
    default_tensor: TensorName::VVVO,
    keys: &[ORBITAL_KEYS, ROOT_KEYS, &[Key::Cderi]],
    recognizes: |probe| probe.kind() == FileKind::PyscfCheckpoint,
    open,
};

pub const CDERI_FORMAT: Format = Format {
    name: "PySCF's `_cderi` file",
    recognizes: |probe| probe.kind() == FileKind::Cderi,
    open: |path, _, _| {
        refuse(format!("{} has no orbitals; give it as `cderi`, and the checkpoint as `file`", path.display()))
    },
    ..FORMAT
};

struct Checkpoint {
    file: PyscfCheckpoint,
    root: RootSource,
}

fn open(path: &Path, options: &SystemOptions, machine: &Machine) -> Result<Source<'static>> {
    let file = PyscfCheckpoint::read(path, machine.budget as u64)?;
    let geometry = Geometry { molecule: file.molecule.clone(), basis: file.basis.clone() };
    geometry.basis.check_all_electron(&geometry.molecule)?;
    let (root, label) = match &options.cderi {
        Some(_) if options.fitting.is_some() || options.cholesky_threshold.is_some() => {
            return refuse("`cderi` holds the fitted integrals, so leave `fitting` out");
        }
        Some(cderi) => (RootSource::Cderi(CderiFile::open(cderi, &file.basis, machine.budget as u64)?), "cderi".into()),
        None => {
            let partner = file.basis_name.as_ref().and_then(|name| BasisSet::named(name).ok()?.fitting_partner());
            RootSource::choose(options, partner.map(Into::into), &geometry)?
        }
    };
    let mut outline =
        Outline::of_file(path, format!("{} / {label}", file.basis_name.as_deref().unwrap_or("checkpoint")));
    outline.set_geometry(geometry);
    root.count_terms(&mut outline);
    outline.count_orbitals(
        options,
        file.energies.len(),
        file.molecule.electron_pairs()?,
        file.molecule.core_orbitals(),
    )?;
    let files = [path.into()].into_iter().chain(options.cderi.clone()).collect();
    Ok(Source { outline, origin: Box::new(Checkpoint { file, root }), files })
}

impl Origin for Checkpoint {
    fn cost(&self, outline: &Outline, machine: &Machine) -> Cost {
        self.root.cost(outline.root_shape(machine))
    }

    fn digest(&self, digest: &mut Fingerprint) {
        self.root.digest(digest);
    }

    fn load(&self, outline: &mut Outline, team: &Team, monitor: &mut dyn Monitor) -> Result<Content> {
        let file = &self.file;
        let applied = product(cp_integrals::overlap(&file.basis).view(), file.coefficients.view());
        let overlaps = product(file.coefficients.t(), applied.view()) - Array2::<f64>::eye(applied.ncols());
        if !overlaps.iter().all(|x| x.abs() < 1e-5) {
            return refuse(
                "the checkpoint's orbitals are not orthonormal in its basis: they belong to another geometry, or it is damaged",
            );
        }
        outline.facts.scf_energy = Some(file.energy);
        let orbitals = Orbitals::new(file.coefficients.clone(), Some(file.energies.clone()), outline.pairs())?;
        monitor.event(Event::SquareRoot)?;
        Ok(Content::Integrals { root: self.root.compute(&file.basis, team)?, orbitals })
    }
}
