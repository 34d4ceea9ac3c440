//! The command line.

use clap::{ArgGroup, Args, Parser, Subcommand};
use cp_coulomb::{Core, Level, Method, Rank, ScfReference, Spins, TensorName, Units};
use std::path::PathBuf;

const ENERGIES: &str = "Energies, without a TOML input";
const EXAMPLES: &str = "Examples:
  cp-driver run inputs/s66_1.toml
  cp-driver run water.xyz --level 'ccsd(t)/aug-cc-pVTZ'
  cp-driver run dimer.xyz --interaction --level cbs
  cp-driver run trimer.xyz --level mp2/aug-cc-pVTZ --interaction --many-body 3
  cp-driver run conformers/*.xyz --level 'mp2/cc-pv[tq]z + d:ccsd(t)/cc-pvdz'
  cp-driver run reactions.toml
  cp-driver run water.xyz --basis aug-cc-pVDZ --tensor vvvo --rank 1X,2X
  cp-driver run water.xyz --basis cc-pVTZ --tensor vovo --method thc --target-error 0.01
  cp-driver run pyscf.chk --tensor vvvv --keep 16
  cp-driver run FCIDUMP --method regularized-thc --rank 250 --bliss
  cp-driver run FCIDUMP --method sum-of-squares --target-error 0.15
  cp-driver run ring.npz --equation 'aib,bjc,cka->ijk' --target-error 0.01
  cp-driver run study.toml --dry-run --memory 8GB

Exit status: 0 on success, 2 for bad input, 1 for a failed or interrupted computation.
A system that fails leaves the others computed and reported. The same command resumes a run.";

/// Factors of two-electron integrals (CP4, THC, robust CP3) with their errors, and Hamiltonians for quantum algorithms.
/// Energies from Hartree-Fock to CCSD(T): of molecules, conformers, reactions, interactions and many-body terms.
#[derive(Parser)]
#[command(name = "cp-driver", version, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run an input file, or give energies or factors of molecules, a checkpoint, an integral file or a network
    #[command(after_help = EXAMPLES)]
    Run(Box<RunArguments>),
    /// Write a commented input file
    Init {
        /// Where to write it, or - for standard output [default: input.toml]
        file: Option<PathBuf>,
    },
    /// Check and describe a factor file
    Inspect {
        /// An .h5 or .npz file that a run wrote
        file: PathBuf,
    },
    /// The built-in basis sets
    #[command(subcommand)]
    Basis(BasisCommand),
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  cp-driver completions bash > ~/.local/share/bash-completion/completions/cp-driver"
    )]
    Completions { shell: clap_complete::Shell },
}

#[derive(Subcommand)]
pub enum BasisCommand {
    /// Show each set with its elements and its default fitting set
    List,
}

#[derive(Args)]
pub struct RunArguments {
    /// A TOML input, or else a file of atoms (XYZ, Gaussian, ORCA, Psi4, Q-Chem, Turbomole, SDF, MOL2, PDB, QCSchema, Z-matrix), PySCF checkpoint, Molden file, file of integrals or network. Files of atoms may be several, or a pattern
    #[arg(required = true)]
    pub input: Vec<PathBuf>,
    /// The output folder [default: the input's name with .out, in the current folder]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Threads for each process [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Memory for each process, such as 8GB or 500MiB [default: what the machine or its cgroup allows]
    #[arg(long, value_name = "SIZE", value_parser = cp_coulomb::stages::parse_size)]
    pub memory: Option<f64>,
    /// Check the input, print the estimated time and memory, and stop
    #[arg(long)]
    pub dry_run: bool,
    /// Run alone, even as a task of an MPI launcher
    #[arg(long)]
    pub no_mpi: bool,
    /// Show no progress; tables, warnings and errors remain
    #[arg(long, short)]
    pub quiet: bool,
    #[command(flatten)]
    pub settings: Settings,
}

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "The system, without a TOML input", group = ArgGroup::new("with_triples").multiple(true))]
pub struct Settings {
    /// The orbital basis: a name or a file
    #[arg(long)]
    pub basis: Option<String>,
    /// The fitting basis, or "cholesky" [default: the orbital basis's partner]
    #[arg(long)]
    pub fitting: Option<String>,
    /// Factorize erf(ωr)/r with this ω in 1/bohr, or below zero erfc(|ω|r)/r
    #[arg(long, allow_negative_numbers = true)]
    pub omega: Option<f64>,
    /// The frozen core: small, large, or orbitals by element such as I=23 [default: small with --level or --interaction, else large]
    #[arg(long)]
    pub core: Option<Core>,
    /// The total charge, or one for each file [default: what the file says, or 0]
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true)]
    pub charge: Vec<i32>,
    /// 2S + 1, or one for each file [default: what the file says, or else 1 or 2]
    #[arg(long, value_delimiter = ',')]
    pub multiplicity: Vec<usize>,
    /// The electrons of a file of integrals [default: what it says]
    #[arg(long)]
    pub electrons: Option<usize>,
    /// How the tensors in an HDF5 or .npz file are joined, as for einsum [default: the file's `equation`]
    #[arg(long)]
    pub equation: Option<String>,
    /// Their names in the file, in the order of the equation [default: tensor_0 and so on, or arr_0]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    pub tensors: Option<Vec<String>>,
    /// Go downhill if Hartree-Fock ends on a saddle point
    #[arg(long)]
    pub follow_instability: bool,
    /// angstrom or bohr [default: angstrom]
    #[arg(long)]
    pub units: Option<Units>,
    /// The frames of a file with several, such as 1,3; -1 is the last [default: all, for --level and --interaction]
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true)]
    pub frame: Vec<i64>,
    /// cbs, for CCSD(T) at the basis-set limit, or a level in Psi4's notation, such as `ccsd(t)/aug-cc-pVTZ` or `mp2/cc-pv[tq]z`; the methods are hf, mp2, ccsd and ccsd(t)
    #[arg(long, group = "with_triples", help_heading = ENERGIES)]
    pub level: Option<Level>,
    /// Run CCSD; a tensor is then factorized only if an option for factors is given
    #[arg(long, help_heading = ENERGIES)]
    pub ccsd: bool,
    /// As --ccsd, with the perturbative triples
    #[arg(long, group = "with_triples", help_heading = ENERGIES)]
    pub ccsd_t: bool,
    /// The standard error of the triples at most, in Eh; 0 asks for the exact sum [default: 2e-5]
    #[arg(long, value_name = "EH", requires = "with_triples", allow_negative_numbers = true, help_heading = ENERGIES)]
    pub triples_error: Option<f64>,
    /// The counterpoise-corrected interaction energy of the fragments, at --level; without that, MP2, --ccsd or --ccsd-t
    #[arg(long, help_heading = ENERGIES)]
    pub interaction: bool,
    /// The atoms of each fragment, such as 1-3,4; a + joins, as in 1-2+5,3-4 [default: the file's, or the bonded pieces]
    #[arg(long, value_name = "ATOMS", requires = "interaction", help_heading = ENERGIES)]
    pub fragments: Option<String>,
    /// The charge of each fragment, such as 0,2 [default: the file's, or 0]
    #[arg(long, requires = "interaction", value_delimiter = ',', allow_hyphen_values = true, help_heading = ENERGIES)]
    pub charges: Option<Vec<i32>>,
    /// The multiplicity of each fragment, such as 1,2 [default: the file's, or those that the complex leaves]
    #[arg(long, requires = "interaction", value_delimiter = ',', help_heading = ENERGIES)]
    pub multiplicities: Option<Vec<usize>>,
    /// Also the two-body part, the three-body part, and so on up to this order
    #[arg(long, value_name = "ORDER", requires = "interaction", help_heading = ENERGIES)]
    pub many_body: Option<usize>,
    /// Compute each fragment with its own basis functions alone
    #[arg(long, requires = "interaction", help_heading = ENERGIES)]
    pub no_counterpoise: bool,
    /// A value to compare with for each system, in kcal/mol [default: the file's]. Or uhf or rohf, for open shells [default: uhf]
    #[arg(long, value_name = "KCAL|uhf|rohf", value_parser = parse_reference, value_delimiter = ',', allow_hyphen_values = true, help_heading = ENERGIES)]
    pub reference: Vec<Reference>,
    #[command(flatten)]
    pub fit: FitSettings,
}

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Factors, without a TOML input")]
pub struct FitSettings {
    /// Four of v, o and p in chemists' order [default: vvvo; pppp for a file of integrals, and for the quantum methods]
    #[arg(long)]
    pub tensor: Option<TensorName>,
    /// The spins of its two sides, for an open shell: aa, ab, ba or bb [default: each block]
    #[arg(long, value_delimiter = ',')]
    pub spins: Vec<Spins>,
    /// cp4, thc, ps, rcp3, optimal-cp3, truncation, regularized-thc, sum-of-squares or cp4-dense [default: cp4]
    #[arg(long)]
    pub method: Option<Method>,
    /// Ranks such as 500, 2.5X or "sqrt(5X)" [default: 2X, unless there is a target error]
    #[arg(long, value_delimiter = ',')]
    pub rank: Vec<Rank>,
    /// A relative error: stop there or, without a rank, find the rank for it. For sum-of-squares it is in Eh
    #[arg(long, value_name = "FRACTION")]
    pub target_error: Option<f64>,
    /// Find the rank for this error in Eh: of MP2 for vovo, of the ladder for vvvv, or of a Hamiltonian's total energy
    #[arg(long, value_name = "EH")]
    pub target_energy_error: Option<f64>,
    /// Saved factors to start from, of the same rank or a lower one
    #[arg(long, value_name = "FILE")]
    pub guess_file: Option<PathBuf>,
    /// Leading terms of the network to keep exactly beside CP4
    #[arg(long, value_name = "K")]
    pub keep: Option<usize>,
    /// Shift the Hamiltonian to lower the 1-norm of regularized-thc
    #[arg(long)]
    pub bliss: bool,
    /// Let regularized-thc keep the energy and Fock matrix of the Hartree-Fock determinant
    #[arg(long)]
    pub exact_fock: bool,
    /// The groups, the leaves in a group and the copies of sum-of-squares, such as 14,31,16
    #[arg(long, value_name = "R,B,C", value_parser = parse_shape)]
    pub shape: Option<[usize; 3]>,
    /// The precision in Eh that phase estimation is costed for [default: 0.001]
    #[arg(long, value_name = "EH")]
    pub precision: Option<f64>,
}

fn parse_shape(text: &str) -> Result<[usize; 3], &'static str> {
    let counts: Option<Vec<usize>> = text.split(',').map(|count| count.trim().parse().ok()).collect();
    counts.and_then(|counts| counts.try_into().ok()).ok_or("expected three counts, such as 14,31,16")
}

/// The field has this one word for a value to compare with, and for the kind of determinant.
#[derive(Clone, Copy, PartialEq)]
pub enum Reference {
    Energy(f64),
    Determinant(ScfReference),
}

fn parse_reference(text: &str) -> Result<Reference, &'static str> {
    let determinant = text.parse().ok().map(Reference::Determinant);
    determinant.or(text.parse().ok().map(Reference::Energy)).ok_or("expected a number in kcal/mol, uhf or rohf")
}
