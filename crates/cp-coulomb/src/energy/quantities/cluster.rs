//! A complex with its fragments, before any level of theory is chosen.

use super::frames::fragments_of;
use crate::energy::atoms::Atoms;
use crate::energy::calculation::{Part, Species};
use crate::error::{Result, refuse};
use crate::request::{InteractionRequest, SystemOptions};
use cp_basis::{Fragment, Structure};
use cp_text::Remark;

/// A many-body expansion may have so many sets of fragments.
const MAX_SUBSETS: f64 = 5000.0;

/// One geometry whose interaction energy is to be computed.
#[derive(Clone)]
pub struct Cluster {
    pub whole: Species,
    pub remarks: Vec<Remark>,
    pub options: SystemOptions,
    /// The atoms of each fragment, as places in the geometry from 0.
    members: Vec<Vec<usize>>,
    /// The highest order of the many-body expansion, if one is wanted.
    pub many_body: Option<usize>,
    /// The interaction energy that the file gives, in kcal/mol.
    pub reference: Option<f64>,
    /// With no energies yet.
    pub record: cp_report::Interaction,
}

/// The ways to choose `k` of `n` things.
pub fn binomial(n: usize, k: usize) -> f64 {
    (0..k).fold(1.0, |ways, chosen| ways * (n - chosen) as f64 / (chosen + 1) as f64)
}

/// The frames of `atoms`. What neither they nor their options say of the whole follows from the fragments of `request`.
fn frames_of(atoms: &Atoms, request: &InteractionRequest) -> Result<Vec<Structure>> {
    let mut atoms = atoms.clone();
    let sum = request.charges.as_ref().map(|charges| charges.iter().fold(0, |sum: i32, &x| sum.saturating_add(x)));
    let first = atoms.read();
    let mut frames = match first {
        // Without its charge, an ion may not be able to have the multiplicity that it is given.
        _ if atoms.options.charge.is_none()
            && sum.is_some_and(|sum| sum != 0)
            && !first.as_ref().is_ok_and(|frames| frames[0].is_charge_stated) =>
        {
            atoms.options.charge = sum;
            atoms.read()?
        }
        frames => frames?,
    };
    let high_spin = request
        .multiplicities
        .as_ref()
        .map(|all| all.iter().fold(1, |sum: usize, own| sum.saturating_add(own.saturating_sub(1))));
    // Multiplicities that the electrons cannot have are refused with their fragment, later.
    let is_possible = |&multiplicity: &usize| frames[0].molecule.clone().with_multiplicity(multiplicity).is_ok();
    if atoms.options.multiplicity.is_none()
        && !frames[0].is_multiplicity_stated
        && high_spin.filter(is_possible).is_some()
    {
        atoms.options.multiplicity = high_spin;
        frames = atoms.read()?;
    }
    Ok(frames)
}

impl Cluster {
    /// One for each chosen frame. A frame that states no fragments has those of the frame whose pieces are furthest apart.
    pub fn open(atoms: &Atoms, request: &InteractionRequest) -> Result<Vec<Self>> {
        atoms.check_same_orbitals("a complex and its fragments")?;
        let frames = frames_of(atoms, request)?;
        let fragments = fragments_of(&frames, request).map_err(|error| error.at(atoms.place()))?;
        check_order(request.many_body, fragments[0].len()).map_err(|error| error.at(atoms.place()))?;
        let mut clusters = Vec::new();
        for (frame, own) in frames.into_iter().zip(&fragments) {
            let mut cluster = Self::new(atoms, frame, own, request);
            if *own != fragments[0] {
                check_order(request.many_body, own.len()).map_err(|error| error.at(&cluster.whole.name))?;
                cluster.remarks.push(Remark::warning(format!(
                    "Frame {} gives its fragments other atoms, charges or spins than the first frame does, so their energies \
                     lie on different curves.",
                    cluster.record.frame.unwrap_or(1)
                )));
            }
            cluster.check_parallel_spins().map_err(|error| error.at(atoms.place()))?;
            clusters.push(cluster);
        }
        Ok(clusters)
    }

    fn new(atoms: &Atoms, frame: Structure, fragments: &[Fragment], request: &InteractionRequest) -> Self {
        let mut record = cp_report::Interaction::default();
        record.fragments = fragments.iter().map(|fragment| fragment.atoms.clone()).collect();
        record.charges = fragments.iter().map(|fragment| fragment.charge).collect();
        if fragments.iter().any(|fragment| fragment.multiplicity > 1) {
            record.multiplicities = fragments.iter().map(|fragment| fragment.multiplicity).collect();
        }
        record.formulas = fragments.iter().map(|fragment| fragment.formula.clone()).collect();
        record.frame = frame.frame;
        record.separation = frame.separation(fragments);
        record.counterpoise = Some(request.counterpoise);
        let place_of = |number| frame.numbers.binary_search(number).expect("the fragments hold atoms of the frame");
        Self {
            members: fragments.iter().map(|fragment| fragment.atoms.iter().map(place_of).collect()).collect(),
            remarks: [frame.remarks.clone(), frame.doubts_about(fragments)].concat(),
            options: atoms.options.clone(),
            many_body: request.many_body,
            reference: frame.reference_interaction,
            record,
            whole: Species::whole(atoms.name_of(&frame), frame.molecule),
        }
    }

    /// That of the `fragments`, from 0, with parallel spins.
    fn high_spin(&self, fragments: impl IntoIterator<Item = usize>) -> usize {
        1 + fragments
            .into_iter()
            .filter_map(|fragment| self.record.multiplicities.get(fragment))
            .map(|own| own - 1)
            .sum::<usize>()
    }

    pub fn has_parallel_spins(&self) -> bool {
        self.high_spin(0..self.fragment_count()) == self.whole.geometry.multiplicity()
    }

    fn check_parallel_spins(&self) -> Result {
        if self.many_body.is_some() && self.fragment_count() > 2 && !self.has_parallel_spins() {
            return refuse(
                "`many_body` needs fragments with parallel spins, since a pair of them has no one multiplicity otherwise",
            );
        }
        Ok(())
    }

    pub fn fragment_count(&self) -> usize {
        self.members.len()
    }

    /// The `fragments`, from 0, together.
    pub fn subset(&self, fragments: &[usize]) -> Species {
        let mut atoms: Vec<_> = fragments.iter().flat_map(|&fragment| &self.members[fragment]).copied().collect();
        atoms.sort_unstable();
        let charge = fragments.iter().map(|&fragment| self.record.charges[fragment]).sum();
        let numbers: Vec<_> = fragments.iter().map(|fragment| (fragment + 1).to_string()).collect();
        let plural = if fragments.len() > 1 { "s" } else { "" };
        Species {
            name: format!("{} fragment{plural} {}", self.whole.name, numbers.join("+")),
            geometry: self.whole.geometry.clone(),
            part: Some(Part {
                atoms,
                charge,
                multiplicity: self.high_spin(fragments.iter().copied()),
                is_among_ghosts: self.record.counterpoise != Some(false),
            }),
        }
    }
}

fn check_order(many_body: Option<usize>, fragments: usize) -> Result {
    let Some(order) = many_body else { return Ok(()) };
    if !(2..=fragments).contains(&order) {
        return refuse(format!("`many_body` must lie between 2 and the count of fragments, {fragments}, not {order}"));
    }
    let subsets: f64 = (1..=order).map(|size| binomial(fragments, size)).sum();
    if subsets > MAX_SUBSETS {
        return refuse(format!(
            "`many_body = {order}` needs {subsets:.0} calculations for {fragments} fragments, and the limit is {MAX_SUBSETS}"
        ));
    }
    Ok(())
}
