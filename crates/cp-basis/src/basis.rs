//! Contracted Gaussian shells on atoms.

use crate::{Atom, BasisError, BasisSet, Molecule};

/// The highest angular momentum and the most primitives of a shell.
pub(crate) const MAX_L: usize = 6;
const MAX_PRIMITIVES: usize = 100;

/// The functions of one centre, angular momentum and radial part.
///
/// Spherical functions are real solid harmonics in the order x, y, z for p and m = −l..l beyond. Cartesian ones
/// are in the order xx, xy, xz, yy, yz, zz, and share the factor that gives the first unit norm.
#[derive(Clone, Debug, PartialEq)]
pub struct Shell {
    l: usize,
    center: [f64; 3],
    exponents: Vec<f64>,
    coefficients: Vec<f64>,
    cartesian: bool,
}

impl Shell {
    /// Takes (exponent, coefficient of the normalized primitive) pairs, and normalizes the contraction.
    pub fn new(
        l: usize,
        center: [f64; 3],
        primitives: impl IntoIterator<Item = (f64, f64)>,
        cartesian: bool,
    ) -> Result<Self, BasisError> {
        let refuse = |cause: String| Err(BasisError::Set(cause));
        let primitives: Vec<_> = primitives.into_iter().filter(|&(_, coefficient)| coefficient != 0.0).collect();
        if l > MAX_L || primitives.len() > MAX_PRIMITIVES {
            return refuse(format!("a shell is limited to l = {MAX_L} and {MAX_PRIMITIVES} primitives"));
        }
        if let Some((exponent, _)) = primitives.iter().find(|(exponent, _)| !(1e-8..1e12).contains(exponent)) {
            return refuse(format!("the exponent {exponent:e} is not between 1e-8 and 1e12"));
        }
        let overlap = |a: f64, b: f64| (2.0 * (a * b).sqrt() / (a + b)).powf(l as f64 + 1.5);
        let pairs = primitives.iter().flat_map(|(a, c)| primitives.iter().map(move |(b, d)| c * d * overlap(*a, *b)));
        let norm = pairs.sum::<f64>().sqrt();
        if !(1e-100..1e100).contains(&norm) {
            return refuse("the coefficients of a shell are all zero, or cancel".into());
        }
        let (exponents, coefficients) = primitives.iter().map(|&(a, c)| (a, c / norm)).unzip();
        Ok(Self { l, center, exponents, coefficients, cartesian })
    }

    /// The angular momentum.
    pub fn l(&self) -> usize {
        self.l
    }

    /// The centre, in bohr.
    pub fn center(&self) -> [f64; 3] {
        self.center
    }

    /// The exponents, in bohr⁻².
    pub fn exponents(&self) -> &[f64] {
        &self.exponents
    }

    /// The coefficients of the normalized primitives.
    pub fn coefficients(&self) -> &[f64] {
        &self.coefficients
    }

    /// Whether the functions are Cartesian rather than spherical.
    pub fn is_cartesian(&self) -> bool {
        self.cartesian
    }

    /// The number of functions.
    pub fn functions(&self) -> usize {
        if self.cartesian { (self.l + 1) * (self.l + 2) / 2 } else { 2 * self.l + 1 }
    }

    /// The same radial part with spherical functions.
    pub fn spherical(&self) -> Self {
        Self { cartesian: false, ..self.clone() }
    }
}

/// The atomic orbitals of a molecule: atom by atom, and on each atom by angular momentum.
#[derive(Clone, Debug, PartialEq)]
pub struct Basis {
    shells: Vec<Shell>,
    offsets: Vec<usize>,
}

impl Basis {
    /// Places one set on every atom.
    pub fn new(molecule: &Molecule, set: &BasisSet, cartesian: bool) -> Result<Self, BasisError> {
        Self::per_atom(molecule, |_| set, cartesian)
    }

    /// Places on each atom the set that `choose` gives for it.
    pub fn per_atom<'a>(
        molecule: &Molecule,
        choose: impl Fn(&Atom) -> &'a BasisSet,
        cartesian: bool,
    ) -> Result<Self, BasisError> {
        let mut shells = Vec::new();
        for atom in molecule.atoms() {
            let own = choose(atom).shells_of(atom.element)?;
            shells.extend(own.iter().map(|shell| Shell { center: atom.position, cartesian, ..shell.clone() }));
        }
        Ok(Self::from_shells(shells))
    }

    /// The given shells, in that order.
    pub fn from_shells(shells: Vec<Shell>) -> Self {
        let mut offsets = vec![0];
        shells.iter().for_each(|shell| offsets.push(offsets[offsets.len() - 1] + shell.functions()));
        Self { shells, offsets }
    }

    /// Refuses an orbital basis that cannot describe some atom's 1s shell, as one made for an ECP cannot.
    pub fn check_all_electron(&self, molecule: &Molecule) -> Result<(), BasisError> {
        for atom in molecule.atoms().iter().filter(|atom| atom.charge() > 2 && atom.replaced_electrons == 0) {
            let own: Vec<_> =
                self.shells.iter().filter(|shell| shell.l == 0 && shell.center == atom.position).collect();
            if !describe_core(&own, atom.charge() as f64) {
                return Err(BasisError::Set(format!(
                    "the orbital basis cannot describe the 1s shell of {}: it seems made for an effective core \
                     potential (ECP), and our Hartree-Fock has none",
                    atom.element
                )));
            }
        }
        Ok(())
    }

    /// The shells.
    pub fn shells(&self) -> &[Shell] {
        &self.shells
    }

    /// The number of functions.
    pub fn functions(&self) -> usize {
        self.offsets[self.shells.len()]
    }

    /// The functions of shell number `shell`.
    pub fn range(&self, shell: usize) -> std::ops::Range<usize> {
        self.offsets[shell]..self.offsets[shell + 1]
    }
}

/// Whether the s `shells` bind one electron to a bare nucleus of charge `z` nearly as well as the exact −z²/2.
fn describe_core(shells: &[&Shell], z: f64) -> bool {
    /// STO-2G reaches 0.95 of the exact energy, and sets made for core potentials about half.
    const LEAST_SHARE: f64 = 0.9;
    /// Even STO-2G has an exponent of 0.68 z².
    const LEAST_EXPONENT: f64 = 0.5;
    /// A pivot of this share of z² is rounding, from functions that are linearly dependent.
    const NEGLIGIBLE: f64 = 1e-9;
    if shells.iter().flat_map(|shell| shell.exponents()).all(|&exponent| exponent < LEAST_EXPONENT * z * z) {
        return false;
    }
    // H − ε·S has a negative pivot just if there is a state below ε.
    let primitive = |a: f64, b: f64| {
        let kinetic = 3.0 * a * b / (a + b);
        let attraction = -2.0 * z * ((a + b) / std::f64::consts::PI).sqrt();
        (kinetic + attraction + 0.5 * LEAST_SHARE * z * z) * (2.0 * (a * b).sqrt() / (a + b)).powf(1.5)
    };
    let element = |p: &Shell, q: &Shell| -> f64 {
        let row = |(&a, c): (&f64, &f64)| {
            c * q.exponents.iter().zip(&q.coefficients).map(|(&b, d)| d * primitive(a, b)).sum::<f64>()
        };
        p.exponents.iter().zip(&p.coefficients).map(row).sum()
    };
    let mut matrix: Vec<Vec<f64>> = shells.iter().map(|p| shells.iter().map(|q| element(p, q)).collect()).collect();
    for k in 0..matrix.len() {
        let pivot_row = matrix[k].clone();
        if pivot_row[k] < -NEGLIGIBLE * z * z {
            return true;
        }
        for row in matrix[k + 1..].iter_mut().filter(|_| pivot_row[k] > NEGLIGIBLE * z * z) {
            let factor = row[k] / pivot_row[k];
            row.iter_mut().zip(&pivot_row).for_each(|(x, p)| *x -= factor * p);
        }
    }
    false
}
