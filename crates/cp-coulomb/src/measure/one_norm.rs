//! The 1-norm of a symmetric THC or a sum of squares, and the rest of the Hamiltonian that it belongs to.

use crate::error::{Error, Result, refuse};
use crate::factorization::Factorization;
use crate::factorize::squares_options;
use crate::request::{Method, Request, TensorName};
use crate::system::System;
use cp_io::Factors;
use cp_thc::squares::{Cost, Precision, SumOfSquares};
use cp_thc::{Circuit, Determinant, OneBody, Symmetry};
use ndarray::arr0;

const OVER_ALPHA_ORBITALS: &str = "The Hamiltonian is over the α orbitals of UHF, whose lowest need not be the paired ones. Those of ROHF, from `reference = \"rohf\"`, suit it better.";

const CONVENTION: &str = "OpenFermion's: sum |eigenvalues of T| + 1/2 sum |Z|, with T from the exact integrals";
const CORRECTED_CONVENTION: &str =
    "OpenFermion's: sum |eigenvalues of T| + 1/2 sum |Z|, with T from the file's own h and factors";
const SQUARES_CONVENTION: &str = "Low et al.'s: sum |eigenvalues of h'| + 1/4 sum (|w0| + sum |w|)^2";

/// The circuit of phase estimation, for either form.
struct Resources {
    coefficient_bits: usize,
    rotation_bits: usize,
    step_toffolis: u64,
    toffolis: u64,
    logical_qubits: u64,
}

impl Resources {
    fn of_thc(thc: &cp_thc::Factors, one_norm: f64, request: &Request) -> Self {
        let usual = Circuit::new(thc.leaves().nrows(), thc.leaves().ncols());
        let coefficient_bits = request.coefficient_bits.unwrap_or(usual.coefficient_bits);
        let rotation_bits = request.rotation_bits.unwrap_or(usual.rotation_bits);
        let circuit = usual.with_coefficient_bits(coefficient_bits).with_rotation_bits(rotation_bits);
        let cp_thc::Cost { step_toffolis, toffolis, logical_qubits, .. } =
            circuit.cost(one_norm, request.chosen_precision());
        Self { coefficient_bits, rotation_bits, step_toffolis, toffolis, logical_qubits }
    }

    fn add_to(self, Factorization { file, record, request, .. }: &mut Factorization) {
        record.step_toffolis = Some(self.step_toffolis);
        record.toffolis = Some(self.toffolis);
        record.logical_qubits = Some(self.logical_qubits);
        record.precision = Some(request.chosen_precision());
        let attributes = [
            ("step_toffolis", self.step_toffolis.into()),
            ("toffolis", self.toffolis.into()),
            ("logical_qubits", self.logical_qubits.into()),
            ("precision", request.chosen_precision().into()),
            ("coefficient_bits", self.coefficient_bits.into()),
            ("rotation_bits", self.rotation_bits.into()),
        ];
        file.attributes.extend(attributes.map(|(name, value)| (name.to_owned(), value)));
    }
}

/// What is known of the Hamiltonian beside its two-electron integrals.
#[derive(Default)]
pub struct Surroundings {
    one_body: Option<OneBody>,
    /// With `bliss`.
    pub shift: Option<Symmetry>,
    /// With `exact_fock`, and for a sum of squares.
    pub determinant: Option<Determinant>,
    electrons: usize,
    /// Why the one-body part is missing.
    note: Option<String>,
    /// Why it is in doubt.
    warning: Option<String>,
}

impl Surroundings {
    /// It is empty unless the `request` gives a symmetric THC or a sum of squares of `pppp`.
    pub fn of(system: &System, tensor: TensorName, request: &Request) -> Result<Self> {
        if tensor != TensorName::PPPP || !(request.gives_symmetric_thc(tensor) || request.needs_determinant()) {
            return Ok(Self::default());
        }
        let lacking = |cause: &str| Self {
            note: Some(format!("Only the two-body part of the 1-norm is given: {cause}.")),
            ..Self::default()
        };
        let folded = match system.one_body() {
            Ok(Some(folded)) => folded,
            Ok(None) if request.needs_determinant() => {
                return refuse("a Hartree-Fock determinant needs the one-electron integrals, which this source lacks");
            }
            Ok(None) if request.bliss => {
                return refuse("`bliss` needs the one-electron integrals, which this source lacks");
            }
            Ok(None) => return Ok(lacking("no one-electron integrals go with this tensor")),
            Err(Error::Input(cause) | Error::Memory(cause))
                if request.method != Method::RegularizedThc && !request.needs_determinant() =>
            {
                return Ok(lacking(&cause));
            }
            Err(error) => return Err(error),
        };
        let one_body = OneBody::new(folded.matrix.view(), folded.constant, &system.network(tensor)?)?;
        let electrons = system.metadata.counts.electrons;
        let is_unrestricted = system.metadata.reference == Some(crate::request::ScfReference::Uhf);
        let shift = request.bliss.then(|| Symmetry::new(one_body.clone(), electrons));
        let warning =
            system.reference()?.one_electron.warning().or_else(|| is_unrestricted.then(|| OVER_ALPHA_ORBITALS.into()));
        let pairs = (electrons - system.metadata.counts.unpaired.min(electrons)) / 2;
        let filling = system.reference()?.orbitals.roles.filling_order();
        let solve = || {
            Ok::<_, Error>(Determinant::solve(
                &system.network(tensor)?,
                &one_body,
                &filling,
                [electrons - pairs, pairs],
            )?)
        };
        let determinant = request.needs_determinant().then(solve).transpose()?;
        Ok(Self { one_body: Some(one_body), shift, determinant, electrons, note: None, warning })
    }

    /// Adds what the determinant is, and that the Hamiltonian is for its electrons if it `is_shifted`.
    fn describe(&self, factorization: &mut Factorization, is_shifted: bool) {
        let Factorization { file, record, .. } = factorization;
        record.notes.extend(self.note.iter().chain(&self.warning).cloned());
        record.warnings.extend(self.warning.clone());
        if let Some(determinant) = &self.determinant {
            record.reference_energy = Some(determinant.energy());
            file.attributes.insert("reference_energy".into(), determinant.energy().into());
            let density = determinant.density();
            if density.indexed_iter().any(|((p, q), &element)| p != q && element != 0.0) {
                record.notes.push(format!(
                    "The given orbitals are not those of Hartree-Fock, so that was solved for: {:.6} Eh. The factors \
                     keep its energy. The errors of energies are for the determinant of the given orbitals.",
                    determinant.energy()
                ));
            }
            file.arrays.insert("reference_density".into(), density.into_dyn());
        }
        if is_shifted {
            let cause = if record.shape.is_some() { "As a sum of squares" } else { "With `bliss`" };
            let note = format!("{cause}, the Hamiltonian is valid for {} active electrons alone.", self.electrons);
            file.attributes.insert("note".into(), note.as_str().into());
            record.notes.push(note);
        }
    }

    /// Adds the cost of phase estimation.
    fn complete_squares(&self, squares: &SumOfSquares, factorization: &mut Factorization) -> Result {
        let determinant = self.determinant.as_ref().expect("a sum of squares is fitted for one");
        let Factorization { file, record, request, correction, .. } = &mut *factorization;
        let options = squares_options(request);
        let shape = squares.shape();
        let one_norm = squares.one_norm()?;
        let cost = squares.cost_to(
            request.chosen_precision(),
            options.ground_energy.unwrap_or(determinant.energy()),
            options.precision,
        )?;
        *correction = Some(determinant.correction(&squares.as_thc())?);
        record.bliss = true;
        record.shape = Some([shape.groups, shape.leaves, shape.copies]);
        record.one_norm = Some(one_norm);
        record.one_norm_convention = Some(SQUARES_CONVENTION.into());
        record.lower_bound = Some(squares.lower_bound());
        record.gap = Some(cost.gap);
        record.effective_one_norm = Some(cost.effective_one_norm);
        let attributes = [
            ("one_norm", one_norm.into()),
            ("one_norm_convention", SQUARES_CONVENTION.into()),
            ("gap", cost.gap.into()),
            ("effective_one_norm", cost.effective_one_norm.into()),
            ("electrons", self.electrons.into()),
        ];
        file.attributes.extend(attributes.map(|(name, value)| (name.to_owned(), value)));
        let Precision { coefficient_bits, rotation_bits, .. } = options.precision;
        let Cost { step_toffolis, toffolis, logical_qubits, .. } = cost;
        Resources { coefficient_bits, rotation_bits, step_toffolis, toffolis, logical_qubits }.add_to(factorization);
        self.describe(factorization, true);
        Ok(())
    }

    /// Adds the 1-norm to a symmetric THC, and to regularized THC the arrays that make its file a whole Hamiltonian.
    pub fn complete(&self, factorization: &mut Factorization) -> Result {
        if let Factors::Squares(squares) = &factorization.file.factors {
            return self.complete_squares(&squares.clone(), factorization);
        }
        let Factorization { file, record, request, tensor, correction } = &mut *factorization;
        let is_wanted = *tensor == TensorName::PPPP || request.method == Method::RegularizedThc;
        let Some(thc) = file.factors.symmetric_thc().filter(|_| is_wanted) else { return Ok(()) };
        let shifted = self.one_body.as_ref().map(|one_body| {
            if request.bliss { one_body.shifted(thc.shift(), self.electrons) } else { one_body.unshifted() }
        });
        let mut shifted = shifted.transpose()?;
        let two_body = thc.two_body_norm();
        *correction = self.determinant.as_ref().map(|determinant| determinant.correction(&thc)).transpose()?;
        if let Some((plain, correction)) = shifted.as_ref().zip(correction.as_ref()) {
            shifted = Some(plain.corrected(correction, &thc)?);
        }
        let convention = if request.exact_fock { CORRECTED_CONVENTION } else { CONVENTION };
        record.one_norm_two_body = Some(two_body);
        record.one_norm_one_body = shifted.as_ref().map(|shifted| shifted.norm);
        record.one_norm = record.one_norm_one_body.map(|one_body| one_body + two_body);
        record.one_norm_convention = Some(convention.into());
        let norms = [
            ("one_norm", record.one_norm),
            ("one_norm_one_body", record.one_norm_one_body),
            ("one_norm_two_body", Some(two_body)),
        ];
        file.attributes.extend(norms.into_iter().filter_map(|(name, norm)| Some((name.into(), norm?.into()))));
        file.attributes.insert("one_norm_convention".into(), convention.into());
        if let (Factors::Symmetric(_), Some(shifted)) = (&file.factors, shifted) {
            file.arrays.insert("one_body".into(), shifted.matrix.into_dyn());
            file.arrays.insert("constant".into(), arr0(shifted.constant).into_dyn());
            file.attributes.extend((self.electrons > 0).then(|| ("electrons".into(), self.electrons.into())));
        }
        let is_shifted = request.bliss;
        if let Some(one_norm) = record.one_norm.filter(|_| request.method == Method::RegularizedThc) {
            Resources::of_thc(&thc, one_norm, request).add_to(factorization);
        }
        self.describe(factorization, is_shifted);
        Ok(())
    }
}
