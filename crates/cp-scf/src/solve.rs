//! Hartree-Fock with a stored B, from its guess to its stability.

use crate::converge::{Counter, converge, minimize};
use crate::determinant::{ClosedDeterminant, Determinant};
use crate::error::ScfError;
use crate::filling::Filling;
use crate::fock_builder::FockBuilder;
use crate::guess::{atomic_densities, drawn_to_complex};
use crate::open_determinant::OpenDeterminant;
use crate::open_shell::{OpenShell, Reference};
use crate::orbitals::Orbitals;
use crate::problem::{DIIS_DEPTH, Problem, in_basis};
use crate::stability::{Stability, descend, downhill, is_worth_checking};
use crate::start::Start;
use cp_basis::{Basis, Molecule};
use cp_df::{RootShape, SquareRoot};
use cp_linalg::{eigh, gram, product};
use cp_runtime::{Cost, F64, Record, Snapshot, SnapshotReader, Team};
use ndarray::Array2;

/// A fragment's state may be this far from a minimum, in Eh of curvature, since ghosts split its degenerate levels.
const SPLIT_BY_GHOSTS: f64 = -2e-3;

/// The settings of Hartree-Fock. Start from `default()`, and set what differs with `with_*`.
#[derive(Clone, Debug, derive_setters::Setters)]
#[setters(prefix = "with_", strip_option)]
#[non_exhaustive]
pub struct ScfOptions {
    /// Default: 200.
    pub max_iterations: usize,
    /// The processes that share the fitted integrals. Default: this one.
    pub team: Team,
    /// Whether to go downhill from a saddle point until the solution is stable. Default: no.
    ///
    /// An open shell without a `start` or a `complex` does so anyway if it is an atom, has a partly filled level, or finds
    /// another state that way. One that would only lose its symmetry, as ROHF of O₂ would, does not.
    pub follow_instability: bool,
    /// The orbitals to start from. Default: a superposition of atomic densities.
    pub start: Option<Start>,
    /// Default: restricted for a singlet, and else unrestricted.
    pub reference: Option<Reference>,
    /// The orbitals of a complex that this open shell is a fragment of. It then takes the state that it has there.
    pub complex: Option<Start>,
    /// Whether [`direct_hartree_fock`](crate::direct_hartree_fock) keeps the integrals of its first pass for the others,
    /// which takes [`cp_df::RootShape::kept_integral_bytes`] more. Default: no.
    pub keep_integrals: bool,
}

impl Default for ScfOptions {
    fn default() -> Self {
        Self {
            max_iterations: 200,
            team: Team::default(),
            follow_instability: false,
            start: None,
            reference: None,
            complex: None,
            keep_integrals: false,
        }
    }
}

/// A converged calculation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scf {
    /// The total energy, in Eh.
    pub energy: f64,
    /// Canonical orbitals, none of them frozen. A linearly dependent basis has fewer orbitals than functions.
    ///
    /// For UHF these are the α orbitals. For ROHF they are the closed, the open and the virtual ones, and only the first
    /// count as occupied.
    pub orbitals: Orbitals,
    /// The orbitals of each spin, unless it is RHF.
    pub open_shell: Option<OpenShell>,
    /// The steps of DIIS and of Newton's method.
    pub iterations: usize,
    /// The linearly dependent directions dropped from the fitting basis.
    pub dropped_fitting: usize,
    /// Whether it is a minimum. That is checked where it is cheap or the gap is small.
    pub stability: Stability,
}

/// The cost of [`hartree_fock`] for `occupied` orbitals, with fitted integrals of `shape`. An open shell counts
/// those of both spins.
pub fn cost(shape: RootShape, occupied: f64) -> Cost {
    /// In double precision, where a rounded build counts as half.
    const USUAL_ITERATIONS: f64 = 8.5;
    /// The n by n matrices of the problem, an iteration and the eigensolver.
    const WORKING_MATRICES: usize = 16;
    let matrices = F64 * (2 * DIIS_DEPTH + WORKING_MATRICES) as f64 * shape.functions.powi(2);
    let fock = shape.fock_cost(occupied);
    shape.fitting_cost().then(Cost {
        bytes: fock.bytes + matrices + shape.anchor_bytes(occupied),
        flops: USUAL_ITERATIONS * fock.flops,
    })
}

/// Converges Hartree-Fock with the integrals fitted in `fitting`.
///
/// `progress` gets each iteration's number and gradient, and returns whether to go on.
pub fn hartree_fock(
    molecule: &Molecule,
    orbital: &Basis,
    fitting: &Basis,
    options: &ScfOptions,
    progress: impl FnMut(usize, f64) -> bool,
) -> Result<Scf, ScfError> {
    check_molecule(molecule, orbital)?;
    let root = SquareRoot::fitted(orbital, fitting, &options.team)?;
    hartree_fock_with(&root, molecule, orbital, fitting, options, progress)
}

/// Refuses a molecule that [`hartree_fock`] cannot treat in this basis.
pub fn check_molecule(molecule: &Molecule, orbital: &Basis) -> Result<(), ScfError> {
    molecule.electrons_by_spin()?;
    for atom in molecule.atoms().iter().filter(|atom| !atom.ghost) {
        let replaced = orbital.core_potential_of(atom).map_or(0, |potential| potential.electrons());
        if replaced != atom.replaced_electrons {
            return Err(ScfError::Input(format!(
                "the basis has an effective core potential (ECP) for {replaced} electrons of {}, but the atom's \
                 `replaced_electrons` is {}",
                atom.element, atom.replaced_electrons
            )));
        }
    }
    Ok(orbital.check_all_electron(molecule)?)
}

/// As [`hartree_fock`], given the `root` that [`SquareRoot::fitted`] makes of the two basis sets.
pub fn hartree_fock_with(
    root: &SquareRoot,
    molecule: &Molecule,
    orbital: &Basis,
    fitting: &Basis,
    options: &ScfOptions,
    mut progress: impl FnMut(usize, f64) -> bool,
) -> Result<Scf, ScfError> {
    check_molecule(molecule, orbital)?;
    if root.functions() != orbital.functions() || root.terms() + root.dropped() != fitting.functions() {
        return Err(ScfError::Input("the square root is not that of these basis sets".into()));
    }
    let filling = Filling::of(molecule, options.reference)?;
    let problem = Problem::new(molecule, orbital, root, &options.team)?;
    filling.check_room(problem.orthonormal.ncols())?;
    let run = Run { problem: &problem, filling, molecule, orbital, fitting, options };
    let mut counter = Counter::new(options, &mut progress);
    if filling.is_closed() {
        run.solve::<ClosedDeterminant>(&mut counter)
    } else {
        run.solve::<OpenDeterminant>(&mut counter)
    }
}

/// When Hartree-Fock goes downhill from a saddle point.
#[derive(Clone, Copy, PartialEq)]
enum Descent {
    Never,
    /// If that moves an electron to another orbital, and does not merely distort the orbitals.
    ToAnotherState,
    Always,
}

struct Run<'a> {
    problem: &'a Problem<'a>,
    filling: Filling,
    molecule: &'a Molecule,
    orbital: &'a Basis,
    fitting: &'a Basis,
    options: &'a ScfOptions,
}

impl<'a> Run<'a> {
    fn solve<D: Determinant<'a>>(&self, counter: &mut Counter) -> Result<Scf, ScfError> {
        let Self { problem, filling, .. } = *self;
        let builder = FockBuilder::new(problem, filling, self.shape().fock_cost(filling.built_orbitals() as f64).flops);
        let guess = self.guess(&builder)?;
        let descent = self.descent(&guess)?;
        let determinant = converge::<D>(problem, filling, guess, builder, counter)?;
        let (determinant, stability) = self.stabilize(determinant, descent, counter)?;
        let energy = determinant.slope().energy + self.molecule.nuclear_repulsion();
        let (orbitals, open_shell) = determinant.into_orbitals()?;
        Ok(Scf {
            energy,
            orbitals,
            open_shell,
            iterations: counter.done,
            dropped_fitting: problem.root.dropped(),
            stability,
        })
    }

    fn shape(&self) -> RootShape {
        RootShape { functions: self.orbital.functions() as f64, terms: self.fitting.functions() as f64, processes: 1.0 }
    }

    /// The matrix whose eigenvectors are the first orbitals.
    fn guess(&self, builder: &FockBuilder) -> Result<Array2<f64>, ScfError> {
        let Self { problem, filling, orbital, .. } = *self;
        if let Some(start) = &self.options.start {
            let orthonormal = problem.orthonormal.view();
            let projected =
                start.projected(&cp_integrals::overlap_between(orbital, &start.basis), orthonormal, filling)?;
            let occupied = projected.map(|own| product(orthonormal, own.view()));
            let occupied = occupied.each_ref().map(|own| own.view());
            return Ok(if filling.is_closed() {
                builder.guess(occupied[0])
            } else {
                filling.exact_field(problem, occupied)
            }
            .fock);
        }
        let fock = builder.guess(atomic_densities(self.molecule, orbital, self.fitting)?.view()).fock;
        match &self.options.complex {
            _ if filling.is_closed() => Ok(fock),
            Some(complex) => drawn_to_complex(&fock, complex, orbital, problem, filling),
            None => Ok(filling.joined([fock.clone(), fock])),
        }
    }

    /// When to leave a saddle point, after this `guess`.
    fn descent(&self, guess: &Array2<f64>) -> Result<Descent, ScfError> {
        /// Levels of the guess that are closer than this, in Eh, are one.
        const DEGENERATE: f64 = 1e-4;
        let ScfOptions { follow_instability, start, complex, team, .. } = self.options;
        if *follow_instability {
            return Ok(Descent::Always);
        }
        if self.molecule.multiplicity() == 1 || start.is_some() || complex.is_some() {
            return Ok(Descent::Never);
        }
        // Which orbitals of a partly filled level the guess has filled is a matter of chance.
        let levels =
            eigh(in_basis(&self.filling.of_spins(guess)[0].to_owned(), self.problem.orthonormal.view()).view())?.values;
        let splits_level =
            |&count: &usize| (1..levels.len()).contains(&count) && levels[count] - levels[count - 1] < DEGENERATE;
        let is_atom = self.molecule.atoms().iter().filter(|atom| !atom.ghost).count() == 1;
        Ok(if team.any(is_atom || self.filling.electrons.iter().any(splits_level)) {
            Descent::Always
        } else {
            Descent::ToAnotherState
        })
    }

    fn stabilize<D: Determinant<'a>>(
        &self,
        mut determinant: D,
        descent: Descent,
        counter: &mut Counter,
    ) -> Result<(D, Stability), ScfError> {
        if descent == Descent::Never
            && !is_worth_checking(&determinant.slope().gaps, self.shape(), self.filling.built_orbitals())
        {
            return Ok((determinant, Stability::Unchecked));
        }
        let is_split = self.molecule.multiplicity() > 1 && self.molecule.atoms().iter().any(|atom| atom.ghost);
        while let Some(mode) = downhill(&determinant)? {
            // With a virtual orbital below an occupied one, only the level shift has made it a solution.
            let must_descend = descent == Descent::Always || determinant.slope().gaps.iter().any(|&gap| gap < 0.0);
            if must_descend || descent == Descent::ToAnotherState {
                match minimize(descend(&determinant, &mode)?, counter) {
                    Ok(lower) if must_descend || self.differ_in_state(&determinant, &lower)? => {
                        determinant = lower;
                        continue;
                    }
                    Err(error) if must_descend || !matches!(error, ScfError::NotConverged { .. }) => return Err(error),
                    _ => {}
                }
            }
            if !is_split || mode.curvature < SPLIT_BY_GHOSTS {
                return Ok((determinant, Stability::Unstable { curvature: mode.curvature }));
            }
            break;
        }
        Ok((determinant, Stability::Stable))
    }

    /// Whether an orbital of the `first` determinant is mostly empty in the `second`.
    fn differ_in_state<D: Determinant<'a>>(&self, first: &D, second: &D) -> Result<bool, ScfError> {
        let mut least: f64 = 1.0;
        for (own, other) in first.occupied().into_iter().zip(second.occupied()) {
            let overlaps = product(own.t(), product(self.problem.overlap.view(), other).view());
            least = eigh(gram(overlaps.view()).view())?.values.fold(least, |least, &kept| least.min(kept));
        }
        Ok(self.problem.team.any(least < 0.5))
    }
}

/// A closed shell has the form of release 0.1.2, which ends before `open_shell`. So nothing may follow this record.
impl Record for Scf {
    fn write(&self, snapshot: &mut Snapshot) {
        self.energy.write(snapshot);
        self.orbitals.write(snapshot);
        self.iterations.write(snapshot);
        self.dropped_fitting.write(snapshot);
        self.stability.write(snapshot);
        self.open_shell.iter().for_each(|open_shell| open_shell.write(snapshot));
    }

    fn read(reader: &mut SnapshotReader) -> Result<Self, cp_runtime::Error> {
        Ok(Self {
            energy: Record::read(reader)?,
            orbitals: Record::read(reader)?,
            iterations: Record::read(reader)?,
            dropped_fitting: Record::read(reader)?,
            stability: Record::read(reader)?,
            open_shell: (!reader.is_at_end()).then(|| Record::read(reader)).transpose()?,
        })
    }
}
