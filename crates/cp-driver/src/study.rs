//! The work on one system: every step is kept in the folder, and only the missing ones are done.

use crate::context::Context;
use crate::folder::SHORT_KEY;
use crate::input::{OutputTable, Piece};
use crate::reporter::Reporter;
use cp_coulomb::stages::{Loaded, Plan, PlannedSource, Result, Source, TensorRecord, Timed, key};
use cp_coulomb::{CcsdRequest, Factorization, FactorizationRecord, Session, SystemFacts, TensorName};
use cp_io::Attributes;
use std::cell::Cell;

pub struct Study<'a> {
    context: &'a Context,
    source: &'a Source<'a>,
    plan: &'a Plan,
    fingerprint: &'a str,
    /// What tells this system's network files from the others'.
    suffix: String,
    planned: PlannedSource<'a>,
    has_told_of_loading: Cell<bool>,
}

/// What a study has found so far.
pub struct Outcome {
    pub facts: SystemFacts,
    pub records: Vec<FactorizationRecord>,
}

/// The record of a finished step, and the names of the files that belong to it.
struct Done<T> {
    record: T,
    files: Vec<String>,
}

/// The key of a piece covers everything that its record and its files depend on.
pub fn piece_key(fingerprint: &str, piece: &Piece, output: &OutputTable) -> String {
    key(&(fingerprint, piece, output.analyses().with_df_errors(false), [output.npz, output.openfermion]))
}

impl<'a> Study<'a> {
    pub fn new(context: &'a Context, source: &'a Source, plan: &'a Plan, fingerprint: &'a str, suffix: String) -> Self {
        let planned = PlannedSource::new(source, plan, fingerprint, &context.machine);
        Self { context, source, plan, fingerprint, suffix, planned, has_told_of_loading: Cell::new(false) }
    }

    /// If a step fails, `outcome` has the steps before it.
    pub fn run(&self, pieces: &[Piece], ccsd: Option<&CcsdRequest>, outcome: &mut Outcome) -> Result {
        let output = &self.context.output;
        let Outcome { facts, records } = outcome;
        *facts = self.step(&key(&(self.fingerprint, self.source.facts())), || {
            Ok(Done { record: self.loaded()?.system.facts().clone(), files: Vec::new() })
        })?;
        facts.warnings.iter().for_each(|warning| self.context.console.warn(&format!("{}: {warning}", facts.name)));
        // What was asked for by name does not wait for the fits. The rest does, and then uses what they have derived.
        if output.network || output.analyses().df_errors {
            self.plan.tensors().iter().try_for_each(|&tensor| self.tensor_record(tensor).map(drop))?;
        }
        for piece in pieces {
            records.push(self.piece(piece)?);
        }
        for &tensor in self.plan.tensors() {
            let record = self.tensor_record(tensor)?;
            let energy = if tensor.gives_mp2() { &mut facts.mp2_energy } else { &mut facts.ladder_energy };
            // A block of spins has only a part of the energy.
            *energy = energy.or(record.energy.filter(|_| tensor.spins().is_none()));
            facts.tensors.push(record.facts);
            facts.notes.extend(record.notes);
        }
        let Some(request) = ccsd else { return Ok(()) };
        let failure = self.in_session(|session| self.planned.add_ccsd(request, facts, session))?;
        self.context.console.step();
        failure.map_or(Ok(()), Err)
    }

    fn in_session<T>(&self, work: impl FnOnce(&mut Session) -> T) -> T {
        work(&mut Session::new(&self.context.folder.store, &mut Reporter(self.context)))
    }

    /// The record kept under `key`, or else the one that `compute` returns.
    fn step<T: serde::Serialize + serde::de::DeserializeOwned>(
        &self,
        key: &str,
        compute: impl FnOnce() -> Result<Done<T>>,
    ) -> Result<T> {
        if let Some(record) = self.context.folder.store.kept(key) {
            return Ok(record);
        }
        let Done { record, files } = compute()?;
        self.context.folder.store.keep(key, &record, &files)?;
        Ok(record)
    }

    fn loaded(&self) -> Result<&Loaded> {
        let loaded = self.in_session(|session| self.planned.loaded(session))?;
        if !self.has_told_of_loading.replace(true) {
            let SystemFacts { name, seconds, .. } = loaded.system.facts();
            self.context.console.tell(&format!("{name}: tensors ready in {seconds:.2} s"));
        }
        Ok(loaded)
    }

    fn with_input(&self, mut attributes: Attributes) -> Attributes {
        attributes.insert("input".into(), self.context.resolved_input.to_string().into());
        attributes
    }

    fn tensor_record(&self, tensor: TensorName) -> Result<TensorRecord> {
        let output = &self.context.output;
        let settings = (output.analyses().with_element_errors(false), output.network.then_some(&self.suffix));
        self.step(&key(&(self.fingerprint, tensor, settings)), || self.measure(tensor))
    }

    fn measure(&self, tensor: TensorName) -> Result<Done<TensorRecord>> {
        let Loaded { system, plan, .. } = self.loaded()?;
        self.context.stages.begin("analysis");
        self.context.console.status(format!("{}: analysis of {tensor}", system.facts().name));
        let mut record = system.measure_as_planned(tensor, plan)?;
        if self.context.output.network {
            let name = format!("network_{tensor}{}.h5", self.suffix);
            let attributes = system.attributes(tensor);
            let path = self.context.folder.path.join(&name);
            cp_io::write_network(&path, &system.network(tensor)?, &self.with_input(attributes))?;
            record.facts.file = Some(name);
        }
        Ok(Done { files: record.facts.file.iter().cloned().collect(), record })
    }

    fn piece(&self, piece: &Piece) -> Result<FactorizationRecord> {
        let Context { console, output, .. } = self.context;
        let key = piece_key(self.fingerprint, piece, output);
        let label = format!("{} {piece}", self.source.facts().name);
        let mut how = "kept from an earlier run".into();
        let record: FactorizationRecord = self.step(&key, || {
            let done = self.factorize(piece, &key, &label).map_err(|error| error.at(&label))?;
            how = format!("{} sweeps, {:.2} s", done.record.sweeps, done.record.seconds);
            Ok(done)
        })?;
        let percent = 100.0 * record.error_norm / record.tensor_norm.max(f64::MIN_POSITIVE);
        let error = format!("{}{:.3e}", if record.error_is_bound { "at most " } else { "" }, record.error_norm);
        console.tell(&format!("{label}: rank {}, error {error} ({percent:.2}%), {how}", record.rank));
        Factorization::warning_of(&record).inspect(|warning| console.warn(&format!("{label}: {warning}")));
        console.step();
        Ok(record)
    }

    fn factorize(&self, piece: &Piece, key: &str, label: &str) -> Result<Done<FactorizationRecord>> {
        let context = self.context;
        let Loaded { system, plan, .. } = self.loaded()?;
        let Timed { value: factorization, seconds, .. } = self.in_session(|session| {
            session.run_resumable(&system.facts().name, &piece.to_string(), key, |observer| {
                system.factorize_as_planned(piece.tensor, &piece.request, plan, observer)
            })
        })?;

        context.stages.begin("analysis");
        let energy = self.tensor_record(piece.tensor)?.energy;
        context.console.status(format!("{label}: errors"));
        let mut record = system.analyze_as_planned(&factorization, plan, energy)?;
        record.seconds = seconds;

        let stem = format!("{}_{}_r{}_{}", piece.tensor, piece.request.method, record.rank, &key[..SHORT_KEY]);
        let mut file = factorization.into_file();
        let team = &context.machine.team;
        file.attributes = self.with_input(file.attributes);
        file.attributes.extend(record.energy_error().map(|error| ("energy_error".into(), error.into())));
        let mut files = vec![format!("{stem}.h5")];
        files.extend(context.output.npz.then(|| format!("{stem}.npz")));
        files.iter().try_for_each(|name| file.write_as_team(&context.folder.path.join(name), team))?;
        if context.output.openfermion && piece.request.gives_symmetric_thc(piece.tensor) && team.index() == 0 {
            let name = format!("{stem}_openfermion.h5");
            file.write_openfermion(&context.folder.path.join(&name))?;
            files.push(name);
            record.notes.extend(file.factors.openfermion_warning().map(String::from));
        }
        record.file = files[0].clone();
        Ok(Done { record, files })
    }
}
