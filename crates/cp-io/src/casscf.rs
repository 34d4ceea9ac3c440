//! The group `mcscf` of a PySCF checkpoint.

use crate::archive::Archive;
use crate::error::Cause;
use crate::mole::{Mole, relative_norms};
use crate::wavefunction::{ActiveSpace, OrbitalSet, Wavefunction};
use cp_text::Remark;
use ndarray::{Array1, Array2, Axis, Ix2, IxDyn};

/// The `N` whole numbers of the dataset `name`.
fn counts<const N: usize>(archive: &Archive, name: &str) -> Result<[usize; N], Cause> {
    let numbers = archive.array::<IxDyn>(name)?;
    let whole: Option<Vec<_>> =
        numbers.iter().map(|&x| Some(usize::from(x as u16)).filter(|&count| count as f64 == x)).collect();
    whole
        .and_then(|counts| counts.try_into().ok())
        .ok_or_else(|| format!("`{name}` must hold {N} count(s); unrestricted CASSCF is not supported").into())
}

/// The active electrons of each spin, for a file of an older PySCF, which does not hold them.
fn inferred_spins(mole: &Mole, core: usize, density: Option<&Array2<f64>>) -> Result<([usize; 2], Vec<Remark>), Cause> {
    let of_molecule = mole.electrons().and_then(|all| all.checked_sub(2 * core));
    let electrons = density.map(|density| density.diag().sum().round() as usize).or(of_molecule);
    let electrons = electrons.ok_or("has no `mcscf/nelecas`, and nothing else gives the active electrons")?;
    let unpaired = Some(mole.unpaired()).filter(|&spin| spin <= electrons && (electrons - spin).is_multiple_of(2));
    let beta = (electrons - unpaired.unwrap_or(electrons % 2)) / 2;
    let spins = [electrons - beta, beta];
    let text =
        format!("The file does not hold `nelecas`, so the active electrons of each spin are taken as {spins:?}.");
    let is_sure = Some(electrons) == of_molecule && unpaired.is_some();
    Ok((spins, vec![if is_sure { Remark::Note(text) } else { Remark::Warning(text) }]))
}

pub fn read(archive: &Archive) -> Result<Wavefunction, Cause> {
    if !archive.has("mcscf/mo_coeff") {
        return Err("holds no CASSCF calculation; set `mc.chkfile` before running it, or leave `casscf` out".into());
    }
    let mole = Mole::parse(&archive.text("mol")?)?;
    let [core] = counts(archive, "mcscf/ncore")?;
    let [active] = counts(archive, "mcscf/ncas")?;
    let basis = mole.basis()?;
    let density = archive.has("mcscf/casdm1").then(|| archive.array::<Ix2>("mcscf/casdm1").ok()).flatten();
    let density = density.filter(|density| density.dim() == (active, active));
    let (spins, remarks) = if archive.has("mcscf/nelecas") {
        (counts::<2>(archive, "mcscf/nelecas")?, Vec::new())
    } else {
        inferred_spins(&mole, core, density.as_ref())?
    };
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
        active_space: Some(ActiveSpace { core, orbitals: active, core_energy, density }),
        remarks,
    })
}
