//! The group `mcscf` of a PySCF checkpoint.

use crate::archive::Archive;
use crate::error::Cause;
use crate::mole::{Mole, relative_norms};
use crate::wavefunction::{ActiveSpace, OrbitalSet, Wavefunction};
use ndarray::{Array1, Axis, Ix2, IxDyn};

/// The `N` whole numbers of the dataset `name`.
fn counts<const N: usize>(archive: &Archive, name: &str) -> Result<[usize; N], Cause> {
    let numbers = archive.array::<IxDyn>(name)?;
    let whole: Option<Vec<_>> =
        numbers.iter().map(|&x| Some(usize::from(x as u16)).filter(|&count| count as f64 == x)).collect();
    whole
        .and_then(|counts| counts.try_into().ok())
        .ok_or_else(|| format!("`{name}` must hold {N} count(s); unrestricted CASSCF is not supported").into())
}

pub fn read(archive: &Archive) -> Result<Wavefunction, Cause> {
    if !archive.has("mcscf/mo_coeff") {
        return Err("holds no CASSCF calculation; set `mc.chkfile` before running it, or leave `casscf` out".into());
    }
    let mole = Mole::parse(&archive.text("mol")?)?;
    let ([core], [active]) = (counts(archive, "mcscf/ncore")?, counts(archive, "mcscf/ncas")?);
    let (basis, spins) = (mole.basis()?, counts::<2>(archive, "mcscf/nelecas")?);
    let coefficients = archive.array::<Ix2>("mcscf/mo_coeff")?;
    let (functions, orbitals) = coefficients.dim();
    if functions != basis.functions() || core + active > orbitals || spins.iter().any(|&electrons| electrons > active) {
        return Err(format!(
            "`mcscf/mo_coeff` of shape {:?} does not go with {} functions, {core} core orbitals, and {spins:?} electrons \
             in {active} active ones",
            coefficients.dim(),
            basis.functions()
        )
        .into());
    }
    let occupations =
        Array1::from_shape_fn(orbitals, |p| spins.iter().filter(|&&electrons| p < core + electrons).count() as f64);
    let coefficients = coefficients * relative_norms(&basis).insert_axis(Axis(1));
    let orbitals = OrbitalSet { coefficients, energies: Array1::zeros(orbitals), occupations };
    let energy =
        |name: &str| archive.has(name).then(|| archive.array::<IxDyn>(name).map(|array| array.sum())).transpose();
    let core_energy = energy("mcscf/e_tot")?.zip(energy("mcscf/e_cas")?).map(|(total, active)| total - active);
    Ok(Wavefunction {
        molecule: mole.molecule(orbitals.electrons())?,
        basis,
        basis_names: mole.basis_names(),
        orbitals,
        energy: None,
        core_potential: mole.has_core_potential(),
        active_space: Some(ActiveSpace { core, orbitals: active, core_energy }),
        notes: Vec::new(),
    })
}
