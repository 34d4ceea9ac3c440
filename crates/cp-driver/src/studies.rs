//! A run that factorizes the tensors of its systems, or gives CCSD of any source.

use crate::context::{Context, Setting, conclude};
use crate::dry_run::{Schedule, steps_of};
use crate::input::{Input, Piece, pieces_of};
use crate::study::{Outcome, Study, piece_key};
use cp_core::Team;
use cp_coulomb::stages::{Machine, Plan, Result, Source, key, refuse};
use cp_coulomb::{CcsdRequest, Error, Results};

pub fn run(input: &Input, pieces: &[Piece], mut setting: Setting) -> Result {
    let sources = input.sources(&setting.machine)?;
    let pieces: Vec<_> = sources.iter().map(|source| pieces_of(source, pieces)).collect();
    check_output(input, &sources, &pieces.concat())?;
    let schedule = Schedule(setting.machine.admit_steps(|machine| {
        let mut steps = Vec::new();
        for (source, pieces) in sources.iter().zip(&pieces) {
            steps.extend(steps_of(source, &plan(input, source, pieces, machine)?, pieces, input.ccsd.as_ref())?);
        }
        Ok(steps)
    })?);
    setting.is_quiet |= setting.is_dry_run;
    let console = setting.console(pieces.iter().map(|own| own.len() + usize::from(input.ccsd.is_some())).sum());
    if setting.is_dry_run {
        console.output(&schedule.describe(&setting.machine));
        return Ok(());
    }

    let context = Context::open(setting, console, &input.output, resolve(input, &sources))?;
    let fingerprints = sources.iter().map(|source| fingerprint(source, &context.machine.team));
    let fingerprints = fingerprints.collect::<Result<Vec<_>>>()?;
    let keys: Vec<_> = fingerprints
        .iter()
        .zip(&pieces)
        .flat_map(|(print, pieces)| pieces.iter().map(|piece| piece_key(print, piece, &input.output)))
        .collect();
    let guesses = input.factorize.0.iter().filter_map(|table| Some(input.folder.join(table.guess_file.as_ref()?)));
    let read: Vec<_> = sources.iter().flat_map(|source| source.files().to_vec()).chain(guesses).collect();
    let settings = (input.output.df_errors, input.output.network, &input.ccsd);
    context.folder.claim(&key(&(&fingerprints, &keys, settings)), &keys, &read, &context.console)?;

    let mut results = Results::default();
    let mut failures = Vec::new();
    for (index, (source, fingerprint)) in sources.iter().zip(&fingerprints).enumerate() {
        let pieces = &pieces[index];
        let suffix = if sources.len() > 1 { format!("_{index}") } else { String::new() };
        let plan = plan(input, source, pieces, &context.machine)?;
        let mut outcome = Outcome { facts: source.facts(), records: Vec::new() };
        if let Err(error) =
            Study::new(&context, source, &plan, fingerprint, suffix).run(pieces, input.ccsd.as_ref(), &mut outcome)
        {
            let has_results = sources.len() > 1 || outcome.facts.ccsd.is_some();
            let error = if has_results { error.unless_fatal()? } else { return Err(error) };
            outcome.facts.failure = Some(error.to_string());
            failures.push(error);
        }
        outcome.records.iter_mut().for_each(|record| record.system = index);
        results.systems.push(outcome.facts);
        results.factorizations.extend(outcome.records);
    }
    context.report(results, &schedule)?;
    match &failures[..] {
        // Triples that are not defined for the only system are a fault of the input.
        [error @ Error::Input(_)] if sources.len() == 1 => Err(error.clone()),
        _ => conclude(&failures),
    }
}

fn plan(input: &Input, source: &Source, pieces: &[Piece], machine: &Machine) -> Result<Plan> {
    let tensors: Vec<_> = pieces.iter().map(|piece| piece.tensor).collect();
    let mut support: Vec<_> = pieces.iter().filter_map(|piece| piece.request.support()).collect();
    support.extend(input.ccsd.iter().flat_map(|_| CcsdRequest::TENSORS));
    Plan::of_source(source, &tensors, &support, &input.output.analyses(), machine)
}

/// Only the first member reads the files whole to digest them.
fn fingerprint(source: &Source, team: &Team) -> Result<String> {
    let own = (team.index() == 0).then(|| source.fingerprint()).transpose()?;
    Ok(team.broadcast(own).unwrap_or_default())
}

fn check_output(input: &Input, sources: &[Source], pieces: &[Piece]) -> Result {
    let output = &input.output;
    if pieces.is_empty() && input.ccsd.is_none() {
        return refuse("the input has no [[factorize]] table, and no [ccsd], [energy], [interaction] or [[reaction]]");
    }
    if output.network && sources.iter().any(|source| source.facts().n_aux == 0) {
        return refuse("`network` in [output] needs a network of two sides, not a dense tensor or an einsum");
    }
    if output.openfermion && !pieces.iter().any(|piece| piece.request.gives_symmetric_thc(piece.tensor)) {
        return refuse(
            "`openfermion` needs `method = \"thc\"` with `tied = true`, or `regularized-thc`, for a tensor with four equal indices such as pppp",
        );
    }
    Ok(())
}

/// The input with its defaults, and with the basis sets that those came to.
fn resolve(input: &Input, sources: &[Source]) -> serde_json::Value {
    let mut resolved = serde_json::to_value(input).expect("the input is plain data");
    resolved["systems"] = sources.iter().map(Source::describe).collect();
    resolved
}
