//! The orbitals of each spin of an open shell, to which that spin's tensors belong.

use super::{Fock, OrbitalRole, Orbitals, Reference};
use crate::error::{Error, Result};
use crate::request::ScfReference;
use cp_basis::Basis;
use cp_linalg::{eigh, product};
use cp_scf::{Space, Start};
use cp_text::Remark;
use ndarray::{Array1, Array2, Array3, Axis, stack};

/// ⟨S²⟩ may exceed S(S + 1) by this share. A singlet is allowed as much as a doublet.
const CONTAMINATION: f64 = 0.1;
const OF_DOUBLET: f64 = 0.75;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Spin {
    Alpha = 0,
    Beta = 1,
}

pub const SPINS: [Spin; 2] = [Spin::Alpha, Spin::Beta];

/// The orbitals of one spin. None of them is open: each is full or empty for this spin.
#[derive(Clone, Debug)]
pub struct Channel {
    pub orbitals: Orbitals,
    pub fock: Fock,
}

#[derive(Clone, Debug)]
pub struct OpenShell {
    pub channels: [Channel; 2],
    pub reference: ScfReference,
    /// `None` if the overlap of the functions is unknown.
    pub spin_squared: Option<f64>,
}

/// The orbitals that the tensors with `spins` run over: those of α, and then those of β.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SpinOrbitals {
    /// (2, functions, orbitals).
    pub coefficients: Array3<f64>,
    /// (2, orbitals) in Eh, if they are canonical or semicanonical.
    pub energies: Option<Array2<f64>>,
    /// What each orbital is to its spin.
    pub roles: [Vec<OrbitalRole>; 2],
}

/// All occupied orbitals, with those of the core, as (functions, orbitals).
#[derive(Clone)]
pub struct Occupied {
    /// For a closed shell, those of both spins.
    pub alpha: Array2<f64>,
    pub beta: Option<Array2<f64>>,
}

impl Occupied {
    pub fn of_spin(&self, spin: Spin) -> &Array2<f64> {
        self.beta.as_ref().filter(|_| spin == Spin::Beta).unwrap_or(&self.alpha)
    }

    /// For Hartree-Fock, if they are over this `basis`.
    pub fn into_start(self, basis: Basis) -> Start {
        self.beta.into_iter().fold(Start::new(basis, self.alpha), Start::with_beta)
    }
}

impl Channel {
    /// The eigenvalues and eigenvectors of the Fock matrix within `space`.
    pub fn eigenvectors(&self, space: Space) -> Result<(Array1<f64>, Array2<f64>)> {
        let block = self.fock.block(&self.orbitals, &self.orbitals.roles.of_space(space));
        let eigen = eigh(block.map_err(|cause| Error::Input(format!("there is no Fock matrix: {cause}")))?.view())?;
        Ok((eigen.values, eigen.vectors))
    }

    /// With the active occupied and the virtual orbitals each turned to make their block of a whole Fock matrix diagonal.
    pub fn semicanonical(self) -> Result<Self> {
        let Fock::Full(fock) = &self.fock else { return Ok(self) };
        let mut turn = Array2::eye(fock.nrows());
        for space in [Space::Occupied, Space::Virtual] {
            let places = self.orbitals.roles.of_space(space);
            self.eigenvectors(space)?
                .1
                .indexed_iter()
                .for_each(|((p, q), &share)| turn[[places[p], places[q]]] = share);
        }
        let fock = super::checks::in_orbitals(fock, turn.view());
        let coefficients = product(self.orbitals.coefficients.view(), turn.view());
        let orbitals = Orbitals { coefficients, energies: Some(fock.diag().to_owned()), ..self.orbitals };
        Ok(Self { orbitals, fock: Fock::whole(&fock) })
    }

    /// The energies of the active orbitals, which must have some.
    pub fn levels(&self) -> cp_mp2::Levels {
        let of_space = |space| self.orbitals.energies_of(space).expect("the orbitals are semicanonical");
        cp_mp2::Levels::new(of_space(Space::Occupied), of_space(Space::Virtual))
    }

    /// f\[i,a\] over the active orbitals, if the Fock matrix is known.
    pub fn coupling(&self) -> Option<Array2<f64>> {
        let Fock::Full(fock) = &self.fock else { return None };
        let [occupied, virtuals] = [Space::Occupied, Space::Virtual].map(|space| self.orbitals.roles.of_space(space));
        Some(fock.select(Axis(0), &occupied).select(Axis(1), &virtuals))
    }
}

impl OpenShell {
    /// Both spins have these `orbitals`, as they stand. `fock` is that of each spin over the functions, or why it is unknown.
    pub fn restricted(orbitals: &Orbitals, fock: std::result::Result<[Array2<f64>; 2], &'static str>) -> Self {
        let channel = |spin: Spin| Channel {
            orbitals: Orbitals { roles: orbitals.roles.of_spin(spin), energies: None, ..orbitals.clone() },
            fock: match &fock {
                Ok(fock) => {
                    Fock::whole(&super::checks::in_orbitals(&fock[spin as usize], orbitals.coefficients.view()))
                }
                Err(cause) => Fock::Unknown(cause),
            },
        };
        let spin = 0.5 * orbitals.roles.counts().unpaired as f64;
        Self { channels: SPINS.map(channel), reference: ScfReference::Rohf, spin_squared: Some(spin * (spin + 1.0)) }
    }

    /// For a determinant with so many `unpaired` electrons.
    pub fn contamination_warning(&self, unpaired: usize) -> Option<Remark> {
        let pure = 0.25 * (unpaired * (unpaired + 2)) as f64;
        self.spin_squared.filter(|found| found - pure > CONTAMINATION * pure.max(OF_DOUBLET)).map(|found| {
            Remark::warning(format!(
                "<S^2> of the UHF determinant is {found:.3}, where a pure spin state has {pure:.2}. That spoils MP2, and \
                 less so CCSD(T). An ROHF reference, `reference = \"rohf\"`, has no such error."
            ))
        })
    }

    pub fn orbitals(&self) -> SpinOrbitals {
        let [alpha, beta] = self.channels.each_ref().map(|channel| &channel.orbitals);
        SpinOrbitals {
            coefficients: stack![Axis(0), alpha.coefficients, beta.coefficients],
            energies: alpha
                .energies
                .as_ref()
                .zip(beta.energies.as_ref())
                .map(|(alpha, beta)| stack![Axis(0), *alpha, *beta]),
            roles: [alpha, beta].map(|orbitals| orbitals.roles.all().to_vec()),
        }
    }
}

impl Reference {
    fn channel(&self, spin: Option<Spin>) -> Option<&Channel> {
        spin.map(|spin| {
            &self.open_shell.as_ref().expect("the metadata has spins only if this does").channels[spin as usize]
        })
    }

    /// Those of one `spin`, or else those that are shown first.
    pub fn orbitals_of(&self, spin: Option<Spin>) -> &Orbitals {
        self.channel(spin).map_or(&self.orbitals, |channel| &channel.orbitals)
    }

    /// The Fock matrix of one `spin`, or of a closed shell, over these `spaces` in turn.
    pub fn fock_over(&self, spin: Option<Spin>, spaces: &[Space]) -> Result<Array2<f64>> {
        let orbitals = self.orbitals_of(spin);
        let chosen: Vec<_> = spaces.iter().flat_map(|&space| orbitals.roles.of_space(space)).collect();
        let fock = self.channel(spin).map_or(&self.fock, |channel| &channel.fock);
        fock.block(orbitals, &chosen).map_err(|cause| Error::Input(format!("there is no Fock matrix: {cause}")))
    }

    pub fn occupied(&self) -> Occupied {
        match &self.open_shell {
            Some(OpenShell { channels: [alpha, beta], .. }) => {
                Occupied { alpha: alpha.orbitals.all_occupied(), beta: Some(beta.orbitals.all_occupied()) }
            }
            None => Occupied { alpha: self.orbitals.all_occupied(), beta: None },
        }
    }
}
