//! The one-electron part of a Hamiltonian, and how a frozen core is folded into it.

use super::basis::{SCF_FITTING, fitting_basis};
use super::geometry::Geometry;
use super::reference::in_orbitals;
use crate::error::{Result, refuse};
use crate::machine::Machine;
use cp_df::{RootShape, SquareRoot};
use cp_scf::{Orbitals, Space};
use ndarray::{Array2, s};

/// What a source knows of h.
#[derive(Clone, Debug)]
pub enum OneElectron {
    /// The source has none.
    Absent,
    /// The calculation's is not ours, for this reason.
    Foreign(&'static str),
    /// h over the functions, with the constant energy.
    Given(Array2<f64>, f64),
    /// The same, with the calculation's own potential of the frozen core.
    Screened { bare: Array2<f64>, potential: Array2<f64>, constant: f64 },
    /// That of the bare nuclei. It is computed when it is needed.
    Molecule(Box<Geometry>),
}

/// The potential 2J − K of the frozen core, over the functions.
#[derive(Clone, Debug)]
pub enum CorePotential {
    Known(Array2<f64>),
    /// From the fitting set of Hartree-Fock, when it is needed: the partner sets are not made for core orbitals.
    Fitted(Box<[cp_basis::Basis; 2]>),
}

/// h over the active orbitals, with the potential of the core, and the constant with its energy.
#[derive(Clone, Debug)]
pub struct Folded {
    pub matrix: Array2<f64>,
    pub constant: f64,
}

impl CorePotential {
    /// `root` serves if it `is_accurate` for core orbitals, or if nothing better is at hand.
    pub fn of(orbitals: &Orbitals, root: &SquareRoot, geometry: Option<&Geometry>, is_accurate: bool) -> Self {
        let (core, functions) = (orbitals.all_coefficients().slice_move(s![.., ..orbitals.frozen()]), root.functions());
        if core.is_empty() {
            return Self::Known(Array2::zeros((functions, functions)));
        }
        let fitted = |geometry: &Geometry| {
            let (fitting, _) = fitting_basis(&SCF_FITTING.into(), geometry, "".as_ref()).ok()?;
            Some(Self::Fitted(Box::new([geometry.basis.clone(), fitting])))
        };
        geometry.filter(|_| !is_accurate).and_then(fitted).unwrap_or_else(|| Self::Known(root.two_electron_fock(core)))
    }
}

impl OneElectron {
    /// `None` if there is no h. So many bytes are `held` beside this.
    pub fn folded(
        &self,
        potential: &CorePotential,
        orbitals: &Orbitals,
        machine: &Machine,
        held: f64,
    ) -> Result<Option<Folded>> {
        let (bare, nuclear) = match self {
            Self::Absent => return Ok(None),
            Self::Foreign(cause) => {
                return refuse(format!(
                    "the one-body part of the Hamiltonian is not known, since {cause}; use `from_pyscf` in Python, \
                     which takes it from PySCF, or write an FCIDUMP"
                ));
            }
            Self::Given(matrix, constant) | Self::Screened { bare: matrix, constant, .. } => {
                (matrix.clone(), *constant)
            }
            Self::Molecule(geometry) => (
                cp_integrals::core_hamiltonian(&geometry.basis, &geometry.molecule),
                geometry.molecule.nuclear_repulsion(),
            ),
        };
        let core = orbitals.all_coefficients().slice_move(s![.., ..orbitals.frozen()]);
        let potential = match (self, potential) {
            (Self::Screened { potential: matrix, .. }, _) | (_, CorePotential::Known(matrix)) => matrix.clone(),
            (_, CorePotential::Fitted(bases)) => {
                let [functions, terms] = [0, 1].map(|index| bases[index].functions() as f64);
                let cost = RootShape { functions, terms, processes: machine.processes() }.fitting_cost();
                machine.admit("the potential of the core", held + cost.bytes, "")?;
                SquareRoot::fitted(&bases[0], &bases[1], &machine.team)?.two_electron_fock(core)
            }
        };
        let constant = nuclear + in_orbitals(&(2.0 * &bare + &potential), core).diag().sum();
        Ok(Some(Folded { matrix: in_orbitals(&(bare + potential), orbitals.coefficients(Space::Active)), constant }))
    }
}
