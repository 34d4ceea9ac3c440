//! Where the B of a molecule comes from.

use crate::digest::Fingerprint;
use crate::error::{Error, Result, refuse};
use crate::fitting_sets::fitting_basis;
use crate::geometry::Geometry;
use crate::metadata::Terms;
use crate::request::{BasisChoice, SystemOptions};
use cp_basis::Basis;
use cp_core::Team;
use cp_core::kit::Cost;
use cp_df::{RootShape, SquareRoot};
use cp_integrals::Kernel;
use cp_io::CderiFile;
use cp_text::Remark;

/// A Cholesky decomposition to this threshold gives a better Fock matrix than a fitting set does.
const ACCURATE_CHOLESKY: f64 = 1e-5;

/// Where the B of a molecule comes from.
pub enum RootSource {
    Fitting { basis: Basis, kernel: Kernel },
    Cholesky { threshold: f64, kernel: Kernel },
    Cderi(CderiFile),
}

impl RootSource {
    /// What `options` ask for, or else the `default`, with its label.
    pub fn choose(
        options: &SystemOptions,
        default: impl FnOnce() -> Result<BasisChoice>,
        geometry: &Geometry,
    ) -> Result<(Self, String)> {
        let choice = options.fitting.clone().map_or_else(default, Ok)?;
        let kernel = options.kernel()?;
        // The label tells apart the systems of a study of several ω.
        let range = kernel.omega().map_or(String::new(), |omega| format!(", omega {omega}"));
        if choice.is_cholesky() {
            let threshold = options.threshold()?;
            return Ok((Self::Cholesky { threshold, kernel }, format!("Cholesky {threshold:e}{range}")));
        }
        if options.cholesky_threshold.is_some() {
            return refuse("`cholesky_threshold` needs `fitting = \"cholesky\"`");
        }
        let (basis, label) =
            fitting_basis(&choice, geometry, &options.folder).map_err(|error| error.at("`fitting`"))?;
        Ok((Self::Fitting { basis, kernel }, label + &range))
    }

    pub fn kernel(&self) -> Kernel {
        match self {
            Self::Fitting { kernel, .. } | Self::Cholesky { kernel, .. } => *kernel,
            Self::Cderi(_) => Kernel::COULOMB,
        }
    }

    /// Whether B is right for core orbitals too, as a fine Cholesky decomposition is.
    pub fn is_accurate(&self) -> bool {
        matches!(self, Self::Cholesky { threshold, kernel: Kernel::COULOMB } if *threshold <= ACCURATE_CHOLESKY)
    }

    /// What a user might not expect of this B.
    pub fn remark(&self, geometry: &Geometry) -> Option<Remark> {
        match self {
            Self::Cholesky { threshold, .. } => Some(Remark::note(format!(
                "`cholesky_threshold` bounds the error of the AO integrals, by {threshold:e}. That of MO integrals \
                 can be a hundred times as large; `df_errors = true` measures it."
            ))),
            Self::Fitting { .. } if !geometry.dummy_centres().is_empty() => Some(Remark::note(
                "Dummy centres got fitting functions that were generated from their orbital functions.",
            )),
            Self::Fitting { .. } | Self::Cderi(_) => None,
        }
    }

    pub fn terms(&self, functions: usize) -> Terms {
        match self {
            Self::Fitting { basis: fitting, .. } => Terms::known(fitting.functions()),
            Self::Cholesky { threshold, .. } => Terms::of_cholesky(functions, *threshold),
            Self::Cderi(file) => Terms::known(file.terms()),
        }
    }

    pub fn cost(&self, shape: RootShape) -> Cost {
        self.cost_rule()(shape)
    }

    pub fn cost_rule(&self) -> fn(RootShape) -> Cost {
        match self {
            Self::Fitting { .. } => RootShape::fitting_cost,
            Self::Cholesky { .. } => RootShape::cholesky_cost,
            Self::Cderi(_) => RootShape::reading_cost,
        }
    }

    pub fn digest(&self, digest: &mut Fingerprint) {
        self.kernel().omega().into_iter().for_each(|omega| digest.numbers([omega]));
        match self {
            Self::Fitting { basis: fitting, .. } => digest.basis(fitting),
            Self::Cholesky { threshold, .. } => digest.numbers([*threshold]),
            Self::Cderi(_) => {}
        }
    }

    pub fn compute(&self, basis: &Basis, team: &Team) -> Result<SquareRoot> {
        let file = match self {
            Self::Fitting { basis: fitting, kernel } => {
                return Ok(SquareRoot::fitted_with_kernel(basis, fitting, *kernel, team)?);
            }
            Self::Cholesky { threshold, kernel } => {
                return Ok(SquareRoot::cholesky_with_kernel(basis, *threshold, *kernel, team)?);
            }
            Self::Cderi(file) => file,
        };
        let read = |terms| file.packed_terms(terms).map_err(Error::from);
        let root = SquareRoot::read(basis.functions(), file.terms(), team, read)?;
        if !could_be_fit_of(&root, basis) {
            return refuse("`cderi` does not hold the Coulomb integrals of the checkpoint's geometry and basis");
        }
        Ok(root)
    }
}

/// A fit never exceeds the exact (μν|μν), and one of this molecule comes close to it.
fn could_be_fit_of(root: &SquareRoot, basis: &Basis) -> bool {
    const RELATIVE_ROUNDING: f64 = 1e-6;
    const ABSOLUTE_ROUNDING: f64 = 1e-7;
    const LEAST_SHARE: f64 = 0.5;
    let fitted = root.diagonal();
    let exact = cp_integrals::FourCenter::new(basis).diagonal().clone();
    let mut both = fitted.iter().zip(&exact);
    both.all(|(fitted, exact)| *fitted <= exact * (1.0 + RELATIVE_ROUNDING) + ABSOLUTE_ROUNDING)
        && fitted.sum() >= LEAST_SHARE * exact.sum()
}
