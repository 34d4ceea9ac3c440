//! The record of one system, with its coupled cluster and its interaction energy.

use super::energy::Energy;
use super::factorization::TensorFacts;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// One source of tensors. What does not apply to it is 0 or null.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct System {
    /// The stem of its file's name.
    pub name: String,
    /// The formula of its real atoms, in Hill's order.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub formula: Option<String>,
    /// The total charge of a system with atoms.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub charge: Option<i32>,
    /// 2S + 1, unless the occupations do not tell it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub multiplicity: Option<usize>,
    /// `uhf` or `rohf`, if each spin has orbitals of its own. `n_occupied` and `n_virtual` are then those of β.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reference: Option<String>,
    /// ⟨S²⟩ of that determinant.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spin_squared: Option<f64>,
    /// The orbital and the fitting basis.
    pub basis: String,
    /// The fitting basis of Hartree-Fock, if that was run here.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scf_fitting: Option<String>,
    /// The frozen core of a system with atoms: `small` or `large` with any counts by element, `none` or `as given`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub core: Option<String>,
    /// The electrons that an effective core potential stands for, by the symbol of each element that has one.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub replaced_electrons: BTreeMap<String, usize>,
    /// Orbital basis functions.
    pub n_ao: usize,
    /// X, the terms of the network.
    pub n_aux: usize,
    /// Frozen orbitals.
    pub n_frozen: usize,
    /// Active occupied orbitals.
    pub n_occupied: usize,
    /// Virtual orbitals.
    pub n_virtual: usize,
    /// Linearly dependent directions dropped from the orbital basis.
    pub n_dropped_ao: usize,
    /// Linearly dependent directions dropped from the fitting basis.
    pub n_dropped_aux: usize,
    /// Whether the functions are Cartesian.
    pub cartesian: bool,
    /// The tensors are those of erf(ωr)/r with this ω, or below zero of erfc(|ω|r)/r.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub omega: Option<f64>,
    /// The nuclear repulsion, or a file's constant energy.
    pub nuclear_repulsion: Option<f64>,
    /// The Hartree-Fock energy.
    pub scf_energy: Option<f64>,
    /// The DF-MP2 correlation energy.
    pub mp2_energy: Option<f64>,
    /// The DF ladder energy.
    pub ladder_energy: Option<f64>,
    /// Coupled cluster, if it was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ccsd: Option<Ccsd>,
    /// Its total energy at the level that was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub energy: Option<Energy>,
    /// The same molecule in the other bases of a composite level. The fields above are those of its highest method.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub other_bases: Vec<System>,
    /// Why it lacks a result that was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure: Option<String>,
    /// The interaction energy of its fragments, if it was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub interaction: Option<Interaction>,
    /// The time from the input to B, with any SCF that this run did.
    pub seconds: f64,
    /// Its tensors.
    pub tensors: Vec<TensorFacts>,
    /// What a reader should know.
    pub notes: Vec<String>,
    /// The notes that change what a number means, or put one in doubt.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

/// CCSD of the active orbitals.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Ccsd {
    /// The energy below that of the orbitals' determinant.
    pub correlation_energy: f64,
    /// The energy of that determinant, if the source gives it.
    pub reference_energy: Option<f64>,
    /// The sum of the two, with the triples if there are any.
    pub total_energy: Option<f64>,
    /// Its ±: `error_estimate` and any `triples_error`, added in squares. Results of 0.1.2 lack it.
    pub total_error: Option<f64>,
    /// (T), if it was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub triples_energy: Option<f64>,
    /// Its standard error: 0 for the exact sum.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub triples_error: Option<f64>,
    /// The terms that were computed, over those of the exact sum.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub triples_share: Option<f64>,
    /// From the amplitudes to (T).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub triples_seconds: Option<f64>,
    /// The iterations done.
    pub iterations: usize,
    /// Always true, since a run that does not converge fails.
    pub converged: bool,
    /// `thc`, `cp4`, `rcp3` or `exact`.
    pub ladder: String,
    /// The virtual orbitals that a fragment among ghosts has left to MP2.
    pub dropped_virtuals: usize,
    /// The rank of a fitted ladder.
    pub rank: Option<usize>,
    /// What correcting a fitted ladder added to the energy: about the error that the fit alone would have left.
    pub correction: f64,
    /// How often it was corrected.
    pub corrections: usize,
    /// How often the cheap rings were corrected; 0 where they were exact.
    pub ring_corrections: usize,
    /// About the largest error that the fitted ladder, the cheap rings, rounding, dropped orbitals and the tolerance
    /// have left in the energy.
    pub error_estimate: f64,
    /// Whether the exact ladder had to take over from a fitted one.
    pub fell_back: bool,
    /// ‖t₁‖ over the root of the correlated electrons.
    pub t1_diagnostic: f64,
    /// From B in memory to the energy, with the fit and without the triples.
    pub seconds: f64,
    /// What a reader should know.
    pub notes: Vec<String>,
}

/// E(complex) − Σ E(fragment). The value for each method is the whole interaction energy, in Eh.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Interaction {
    /// The atoms of each fragment, from 1.
    pub fragments: Vec<Vec<usize>>,
    /// The charge of each fragment.
    pub charges: Vec<i32>,
    /// The multiplicity of each fragment, unless all are singlets.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub multiplicities: Vec<usize>,
    /// The formula of each fragment.
    pub formulas: Vec<String>,
    /// The frame of the file, from 1, if several were taken.
    pub frame: Option<usize>,
    /// The shortest distance between atoms of different fragments, in angstrom.
    pub separation: f64,
    /// Whether each part had the functions of the whole complex. Results of 0.1.2 lack it, and always had.
    pub counterpoise: Option<bool>,
    /// At the level that was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub energy: Option<Energy>,
    /// The two-body part of `energy.total`, the three-body part, and so on up to `many_body`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub by_order: Vec<f64>,
    /// The ± of each of those parts.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub by_order_errors: Vec<f64>,
    /// The interaction energy by Hartree-Fock. NaN if that has failed.
    #[serde(default = "not_computed", skip_serializing_if = "is_not_computed")]
    pub hartree_fock: f64,
    /// The interaction energy by MP2. NaN if it was not asked for, or has failed.
    #[serde(default = "not_computed", skip_serializing_if = "is_not_computed")]
    pub mp2: f64,
    /// The interaction energy by CCSD, if it was asked for.
    pub ccsd: Option<f64>,
    /// The interaction energy by CCSD(T), if it was asked for.
    pub ccsd_t: Option<f64>,
    /// The standard error of its triples: 0 for the exact sum.
    pub standard_error: Option<f64>,
    /// The `error_estimate` of CCSD: the estimates of all parts, added in squares.
    pub ccsd_error: Option<f64>,
    /// The ± of CCSD(T): `standard_error` and `ccsd_error`, added in squares.
    pub ccsd_t_error: Option<f64>,
    /// From the amplitudes to the triples of the difference.
    pub triples_seconds: Option<f64>,
    /// Each fragment with its own energies.
    pub parts: Vec<System>,
    /// Each pair, triple and so on of a many-body expansion, with its own energies.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub subsets: Vec<System>,
}

impl System {
    /// Its record in each basis of its level.
    pub(crate) fn in_each_basis(&self) -> impl Iterator<Item = &Self> {
        [self].into_iter().chain(&self.other_bases)
    }

    /// Adds a `warning` that it does not have yet, also to its notes.
    pub fn add_warning(&mut self, warning: &str) {
        if !self.warnings.iter().any(|known| known == warning) {
            self.notes.push(warning.into());
            self.warnings.push(warning.into());
        }
    }
}

fn not_computed() -> f64 {
    f64::NAN
}

fn is_not_computed(energy: &f64) -> bool {
    energy.is_nan()
}

impl Interaction {
    /// Such as `H2O (atoms 1-3)` and `Na (atom 4, charge +1)`.
    pub fn describe_fragments(&self) -> Vec<String> {
        let describe = |(place, ((formula, atoms), charge)): (usize, ((&String, &Vec<usize>), &i32))| {
            let charge = if *charge == 0 { String::new() } else { format!(", charge {charge:+}") };
            let spin = self.multiplicities.get(place).filter(|&&own| own > 1);
            let spin = spin.map_or(String::new(), |own| format!(", multiplicity {own}"));
            format!("{formula} (atom{} {}{charge}{spin})", if atoms.len() > 1 { "s" } else { "" }, ranges(atoms))
        };
        self.formulas.iter().zip(&self.fragments).zip(&self.charges).enumerate().map(describe).collect()
    }
}

/// Such as `1-3, 7`.
pub(crate) fn ranges(numbers: &[usize]) -> String {
    let show = |run: &[usize]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    numbers.chunk_by(|a, b| a.checked_add(1) == Some(*b)).map(show).collect::<Vec<_>>().join(", ")
}
