//! What a symmetric THC of `pppp` costs in energy, in the orbitals of the exact integrals.
//!
//! The shift changes no energy of the system's electrons, so the integrals here are ĝ + ½ (S⊗1 + 1⊗S).

use crate::analyses::{Analyses, runs};
use crate::error::{Error, Result};
use crate::metadata::Metadata;
use crate::request::TensorName;
use crate::system::System;
use cp_ccsd::{Integrals, Ladder, Options};
use cp_core::kit::{Cost, F64};
use cp_linalg::{eigh, product};
use ndarray::{Array1, Array2, Array3, ArrayView2, Axis, Ix3, concatenate, s};

/// The difference of two energies needs no more than this.
const TOLERANCE: f64 = 1e-6;
/// Orbitals are near those of Hartree-Fock if no element of F\[i,a\] is above this, in Eh. Those of CASSCF mostly are.
const NEAR_HARTREE_FOCK: f64 = 0.05;
/// How the note on a CCSD energy that was left out begins.
pub const SKIPPED: &str = "The change in the CCSD energy was skipped";

/// Integrals as Σ ± B\[X,p,q\] B\[X,r,s\], the positive terms first.
struct Signed {
    b: Array3<f64>,
    positive: usize,
}

impl Signed {
    /// The eigenvectors of the core give its terms, and ½ (S⊗1 + 1⊗S) is a difference of two squares.
    fn of_thc(thc: &cp_thc::Factors) -> Result<Self> {
        let eigen = eigh(thc.core())?;
        let leaves = thc.leaves();
        let n = thc.leaves().nrows();
        let of_core = |(value, vector): (&f64, ndarray::ArrayView1<f64>)| {
            (*value > 0.0, product((&leaves * &vector).view(), leaves.t()) * value.abs().sqrt())
        };
        let mut terms: Vec<_> = eigen.values.iter().zip(eigen.vectors.columns()).map(of_core).collect();
        terms.extend([1.0, -1.0].map(|sign| (sign > 0.0, 0.5 * (&thc.shift() + sign * Array2::<f64>::eye(n)))));
        terms.sort_by_key(|(is_positive, _)| !is_positive);
        let matrices: Vec<_> = terms.iter().map(|(_, matrix)| matrix.view().insert_axis(Axis(0))).collect();
        let positive = terms.iter().filter(|(is_positive, _)| *is_positive).count();
        Ok(Self { b: concatenate(Axis(0), &matrices).expect("they have one shape"), positive })
    }

    /// With the orbitals in this `order`.
    fn in_order(self, order: &[usize]) -> Self {
        if order.is_sorted() {
            return self;
        }
        Self { b: self.b.select(Axis(1), order).select(Axis(2), order).as_standard_layout().into_owned(), ..self }
    }

    fn terms(&self) -> impl Iterator<Item = (f64, ArrayView2<'_, f64>)> {
        self.b.outer_iter().enumerate().map(|(x, term)| (if x < self.positive { 1.0 } else { -1.0 }, term))
    }

    /// The two-electron energy of a determinant whose `spins` each fill so many of the first orbitals.
    fn repulsion(&self, spins: [usize; 2]) -> f64 {
        let of_term = |(sign, term): (f64, ArrayView2<f64>)| {
            let blocks = spins.map(|count| term.slice_move(s![..count, ..count]));
            let coulomb: f64 = blocks.iter().map(|block| block.diag().sum()).sum();
            0.5 * sign * (coulomb * coulomb - blocks.iter().map(|block| block.pow2().sum()).sum::<f64>())
        };
        self.terms().map(of_term).sum()
    }

    /// 2J − K of the first `pairs` orbitals.
    fn potential(&self, pairs: usize) -> Array2<f64> {
        self.terms().fold(Array2::zeros((self.b.dim().1, self.b.dim().2)), |sum, (sign, term)| {
            let occupied = term.slice(s![..pairs, ..]);
            sum + sign * (2.0 * occupied.diag().sum() * &term - product(occupied.t(), occupied))
        })
    }

    fn correlation_energy(&self, fock: Array2<f64>, pairs: usize) -> std::result::Result<f64, cp_ccsd::Error> {
        let integrals = Integrals::new(self.b.view(), fock.view(), pairs)?.with_negative_terms_from(self.positive);
        Ok(cp_ccsd::solve(&integrals, &options(), &mut ())?.correlation_energy)
    }
}

fn options() -> Options {
    Options::default().with_ladder(Ladder::Exact).with_tolerance(TOLERANCE)
}

/// The cost of the Hartree-Fock energies, and that of CCSD if the system has any.
fn costs(metadata: &Metadata, rank: usize, threads: usize) -> (Cost, Option<Cost>) {
    let n_aux = metadata.terms.count;
    let occupied = metadata.counts.occupied;
    let virtuals = metadata.counts.virtuals;
    let held = F64 * (n_aux + 2 * rank) as f64 * ((occupied + virtuals) as f64).powi(2);
    let ccsd = |terms| cp_ccsd::Size::new(terms, occupied, virtuals, threads).cost(&options(), false);
    let has_ccsd = !metadata.counts.is_open_shell && occupied * virtuals > 0;
    (Cost { bytes: held, flops: 0.0 }, has_ccsd.then(|| ccsd(n_aux).then(ccsd(rank)).holding(held)))
}

/// The cost of [`add`].
pub fn cost(metadata: &Metadata, rank: usize, analyses: &Analyses, threads: usize) -> Cost {
    let (mean_field, ccsd) = costs(metadata, rank, threads);
    match analyses.energies {
        Some(false) => Cost::default(),
        wanted => ccsd.filter(|cost| runs(wanted, cost.flops)).unwrap_or(mean_field),
    }
}

/// Adds the changes in the Hartree-Fock energy and, for a closed shell, in the CCSD correlation energy.
pub fn add(
    record: &mut cp_report::Factorization,
    thc: &cp_thc::Factors,
    correction: Option<&cp_thc::FockCorrection>,
    system: &System,
    analyses: &Analyses,
) -> Result {
    let metadata = &system.metadata;
    let network = system.network(TensorName::PPPP)?;
    let pairs = metadata.counts.occupied;
    let electrons = metadata.counts.electrons;
    let n = thc.leaves().nrows();
    if analyses.energies == Some(false) || electrons == 0 || electrons - pairs > n {
        return Ok(());
    }
    let b = network.left().to_dense(0..network.terms()).into_dimensionality::<Ix3>().expect("two orbital indices");
    let order = system.reference()?.orbitals.roles.filling_order();
    let exact = Signed { b, positive: network.terms() }.in_order(&order);
    let fitted = Signed::of_thc(thc)?.in_order(&order);
    let spins = [pairs, electrons - pairs];
    let potential =
        correction.map_or(Array2::zeros((n, n)), |c| c.potential.select(Axis(0), &order).select(Axis(1), &order));
    let taken: f64 = spins.iter().map(|&count| potential.diag().slice(s![..count]).sum()).sum();
    let corrected = correction.map_or(0.0, |correction| correction.constant - taken);
    record.hf_energy_error = Some(fitted.repulsion(spins) - exact.repulsion(spins) + corrected);
    let (Some(cost), Ok(fock)) =
        (costs(metadata, record.rank, system.machine.threads).1, system.fock_of_occupied_first(None))
    else {
        return Ok(());
    };
    // Far from Hartree-Fock orbitals, CCSD may take long to find that it does not converge.
    let is_near = fock.slice(s![..pairs, pairs..]).iter().all(|element| element.abs() < NEAR_HARTREE_FOCK);
    if !runs(analyses.energies, if is_near { cost.flops } else { f64::INFINITY }) {
        let cause = if is_near { "as costly" } else { "since the orbitals are far from those of Hartree-Fock" };
        record.notes.push(format!("{SKIPPED} {cause}; `energies = true` in [output] computes it."));
        return Ok(());
    }
    let changed = &fock + fitted.potential(pairs) - exact.potential(pairs) - potential;
    let energies: std::result::Result<Array1<_>, _> = [(exact, fock), (fitted, changed)]
        .into_iter()
        .map(|(integrals, fock)| integrals.correlation_energy(fock, pairs))
        .collect();
    match energies {
        Ok(energies) => record.ccsd_energy_error = Some(energies[1] - energies[0]),
        Err(error) => {
            record.notes.push(format!("There is no change in the CCSD energy to give: {}.", Error::from(error)))
        }
    }
    Ok(())
}
