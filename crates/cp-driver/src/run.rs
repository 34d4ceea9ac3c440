//! `cp-driver run`: check, plan, compute, report.

use crate::cli::RunArguments;
use crate::cluster::neighbours;
use crate::console::Console;
use crate::failure::{Failure, Outcome, refuse};
use crate::folder::{Folder, key};
use crate::input::Input;
use crate::memory::{self, show_size};
use crate::piece::Piece;
use crate::plan::{Cost, Machine, Plan, flop_rate};
use crate::source::Source;
use crate::study::{Study, piece_key};
use crate::watch::Signals;
use cp_core::Team;
use cp_report::Results;
use serde_json::json;
use std::path::PathBuf;
use std::time::Instant;

/// What every step of a run needs.
pub struct Context {
    pub input: Input,
    pub resolved_input: serde_json::Value,
    pub team: Team,
    pub console: Console,
    pub folder: Folder,
    pub signals: Signals,
}

pub fn run(arguments: &RunArguments, team: &Team) -> Outcome {
    let start = Instant::now();
    let machine = machine(arguments, team)?;
    let input = Input::from_arguments(arguments)?;
    let pieces = Piece::all(&input).map_err(|failure| failure.at(arguments.input.display()))?;
    let sources = Source::all(&input, machine.budget as u64)?;
    check_output(&input, &sources, &pieces)?;
    let plans = sources
        .iter()
        .map(|source| Plan::new(source, &pieces, &input.output, &machine))
        .collect::<Outcome<Vec<_>>>()?;
    let steps = steps(&sources, &plans, &pieces)?;
    let peak = steps.iter().map(|(_, cost)| cost.bytes).fold(0.0, f64::max);
    let console = Console::new(team.index() == 0, arguments.quiet || arguments.dry_run, sources.len() * pieces.len());
    if arguments.dry_run {
        console.output(&describe(&steps, peak, &machine));
        return Ok(());
    }

    let stem = arguments.input.file_stem().unwrap_or_default().to_string_lossy();
    let out = arguments.out.clone().unwrap_or_else(|| PathBuf::from(format!("{stem}.out")));
    let (signals, folder) = (Signals::install()?, Folder::open(&out, team, machine.budget as u64)?);
    let fingerprints = sources.iter().map(|source| fingerprint(source, team)).collect::<Outcome<Vec<_>>>()?;
    let resolved_input = resolve(&input, &sources);
    let keys: Vec<_> = fingerprints
        .iter()
        .flat_map(|print| pieces.iter().map(|piece| piece_key(print, piece, &input.output)))
        .collect();
    let read: Vec<_> = sources.iter().flat_map(|source| source.files.clone()).collect();
    let settings = (input.output.df_errors, input.output.network);
    folder.claim(&key(&(&fingerprints, &keys, settings)), &keys, &read, &console)?;
    let context = Context { input: input.clone(), resolved_input, team: team.clone(), console, folder, signals };

    let mut results = Results::default();
    for (index, ((source, plan), fingerprint)) in sources.iter().zip(&plans).zip(&fingerprints).enumerate() {
        let suffix = if sources.len() > 1 { format!("_{index}") } else { String::new() };
        let (system, mut records) = Study::new(&context, source, plan, fingerprint, suffix).run(&pieces)?;
        records.iter_mut().for_each(|record| record.system = index);
        results.systems.push(system);
        results.factorizations.extend(records);
    }
    (results.format_version, results.program_version) = (cp_io::FORMAT_VERSION, env!("CARGO_PKG_VERSION").into());
    (results.input, results.system) = (context.resolved_input.clone(), results.systems[0].clone());
    results.resources = json!({
        "processes": machine.processes,
        "threads": machine.threads,
        "seconds": start.elapsed().as_secs_f64(),
        "estimated_peak_bytes": peak.round(),
        "peak_bytes": team.gather(memory::measured_peak().unwrap_or(0.0)),
    });
    results.files().iter().try_for_each(|(name, content)| context.folder.write(name, content))?;
    context.console.output(&results.markdown());
    context.console.tell(&format!(
        "Done in {:.1} s: see {}",
        start.elapsed().as_secs_f64(),
        out.join("report.html").display()
    ));
    Ok(())
}

/// Starts the threads, and finds the budget.
fn machine(arguments: &RunArguments, team: &Team) -> Outcome<Machine> {
    let mut pool = rayon::ThreadPoolBuilder::new().num_threads(arguments.threads.map_or(0, usize::from));
    if arguments.threads.is_none() && team.size() > 1 {
        // A launcher that binds each process to its cores has shared them out already.
        let usable = std::thread::available_parallelism().map_or(1, usize::from);
        let cores = sysinfo::System::physical_core_count().unwrap_or(usable);
        pool = pool.num_threads(usable.min(cores / neighbours(team)).max(1));
    }
    // As a worker itself, this thread does not sleep and wake around each of a sweep's many short parallel steps.
    pool.use_current_thread()
        .build_global()
        .map_err(|error| Failure::Computation(format!("cannot start threads: {error}")))?;
    let budget = arguments.memory.unwrap_or_else(|| memory::allowed(neighbours(team)));
    // Members must choose the same block sizes.
    let budget = team.gather(budget).into_iter().fold(f64::MAX, f64::min);
    let threads = team.gather(rayon::current_num_threads() as f64).into_iter().fold(1.0, f64::max) as usize;
    Ok(Machine { budget, processes: team.size(), threads })
}

/// Only the first member reads the files whole to digest them.
fn fingerprint(source: &Source, team: &Team) -> Outcome<String> {
    let own = (team.index() == 0).then(|| source.fingerprint()).transpose()?;
    let shared = crate::cluster::share(team, own.map(|text| text.bytes().map(f64::from).collect()));
    Ok(shared.unwrap_or_default().into_iter().map(|byte| char::from(byte as u8)).collect())
}

fn check_output(input: &Input, sources: &[Source], pieces: &[Piece]) -> Outcome {
    let output = &input.output;
    let dense = sources.iter().any(|source| source.system.n_aux == 0);
    let faults = [
        (pieces.is_empty(), "the input has no [[factorize]] table"),
        (
            output.checkpoint_seconds.is_nan() || output.checkpoint_seconds < 0.0,
            "`checkpoint_seconds` must not be negative",
        ),
        (
            output.df_errors && sources.iter().any(|source| source.chemistry().is_none()),
            "`df_errors` needs a molecule and its basis",
        ),
        (
            output.energies == Some(true) && input.network.is_some(),
            "`energies` needs orbitals, which a [network] lacks",
        ),
        (
            dense && (output.element_errors == Some(true) || output.histograms || output.network),
            "`element_errors`, `histograms` and `network` need a network, not a dense tensor",
        ),
        (
            output.openfermion && !pieces.iter().any(Piece::is_symmetric_thc),
            "`openfermion` needs `method = \"thc\"` with `tied = true`, for a tensor with four equal indices such as pppp",
        ),
    ];
    faults.into_iter().find(|(found, _)| *found).map_or(Ok(()), |(_, cause)| refuse(cause))
}

/// Every step of the job with its cost. It fails on the first that cannot fit.
fn steps(sources: &[Source], plans: &[Plan], pieces: &[Piece]) -> Outcome<Vec<(String, Cost)>> {
    let mut steps = Vec::new();
    for (source, plan) in sources.iter().zip(plans) {
        let system = &source.system;
        let about = if source.is_decomposed() { "about " } else { "" };
        steps.push((format!("{} {} (X = {about}{})", system.name, system.basis, system.n_aux), plan.loading()?));
        for &tensor in plan.shapes.keys() {
            steps.push((format!("  {tensor}"), plan.facts(tensor)?.0));
        }
        for piece in pieces {
            let own = plan.piece(piece, None)?;
            let bound = if piece.rank.is_none() { "at most " } else { "" };
            steps.push((format!("  {piece} ({}, {bound}rank {})", piece.solver, own.rank), own.cost));
        }
    }
    Ok(steps)
}

fn describe(steps: &[(String, Cost)], peak: f64, machine: &Machine) -> String {
    let rate = flop_rate(machine);
    let time = |flops: f64| match flops / rate {
        seconds @ ..100.0 => format!("{:.1} s", seconds.max(0.1)),
        seconds @ ..6000.0 => format!("{:.0} min", seconds / 60.0),
        seconds => format!("{:.1} h", seconds / 3600.0),
    };
    let width = steps.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
    let lines: String = steps
        .iter()
        .map(|(name, cost)| format!("{name:width$}  {:>8}  {:>9}\n", time(cost.flops), show_size(cost.bytes)))
        .collect();
    format!(
        "{lines}\nEstimated time: {} from nothing, on {} x {} threads. It assumes the usual number of sweeps.\n\
         Estimated peak memory: {} for each process, of {} allowed.\n",
        time(steps.iter().map(|(_, cost)| cost.flops).sum()),
        machine.processes,
        machine.threads,
        show_size(peak),
        show_size(machine.budget),
    )
}

/// The input with its defaults, and with the basis sets that those came to.
fn resolve(input: &Input, sources: &[Source]) -> serde_json::Value {
    let mut resolved = serde_json::to_value(input).expect("the input is plain data");
    resolved["systems"] = sources.iter().map(Source::describe).collect();
    resolved
}
