//! Optimal CP3: exact block minimization of f = ½‖g − L̂ᵀ·R̂‖² + ½μ‖L − L̂‖² + ½μ‖R − R̂‖².
//!
//! With R̂ fixed, f = ½⟨L̂, S·L̂⟩ − ⟨L̂, C·L⟩ + constant, where S = R̂·R̂ᵀ + μ and C = R̂·Rᵀ + μ are X by X. So each
//! factor of L̂ = χ·Kᵀ, with K the Khatri-Rao product of the orbital factors, solves a linear system, and f never rises.

use crate::approximant::weighted_aux;
use cp_core::kit::{F64, Footprint, Record, Report, expand, project, solve_normal};
use cp_core::{Convergence, Cp, Error, FitOptions, Network, Observer, Side, SweepRecord, Termination};
use cp_linalg::{Threads, cholesky, gram, product, solve_lower, solve_upper};
use ndarray::{Array1, Array2};
use std::time::Instant;

/// What the updates of one side need from the other.
struct Influence {
    /// S.
    metric: Array2<f64>,
    /// C.
    cross: Array2<f64>,
}

impl Influence {
    fn of(side: &Side, cp: &Cp, weight: f64) -> Self {
        let aux = weighted_aux(cp);
        let orbital = &cp.factors()[1..];
        let one = Array2::<f64>::eye(side.terms()) * weight;
        let metric = product(product(aux.view(), khatri_rao_gram(orbital, None).view()).view(), aux.t()) + &one;
        Self { metric, cross: product(aux.view(), project(side, orbital).t()) + one }
    }
}

/// KᵀK, without the factor `skip`.
fn khatri_rao_gram(factors: &[Array2<f64>], skip: Option<usize>) -> Array2<f64> {
    let kept = factors.iter().enumerate().filter(|(mode, _)| Some(*mode) != skip);
    kept.fold(Array2::ones([factors[0].ncols(); 2]), |all, (_, factor)| all * gram(factor.t()))
}

/// Solves S·χ·(KᵀK) = C·L·K, and then for each orbital factor A: A·(χᵀSχ ∘ KᵀK without A) = its contraction with C·L.
fn update_side(side: &Side, cp: &Cp, other: &Influence) -> Result<Cp, Error> {
    let mut orbital = cp.factors()[1..].to_vec();
    let mut rhs = product(other.cross.view(), project(side, &orbital).view());
    let mut root = other.metric.clone();
    cholesky(root.view_mut(), Threads::One)?;
    solve_lower(root.view(), rhs.view_mut(), Threads::All);
    solve_upper(root.t(), rhs.view_mut(), Threads::All);
    let aux = solve_normal(&khatri_rao_gram(&orbital, None), rhs.view(), weighted_aux(cp))?;

    let unit = Cp::new(Array1::ones(cp.rank()), vec![aux])?;
    let mut weights = unit.weights().clone();
    let aux = unit.factors()[0].clone();
    let aux_gram = product(aux.t(), product(other.metric.view(), aux.view()).view());
    let across = product(other.cross.t(), aux.view());
    for mode in 0..orbital.len() {
        let normal = khatri_rao_gram(&orbital, Some(mode)) * &aux_gram;
        let rhs = expand(side, across.view(), &orbital, mode);
        let unit =
            Cp::new(Array1::ones(cp.rank()), vec![solve_normal(&normal, rhs.view(), &orbital[mode] * &weights)?])?;
        (weights, orbital[mode]) = (unit.weights().clone(), unit.factors()[0].clone());
    }
    Cp::new(weights, [vec![aux], orbital].concat())
}

/// 2f = ‖g‖² + μ‖L‖² + μ‖R‖² + ⟨S_L, S_R⟩ − 2⟨C_L, C_R⟩ + μ²X, given the first three as `constant`.
fn twice_loss(constant: f64, weight: f64, left: &Influence, right: &Influence) -> f64 {
    let terms = left.metric.nrows() as f64;
    constant + (&left.metric * &right.metric).sum() - 2.0 * (&left.cross * &right.cross).sum() + weight * weight * terms
}

/// Improves both `cps` until a sweep lowers √(2f) by less than the tolerance times its value. The `weight` is μ.
pub fn optimize(
    network: &Network,
    cps: &mut [Cp],
    weight: f64,
    options: &FitOptions,
    observer: &mut dyn Observer,
) -> Result<Convergence, Error> {
    const STAGE: &str = "optimal CP3";
    let sides = [network.left(), network.right()];
    let team = network.left().team();
    let clock = Instant::now();
    let constant = network.norm().powi(2) + weight * sides.iter().map(|side| side.norm().powi(2)).sum::<f64>();
    let mut history = observer.resume().map_or(Ok(Vec::new()), |snapshot| Saved::restore(&snapshot)?.replace(cps))?;
    let earlier = history.last().map_or(0.0, |record| record.seconds);
    let ending = |history: &[SweepRecord]| match history {
        [.., before, now] if before.error_norm - now.error_norm <= options.tolerance * now.error_norm => {
            Some(Termination::Converged)
        }
        _ => (history.len() >= options.max_sweeps).then_some(Termination::OutOfSweeps),
    };
    let mut right = Influence::of(sides[1], &cps[1], weight);
    loop {
        if ending(&history).is_none() {
            cps[0] = update_side(sides[0], &cps[0], &right)?;
            let left = Influence::of(sides[0], &cps[0], weight);
            cps[1] = update_side(sides[1], &cps[1], &left)?;
            right = Influence::of(sides[1], &cps[1], weight);
            let root = team.agree(twice_loss(constant, weight, &left, &right)).max(0.0).sqrt();
            history.push(SweepRecord::new(root, earlier + clock.elapsed().as_secs_f64()));
        }
        let relative = history.last().map_or(0.0, |record| record.error_norm / constant.sqrt().max(f64::MIN_POSITIVE));
        let finished = ending(&history).is_some();
        let report =
            Report { stage: STAGE, rank: cps[0].rank(), sweep: history.len(), relative_error: relative, finished };
        report.send(observer, team, &|| Saved { history: history.clone(), cps: cps.to_vec() }.snapshot())?;
        if let Some(termination) = ending(&history) {
            return Ok(Convergence::new(STAGE, constant.sqrt(), termination, history));
        }
    }
}

/// What a checkpoint holds.
struct Saved {
    history: Vec<SweepRecord>,
    cps: Vec<Cp>,
}

cp_core::record!(Saved { history, cps });

impl Saved {
    /// Puts the factors in place of `cps`, which they must resemble, and returns the history.
    fn replace(self, cps: &mut [Cp]) -> Result<Vec<SweepRecord>, Error> {
        let shapes = |cps: &[Cp]| cps.iter().map(|cp| (cp.rank(), cp.extents())).collect::<Vec<_>>();
        if shapes(cps) != shapes(&self.cps) {
            return Err(Error::ForeignSnapshot);
        }
        cps.clone_from_slice(&self.cps);
        Ok(self.history)
    }
}

/// The needs of optimal CP3 for a network of `terms` terms and `columns` stored columns in all.
pub fn footprint(terms: f64, columns: f64, rank: f64) -> Footprint {
    let normal_equations = 6.0 * rank * rank;
    let influences = 8.0 * terms * terms;
    let aux_factors = 16.0 * terms * rank;
    Footprint {
        fixed_bytes: F64 * (normal_equations + influences + aux_factors),
        sweep_flops: 8.0 * terms * rank * columns + 2.0 * rank.powi(3),
        ..Footprint::default()
    }
}
