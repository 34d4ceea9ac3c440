//! The paragraph that says how the results were obtained, for the methods section of a paper.

use crate::{Results, System, comparison, composite, group};

const METHOD_PAPER: &str = "Pierce and Valeev, J. Chem. Theory Comput. 19, 71 (2023)";

/// Such as `a, b and c`, with each of the `items` once.
fn listed<'a>(items: impl IntoIterator<Item = &'a str>) -> Option<String> {
    match &group::distinct(items)[..] {
        [] => None,
        [only] => Some((*only).into()),
        [others @ .., last] => Some(format!("{} and {last}", others.join(", "))),
    }
}

pub fn paragraph(results: &Results) -> String {
    let sentences = [
        overview,
        composite::recipe,
        basis_sets,
        core_potentials,
        frozen_core,
        counterpoise,
        coupled_cluster,
        triples,
        factors,
    ];
    sentences.into_iter().filter_map(|sentence| sentence(results)).collect::<Vec<_>>().join(" ")
}

fn overview(results: &Results) -> Option<String> {
    let levels = listed(results.systems.iter().filter_map(|system| Some(system.energy.as_ref()?.level.as_str())));
    let program = format!("cp-coulomb {}", results.program_version);
    Some(match levels {
        Some(levels) => format!("Energies were computed at the {levels} level with {}.", program.trim()),
        None => format!("The calculations were done with {}.", program.trim()),
    })
}

fn basis_sets(results: &Results) -> Option<String> {
    let labels: Vec<_> = results
        .systems
        .iter()
        .flat_map(System::in_each_basis)
        .filter_map(|system| system.basis.split_once(" / "))
        .collect();
    let functions = if results.systems.iter().any(|system| system.cartesian) { "Cartesian" } else { "spherical" };
    let mut text =
        format!("The orbital basis was {}, with {functions} functions.", listed(labels.iter().map(|own| own.0))?);
    let scf_fitting = listed(results.systems.iter().filter_map(|system| system.scf_fitting.as_deref()));
    if let Some(fitting) = &scf_fitting {
        text += &format!(" Hartree-Fock was density-fitted with {fitting}.");
    }
    let references = results.systems.iter().filter_map(|system| system.reference.as_deref());
    if let Some(references) = listed(references) {
        text += &format!(
            " Open shells had a {} reference.",
            references.replace("uhf", "UHF").replace("rohf", "semicanonical ROHF")
        );
    }
    let is_hartree_fock = |system: &System| {
        system.energy.as_ref().is_some_and(|energy| energy.terms.iter().all(|term| term.method == "hf"))
    };
    let fitting = listed(labels.iter().map(|own| own.1)).filter(|_| !results.systems.iter().all(is_hartree_fock));
    if let Some(fitting) = &fitting {
        text += &format!(" The integrals over the correlated orbitals were factorized with {fitting}.");
    }
    if fitting.iter().chain(&scf_fitting).any(|sets| sets.contains("generated")) {
        text += " Generated sets were made from the orbital basis, after Stoychev, Auer and Neese, J. Chem. Theory Comput. \
                 13, 554 (2017).";
    }
    Some(text)
}

fn core_potentials(results: &Results) -> Option<String> {
    let replaced = results.systems.iter().flat_map(System::in_each_basis).flat_map(|system| &system.replaced_electrons);
    let counts: Vec<_> = replaced.map(|(element, electrons)| format!("{electrons} electrons of {element}")).collect();
    let counts = listed(counts.iter().map(String::as_str))?;
    Some(format!("Effective core potentials replaced {counts}."))
}

fn frozen_core(results: &Results) -> Option<String> {
    let correlated = results
        .systems
        .iter()
        .filter(|system| system.mp2_energy.is_some() || system.ccsd.is_some() || !system.tensors.is_empty());
    let rules = group::distinct(correlated.filter_map(|system| system.core.as_deref()));
    let describe = |rule: &str| {
        let (size, counts) = rule.split_once(", ").unwrap_or((rule, ""));
        let except =
            if counts.is_empty() { String::new() } else { format!(", but for these counts of orbitals: {counts}") };
        match size {
            "small" => format!("The core orbitals were frozen as by PySCF's chemcore{except}."),
            "large" => format!("The shells of each atom's preceding noble gas were frozen{except}."),
            "none" => "All electrons were correlated.".into(),
            _ => "The frozen orbitals were chosen in the input.".into(),
        }
    };
    (!rules.is_empty()).then(|| rules.into_iter().map(describe).collect::<Vec<_>>().join(" "))
}

fn counterpoise(results: &Results) -> Option<String> {
    let (_, first) = comparison::interactions(results).next()?;
    let mut text = String::from("Interaction energies are those of fragments at their geometry in the complex, ");
    text += if first.has_counterpoise() {
        "with the counterpoise correction (Boys and Bernardi, Mol. Phys. 19, 553 (1970))."
    } else {
        "without a counterpoise correction."
    };
    if first.has_counterpoise() && !first.by_order.is_empty() {
        text += " Every term of the many-body expansion was computed in the basis of the whole cluster.";
    }
    Some(text)
}

fn coupled_cluster(results: &Results) -> Option<String> {
    let records: Vec<_> = results.systems.iter().filter_map(|system| system.ccsd.as_ref()).collect();
    let largest = records.iter().map(|record| record.error_estimate).reduce(f64::max)?;
    let ladder = if records.iter().any(|record| record.rank.is_some()) {
        format!("a CP factorization of the particle-particle ladder ({METHOD_PAPER}), corrected by the exact ladder")
    } else {
        "the exact particle-particle ladder".into()
    };
    Some(format!("CCSD used {ladder}; its estimated error is at most {:.1} µEh for any system.", 1e6 * largest))
}

fn triples(results: &Results) -> Option<String> {
    let errors = results.systems.iter().filter_map(|system| match &system.interaction {
        Some(interaction) => interaction.standard_error,
        None => system.ccsd.as_ref()?.triples_error,
    });
    let largest = errors.reduce(f64::max)?;
    let how = if largest > 0.0 {
        format!("were sampled with random probes, to a standard error of at most {:.1} µEh", 1e6 * largest)
    } else {
        "were summed exactly".into()
    };
    Some(format!("The perturbative triples (Raghavachari et al., Chem. Phys. Lett. 157, 479 (1989)) {how}."))
}

fn factors(results: &Results) -> Option<String> {
    let tensors = listed(results.factorizations.iter().map(|record| record.tensor.as_str()))?;
    let methods = listed(results.factorizations.iter().map(|record| group::method_title(&record.method)))?;
    Some(format!(
        "Factors of {tensors} ({methods}) were fitted after {METHOD_PAPER}. Tensors are in chemists' order over the \
         virtual (v), occupied (o) or all active (p) orbitals, and errors are Frobenius norms."
    ))
}
