//! The 1-norm of a symmetric THC, and the rest of the Hamiltonian that it belongs to.

use crate::error::{Error, Result, refuse};
use crate::factorization::Factorization;
use crate::request::{Method, Request, TensorName};
use crate::system::System;
use cp_io::Factors;
use cp_thc::{OneBody, Symmetry};
use ndarray::arr0;

const CONVENTION: &str = "OpenFermion's: sum |eigenvalues of T| + 1/2 sum |Z|, with T from the exact integrals";

/// What is known of the Hamiltonian beside its two-electron integrals.
#[derive(Default)]
pub struct Surroundings {
    one_body: Option<OneBody>,
    /// With `bliss`.
    pub shift: Option<Symmetry>,
    electrons: usize,
    /// Why the one-body part is missing.
    note: Option<String>,
    /// Why it is in doubt.
    warning: Option<String>,
}

impl Surroundings {
    /// It is empty unless the `request` gives a symmetric THC of `pppp`.
    pub fn of(system: &System, tensor: TensorName, request: &Request) -> Result<Self> {
        if tensor != TensorName::PPPP || !request.gives_symmetric_thc(tensor) {
            return Ok(Self::default());
        }
        let lacking = |cause: &str| Self {
            note: Some(format!("Only the two-body part of the 1-norm is given: {cause}.")),
            ..Self::default()
        };
        let folded = match system.one_body() {
            Ok(Some(folded)) => folded,
            Ok(None) if request.bliss => {
                return refuse("`bliss` needs the one-electron integrals, which this source lacks");
            }
            Ok(None) => return Ok(lacking("there are no one-electron integrals")),
            Err(Error::Input(cause) | Error::Memory(cause)) if request.method != Method::RegularizedThc => {
                return Ok(lacking(&cause));
            }
            Err(error) => return Err(error),
        };
        let (one_body, electrons) = (
            OneBody::new(folded.matrix.view(), folded.constant, &system.network(tensor)?)?,
            system.metadata.counts.electrons,
        );
        let shift = request.bliss.then(|| Symmetry::new(one_body.clone(), electrons));
        let warning = system.reference()?.one_electron.warning();
        Ok(Self { one_body: Some(one_body), shift, electrons, note: None, warning })
    }

    /// Adds the 1-norm to a symmetric THC, and to regularized THC the arrays that make its file a whole Hamiltonian.
    pub fn complete(&self, factorization: &mut Factorization) -> Result {
        let Factorization { file, record, request, tensor } = factorization;
        let is_wanted = *tensor == TensorName::PPPP || request.method == Method::RegularizedThc;
        let Some(thc) = file.factors.symmetric_thc().filter(|_| is_wanted) else { return Ok(()) };
        let shifted = self.one_body.as_ref().map(|one_body| {
            if request.bliss { one_body.shifted(thc.shift(), self.electrons) } else { one_body.unshifted() }
        });
        let (shifted, two_body) = (shifted.transpose()?, thc.two_body_norm());
        record.one_norm_two_body = Some(two_body);
        record.one_norm_one_body = shifted.as_ref().map(|shifted| shifted.norm);
        record.one_norm = record.one_norm_one_body.map(|one_body| one_body + two_body);
        record.one_norm_convention = Some(CONVENTION.into());
        record.notes.extend(self.note.iter().chain(&self.warning).cloned());
        record.warnings.extend(self.warning.clone());
        let norms = [
            ("one_norm", record.one_norm),
            ("one_norm_one_body", record.one_norm_one_body),
            ("one_norm_two_body", Some(two_body)),
        ];
        file.attributes.extend(norms.into_iter().filter_map(|(name, norm)| Some((name.into(), norm?.into()))));
        file.attributes.insert("one_norm_convention".into(), CONVENTION.into());
        if let (Factors::Symmetric(_), Some(shifted)) = (&file.factors, shifted) {
            file.arrays.insert("one_body".into(), shifted.matrix.into_dyn());
            file.arrays.insert("constant".into(), arr0(shifted.constant).into_dyn());
            file.attributes.extend((self.electrons > 0).then(|| ("electrons".into(), self.electrons.into())));
        }
        if request.bliss {
            let note = format!("With `bliss`, the Hamiltonian is valid for {} active electrons alone.", self.electrons);
            file.attributes.insert("note".into(), note.as_str().into());
            record.notes.push(note);
        }
        Ok(())
    }
}
