//! An XYZ file, for which the orbitals are computed.

use super::basis::{RootSource, SCF_FITTING, Sets, fitting_basis};
use super::format::{Format, Role};
use super::geometry::Geometry;
use super::one_electron::OneElectron;
use super::options::{Key, ORBITAL_KEYS, ROOT_KEYS, SystemOptions};
use super::origin::{Content, Fingerprint, Origin, Outline, Source};
use super::reference::{Fock, core_first};
use crate::error::{Error, Result, refuse};
use crate::machine::Machine;
use crate::monitor::{Event, Monitor};
use crate::request::{TensorName, Units};
use cp_basis::{Basis, Molecule, XyzOptions};
use cp_core::Team;
use cp_core::internal::{Cost, Record};
use cp_df::RootShape;
use cp_io::Probe;
use cp_scf::{Scf, ScfOptions, Stability};
use cp_text::Text;
use std::path::Path;

const MAX_BYTES: u64 = 1 << 26;

pub const FORMAT: Format = Format {
    name: "an XYZ file",
    role: Role::Molecule,
    default_tensor: TensorName::VVVO,
    keys: &[
        ORBITAL_KEYS,
        ROOT_KEYS,
        &[Key::Basis, Key::ScfFitting, Key::Cartesian, Key::Charge, Key::Units, Key::Frame, Key::Ghosts],
        &[Key::Multiplicity, Key::FollowInstability],
    ],
    recognizes: is_xyz,
    open,
};

/// XYZ has no mark, so this asks for a count or a label at the start, and then a line with three numbers at its end.
fn is_xyz(probe: &Probe) -> bool {
    let Probe::Text(text) = probe else { return false };
    let mut lines = text.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).peekable();
    let counted = lines.peek().is_some_and(|first| {
        first.split(['#', '!']).next().is_some_and(|n| n.trim_end_matches("ATOMS").parse::<usize>().is_ok())
    });
    // The probe has no spaces, so an atom is a short label that runs into digits, signs and points.
    let is_atom = |line: &str| {
        let numbers = line
            .split(['#', '!'])
            .next()
            .unwrap_or("")
            .trim_start_matches(|c: char| c.is_alphabetic() || "@(_)-:".contains(c));
        numbers.matches(char::is_numeric).count() >= 3
            && numbers.chars().all(|c| c.is_numeric() || "+-.,;:_)*^ED\u{2212}".contains(c))
    };
    counted || (super::foreign::describe(probe).is_none() && lines.next().is_some_and(is_atom))
}

struct HartreeFock {
    geometry: Geometry,
    fitting: Basis,
    options: ScfOptions,
    root: RootSource,
}

fn open(path: &Path, options: &SystemOptions, _: &Machine) -> Result<Source<'static>> {
    let mut xyz = XyzOptions::default().with_ghosts(options.ghosts.clone());
    xyz.charge = options.charge;
    xyz.multiplicity = options.multiplicity;
    xyz.frame = options.frame;
    xyz.units = options.units.map(|units| match units {
        Units::Angstrom => cp_basis::Units::Angstrom,
        Units::Bohr => cp_basis::Units::Bohr,
    });
    let mut notes = Vec::new();
    let molecule = Molecule::from_xyz_with_notes(&Text::read(path, MAX_BYTES)?, &xyz, &mut notes)?;
    let mut source = of_molecule(path, molecule, options).map_err(|error| error.at(path.display()))?;
    source.outline.facts.notes.splice(..0, notes);
    Ok(source)
}

fn of_molecule(path: &Path, molecule: Molecule, options: &SystemOptions) -> Result<Source<'static>> {
    let pairs = molecule.electron_pairs()?;
    let Some(choice) = &options.basis else {
        return refuse("a molecule needs a basis, as in `--basis aug-cc-pVDZ`, or `orbital` in [basis]");
    };
    let (sets, cartesian) = (Sets::choose(choice, &molecule, &options.folder)?, options.cartesian.unwrap_or(false));
    let geometry = Geometry { basis: sets.place(&molecule, cartesian)?, molecule, cartesian };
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
    root.describe(&mut outline);
    outline.count_orbitals(options, geometry.basis.functions(), pairs, geometry.molecule.core_orbitals())?;
    let options = ScfOptions::default()
        .with_max_iterations(options.scf_iterations)
        .with_follow_instability(options.follow_instability);
    Ok(Source { outline, origin: Box::new(HartreeFock { geometry, fitting, options, root }), files: Vec::new() })
}

impl HartreeFock {
    fn converge(&self, team: &Team, monitor: &mut dyn Monitor) -> Result<Scf> {
        if let Some(scf) = monitor.kept_orbitals().and_then(|kept| Scf::restore(&kept).ok()) {
            return Ok(scf);
        }
        let (Geometry { molecule, basis, .. }, options) =
            (&self.geometry, self.options.clone().with_team(team.clone()));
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
        digest.numbers([f64::from(self.options.follow_instability)]);
        self.root.digest(digest);
    }

    fn load(&self, outline: &mut Outline, team: &Team, monitor: &mut dyn Monitor) -> Result<Content> {
        let scf = self.converge(team, monitor).map_err(|error: Error| error.at(&outline.facts.name))?;
        outline.facts.scf_energy = Some(scf.energy);
        if scf.dropped_fitting > 0 {
            let count = scf.dropped_fitting;
            outline.note(format!("{count} linearly dependent directions of the SCF fitting basis were dropped."));
        }
        if let Stability::Unstable { curvature } = scf.stability {
            outline.warn(format!(
                "The Hartree-Fock solution is unstable: a saddle point, with a curvature of {curvature:.1e} Eh, above a \
                 closed-shell solution of lower energy. `follow_instability = true` in [orbitals] goes down to that."
            ));
        }
        let orbitals = core_first(scf.orbitals, outline, &self.geometry, None, None)?;
        monitor.event(Event::SquareRoot)?;
        let (root, one_electron) =
            (self.root.compute(&self.geometry.basis, team)?, OneElectron::Molecule(self.geometry.clone().into()));
        Ok(Content::Integrals { root, orbitals, fock: Fock::Diagonal, one_electron })
    }
}
