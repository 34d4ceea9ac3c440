//! An XYZ file, for which the orbitals are computed.

use super::basis::{RootSource, Sets, fitting_basis};
use super::format::{Format, Role};
use super::geometry::Geometry;
use super::options::{Key, ORBITAL_KEYS, ROOT_KEYS, SystemOptions};
use super::origin::{Content, Fingerprint, Origin, Outline, Source};
use crate::error::{Error, Result, refuse};
use crate::machine::Machine;
use crate::monitor::{Event, Monitor};
use crate::request::{TensorName, Units};
use cp_basis::{Basis, Molecule, XyzOptions};
use cp_core::Team;
use cp_core::internal::{Cost, Record};
use cp_df::RootShape;
use cp_io::Probe;
use cp_scf::{Scf, ScfOptions};
use cp_text::Text;
use std::path::Path;

const MAX_BYTES: u64 = 1 << 26;
const SCF_FITTING: &str = "def2-universal-JKFIT";

pub const FORMAT: Format = Format {
    name: "an XYZ file",
    role: Role::Molecule,
    default_tensor: TensorName::VVVO,
    keys: &[
        ORBITAL_KEYS,
        ROOT_KEYS,
        &[Key::Basis, Key::ScfFitting, Key::Cartesian, Key::Charge, Key::Units, Key::Frame, Key::Ghosts],
    ],
    recognizes: |probe| matches!(probe, Probe::Text(_)),
    open,
};

struct HartreeFock {
    geometry: Geometry,
    fitting: Basis,
    options: ScfOptions,
    root: RootSource,
}

fn open(path: &Path, options: &SystemOptions, _: &Machine) -> Result<Source<'static>> {
    let mut xyz = XyzOptions::default().with_ghosts(options.ghosts.clone());
    xyz.charge = options.charge;
    xyz.frame = options.frame;
    xyz.units = options.units.map(|units| match units {
        Units::Angstrom => cp_basis::Units::Angstrom,
        Units::Bohr => cp_basis::Units::Bohr,
    });
    let molecule = Molecule::from_xyz(&Text::read(path, MAX_BYTES)?, &xyz)?;
    of_molecule(path, molecule, options).map_err(|error| error.at(path.display()))
}

fn of_molecule(path: &Path, molecule: Molecule, options: &SystemOptions) -> Result<Source<'static>> {
    let pairs = molecule.electron_pairs()?;
    let Some(choice) = &options.basis else {
        return refuse("a molecule needs a basis, as in `--basis aug-cc-pVDZ`, or `orbital` in [basis]");
    };
    let (sets, cartesian) = (Sets::choose(choice, &molecule, &options.folder)?, options.cartesian.unwrap_or(false));
    let geometry = Geometry { basis: sets.place(&molecule, cartesian)?, molecule };
    geometry.basis.check_all_electron(&geometry.molecule)?;
    let (root, root_label) = RootSource::choose(options, sets.partners(), &geometry)?;
    let scf_choice = options.scf_fitting.clone().unwrap_or(SCF_FITTING.into());
    let (fitting, scf_label) =
        fitting_basis(&scf_choice, &geometry, &options.folder).map_err(|error| error.at("`scf_fitting`"))?;

    let convention = if cartesian { " (Cartesian)" } else { "" };
    let mut outline = Outline::of_file(path, format!("{}{convention} / {root_label}", sets.label()));
    if sets.is_defined_cartesian() && !cartesian {
        let advice = "`cartesian = true` in [basis] selects those";
        outline
            .note(format!("Spherical functions are used. {} was defined with Cartesian ones; {advice}.", sets.label()));
    }
    outline.scf_fitting = Some(scf_label);
    outline.set_geometry(geometry.clone());
    root.count_terms(&mut outline);
    outline.count_orbitals(options, geometry.basis.functions(), pairs, geometry.molecule.core_orbitals())?;
    let options = ScfOptions::default().with_max_iterations(options.scf_iterations);
    Ok(Source { outline, origin: Box::new(HartreeFock { geometry, fitting, options, root }), files: Vec::new() })
}

impl HartreeFock {
    fn converge(&self, team: &Team, monitor: &mut dyn Monitor) -> Result<Scf> {
        if let Some(scf) = monitor.kept_orbitals().and_then(|kept| Scf::restore(&kept).ok()) {
            return Ok(scf);
        }
        let (Geometry { molecule, basis }, options) = (&self.geometry, self.options.clone().with_team(team.clone()));
        let scf = cp_scf::hartree_fock(molecule, basis, &self.fitting, &options, |iteration, gradient| {
            monitor.event(Event::ScfIteration { iteration, gradient }).is_ok()
        })?;
        monitor.event(Event::ScfConverged { energy: scf.energy, iterations: scf.iterations })?;
        monitor.keep_orbitals(scf.snapshot())?;
        Ok(scf)
    }
}

impl Origin for HartreeFock {
    fn cost(&self, outline: &Outline, machine: &Machine) -> Cost {
        let shape = outline.root_shape(machine);
        let scf = cp_scf::cost(RootShape { terms: self.fitting.functions() as f64, ..shape }, outline.pairs() as f64);
        scf.then(self.root.cost(shape))
    }

    fn digest(&self, digest: &mut Fingerprint) {
        digest.basis(&self.fitting);
        self.root.digest(digest);
    }

    fn load(&self, outline: &mut Outline, team: &Team, monitor: &mut dyn Monitor) -> Result<Content> {
        let scf = self.converge(team, monitor).map_err(|error: Error| error.at(&outline.facts.name))?;
        outline.facts.scf_energy = Some(scf.energy);
        if scf.dropped_fitting > 0 {
            let count = scf.dropped_fitting;
            outline.note(format!("{count} linearly dependent directions of the SCF fitting basis were dropped."));
        }
        monitor.event(Event::SquareRoot)?;
        Ok(Content::Integrals { root: self.root.compute(&self.geometry.basis, team)?, orbitals: scf.orbitals })
    }
}
