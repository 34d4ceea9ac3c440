//! The tables with one row for each system.

use super::columns::{optional, system_columns};
use crate::table::{Cell, Table};
use crate::{Results, System, group};

pub fn systems(results: &Results) -> Option<Table> {
    let rows = results.systems.iter().map(|system| {
        let count = |n| if system.n_ao > 0 { Cell::count(n) } else { Cell::Empty };
        vec![
            ("system", Cell::text(&system.name)),
            ("basis", Cell::text(&system.basis)),
            ("AOs", count(system.n_ao)),
            ("X", if system.n_aux > 0 { Cell::count(system.n_aux) } else { Cell::Empty }),
            ("frozen", count(system.n_frozen)),
            ("occupied", count(system.n_occupied)),
            ("virtual", count(system.n_virtual)),
            ("multiplicity", system.multiplicity.filter(|&own| own > 1).map_or(Cell::Empty, Cell::count)),
            ("reference", system.reference.as_ref().map_or(Cell::Empty, |name| Cell::text(name.to_uppercase()))),
            ("<S^2>", system.spin_squared.map_or(Cell::Empty, |value| Cell::fixed(value, 4))),
            ("SCF / Eh", Cell::energy(system.scf_energy)),
            ("MP2 / Eh", Cell::energy(system.mp2_energy)),
            ("ladder / Eh", Cell::energy(system.ladder_energy)),
        ]
    });
    Table::new(
        [
            "systems",
            "Systems",
            "X counts the terms of the network g = B·B. MP2 and ladder energies are those of the network.",
        ],
        rows,
    )
}

pub fn basis_sets(results: &Results) -> Option<Table> {
    let of_atoms = results.systems.iter().flat_map(System::in_each_basis).filter(|system| system.core.is_some());
    let choices = group::distinct(of_atoms.map(|system| (&system.basis, &system.scf_fitting, &system.core)));
    let rows = choices.into_iter().map(|(basis, scf_fitting, core)| {
        vec![
            ("orbital / fitting", Cell::text(basis)),
            ("Hartree-Fock fitting", optional(scf_fitting.as_ref())),
            ("frozen core", optional(core.as_ref())),
        ]
    });
    let caption = "A generated fitting set is made from the orbital basis, where the library has none that suits.";
    Table::new(["basis_sets", "Basis sets and core", caption], rows)
}

pub fn coupled_cluster(results: &Results) -> Option<Table> {
    let caption = "± is the error estimate. The correction is what the exact ladder added to the fitted one. It is in the \
                   energy already.";
    let rows = results.systems.iter().filter_map(|system| {
        let ccsd = system.ccsd.as_ref()?;
        let own = vec![
            ("determinant / Eh", Cell::energy(ccsd.reference_energy)),
            ("correlation / Eh", Cell::energy(Some(ccsd.correlation_energy))),
            ("total / Eh", Cell::energy(ccsd.reference_energy.map(|energy| energy + ccsd.correlation_energy))),
            ("± Eh", Cell::energy(Some(ccsd.error_estimate))),
            ("ladder", Cell::text(format!("{}{}", ccsd.ladder, if ccsd.fell_back { ", then exact" } else { "" }))),
            ("rank", ccsd.rank.map_or(Cell::Empty, Cell::count)),
            ("correction / mEh", Cell::real(ccsd.rank.map(|_| 1e3 * ccsd.correction), 2)),
            ("T1", Cell::real(ccsd.t1_diagnostic, 2)),
            ("iterations", Cell::count(ccsd.iterations)),
            ("seconds", Cell::real(ccsd.seconds, 2)),
        ];
        Some([system_columns(results, system), own].concat())
    });
    Table::new(["ccsd", "CCSD", caption], rows)
}

pub fn triples(results: &Results) -> Option<Table> {
    let caption = "The standard error is that of (T), and 0 for the exact sum. The ± of the total adds the error estimate of \
                   CCSD to it, in squares. The share is that of the terms of (T).";
    let rows = results.systems.iter().filter_map(|system| {
        let ccsd = system.ccsd.as_ref()?;
        let own = vec![
            ("(T) / Eh", Cell::energy(Some(ccsd.triples_energy?))),
            ("CCSD(T) total / Eh", Cell::energy(ccsd.total_energy)),
            ("± Eh", Cell::energy(ccsd.total_error)),
            ("standard error / Eh", Cell::energy(ccsd.triples_error)),
            ("share / %", Cell::real(ccsd.triples_share.map(|share| 100.0 * share), 3)),
            ("seconds", Cell::real(ccsd.triples_seconds, 2)),
        ];
        Some([system_columns(results, system), own].concat())
    });
    Table::new(["triples", "CCSD(T)", caption], rows)
}
