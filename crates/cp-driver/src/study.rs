//! The work on one system: every step is kept in the folder, and only the missing ones are done.

use crate::failure::Outcome;
use crate::folder::{SHORT_KEY, key};
use crate::input::TensorName;
use crate::measure::{self, Reference};
use crate::piece::Piece;
use crate::plan::Plan;
use crate::run::Context;
use crate::source::{Loaded, Source};
use crate::watch::Watch;
use cp_io::{Attributes, FactorFile};
use cp_report::{Factorization, System};
use std::cell::OnceCell;

pub struct Study<'a> {
    context: &'a Context,
    source: &'a Source,
    plan: &'a Plan<'a>,
    fingerprint: &'a str,
    /// What tells this system's network files from the others'.
    suffix: String,
    loaded: OnceCell<Loaded>,
}

/// The key of a piece covers everything that its record and its files depend on.
pub fn piece_key(fingerprint: &str, piece: &Piece, output: &crate::input::OutputTable) -> String {
    key(&(
        fingerprint,
        piece,
        [output.element_errors, output.energies],
        [output.histograms, output.npz, output.openfermion],
    ))
}

impl<'a> Study<'a> {
    pub fn new(
        context: &'a Context,
        source: &'a Source,
        plan: &'a Plan<'a>,
        fingerprint: &'a str,
        suffix: String,
    ) -> Self {
        Self { context, source, plan, fingerprint, suffix, loaded: OnceCell::new() }
    }

    pub fn run(&self, pieces: &[Piece]) -> Outcome<(System, Vec<Factorization>)> {
        let (folder, output) = (&self.context.folder, &self.context.input.output);
        let system_key = key(&(self.fingerprint, &self.source.system));
        let mut system: System = self.step(&system_key, || Ok((self.loaded()?.system.clone(), Vec::new())))?;
        let mut energies = std::collections::BTreeMap::new();
        for &tensor in self.plan.shapes.keys() {
            let settings =
                (output.energies, output.histograms, output.df_errors, output.network.then_some(&self.suffix));
            let reference: Reference =
                self.step(&key(&(self.fingerprint, tensor, settings)), || self.reference(tensor))?;
            let energy = if tensor.gives_mp2() { &mut system.mp2_energy } else { &mut system.ladder_energy };
            *energy = energy.or(reference.energy);
            energies.insert(tensor, reference.energy);
            system.tensors.push(reference.facts);
            system.notes.extend(reference.notes);
        }
        let records = pieces.iter().map(|piece| {
            let (key, label) = (piece_key(self.fingerprint, piece, output), format!("{} {piece}", system.name));
            let mut done = "kept from an earlier run".into();
            let record: Factorization = self.step(&key, || {
                let (record, files) = self
                    .factorize(piece, &key, &label, energies[&piece.tensor])
                    .map_err(|failure| failure.at(&label))?;
                done = format!("{} sweeps, {:.2} s", record.sweeps, record.seconds);
                Ok((record, files))
            })?;
            folder.remove(&format!("state/{key}.h5"));
            self.announce(&label, &record, &done);
            Ok(record)
        });
        let records = records.collect::<Outcome<_>>()?;
        Ok((system, records))
    }

    /// The record kept under `key`, or else the one that `compute` returns with the names of its files.
    fn step<T: serde::Serialize + serde::de::DeserializeOwned>(
        &self,
        key: &str,
        compute: impl FnOnce() -> Outcome<(T, Vec<String>)>,
    ) -> Outcome<T> {
        if let Some(record) = self.context.folder.kept(key) {
            return Ok(record);
        }
        let (record, files) = compute()?;
        self.context.folder.keep(key, &record, &files)?;
        Ok(record)
    }

    fn loaded(&self) -> Outcome<&Loaded> {
        if let Some(loaded) = self.loaded.get() {
            return Ok(loaded);
        }
        let loaded =
            self.source.load(&self.plan.shapes.keys().copied().collect(), &key(&self.fingerprint), self.context)?;
        self.context.console.tell(&format!("{}: tensors ready in {:.2} s", loaded.system.name, loaded.system.seconds));
        Ok(self.loaded.get_or_init(|| loaded))
    }

    fn attributes(&self, tensor: TensorName) -> Attributes {
        let system = &self.source.system;
        let texts = [("tensor", &tensor.to_string()), ("system", &system.name), ("basis", &system.basis)];
        let texts = texts.map(|(name, text)| (name.to_owned(), text.as_str().into()));
        texts.into_iter().chain([("input".into(), self.context.resolved_input.to_string().into())]).collect()
    }

    fn reference(&self, tensor: TensorName) -> Outcome<(Reference, Vec<String>)> {
        let loaded = self.loaded()?;
        self.context.console.status(format!("{}: analysis of {tensor}", loaded.system.name));
        let mut reference = measure::reference(tensor, self.source, loaded, self.plan, self.context)?;
        if let Some(network) = loaded.network(tensor).filter(|_| self.context.input.output.network) {
            let name = format!("network_{tensor}{}.h5", self.suffix);
            cp_io::write_network(&self.context.folder.path.join(&name), network, &self.attributes(tensor))?;
            reference.facts.file = Some(name);
        }
        let files = reference.facts.file.iter().cloned().collect();
        Ok((reference, files))
    }

    fn factorize(
        &self,
        piece: &Piece,
        key: &str,
        label: &str,
        energy: Option<f64>,
    ) -> Outcome<(Factorization, Vec<String>)> {
        let (context, loaded) = (self.context, self.loaded()?);
        let plan = self.plan.piece(piece, Some(loaded.system.n_aux))?;
        let mut watch = Watch::new(context, key, label.into());
        let fitted = crate::factorize::factorize(piece, &plan, &loaded.tensors[&piece.tensor], &mut watch);
        let fitted = fitted
            .map_err(|failure| if plan.capped { failure.at("with the rank capped by --memory") } else { failure });
        let (fitted, seconds) = watch.finish(fitted)?;

        context.console.status(format!("{label}: errors"));
        let mut record = fitted.record(piece, loaded.system.n_aux, seconds);
        measure::errors(&mut record, &fitted.factors, piece.tensor, loaded, (plan.element_errors, energy), context)?;
        if let Some(network) = loaded.network(piece.tensor).filter(|_| piece.method.is_cp4()) {
            record.notes.extend(measure::keep_advice(&record, network)?);
        }

        let stem = format!("{}_{}_r{}_{}", piece.tensor, piece.method, record.rank, &key[..SHORT_KEY]);
        let mut file = FactorFile::new(fitted.factors);
        file.attributes = self.attributes(piece.tensor);
        let numbers = [("error_norm", record.error_norm), ("tensor_norm", record.tensor_norm)];
        file.attributes.extend(numbers.map(|(name, value)| (name.into(), value.into())));
        file.attributes.extend(
            [("method", &record.method), ("solver", &record.solver)]
                .map(|(name, text)| (name.into(), text.as_str().into())),
        );
        loaded.describe(self.source, &mut file.attributes, &mut file.arrays);
        let mut names = vec![format!("{stem}.h5")];
        names.extend(context.input.output.npz.then(|| format!("{stem}.npz")));
        names.iter().try_for_each(|name| file.write_as_team(&context.folder.path.join(name), &context.team))?;
        if context.input.output.openfermion && piece.is_symmetric_thc() && context.team.index() == 0 {
            names.push(format!("{stem}_openfermion.h5"));
            file.write_openfermion(&context.folder.path.join(&names[names.len() - 1]))?;
        }
        record.file = names[0].clone();
        Ok((record, names))
    }

    fn announce(&self, label: &str, record: &Factorization, done: &str) {
        let (console, relative) =
            (&self.context.console, record.error_norm / record.tensor_norm.max(f64::MIN_POSITIVE));
        console.tell(&format!(
            "{label}: rank {}, error {:.3e} ({:.2}%), {done}",
            record.rank,
            record.error_norm,
            100.0 * relative
        ));
        if !record.converged {
            console.warn(&format!("{label} stopped at `max_sweeps` before it converged"));
        } else if let Some(target) = record.target_error.filter(|&target| relative > target) {
            console.warn(&format!(
                "{label} converged at a relative error of {relative:.3e}, above the target of {target}"
            ));
        }
        console.step();
    }
}
