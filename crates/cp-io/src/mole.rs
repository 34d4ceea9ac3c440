//! PySCF's JSON form of a molecule.

use crate::error::Cause;
use cp_basis::{Atom, Basis, Element, Molecule, Shell};
use ndarray::Array1;
use serde_json::Value;
use std::collections::BTreeMap;
use std::f64::consts::PI;

/// Where `_env` holds the omega of an attenuated interaction.
const OMEGA: usize = 8;

/// The parts of PySCF's JSON form of a molecule that matter here.
#[derive(serde::Deserialize)]
pub struct Mole {
    _atm: Vec<[i64; 6]>,
    _bas: Vec<[i64; 8]>,
    _env: Vec<f64>,
    #[serde(default)]
    _ecpbas: Vec<Value>,
    #[serde(default)]
    _pseudo: BTreeMap<String, Value>,
    #[serde(default)]
    _atom: Vec<(String, Value)>,
    #[serde(default)]
    cart: Value,
    #[serde(default)]
    basis: Value,
    #[serde(default)]
    charge: Value,
    #[serde(default)]
    spin: Value,
    /// The lattice vectors of a cell.
    #[serde(default)]
    a: Value,
}

/// The norm of each of PySCF's functions over that of ours: its Cartesian d, f, ... lack their angular factor.
pub fn relative_norms(basis: &Basis) -> Array1<f64> {
    let norm =
        |s: &Shell| if s.is_cartesian() && s.l() >= 2 { (4.0 * PI / (2 * s.l() + 1) as f64).sqrt() } else { 1.0 };
    basis.shells().iter().flat_map(|shell| vec![norm(shell); shell.functions()]).collect()
}

/// The element of a label such as `O1` or `GHOST-H`. A dummy centre has none.
pub(crate) fn element(label: &str) -> Option<Element> {
    let upper = label.to_uppercase();
    let bare = ["GHOST", "X-", "X_", "X:"].iter().find_map(|mark| upper.strip_prefix(mark)).unwrap_or(&upper);
    Element::from_symbol(bare.split(|c: char| !c.is_alphabetic()).find(|letters| !letters.is_empty())?)
}

impl Mole {
    /// Refuses a cell and an attenuated interaction.
    pub fn parse(json: &str) -> Result<Self, Cause> {
        let mole: Self = serde_json::from_str(json).map_err(|error| format!("`mol` is malformed: {error}"))?;
        if !(mole.a.is_null() || mole.a == "None") {
            return Err("this is a periodic cell, and only molecules are supported".into());
        }
        if let Some(omega) = mole._env.get(OMEGA).filter(|&&omega| omega != 0.0) {
            let cause = "and only the full Coulomb interaction is supported";
            return Err(format!("the molecule has a range-separated interaction (omega = {omega}), {cause}").into());
        }
        Ok(mole)
    }

    /// Whether an ECP or a pseudopotential is in use.
    pub fn has_core_potential(&self) -> bool {
        !self._ecpbas.is_empty() || !self._pseudo.is_empty()
    }

    /// The electrons that its nuclei and its charge give.
    pub(crate) fn electrons(&self) -> Option<usize> {
        let protons: f64 = self._atm.iter().map(|atom| atom[0] as f64).sum();
        usize::try_from((protons - self.charge.as_f64().unwrap_or(0.0)) as i64).ok()
    }

    /// 2S.
    pub(crate) fn unpaired(&self) -> usize {
        self.spin.as_f64().unwrap_or(0.0).abs() as usize
    }

    fn numbers(&self, start: i64, count: i64) -> Result<&[f64], Cause> {
        let range = usize::try_from(start).ok().zip(usize::try_from(start.saturating_add(count)).ok());
        Ok(range.and_then(|(start, end)| self._env.get(start..end)).ok_or("`mol` points outside its `_env`")?)
    }

    fn position(&self, centre: i64) -> Result<[f64; 3], Cause> {
        let atom = self._atm.get(centre as usize).ok_or("`mol` has a shell on an atom that it lacks")?;
        Ok(self.numbers(atom[1], 3)?.try_into()?)
    }

    fn label(&self, centre: usize) -> &str {
        self._atom.get(centre).map_or("", |(label, _)| label)
    }

    /// The molecule with so many `electrons`, without its dummy centres.
    pub fn molecule(&self, electrons: usize) -> Result<Molecule, Cause> {
        let mut atoms = Vec::new();
        for (centre, &[charge, ..]) in self._atm.iter().enumerate() {
            let label = self.label(centre);
            let charge = usize::try_from(charge)?;
            let named = element(label)
                .filter(|element| charge == 0 || (self.has_core_potential() && element.number() >= charge));
            match named.or(Element::from_number(charge)) {
                Some(element) => {
                    let mut atom = Atom::new(element, self.position(centre as i64)?, charge == 0);
                    atom.replaced_electrons = if charge == 0 { 0 } else { element.number() - charge };
                    atoms.push(atom);
                }
                None if charge == 0 => {}
                None => return Err(format!("atom {} (`{label:.40}`) is not an element", centre + 1).into()),
            }
        }
        let charge = atoms.iter().map(Atom::charge).sum::<usize>() as f64 - electrons as f64;
        Ok(Molecule::new(atoms, charge as i32)?)
    }

    /// The functions, in PySCF's order.
    pub fn basis(&self) -> Result<Basis, Cause> {
        let mut shells = Vec::new();
        let cartesian = self.cart == true || self.cart == 1;
        for &[centre, l, primitives, contractions, _kappa, exponents, coefficients, _] in &self._bas {
            let center = self.position(centre)?;
            let exponents = self.numbers(exponents, primitives)?;
            for column in
                self.numbers(coefficients, primitives.saturating_mul(contractions))?.chunks(exponents.len().max(1))
            {
                // PySCF stores coefficients of bare Gaussians. Constant factors drop out when the shell is normalized.
                let pairs = exponents.iter().zip(column).map(|(&a, c)| (a, c / a.powf(0.5 * l as f64 + 0.75)));
                shells.push(Shell::new(usize::try_from(l)?, center, pairs, cartesian)?);
            }
        }
        Ok(Basis::from_shells(shells))
    }

    /// The name of each element's set, if every centre is an element whose atoms share one named set.
    pub fn basis_names(&self) -> Option<BTreeMap<Element, String>> {
        // It is the `repr` of a name or of a dictionary.
        let text = self.basis.as_str()?;
        let given = serde_json::from_str(&text.replace('\'', "\"")).unwrap_or(Value::from(text));
        let mut names = BTreeMap::new();
        for label in (0..self._atm.len()).map(|centre| self.label(centre)) {
            let own = element(label)?;
            let entry = |key: &str| given.as_object()?.iter().find(|(own, _)| own.eq_ignore_ascii_case(key));
            let chosen = entry(label).or(entry(&own.to_string())).or(entry("default")).map_or(&given, |(_, name)| name);
            let name = chosen.as_str().filter(|name| !name.contains(['{', '[', '\n']))?;
            if names.insert(own, name.to_owned()).is_some_and(|earlier| earlier != name) {
                return None;
            }
        }
        Some(names)
    }
}
