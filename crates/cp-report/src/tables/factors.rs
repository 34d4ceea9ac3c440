//! The tables of tensors and their factorizations.

use super::columns::{if_several, system_columns};
use crate::group::{self, KCAL_PER_HARTREE, Spread};
use crate::table::{Cell, Row, Table};
use crate::{Factorization, Results};

/// One row for each factorization that `cells` gives some for, after the columns that say which it is.
fn per_factorization(
    results: &Results,
    names: [&'static str; 3],
    cells: impl Fn(&Factorization) -> Option<Row>,
) -> Option<Table> {
    let all: Vec<_> = results.factorizations.iter().collect();
    let seeds_differ = all.iter().any(|record| record.seed != all[0].seed);
    let rows = all.iter().filter_map(|record| {
        let terms = results.system_of(record).n_aux;
        let identity = vec![
            ("tensor", Cell::text(&record.tensor)),
            ("method", Cell::text(group::label(record, &all).replace(" at √R", ""))),
            ("seed", if seeds_differ { Cell::text(record.seed.to_string()) } else { Cell::Empty }),
            ("rank", Cell::count(record.rank)),
            ("R/X", Cell::real((terms > 0).then(|| record.rank as f64 / terms as f64), 2)),
        ];
        Some([system_columns(results, results.system_of(record)), identity, cells(record)?].concat())
    });
    Table::new(names, rows)
}

pub fn tensors(results: &Results) -> Option<Table> {
    let rows = results.systems.iter().flat_map(|system| system.tensors.iter().map(move |facts| (system, facts)));
    let rows = rows.map(|(system, facts)| {
        let own = vec![
            ("tensor", Cell::text(&facts.tensor)),
            ("shape", Cell::text(facts.shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" x "))),
            ("norm", Cell::real(facts.norm, 6)),
            ("stored", Cell::count(facts.stored_numbers)),
            ("DF error", Cell::real(facts.df_error.map(|error| error.norm), 4)),
            ("DF mean", Cell::real(facts.df_error.map(|error| error.mean_abs), 3)),
            ("DF max", Cell::real(facts.df_error.map(|error| error.max_abs), 3)),
        ];
        [system_columns(results, system), own].concat()
    });
    Table::new(
        [
            "tensors",
            "Tensors",
            "Each tensor before factorization. DF errors, where asked for, are against the exact integrals.",
        ],
        rows,
    )
}

pub fn factorizations(results: &Results) -> Option<Table> {
    let caption = "The error is the Frobenius distance from the network; mean and max are over the absolute errors of all \
                   elements. Stored counts the distinct numbers needed to use the factors.";
    per_factorization(results, ["factorizations", "Factorizations", caption], |record| {
        let missed = record.target_error.is_some_and(|target| record.relative_error() > target);
        Some(vec![
            ("stored", Cell::count(record.stored_numbers)),
            ("error", Cell::real(record.error_norm, 4)),
            ("error / %", Cell::real(100.0 * record.relative_error(), 3)),
            ("mean", Cell::real(record.mean_abs_error, 3)),
            ("max", Cell::real(record.max_abs_error, 3)),
            ("sweeps", Cell::count(record.sweeps)),
            ("seconds", Cell::real(record.seconds, 2)),
            (
                "warning",
                Cell::text(if missed {
                    "target missed"
                } else if record.converged {
                    ""
                } else {
                    "not converged"
                }),
            ),
        ])
    })
}

/// The cost of phase estimation, and what the factors change in the energies.
fn hamiltonian_cells(record: &Factorization) -> Row {
    let count = |count: Option<u64>| count.map_or(Cell::Empty, |count| Cell::count(count as usize));
    let in_millihartree = |energy: Option<f64>| Cell::real(energy.map(|energy| 1e3 * energy), 3);
    vec![
        ("step", count(record.step_toffolis)),
        ("Toffolis", Cell::real(record.toffolis.map(|count| count as f64), 3)),
        ("qubits", count(record.logical_qubits)),
        ("precision / mEh", in_millihartree(record.precision)),
        ("Hartree-Fock / mEh", in_millihartree(record.hf_energy_error)),
        ("CCSD correlation / mEh", in_millihartree(record.ccsd_energy_error)),
        ("full CI / mEh", in_millihartree(record.fci_energy_error)),
    ]
}

pub fn sums_of_squares(results: &Results) -> Option<Table> {
    let caption = "Phase estimation costs the effective 1-norm √(gap (2Λ − gap)) in place of Λ. Energies are in \
                   Eh, and the changes are in the orbitals of the exact integrals.";
    per_factorization(results, ["squares", "Sums of squares", caption], |record| {
        let [groups, leaves, copies] = record.shape?;
        let own = vec![
            ("shape", Cell::text(format!("{groups}, {leaves}, {copies}"))),
            ("Λ", Cell::real(record.one_norm, 4)),
            ("lower bound", Cell::energy(record.lower_bound)),
            ("gap", Cell::real(record.gap, 4)),
            ("effective 1-norm", Cell::real(record.effective_one_norm, 4)),
        ];
        Some([own, hamiltonian_cells(record)].concat())
    })
}

pub fn one_norms(results: &Results) -> Option<Table> {
    let caption = "λ = Σ |eigenvalues of T| + ½ Σ |Z| in Eh, which is OpenFermion's convention. \
                   The changes in energy are in the orbitals of the exact integrals.";
    per_factorization(results, ["one_norms", "1-norms (OpenFermion's convention)", caption], |record| {
        let own = vec![
            ("1-norm", Cell::real(record.one_norm, 4)),
            ("one-body", Cell::real(record.one_norm_one_body, 4)),
            ("two-body", Cell::real(record.one_norm_two_body?, 4)),
        ];
        Some([own, hamiltonian_cells(record)].concat())
    })
}

pub fn energies(results: &Results) -> Option<Table> {
    let caption =
        "The energy with the approximant minus that with the network. The ladder uses the network's amplitudes.";
    per_factorization(results, ["energies", "Energy errors", caption], |record| {
        let error = record.tensor_energy_error()?;
        Some(vec![
            ("energy", Cell::text(if record.mp2_energy_error.is_some() { "MP2" } else { "ladder" })),
            ("error / mEh", Cell::real(1e3 * error, 3)),
            ("error / kcal/mol", Cell::real(KCAL_PER_HARTREE * error, 3)),
        ])
    })
}

pub fn symmetrization(results: &Results) -> Option<Table> {
    let caption =
        "CP4 breaks the tensor's permutational symmetry. Averaging over it removes the asymmetry and lowers the error.";
    per_factorization(results, ["symmetrization", "Symmetrization (the paper's Table 1)", caption], |record| {
        Some(vec![
            ("error", Cell::real(record.error_norm, 4)),
            ("symmetrized error", Cell::real(record.symmetrized_error_norm?, 4)),
            ("asymmetry", Cell::real(record.asymmetry_norm, 4)),
        ])
    })
}

pub fn guesses(results: &Results) -> Option<Table> {
    let caption = "The sweeps of the two CP3 fits that make the guess, and of CP4 from there.";
    per_factorization(results, ["sweeps", "Sweeps and their cost (the paper's Table 2)", caption], |record| {
        let sweeps = |name: &str| {
            record.stages.iter().find(|stage| stage.name == name).map(|stage| Cell::count(stage.errors.len()))
        };
        Some(vec![
            ("CP3 left", sweeps("CP3 guess, left")?),
            ("CP3 right", sweeps("CP3 guess, right")?),
            ("CP4 sweeps", Cell::count(record.sweeps)),
            ("seconds / sweep", Cell::real(record.seconds_per_sweep, 3)),
            ("max", Cell::real(record.max_abs_error, 3)),
            ("mean", Cell::real(record.mean_abs_error, 3)),
        ])
    })
}

pub fn speedups(results: &Results) -> Option<Table> {
    let pairs = group::dense_pairs(results);
    let caption = "The time for the dense tensor over that for the network. The total, given where both fits converged, \
                   includes forming the tensor.";
    per_factorization(results, ["speedups", "Speed-up over the dense tensor", caption], |record| {
        let pair = pairs.iter().find(|(network, _)| std::ptr::eq(*network, record))?;
        Some(vec![
            ("dense s / sweep", Cell::real(pair.1.seconds_per_sweep, 3)),
            ("network s / sweep", Cell::real(record.seconds_per_sweep, 3)),
            ("per sweep", Cell::real(group::sweep_speedup(pair), 3)),
            ("total", Cell::real(group::total_speedup(pair), 3)),
        ])
    })
}

pub fn means(results: &Results) -> Option<Table> {
    let all: Vec<_> = results.factorizations.iter().collect();
    let key = |r: &&Factorization| {
        (&results.system_of(r).basis, r.tensor.clone(), group::label(r, &all), r.requested_rank.clone())
    };
    let sets = group::by(all.iter().copied(), key).into_iter().filter(|(_, members)| members.len() > 1);
    let rows = sets.map(|((basis, tensor, label, rank), members)| {
        let spread = |headings: [&'static str; 3], value: fn(&Factorization) -> Option<f64>| {
            let spread = Spread::of(members.iter().map(|record| value(record)));
            let values = [spread.map(|s| s.mean), spread.map(|s| s.low), spread.map(|s| s.high)];
            headings.into_iter().zip(values.map(|value| Cell::real(value, 3))).collect()
        };
        let identity = vec![
            ("basis", if_several(results.systems.iter().map(|s| &s.basis), Cell::text(basis))),
            ("tensor", Cell::text(tensor)),
            ("method", Cell::text(label.replace(" at √R", ""))),
            ("rank", Cell::text(rank)),
            ("runs", Cell::count(members.len())),
        ];
        [
            identity,
            spread(["error / %", "error from", "error to"], |record| Some(100.0 * record.relative_error())),
            spread(["mean", "mean from", "mean to"], |record| record.mean_abs_error),
            spread(["max", "max from", "max to"], |record| record.max_abs_error),
        ]
        .concat()
    });
    Table::new(
        [
            "means",
            "Means and ranges over the set",
            "Averages over the molecules and seeds, with the lowest and highest value.",
        ],
        rows,
    )
}
