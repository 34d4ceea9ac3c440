//! A calculation that another program holds in memory.

use super::hamiltonian::TwoElectron;
use super::options::SystemOptions;
use super::origin::{Content, Origin, Outline, Source};
use crate::error::{Result, refuse};
use crate::machine::Machine;
use crate::monitor::Monitor;
use cp_core::Team;
use cp_core::internal::Cost;
use cp_scf::Orbitals;
use ndarray::{Array1, Array2, Axis};

/// Orbitals and integrals in PySCF's order and normalization.
pub struct Calculation<'a> {
    /// (functions, orbitals).
    pub coefficients: Array2<f64>,
    /// The orbital energies in Eh.
    pub energies: Array1<f64>,
    /// The electrons in each orbital.
    pub occupations: Array1<f64>,
    /// For each atom that has a nucleus, its atomic number and the electrons that a core potential stands for.
    pub atoms: Vec<(usize, usize)>,
    /// The integrals over the functions.
    pub two_electron: TwoElectron<'a>,
}

impl<'a> Calculation<'a> {
    /// Checks it, without computing anything.
    pub fn into_source(self, options: &SystemOptions) -> Result<Source<'a>> {
        if self.occupations.iter().any(|&n| n.abs() > 1e-8 && (n - 2.0).abs() > 1e-8) {
            return refuse("the calculation has an open shell, and only closed shells are supported");
        }
        let (functions, orbitals) = self.coefficients.dim();
        if [self.energies.len(), self.occupations.len()] != [orbitals; 2] {
            return refuse("`mo_coeff`, `mo_energy` and `mo_occ` differ in their count of orbitals");
        }
        let core = |&(number, removed): &(usize, usize)| {
            cp_basis::Element::from_number(number)
                .map_or(0, |element| element.core_orbitals().saturating_sub(removed / 2))
        };
        let pairs = self.occupations.iter().filter(|&&n| n > 1.0).count();
        let mut outline = Outline::named("PySCF", String::new());
        outline.facts.n_ao = functions;
        outline.ao_order = Some("PySCF's");
        outline.count_orbitals(options, orbitals, pairs, self.atoms.iter().map(core).sum())?;
        let threshold = self.two_electron.count_terms(&mut outline, options)?;
        Ok(Source { outline, origin: Box::new(InMemory { calculation: self, threshold }), files: Vec::new() })
    }
}

struct InMemory<'a> {
    calculation: Calculation<'a>,
    threshold: f64,
}

impl Origin for InMemory<'_> {
    fn cost(&self, outline: &Outline, machine: &Machine) -> Cost {
        self.calculation.two_electron.cost(outline.root_shape(machine))
    }

    fn load(&self, outline: &mut Outline, team: &Team, _: &mut dyn Monitor) -> Result<Content> {
        let Calculation { coefficients, energies, occupations, two_electron, .. } = &self.calculation;
        let mut order: Vec<_> = (0..energies.len()).collect();
        order.sort_by(|&p, &q| {
            (occupations[p] < 1.0).cmp(&(occupations[q] < 1.0)).then(energies[p].total_cmp(&energies[q]))
        });
        let orbitals = Orbitals::new(
            coefficients.select(Axis(1), &order),
            Some(energies.select(Axis(0), &order)),
            outline.pairs(),
        )?;
        Ok(Content::Integrals { root: two_electron.square_root(self.threshold, outline, team)?, orbitals })
    }
}
