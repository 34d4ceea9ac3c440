//! Another program's UHF orbitals, which keep their order in each spin.

use crate::error::{Result, refuse};
use crate::reference::{OrbitalRole, Orbitals, Roles};
use crate::request::SystemOptions;
use cp_io::OrbitalSet;

/// The `alpha` orbitals with the occupations of both spins: the first of those that are occupied count as paired with
/// the electrons of `beta`. Each set has occupations of 0 and 1.
pub fn counted_together(alpha: &OrbitalSet, beta: &OrbitalSet) -> Result<OrbitalSet> {
    let count = alpha.energies.len();
    if beta.coefficients.dim() != alpha.coefficients.dim()
        || [beta.energies.len(), beta.occupations.len()] != [count; 2]
    {
        return refuse("the α and the β orbitals differ in their shapes");
    }
    cp_core::Error::check_finite("mo_coeff", beta.coefficients.view().into_dyn())?;
    cp_core::Error::check_finite("mo_energy", beta.energies.view().into_dyn())?;
    if [alpha, beta].iter().any(|set| set.holding(0.0) + set.holding(1.0) != count) {
        return refuse("unrestricted orbitals need occupations of 0 or 1, and these are fractional");
    }
    if beta.electrons() > alpha.electrons() {
        return refuse("the calculation has more β than α electrons; run it with a positive `spin`");
    }
    let mut together = alpha.clone();
    together.occupations.iter_mut().filter(|own| own.round() == 1.0).take(beta.electrons()).for_each(|own| *own = 2.0);
    Ok(together)
}

/// The orbitals of one spin as a closed shell would have them.
pub fn doubled(set: &OrbitalSet) -> OrbitalSet {
    OrbitalSet { occupations: set.occupations.mapv(|own| 2.0 * own.round().min(1.0)), ..set.clone() }
}

/// The [`doubled`] `beta` orbitals, of which as many are left out as of the `alpha` ones. `core` are their core shells.
pub fn beta_orbitals(beta: &OrbitalSet, core: &[usize], alpha: &Roles, options: &SystemOptions) -> Result<Orbitals> {
    let mut options = options.clone();
    if options.active_electrons.take().is_some() && options.active_list.is_none() {
        options.frozen = Some(alpha.counts().frozen);
    }
    let roles = Roles::assign(&options, &beta.occupations, beta.known_energies(), core)?;
    let sizes = |roles: &Roles| {
        [roles.all().len(), roles.with(OrbitalRole::Frozen).len(), roles.with(OrbitalRole::Dropped).len()]
    };
    if sizes(&roles) != sizes(alpha) || roles.moves_electrons() || alpha.moves_electrons() {
        return refuse(
            "`frozen` and `active_*` must leave out as many occupied orbitals, and as many empty ones, of either spin",
        );
    }
    Ok(Orbitals::new(&beta.coefficients, beta.known_energies(), roles))
}
