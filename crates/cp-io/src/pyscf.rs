//! PySCF's checkpoint and `_cderi` files.

use crate::IoError;
use crate::archive::Archive;
use crate::error::Cause;
use cp_basis::{Atom, Basis, Element, Molecule, Shell};
use ndarray::{Array1, Array2, Axis, Ix1, Ix2, IxDyn, concatenate};
use serde_json::Value;
use std::f64::consts::PI;
use std::ops::Range;
use std::path::Path;

/// The parts of PySCF's JSON form of a molecule that matter here.
#[derive(serde::Deserialize)]
struct Mole {
    _atm: Vec<[i64; 6]>,
    _bas: Vec<[usize; 8]>,
    _env: Vec<f64>,
    #[serde(default)]
    _ecpbas: Vec<Value>,
    #[serde(default)]
    _atom: Vec<(String, Value)>,
    #[serde(default)]
    cart: Value,
    #[serde(default)]
    basis: Value,
    /// The lattice vectors of a cell.
    #[serde(default)]
    a: Value,
}

/// A closed-shell calculation, with its functions normalized as [`Shell`] describes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PyscfCheckpoint {
    /// The molecule.
    pub molecule: Molecule,
    /// The functions, in PySCF's order.
    pub basis: Basis,
    /// The name of the basis, if it was given as one name.
    pub basis_name: Option<String>,
    /// (functions, orbitals), the occupied ones first.
    pub coefficients: Array2<f64>,
    /// The orbital energies in Eh.
    pub energies: Array1<f64>,
    /// The total energy in Eh.
    pub energy: f64,
}

/// The norm of each of PySCF's functions over that of ours: its Cartesian d, f, ... lack their angular factor.
fn relative_norms(basis: &Basis) -> Array1<f64> {
    let norm =
        |s: &Shell| if s.is_cartesian() && s.l() >= 2 { (4.0 * PI / (2 * s.l() + 1) as f64).sqrt() } else { 1.0 };
    basis.shells().iter().flat_map(|shell| vec![norm(shell); shell.functions()]).collect()
}

impl Mole {
    fn numbers(&self, start: usize, count: usize) -> Result<&[f64], Cause> {
        Ok(self._env.get(start..start.saturating_add(count)).ok_or("`mol` points outside its `_env`")?)
    }

    fn atoms(&self) -> Result<Vec<Atom>, Cause> {
        let atoms = self._atm.iter().enumerate().map(|(index, &[charge, position, ..])| {
            let label = self._atom.get(index).map_or(String::new(), |(label, _)| label.to_uppercase());
            let symbol =
                label.trim_start_matches("GHOST").trim_start_matches("X-").trim_matches(|c: char| !c.is_alphabetic());
            let element =
                if charge == 0 { Element::from_symbol(symbol) } else { Element::from_number(charge as usize) };
            let element = element.ok_or(format!("atom {} (`{label:.40}`) is not an element", index + 1))?;
            Ok(Atom::new(element, self.numbers(position as usize, 3)?.try_into()?, charge == 0))
        });
        atoms.collect()
    }

    fn basis(&self, atoms: &[Atom]) -> Result<Basis, Cause> {
        let (mut shells, cartesian) = (Vec::new(), self.cart == true || self.cart == 1);
        for &[atom, l, primitives, contractions, _, exponents, coefficients, _] in &self._bas {
            let center = atoms.get(atom).ok_or("`mol` has a shell on an atom that it lacks")?.position;
            let exponents = self.numbers(exponents, primitives)?;
            for column in self.numbers(coefficients, primitives.saturating_mul(contractions))?.chunks(primitives.max(1))
            {
                // PySCF stores coefficients of bare Gaussians. Constant factors drop out when the shell is normalized.
                let pairs = exponents.iter().zip(column).map(|(&a, c)| (a, c / a.powf(0.5 * l as f64 + 0.75)));
                shells.push(Shell::new(l, center, pairs, cartesian)?);
            }
        }
        Ok(Basis::from_shells(shells))
    }
}

impl PyscfCheckpoint {
    /// Reads the file that `mf.chkfile` names. Open shells, cells and ECPs are refused.
    pub fn read(path: &Path, max_bytes: u64) -> Result<Self, IoError> {
        let archive = Archive::open(path, max_bytes)?;
        Self::from_archive(&archive).map_err(|cause| cause.downcast().map_or_else(|c| archive.error(c), |error| *error))
    }

    fn from_archive(archive: &Archive) -> Result<Self, Cause> {
        let mole: Mole = serde_json::from_str(&archive.text("mol")?).map_err(|e| format!("`mol` is malformed: {e}"))?;
        if !(mole.a.is_null() || mole.a == "None") {
            return Err("this is a periodic cell, and only molecules are supported".into());
        }
        if !mole._ecpbas.is_empty() || mole._atm.iter().any(|atom| atom[2] == 4) {
            return Err("the calculation uses an effective core potential (ECP), and ECPs are not supported".into());
        }
        if archive.names.iter().any(|name| name.starts_with("scf/mo_coeff__from_list__"))
            || archive.shape("scf/mo_coeff")?.len() == 3
        {
            return Err("the calculation is unrestricted (UHF or UKS), and only closed shells are supported".into());
        }
        let occupations = archive.array::<Ix1>("scf/mo_occ")?;
        if let Some(partial) = occupations.iter().find(|&&n| n.abs() > 1e-8 && (n - 2.0).abs() > 1e-8) {
            return Err(format!(
                "an orbital holds {partial} electrons: an open shell, and only closed shells are supported"
            )
            .into());
        }
        let atoms = mole.atoms()?;
        let basis = mole.basis(&atoms)?;
        let (coefficients, energies) = (archive.array::<Ix2>("scf/mo_coeff")?, archive.array::<Ix1>("scf/mo_energy")?);
        if coefficients.dim() != (basis.functions(), occupations.len()) || energies.len() != occupations.len() {
            let (shape, n, m) = (coefficients.dim(), basis.functions(), occupations.len());
            return Err(
                format!("`scf/mo_coeff` has shape {shape:?}, but there are {n} functions and {m} orbitals").into()
            );
        }
        let mut order: Vec<_> = (0..occupations.len()).collect();
        order.sort_by(|&p, &q| {
            occupations[q]
                .round()
                .abs()
                .total_cmp(&occupations[p].round().abs())
                .then(energies[p].total_cmp(&energies[q]))
        });
        let charge = atoms.iter().map(Atom::charge).sum::<usize>() as f64 - occupations.sum();
        let name = mole.basis.as_str().map(|name| name.trim_matches(['\'', '"']));
        Ok(Self {
            molecule: Molecule::new(atoms, charge.round() as i32)?,
            basis_name: name.filter(|name| !name.contains(['{', '['])).map(Into::into),
            coefficients: coefficients.select(Axis(1), &order) * relative_norms(&basis).insert_axis(Axis(1)),
            energies: energies.select(Axis(0), &order),
            energy: archive.array::<IxDyn>("scf/e_tot")?.sum(),
            basis,
        })
    }
}

/// An open `_cderi` file: B\[X, μ, ν\] with the metric applied.
pub struct CderiFile {
    archive: Archive,
    /// The datasets, to be joined along their columns.
    names: Vec<String>,
    terms: usize,
    norms: Array1<f64>,
}

impl CderiFile {
    /// Reads the shapes, and checks them against the checkpoint's `basis`.
    pub fn open(path: &Path, basis: &Basis, max_bytes: u64) -> Result<Self, IoError> {
        let archive = Archive::open(path, max_bytes)?;
        let mut names: Vec<_> = archive.names.iter().filter(|name| name.starts_with("j3c/")).cloned().collect();
        names.sort_by_key(|name| name.split('/').map(|part| part.parse::<u64>().ok()).collect::<Vec<_>>());
        names.extend(names.is_empty().then(|| "j3c".into()));
        let shapes = names.iter().map(|name| archive.shape(name)).collect::<Result<Vec<_>, _>>()?;
        let (n, terms) = (basis.functions(), shapes[0].first().copied().unwrap_or(0));
        let columns = shapes.iter().map(|shape| (shape.len() == 2 && shape[0] == terms).then(|| shape[1] as u128));
        if columns.sum::<Option<u128>>() != Some((n * (n + 1) / 2) as u128) || !archive.is_hdf5() {
            return Err(archive.error(format!(
                "`j3c` of shapes {shapes:?} does not hold the pairs of the checkpoint's {n} functions"
            )));
        }
        Ok(Self { archive, names, terms, norms: relative_norms(basis) })
    }

    /// The extent of X.
    pub fn terms(&self) -> usize {
        self.terms
    }

    /// The given terms, as (terms, pairs μ ≥ ν at μ(μ+1)/2 + ν), for functions normalized as [`Shell`] describes.
    pub fn packed_terms(&self, terms: Range<usize>) -> Result<Array2<f64>, IoError> {
        let parts = self.names.iter().map(|name| self.archive.rows::<Ix2>(name, Some(terms.clone())));
        let parts = parts.collect::<Result<Vec<_>, _>>()?;
        let block = concatenate(Axis(1), &parts.iter().map(|part| part.view()).collect::<Vec<_>>())
            .expect("checked when opened");
        let pairs =
            self.norms.iter().enumerate().flat_map(|(mu, a)| self.norms.iter().take(mu + 1).map(move |b| a * b));
        Ok(block / pairs.collect::<Array1<f64>>())
    }
}
