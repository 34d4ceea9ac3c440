//! What each orbital is to a calculation. Assigning roles moves no orbital.

use super::Spin;
use crate::error::{Result, refuse};
use crate::request::SystemOptions;
use cp_scf::Space;
use cp_text::Remark;
use ndarray::Array1;

/// Natural orbitals that hold more electrons than this count as full, and may be frozen.
const NEARLY_FULL: f64 = 1.999;
/// An occupation within this of an integer is that integer.
const WHOLE: f64 = 1e-6;
/// Orbital energies closer than this, in Eh, are one level.
const DEGENERATE: f64 = 1e-6;

/// What an orbital is to a calculation. Factor files hold it as the number given here.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum OrbitalRole {
    /// Doubly occupied, and not correlated.
    Frozen = 0,
    /// Doubly occupied and active: `o`.
    Occupied = 1,
    /// Singly or partly occupied, and active.
    Open = 2,
    /// Empty and active: `v`.
    Virtual = 3,
    /// Empty, and not correlated.
    Dropped = 4,
}

use OrbitalRole::{Dropped, Frozen, Occupied, Open, Virtual};

/// The sizes of the spaces.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    pub frozen: usize,
    pub occupied: usize,
    /// The active orbitals that are not full.
    pub virtuals: usize,
    /// The electrons outside the frozen orbitals.
    pub electrons: usize,
    pub is_open_shell: bool,
    /// The singly occupied orbitals. Fractional occupations do not tell the spin, so they get the lowest.
    pub unpaired: usize,
    pub is_fractional: bool,
}

impl Counts {
    /// Those of one `spin`, to which the open orbitals are full or empty. `None` leaves them as they are.
    pub fn of_spin(self, spin: Option<Spin>) -> Self {
        let filled = if spin == Some(Spin::Alpha) { self.unpaired } else { 0 };
        Self { occupied: self.occupied + filled, virtuals: self.virtuals - filled, ..self }
    }

    /// Whether each open orbital holds one electron, so that all of those may be α.
    pub fn is_high_spin_determinant(self) -> bool {
        self.is_open_shell && !self.is_fractional
    }

    /// The doubly occupied orbitals, frozen ones included.
    pub fn pairs(self) -> usize {
        self.frozen + self.occupied
    }
}

/// The role of each orbital, up to the end of an active window.
#[derive(Clone, Debug)]
pub struct Roles {
    all: Vec<OrbitalRole>,
    electrons: usize,
    is_open_shell: bool,
    is_fractional: bool,
    /// Whether a window has put electrons in other orbitals than the calculation had them in.
    moves_electrons: bool,
}

/// Orbitals as a user counts them.
pub fn numbered(orbitals: &[usize]) -> String {
    orbitals.iter().map(|p| (p + 1).to_string()).collect::<Vec<_>>().join(", ")
}

/// The places of the orbitals that the list `key` names.
fn places(key: &str, numbers: &[usize], count: usize) -> Result<Vec<usize>> {
    for (place, &number) in numbers.iter().enumerate() {
        if !(1..=count).contains(&number) {
            return refuse(format!("`{key}` names orbital {number}, but the orbitals count from 1 to {count}"));
        }
        if numbers[..place].contains(&number) {
            return refuse(format!("`{key}` names orbital {number} twice"));
        }
    }
    Ok(numbers.iter().map(|number| number - 1).collect())
}

fn too_many_frozen<T>(frozen: usize, pairs: usize) -> Result<T> {
    refuse(format!(
        "cannot freeze {frozen} of {pairs} occupied orbitals; set `frozen_core = false`, or a smaller `frozen`"
    ))
}

impl Roles {
    /// The roles that `options` give to orbitals with these `occupations`.
    ///
    /// `core` are the orbitals to freeze unless the options say which, and `energies` tell which are the lowest.
    pub fn assign(
        options: &SystemOptions,
        occupations: &Array1<f64>,
        energies: Option<&Array1<f64>>,
        core: &[usize],
    ) -> Result<Self> {
        options.check_orbital_choice()?;
        let natural = Self::natural(occupations);
        let counted = match options.active_electrons.filter(|_| options.active_list.is_none()) {
            Some(active) => Some(natural.pairs_outside(active)?),
            None => options.frozen.filter(|_| options.active_orbitals.is_some()),
        };
        match (&options.active_list, counted) {
            (Some(active), _) => natural.with_active_list(active, options),
            (None, Some(frozen)) => {
                natural.check_freezable(frozen)?;
                natural.with_window(&Vec::from_iter(0..frozen), options.active_orbitals, occupations)
            }
            (None, None) => {
                let left_out = match (&options.frozen_list, options.frozen) {
                    (Some(list), _) => places("frozen", list, occupations.len())?,
                    (None, Some(count)) => natural.lowest(count, energies)?,
                    (None, None) => core.to_vec(),
                };
                let roles = natural.leaving_out("frozen", &left_out)?;
                match options.active_orbitals {
                    Some(_) => roles.with_window(&roles.with(Frozen), options.active_orbitals, occupations),
                    None => Ok(roles),
                }
            }
        }
    }

    /// With every orbital active.
    pub fn natural(occupations: &Array1<f64>) -> Self {
        let role = |&electrons: &f64| match electrons {
            _ if electrons > NEARLY_FULL => Occupied,
            _ if electrons.abs() < WHOLE => Virtual,
            _ => Open,
        };
        let is_closed = |&electrons: &f64| electrons.abs() < WHOLE || (electrons - 2.0).abs() < WHOLE;
        Self {
            all: occupations.iter().map(role).collect(),
            electrons: occupations.sum().round() as usize,
            is_fractional: occupations.iter().any(|electrons| (electrons - electrons.round()).abs() >= WHOLE),
            is_open_shell: !occupations.iter().all(is_closed),
            moves_electrons: false,
        }
    }

    fn pairs_outside(&self, active: usize) -> Result<usize> {
        match self.electrons.checked_sub(active) {
            Some(rest) if rest % 2 == 0 => Ok(rest / 2),
            _ => refuse(format!(
                "`active_electrons` is {active}, but must leave whole pairs of the {} electrons",
                self.electrons
            )),
        }
    }

    fn check_freezable(&self, count: usize) -> Result {
        let pairs = self.with(Occupied).len();
        if count > pairs { too_many_frozen(count, pairs) } else { Ok(()) }
    }

    /// The `count` full orbitals of lowest energy, or else the first.
    fn lowest(&self, count: usize, energies: Option<&Array1<f64>>) -> Result<Vec<usize>> {
        self.check_freezable(count)?;
        let mut full = self.with(Occupied);
        if let Some(energies) = energies {
            full.sort_by(|&p, &q| energies[p].total_cmp(&energies[q]));
        }
        full.truncate(count);
        Ok(full)
    }

    /// Freezes the full ones of these `orbitals`, and drops the empty ones, as `key` asks.
    fn leaving_out(mut self, key: &str, orbitals: &[usize]) -> Result<Self> {
        for &p in orbitals {
            self.all[p] = match self.all[p] {
                Frozen | Occupied => Frozen,
                Virtual | Dropped => Dropped,
                Open => return refuse(format!("`{key}` leaves out orbital {}, which is partly occupied", p + 1)),
            };
        }
        Ok(self)
    }

    fn with_active_list(self, list: &[usize], options: &SystemOptions) -> Result<Self> {
        let active = places("active_orbitals", list, self.all.len())?;
        let frozen = places("frozen", options.frozen_list.as_deref().unwrap_or_default(), self.all.len())?;
        if let Some(both) = frozen.iter().find(|p| active.contains(p)) {
            return refuse(format!("orbital {} is in both `frozen` and `active_orbitals`", both + 1));
        }
        let others: Vec<_> = (0..self.all.len()).filter(|p| !active.contains(p)).collect();
        let roles = self.leaving_out("active_orbitals", &others)?;
        let Counts { electrons, frozen, .. } = roles.counts();
        if let Some(given) = options.active_electrons.filter(|&given| given != electrons) {
            return refuse(format!("`active_electrons` is {given}, but the `active_orbitals` hold {electrons}"));
        }
        if let Some(given) = options.frozen.filter(|&given| given != frozen) {
            return refuse(format!("`frozen` is {given}, but the `active_orbitals` leave {frozen} occupied ones out"));
        }
        Ok(roles)
    }

    /// With the `frozen` orbitals full, and the first `size` of the others active, whatever their `occupations`.
    fn with_window(&self, frozen: &[usize], size: Option<usize>, occupations: &Array1<f64>) -> Result<Self> {
        let mut active: Vec<_> =
            (0..self.all.len()).filter(|p| !frozen.contains(p) && self.all[*p] != Dropped).collect();
        let pairs = self.with(Occupied).len() + self.with(Frozen).len();
        let full = pairs - frozen.len();
        let open = self.electrons.saturating_sub(2 * pairs);
        let fewest = (full + open).min(active.len()).max(1);
        let most = active.len();
        if let Some(size) = size.filter(|size| !(fewest..=most).contains(size)) {
            return refuse(format!(
                "`active_orbitals` is {size}, but above {} frozen orbitals it must be from {fewest} to {most}; \
                 `active_electrons` sets how many are frozen",
                frozen.len()
            ));
        }
        active.truncate(size.unwrap_or(most));
        let end = active.iter().chain(frozen).max().map_or(0, |last| last + 1);
        let mut all = vec![Dropped; end];
        frozen.iter().for_each(|&p| all[p] = Frozen);
        active.sort_by(|&p, &q| occupations[q].total_cmp(&occupations[p]));
        let not_empty = full + self.with(Open).len();
        for (place, &p) in active.iter().enumerate() {
            all[p] = match place {
                _ if place < full => Occupied,
                _ if place < not_empty => Open,
                _ => Virtual,
            };
        }
        let moves_electrons = (0..end).any(|p| matches!(all[p], Frozen | Occupied) != (occupations[p] > NEARLY_FULL));
        Ok(Self { all, moves_electrons, ..*self })
    }

    /// What the orbitals are to one `spin`.
    pub fn of_spin(&self, spin: Spin) -> Self {
        let open = if spin == Spin::Alpha { Occupied } else { Virtual };
        Self { all: self.all.iter().map(|&role| if role == Open { open } else { role }).collect(), ..*self }
    }

    pub fn all(&self) -> &[OrbitalRole] {
        &self.all
    }

    pub fn moves_electrons(&self) -> bool {
        self.moves_electrons
    }

    fn selected(&self, wanted: &[OrbitalRole]) -> Vec<usize> {
        (0..self.all.len()).filter(|&p| wanted.contains(&self.all[p])).collect()
    }

    pub fn with(&self, role: OrbitalRole) -> Vec<usize> {
        self.selected(&[role])
    }

    /// The doubly occupied orbitals, frozen ones included.
    pub fn full(&self) -> Vec<usize> {
        self.selected(&[Frozen, Occupied])
    }

    pub fn of_space(&self, space: Space) -> Vec<usize> {
        match space {
            Space::Occupied => self.selected(&[Occupied]),
            Space::Virtual => self.selected(&[Open, Virtual]),
            _ => self.selected(&[Occupied, Open, Virtual]),
        }
    }

    /// The places within `p` of its full, then its open and then its empty orbitals.
    pub fn filling_order(&self) -> Vec<usize> {
        let active = self.of_space(Space::Active);
        let mut order: Vec<_> = (0..active.len()).collect();
        order.sort_by_key(|&place| self.all[active[place]] as u8);
        order
    }

    pub fn counts(&self) -> Counts {
        let frozen = self.with(Frozen).len();
        Counts {
            frozen,
            occupied: self.with(Occupied).len(),
            virtuals: self.of_space(Space::Virtual).len(),
            electrons: self.electrons.saturating_sub(2 * frozen),
            is_open_shell: self.is_open_shell,
            is_fractional: self.is_fractional,
            unpaired: if self.is_fractional { self.electrons % 2 } else { self.with(Open).len() },
        }
    }

    /// What a user may not expect of these roles, which `options` gave to orbitals with these `energies`.
    pub fn remarks(&self, options: &SystemOptions, energies: Option<&Array1<f64>>) -> Vec<Remark> {
        let mut remarks = Vec::new();
        if self.moves_electrons {
            remarks.push(Remark::warning(
                "The active window follows the order of the orbitals, in which it freezes an empty orbital or leaves \
                 out an occupied one. To choose by occupation, give `active_orbitals` as a list.",
            ));
        } else if !self.all.is_sorted_by_key(|&role| role as u8) {
            let frozen = Some(self.with(Frozen)).filter(|frozen| !frozen.is_empty());
            let frozen = frozen.map_or(String::new(), |frozen| format!(", and {} are frozen", numbered(&frozen)));
            let full = numbered(&self.full());
            remarks.push(Remark::note(format!(
                "The occupied orbitals are numbers {full}{frozen}. All orbitals keep their order, and \
                 `orbital_roles` tells them apart."
            )));
        }
        if options.active_list.as_ref().is_some_and(|list| !list.is_sorted()) {
            remarks.push(Remark::warning(
                "The active orbitals keep the order that they have among all orbitals, not that of the list.",
            ));
        }
        let has_active_space = options.active_orbitals.is_some() || options.active_list.is_some();
        if energies.is_some_and(|energies| has_active_space && self.splits_a_level(energies)) {
            remarks.push(Remark::warning(
                "The active space splits a degenerate level, so it depends on an arbitrary choice of orbitals.",
            ));
        }
        remarks
    }

    fn splits_a_level(&self, energies: &Array1<f64>) -> bool {
        let active = self.of_space(Space::Active);
        let mut outside = (0..energies.len()).filter(|p| !active.contains(p));
        outside.any(|p| active.iter().any(|&q| (energies[p] - energies[q]).abs() < DEGENERATE))
    }
}
