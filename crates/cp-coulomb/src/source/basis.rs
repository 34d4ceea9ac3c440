//! From the names of basis sets to functions on atoms, and to B.

use super::geometry::Geometry;
use super::options::{BasisChoice, SystemOptions};
use super::origin::{Fingerprint, Outline};
use crate::error::{Error, Result, refuse};
use cp_basis::{Basis, BasisSet, Element, Molecule};
use cp_core::Team;
use cp_core::internal::Cost;
use cp_df::{RootShape, SquareRoot};
use cp_io::CderiFile;
use cp_text::Text;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

const MAX_FILE_BYTES: u64 = 1 << 26;
/// The default fitting set of Hartree-Fock.
pub const SCF_FITTING: &str = "def2-universal-JKFIT";

/// The set of each element of a molecule.
pub struct Sets(BTreeMap<Element, BasisSet>);

fn find(name: &str, folder: &Path) -> Result<BasisSet> {
    let path = folder.join(name);
    match BasisSet::named(name) {
        // A file that happens to bear a library name is chosen as `./name`.
        Err(_) if path.is_file() || name.contains(['.', '/', '\\']) => {
            Ok(BasisSet::from_text(&Text::read(&path, MAX_FILE_BYTES)?)?)
        }
        found => Ok(found?),
    }
}

impl Sets {
    pub fn choose(choice: &BasisChoice, molecule: &Molecule, folder: &Path) -> Result<Self> {
        let elements: BTreeSet<_> = molecule.atoms().iter().map(|atom| atom.element).collect();
        let sets = elements.into_iter().map(|element| Ok((element, find(choice.of(element)?, folder)?)));
        Ok(Self(sets.collect::<Result<_>>()?))
    }

    pub fn place(&self, molecule: &Molecule, cartesian: bool) -> Result<Basis> {
        Ok(Basis::per_atom(molecule, |atom| &self.0[&atom.element], cartesian)?)
    }

    pub fn is_defined_cartesian(&self) -> bool {
        self.0.values().any(BasisSet::is_defined_cartesian)
    }

    pub fn label(&self) -> String {
        let names: Vec<_> = self.0.values().map(|set| set.name().rsplit(['/', '\\']).next().unwrap_or("")).collect();
        if names.iter().all(|name| *name == names[0]) {
            return names[0].into();
        }
        self.0.keys().zip(names).map(|(element, name)| format!("{element}: {name}")).collect::<Vec<_>>().join(", ")
    }

    /// The fitting sets that go with these orbital sets.
    pub fn partners(&self) -> Option<BasisChoice> {
        let each = self
            .0
            .iter()
            .map(|(element, set)| Some((element.to_string(), set.fitting_partner_for(*element)?.to_owned())));
        each.collect::<Option<_>>().map(BasisChoice::ByElement)
    }
}

/// The fitting functions that `choice` gives for `geometry`, and their label.
pub fn fitting_basis(choice: &BasisChoice, geometry: &Geometry, folder: &Path) -> Result<(Basis, String)> {
    let sets = Sets::choose(choice, &geometry.molecule, folder)?;
    Ok((sets.place(&geometry.fitting_centres()?, geometry.cartesian)?, sets.label()))
}

/// Where the B of a molecule comes from.
pub enum RootSource {
    Fitting(Basis),
    Cholesky(f64),
    Cderi(CderiFile),
}

impl RootSource {
    /// What `options` ask for, or else the `partners` of the orbital sets, with its label.
    pub fn choose(
        options: &SystemOptions,
        partners: Option<BasisChoice>,
        geometry: &Geometry,
    ) -> Result<(Self, String)> {
        let Some(choice) = options.fitting.clone().or(partners) else {
            return refuse(
                "the orbital basis has no default fitting set; set `fitting` to a set, a file or \"cholesky\"",
            );
        };
        if choice.is_cholesky() {
            let threshold = options.threshold()?;
            return Ok((Self::Cholesky(threshold), format!("Cholesky {threshold:e}")));
        }
        if options.cholesky_threshold.is_some() {
            return refuse("`cholesky_threshold` needs `fitting = \"cholesky\"`");
        }
        let (basis, label) =
            fitting_basis(&choice, geometry, &options.folder).map_err(|error| error.at("`fitting`"))?;
        Ok((Self::Fitting(basis), label))
    }

    /// Sets X or its estimate, and notes what a user might not expect of this B.
    pub fn describe(&self, outline: &mut Outline) {
        outline.exact_root =
            matches!(self, Self::Cholesky(threshold) if *threshold <= super::reference::ACCURATE_CHOLESKY);
        match self {
            Self::Cholesky(threshold) => outline.note(format!(
                "`cholesky_threshold` bounds the error of the AO integrals, by {threshold:e}. That of MO integrals \
                 can be a hundred times as large; `df_errors = true` measures it."
            )),
            Self::Fitting(_)
                if outline.geometry.as_ref().is_some_and(|geometry| !geometry.dummy_centres().is_empty()) =>
            {
                outline.note("Dummy centres got the fitting functions of the molecule's lightest element beyond He.");
            }
            Self::Fitting(_) | Self::Cderi(_) => {}
        }
        outline.estimated = matches!(self, Self::Cholesky(_));
        outline.facts.n_aux = match self {
            Self::Fitting(fitting) => fitting.functions(),
            Self::Cholesky(threshold) => RootShape::cholesky_terms(outline.facts.n_ao, *threshold),
            Self::Cderi(file) => file.terms(),
        };
    }

    pub fn cost(&self, shape: RootShape) -> Cost {
        match self {
            Self::Fitting(_) => shape.fitting_cost(),
            Self::Cholesky(_) => shape.cholesky_cost(),
            Self::Cderi(_) => shape.reading_cost(),
        }
    }

    pub fn digest(&self, digest: &mut Fingerprint) {
        match self {
            Self::Fitting(fitting) => digest.basis(fitting),
            Self::Cholesky(threshold) => digest.numbers([*threshold]),
            Self::Cderi(_) => {}
        }
    }

    pub fn compute(&self, basis: &Basis, team: &Team) -> Result<SquareRoot> {
        let file = match self {
            Self::Fitting(fitting) => return Ok(SquareRoot::fitted(basis, fitting, team)?),
            Self::Cholesky(threshold) => return Ok(SquareRoot::cholesky(basis, *threshold, team)?),
            Self::Cderi(file) => file,
        };
        let read = |terms| file.packed_terms(terms).map_err(Error::from);
        let root = SquareRoot::read(basis.functions(), file.terms(), team, read)?;
        if !could_be_fit_of(&root, basis) {
            return refuse("`cderi` does not hold the Coulomb integrals of the checkpoint's geometry and basis");
        }
        Ok(root)
    }
}

/// A fit never exceeds the exact (μν|μν), and one of this molecule comes close to it.
fn could_be_fit_of(root: &SquareRoot, basis: &Basis) -> bool {
    const RELATIVE_ROUNDING: f64 = 1e-6;
    const ABSOLUTE_ROUNDING: f64 = 1e-7;
    const LEAST_SHARE: f64 = 0.5;
    let (fitted, exact) = (root.diagonal(), cp_integrals::FourCenter::new(basis).diagonal().clone());
    let mut both = fitted.iter().zip(&exact);
    both.all(|(fitted, exact)| *fitted <= exact * (1.0 + RELATIVE_ROUNDING) + ABSOLUTE_ROUNDING)
        && fitted.sum() >= LEAST_SHARE * exact.sum()
}
