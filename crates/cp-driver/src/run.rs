//! `cp-driver run`: check, plan, compute, report.

use crate::cli::RunArguments;
use crate::cluster::Place;
use crate::console::Console;
use crate::context::Context;
use crate::correlation::Correlation;
use crate::dry_run::Schedule;
use crate::folder::{Folder, key};
use crate::input::{Input, OutputTable, Piece};
use crate::interaction;
use crate::signals::Signals;
use crate::study::{Study, piece_key};
use cp_core::Team;
use cp_coulomb::stages::{Machine, Plan, Result, Source, allowed_bytes, measured_peak, refuse};
use cp_coulomb::{CcsdRequest, Error, InteractionRequest, SystemFacts};
use cp_report::Results;
use serde_json::json;
use std::path::PathBuf;
use std::time::Instant;

fn output_folder(arguments: &RunArguments) -> PathBuf {
    let stem = arguments.input.file_stem().unwrap_or_default().to_string_lossy();
    arguments.out.clone().unwrap_or_else(|| PathBuf::from(format!("{stem}.out")))
}

/// What the processes of one job have in common, and the tasks of a farm do not: the input and the output folder.
pub fn identity(arguments: &RunArguments) -> String {
    let whole = |path: PathBuf| std::path::absolute(&path).unwrap_or(path).display().to_string();
    key(&[arguments.input.clone(), output_folder(arguments)].map(whole))
}

pub fn run(arguments: &RunArguments, place: &Place) -> Result {
    let start = Instant::now();
    let team = &place.team;
    let machine = machine(arguments, place)?;
    let input = Input::from_arguments(arguments)?;
    if let Some(request) = &input.interaction {
        return run_interactions(arguments, &input, request, machine, start);
    }
    let pieces = input.pieces().map_err(|error| error.at(arguments.input.display()))?;
    let sources = input.sources(&machine)?;
    check_output(&input, &sources, &pieces)?;
    let tensors: Vec<_> = pieces.iter().map(|piece| piece.tensor).collect();
    let mut support: Vec<_> = pieces.iter().filter_map(|piece| piece.request.support()).collect();
    support.extend(input.ccsd.iter().flat_map(|_| CcsdRequest::TENSORS));
    let mut plans = Vec::new();
    let mut schedule = Schedule::default();
    for source in &sources {
        let plan = Plan::of_source(source, &tensors, &support, &input.output.analyses(), &machine)?;
        schedule.add(source, &plan, &pieces, input.ccsd.as_ref())?;
        plans.push(plan);
    }
    let steps =
        sources.len() * (pieces.len() + input.ccsd.as_ref().map_or(0, |request| 1 + usize::from(request.triples)));
    let console = Console::new(team.index() == 0, arguments.quiet || arguments.dry_run, steps);
    if arguments.dry_run {
        console.output(&schedule.describe(&machine));
        return Ok(());
    }

    let out = output_folder(arguments);
    let signals = Signals::install()?;
    let folder = Folder::open(&out, team, machine.budget as u64)?;
    let fingerprints = sources.iter().map(|source| fingerprint(source, team)).collect::<Result<Vec<_>>>()?;
    let keys: Vec<_> = fingerprints
        .iter()
        .flat_map(|print| pieces.iter().map(|piece| piece_key(print, piece, &input.output)))
        .collect();
    let read: Vec<_> = sources.iter().flat_map(|source| source.files().to_vec()).collect();
    let settings = (input.output.df_errors, input.output.network, &input.ccsd);
    folder.claim(&key(&(&fingerprints, &keys, settings)), &keys, &read, &console)?;
    let resolved_input = resolve(&input, &sources);
    let context =
        Context { output: input.output, resolved_input, machine, console, folder, signals, stages: Default::default() };

    let mut results = Results::default();
    let mut failure = None;
    for (index, ((source, plan), fingerprint)) in sources.iter().zip(&plans).zip(&fingerprints).enumerate() {
        let suffix = if sources.len() > 1 { format!("_{index}") } else { String::new() };
        let study = Study::new(&context, source, plan, fingerprint, suffix);
        let (mut system, mut records) = study.run(&pieces)?;
        if let Some(request) = &input.ccsd {
            failure = failure.or(correlate(&study, request, &mut system)?);
        }
        records.iter_mut().for_each(|record| record.system = index);
        results.systems.push(system);
        results.factorizations.extend(records);
    }
    report(results, &context, &schedule, start)?;
    failure.map_or(Ok(()), Err)
}

fn run_interactions(
    arguments: &RunArguments,
    input: &Input,
    request: &InteractionRequest,
    machine: Machine,
    start: Instant,
) -> Result {
    let complexes = input.complexes(request)?;
    let ccsd = input.ccsd.as_ref();
    let mut schedule = Schedule::default();
    check_checkpoints(&input.output)?;
    let console = Console::new(machine.team.index() == 0, arguments.quiet, complexes.len());
    for complex in &complexes {
        schedule.extend(complex.plan(ccsd, &machine)?);
        let SystemFacts { name, interaction, .. } = complex.facts();
        if let Some(first) = interaction.filter(|interaction| interaction.frame.is_none_or(|frame| frame == 1)) {
            console.tell(&format!("{name}: the fragments are {}", first.describe_fragments().join(" and ")));
        }
    }
    if arguments.dry_run {
        console.output(&schedule.describe(&machine));
        return Ok(());
    }
    let signals = Signals::install()?;
    let folder = Folder::open(&output_folder(arguments), &machine.team, machine.budget as u64)?;
    let keys: Vec<_> = complexes.iter().map(|complex| interaction::complex_key(complex, ccsd)).collect();
    folder.claim(&key(&keys), &[], &[], &console)?;
    let output = input.output.clone();
    let resolved_input = serde_json::to_value(input).expect("the input is plain data");
    let context = Context { output, resolved_input, machine, console, folder, signals, stages: Default::default() };
    let mut results = Results::default();
    results.systems =
        complexes.iter().map(|complex| interaction::run(&context, complex, ccsd)).collect::<Result<_>>()?;
    report(results, &context, &schedule, start)
}

/// Writes and shows the results of a run that began at `start`.
fn report(mut results: Results, context: &Context, schedule: &Schedule, start: Instant) -> Result {
    let team = &context.machine.team;
    results.format_version = cp_io::FORMAT_VERSION;
    results.program_version = env!("CARGO_PKG_VERSION").into();
    results.input = context.resolved_input.clone();
    results.system = results.systems[0].clone();
    results.resources = json!({
        "processes": team.size(),
        "threads": context.machine.threads,
        "seconds": start.elapsed().as_secs_f64(),
        "stage_seconds": context.stages.finish(),
        "estimated_peak_bytes": schedule.total().bytes.round(),
        "peak_bytes": team.gather(measured_peak().unwrap_or(0.0)),
    });
    results.files().iter().try_for_each(|(name, content)| context.folder.write(name, content))?;
    context.console.output(&results.markdown());
    let report = context.folder.path.join("report.html");
    context.console.tell(&format!("Done in {:.1} s: see {}", start.elapsed().as_secs_f64(), report.display()));
    Ok(())
}

/// Adds CCSD and any triples to `facts`. Triples that are not defined give their error, after CCSD has been reported.
fn correlate(study: &Study, request: &CcsdRequest, facts: &mut SystemFacts) -> Result<Option<Error>> {
    let mut correlation = Correlation::new(study, request);
    let ccsd = correlation.ccsd()?;
    facts.notes.extend(ccsd.notes.clone());
    facts.warnings.extend(ccsd.notes.clone());
    let (record, failure) = match request.triples.then(|| correlation.triples(&ccsd)) {
        None => (ccsd, None),
        Some(Ok(record)) => (record, None),
        Some(Err(error @ Error::Input(_))) => {
            facts.notes.push(format!("There are no triples: {error}."));
            (ccsd, Some(error))
        }
        Some(Err(error)) => return Err(error),
    };
    facts.ccsd = Some(record);
    Ok(failure)
}

/// Starts the threads, and finds the budget.
fn machine(arguments: &RunArguments, &Place { ref team, neighbours }: &Place) -> Result<Machine> {
    let mut pool = rayon::ThreadPoolBuilder::new().num_threads(arguments.threads.map_or(0, usize::from));
    if arguments.threads.is_none() && team.size().max(neighbours) > 1 {
        // A launcher that binds each process to its cores has shared them out already.
        let usable = std::thread::available_parallelism().map_or(1, usize::from);
        let cores = sysinfo::System::physical_core_count().unwrap_or(usable);
        pool = pool.num_threads(usable.min(cores / neighbours).max(1));
    }
    // As a worker itself, this thread does not sleep and wake around each of a sweep's many short parallel steps.
    let started = pool.use_current_thread().build_global();
    started.map_err(|error| Error::Computation(format!("cannot start threads: {error}")))?;
    let budget = arguments.memory.unwrap_or_else(|| allowed_bytes(neighbours));
    // Members must choose the same block sizes.
    let budget = team.gather(budget).into_iter().fold(f64::MAX, f64::min);
    let threads = team.gather(rayon::current_num_threads() as f64).into_iter().fold(1.0, f64::max) as usize;
    let mut machine = Machine::new(team.clone(), threads, budget);
    // The temporary folder is often in memory itself. But other nodes may not see the output folder.
    if neighbours >= team.size() {
        machine.scratch = output_folder(arguments).join("state");
    }
    Ok(machine)
}

/// Only the first member reads the files whole to digest them.
fn fingerprint(source: &Source, team: &Team) -> Result<String> {
    let own = (team.index() == 0).then(|| source.fingerprint()).transpose()?;
    Ok(team.broadcast(own).unwrap_or_default())
}

fn check_checkpoints(output: &OutputTable) -> Result {
    if output.checkpoint_seconds.is_nan() || output.checkpoint_seconds < 0.0 {
        return refuse("`checkpoint_seconds` must not be negative");
    }
    Ok(())
}

fn check_output(input: &Input, sources: &[Source], pieces: &[Piece]) -> Result {
    let output = &input.output;
    if pieces.is_empty() && input.ccsd.is_none() {
        return refuse("the input has no [[factorize]] table, and no [ccsd] or [interaction]");
    }
    check_checkpoints(output)?;
    if output.network && sources.iter().any(|source| source.facts().n_aux == 0) {
        return refuse("`network` in [output] needs a network, not a dense tensor");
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
