//! The reference of another program's file, which does not say what Hamiltonian or method made its orbitals.

use super::checks::{
    Gradient, OTHER_INTEGRALS, SURROUNDINGS, check_orthonormal, departure, in_orbitals, not_canonical, trace_over,
};
use super::{Fock, OneElectron, OpenShell, OrbitalRole, Orbitals, Reference, Roles, SPINS, frozen_core};
use crate::error::Result;
use crate::geometry::Geometry;
use crate::request::SystemOptions;
use cp_df::SquareRoot;
use cp_io::{ActiveSpace, Wavefunction};
use cp_linalg::{eigh, product};
use cp_text::Remark;
use ndarray::{Array2, Axis, s};

/// E = E_nuclei + Σ (hᵢᵢ + εᵢ) holds to this, in Eh for each root of a pair, whatever the two-electron integrals.
const CONVERGED_ENERGY: f64 = 2e-5;
/// An energy through differently fitted integrals agrees to this, for each pair.
const FITTED_ENERGY: f64 = 5e-4;
/// Kohn-Sham orbitals have a smaller gap than their Fock matrix, by at least this, in Eh.
const KOHN_SHAM_GAP: f64 = 0.04;

const CORE_POTENTIAL: &str = "the calculation has a core potential";
const OTHER_ENERGY: &str = "that of bare nuclei does not give the calculation's energy, as with a solvent, point \
                            charges, a field, X2C or Kohn-Sham orbitals";

/// A file's orbitals beside the Hamiltonian of its bare nuclei. All matrices are over the orbitals.
pub struct Comparison<'a> {
    file: &'a Wavefunction,
    geometry: &'a Geometry,
    root: &'a SquareRoot,
    natural: Roles,
    core: Array2<f64>,
    positions: [Array2<f64>; 3],
}

/// What the comparison shows.
struct Verdict {
    fock: Fock,
    one_electron: OneElectron,
    determinant_energy: Option<f64>,
    warning: Option<Remark>,
    /// The best Fock matrix at hand, if the orbital energies are not.
    levels: Option<Array2<f64>>,
}

impl<'a> Comparison<'a> {
    /// `root` must be accurate for exchange with core orbitals.
    pub fn new(file: &'a Wavefunction, geometry: &'a Geometry, root: &'a SquareRoot) -> Result<Self> {
        let basis = &file.basis;
        let orbitals = file.orbitals.coefficients.view();
        check_orthonormal(&cp_integrals::overlap(basis), orbitals)?;
        Ok(Self {
            core: in_orbitals(&cp_integrals::core_hamiltonian(basis, &file.molecule), orbitals),
            positions: cp_integrals::positions(basis).map(|matrix| in_orbitals(&matrix, orbitals)),
            natural: Roles::natural(&file.orbitals.occupations),
            file,
            geometry,
            root,
        })
    }

    pub fn into_reference(self, options: &SystemOptions) -> Result<Reference> {
        let set = &self.file.orbitals;
        let verdict = match &self.file.active_space {
            Some(space) => self.of_active_space(space)?,
            None if !set.is_closed_shell() => self.of_open_shell()?,
            None if self.file.core_potential => self.of_core_potential(),
            None => self.of_closed_shell()?,
        };
        let core = frozen_core::by_character(options, self.geometry, set, verdict.levels.as_ref())?;
        let roles = Roles::assign(options, &set.occupations, set.known_energies(), &core.orbitals)?;
        let is_same = !roles.moves_electrons();
        let warnings = verdict.warning.into_iter().chain(core.warning);
        let remarks = warnings.chain(roles.remarks(options, set.known_energies())).collect();
        let energies = self.file.active_space.is_none().then_some(&set.energies);
        let orbitals = Orbitals::new(&set.coefficients, energies.filter(|_| is_same), roles);
        let has_spins = is_same && self.file.active_space.is_none() && self.natural.counts().is_high_spin_determinant();
        let open_shell = has_spins.then(|| OpenShell::restricted(&orbitals, self.spin_fock(&verdict.one_electron)));
        Ok(Reference {
            open_shell,
            orbitals,
            fock: if is_same { verdict.fock } else { Fock::OTHER_DETERMINANT },
            one_electron: verdict.one_electron,
            scf_energy: self.file.energy,
            determinant_energy: verdict.determinant_energy.filter(|_| is_same),
            remarks,
        })
    }

    /// The Fock matrix of each spin over the functions, if the file confirms its `one_electron` part.
    fn spin_fock(&self, one_electron: &OneElectron) -> std::result::Result<[Array2<f64>; 2], &'static str> {
        match one_electron {
            OneElectron::BareNuclei { is_confirmed: true, .. } => {}
            OneElectron::Unknown(cause) => return Err(cause),
            _ => return Err("the file does not confirm its open shell as that of Hartree-Fock with bare nuclei"),
        }
        let occupied =
            SPINS.map(|spin| self.file.orbitals.coefficients.select(Axis(1), &self.natural.of_spin(spin).full()));
        let core = cp_integrals::core_hamiltonian(&self.file.basis, &self.file.molecule);
        Ok(self.root.spin_potentials(occupied.each_ref().map(|own| own.view())).map(|potential| potential + &core))
    }

    /// 2J − K of the density 2·C·Cᵀ.
    fn potential_of(&self, columns: &Array2<f64>) -> Array2<f64> {
        in_orbitals(&self.root.two_electron_fock(columns.view()), self.file.orbitals.coefficients.view())
    }

    fn potential(&self, full: &[usize]) -> Array2<f64> {
        self.potential_of(&self.file.orbitals.coefficients.select(Axis(1), full))
    }

    /// E_nuclei + Σ (2hᵢᵢ + (2J − K)ᵢᵢ).
    fn closed_shell_energy(&self, potential: &Array2<f64>, full: &[usize]) -> f64 {
        self.file.molecule.nuclear_repulsion() + 2.0 * trace_over(&self.core, full) + trace_over(potential, full)
    }

    fn gradient(&self, fock: &Array2<f64>, full: &[usize], empty: &[usize]) -> Result<Gradient> {
        Gradient::of(fock, &self.positions, full, empty)
    }

    fn bare_nuclei(&self, is_confirmed: bool) -> OneElectron {
        OneElectron::BareNuclei { geometry: self.geometry.clone().into(), is_confirmed }
    }

    fn pairs(&self) -> f64 {
        self.natural.counts().pairs().max(1) as f64
    }

    /// Whether E = E_nuclei + Σ (2εᵢ − (2J − K)ᵢᵢ), which holds for Hartree-Fock with any one-electron part.
    fn is_hartree_fock(&self, potential: &Array2<f64>) -> Option<bool> {
        let full = self.natural.full();
        let levels = self.file.orbitals.energies.select(Axis(0), &full).sum();
        let total = self.file.molecule.nuclear_repulsion() + 2.0 * levels - trace_over(potential, &full);
        self.file.energy.map(|energy| (total - energy).abs() < FITTED_ENERGY * self.pairs())
    }

    fn of_core_potential(&self) -> Verdict {
        // Only a total energy can vouch for orbital energies that cannot be checked.
        let is_hartree_fock = self.is_hartree_fock(&self.potential(&self.natural.full()));
        let cause = match is_hartree_fock {
            Some(false) => "their energies do not add up to the total energy",
            _ => "their Fock matrix needs a core potential, which is not available here",
        };
        let is_trusted = is_hartree_fock == Some(true);
        Verdict {
            fock: if is_trusted { Fock::Diagonal } else { Fock::Unknown(cause) },
            one_electron: OneElectron::Unknown(CORE_POTENTIAL),
            determinant_energy: self.file.energy.filter(|_| is_trusted),
            warning: Some(not_canonical(cause)),
            levels: None,
        }
    }

    /// Whether the file's gap is much below that of `fock`, on average over a few orbitals on each side.
    fn is_kohn_sham(&self, fock: &Array2<f64>) -> bool {
        const FRONTIER: usize = 3;
        let Some(energies) = self.file.orbitals.known_energies() else { return false };
        let mean_offset = |role, toward_gap: f64| {
            let mut orbitals = self.natural.with(role);
            orbitals.sort_by(|&p, &q| (toward_gap * energies[q]).total_cmp(&(toward_gap * energies[p])));
            orbitals.truncate(FRONTIER);
            orbitals.iter().map(|&p| energies[p] - fock[[p, p]]).sum::<f64>() / orbitals.len().max(1) as f64
        };
        mean_offset(OrbitalRole::Occupied, 1.0) - mean_offset(OrbitalRole::Virtual, -1.0) > KOHN_SHAM_GAP
    }

    fn of_closed_shell(&self) -> Result<Verdict> {
        let full = self.natural.full();
        let energies = self.file.orbitals.known_energies();
        let potential = self.potential(&full);
        let fock = &self.core + &potential;
        let own_energy = self.closed_shell_energy(&potential, &full);
        let gradient = self.gradient(&fock, &full, &self.natural.with(OrbitalRole::Virtual))?;
        let departure = departure(&fock, Some(&self.file.orbitals.energies), &full, OTHER_INTEGRALS);
        let gives_energy = self.file.energy.map(|energy| (energy - own_energy).abs() < FITTED_ENERGY * self.pairs());
        let levels = self.file.orbitals.energies.select(Axis(0), &full).sum();
        // The sum of the occupied levels is the same for localized orbitals, but not in any other potential.
        let levels_add_up = match self.file.energy {
            Some(energy) => {
                let total = self.file.molecule.nuclear_repulsion() + trace_over(&self.core, &full) + levels;
                (total - energy).abs() < CONVERGED_ENERGY * self.pairs().sqrt()
            }
            None => energies.is_none() || (levels - trace_over(&fock, &full)).abs() < FITTED_ENERGY * self.pairs(),
        };
        let is_confirmed = gradient.vanishes() && levels_add_up && gives_energy != Some(false);
        let ours = Verdict {
            fock: Fock::whole(&fock),
            one_electron: self.bare_nuclei(is_confirmed),
            determinant_energy: Some(self.file.energy.filter(|_| is_confirmed).unwrap_or(own_energy)),
            warning: None,
            levels: Some(fock.clone()),
        };
        let doubted = |cause: String| Some(not_canonical(&cause));
        if is_confirmed {
            return Ok(match departure {
                None => Verdict { fock: Fock::Diagonal, ..ours },
                Some(error) => {
                    let like = "as it is for localized or level-shifted ones";
                    Verdict { warning: doubted(format!("their Fock matrix is off by {error:.1e} Eh, {like}")), ..ours }
                }
            });
        }
        let assumed = format!("The Hamiltonian is taken to be that of bare nuclei, without {SURROUNDINGS}");
        if self.is_kohn_sham(&fock) {
            return Ok(Verdict { warning: doubted(format!("their gap is that of Kohn-Sham ones. {assumed}")), ..ours });
        }
        // Orbitals that have not converged still give the file's energy.
        let is_elsewhere = match gives_energy {
            Some(agrees) => !agrees,
            None => departure.is_some() && !levels_add_up,
        };
        if energies.is_none() || !(is_elsewhere || (gradient.shows_a_field() && departure.is_none())) {
            let cause = format!("they have not converged, or were made with another Hamiltonian. {assumed}");
            return Ok(Verdict { warning: doubted(cause), ..ours });
        }
        Ok(Verdict {
            fock: Fock::Diagonal,
            one_electron: if is_elsewhere { OneElectron::Unknown(OTHER_ENERGY) } else { ours.one_electron },
            determinant_energy: self.file.energy,
            warning: doubted(format!(
                "they do not fit the bare nuclei, as with {SURROUNDINGS}. Their own energies are taken as their Fock \
                 matrix"
            )),
            levels: None,
        })
    }

    /// What the departure `off` from a stored energy says of h, which further checks may `confirm`.
    fn one_electron(&self, off: Option<f64>, confirm: bool) -> OneElectron {
        match off {
            _ if self.file.core_potential => OneElectron::Unknown(CORE_POTENTIAL),
            Some(off) if off.abs() > FITTED_ENERGY * self.pairs() => OneElectron::Unknown(OTHER_ENERGY),
            _ => self.bare_nuclei(confirm),
        }
    }

    /// The Fock matrix of the spin-averaged density does not couple full with empty orbitals.
    fn of_open_shell(&self) -> Result<Verdict> {
        let set = &self.file.orbitals;
        let full = self.natural.full();
        let open = self.natural.with(OrbitalRole::Open);
        let closed = self.potential(&full);
        let unpaired = set.coefficients.select(Axis(1), &open);
        let shares = set.occupations.select(Axis(0), &open).mapv(|electrons| (0.5 * electrons.max(0.0)).sqrt());
        let fock = &self.core + &closed + self.potential_of(&(&unpaired * &shares));
        let gradient = self.gradient(&fock, &full, &self.natural.with(OrbitalRole::Virtual))?;
        let mut off = None;
        if let Some(energy) = self.file.energy.filter(|_| set.holding(1.0) == open.len()) {
            let terms = self.root.sides(&[[unpaired.view(); 2]])?[0].to_dense(0..self.root.terms());
            let among_open = terms.outer_iter().map(|term| 0.5 * (term.diag().sum().powi(2) - term.pow2().sum()));
            let of_open = trace_over(&self.core, &open) + trace_over(&closed, &open) + among_open.sum::<f64>();
            off = Some(self.closed_shell_energy(&closed, &full) + of_open - energy);
        }
        Ok(Verdict {
            fock: Fock::OPEN_SHELL,
            one_electron: self.one_electron(off, gradient.vanishes() && !full.is_empty()),
            determinant_energy: self
                .file
                .energy
                .filter(|_| off.is_some_and(|off| off.abs() < FITTED_ENERGY * self.pairs())),
            warning: None,
            levels: None,
        })
    }

    fn of_active_space(&self, space: &ActiveSpace) -> Result<Verdict> {
        let set = &self.file.orbitals;
        let inactive = Vec::from_iter(0..space.core);
        let of_core = self.potential(&inactive);
        let off = space.core_energy.filter(|_| space.core > 0);
        let off = off.map(|energy| self.closed_shell_energy(&of_core, &inactive) - energy);
        let mut is_confirmed = off.is_some_and(|off| off.abs() < CONVERGED_ENERGY);
        if let Some(density) = &space.density {
            let natural = eigh(density.view())?;
            let end = space.core + space.orbitals;
            let weighted = natural.vectors * natural.values.mapv(|electrons| (0.5 * electrons.max(0.0)).sqrt());
            let active = product(set.coefficients.slice(s![.., space.core..end]), weighted.view());
            let fock = &self.core + &of_core + self.potential_of(&active);
            is_confirmed &= !self.gradient(&fock, &inactive, &Vec::from_iter(end..fock.nrows()))?.shows_a_field();
        }
        let one_electron = self.one_electron(off, is_confirmed);
        let unknown = Verdict {
            fock: Fock::Unknown("the orbitals are those of CASSCF"),
            one_electron,
            determinant_energy: None,
            warning: None,
            levels: None,
        };
        if !set.is_closed_shell() || matches!(unknown.one_electron, OneElectron::Unknown(_)) {
            return Ok(unknown);
        }
        let full = self.natural.full();
        let potential = self.potential(&self.natural.full());
        let determinant_energy = Some(self.closed_shell_energy(&potential, &full));
        Ok(Verdict { fock: Fock::whole(&(potential + &self.core)), determinant_energy, ..unknown })
    }
}
