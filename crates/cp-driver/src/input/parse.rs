//! From a TOML file, or from flags, to an [`Input`].

use super::Input;
use crate::cli::{RunArguments, Settings};
use crate::failure::{Failure, Outcome, refuse};
use cp_io::FileKind;
use cp_text::{Text, TextError, suggestion};
use serde::Deserialize;
use serde_json::{Value, json};
use std::path::Path;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

const MAX_BYTES: u64 = 1 << 20;

impl Input {
    pub fn from_arguments(arguments: &RunArguments) -> Outcome<Self> {
        let path = &arguments.input;
        let has_ending = |ending: &str| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending));
        let kind = if has_ending("toml") { FileKind::Other } else { FileKind::of(path)? };
        if !has_ending("toml") && (kind != FileKind::Other || has_ending("xyz") || arguments.settings.basis.is_some()) {
            return from_flags(path, kind, &arguments.settings);
        }
        if arguments.settings != Settings::default() {
            return refuse(format!(
                "{} is read as a TOML input, whose settings go in the file, not in flags",
                path.display()
            ));
        }
        let input = Self::parse(&Text::read(path, MAX_BYTES)?)?;
        Ok(Self { folder: path.parent().unwrap_or(Path::new("")).into(), ..input })
    }

    pub fn parse(text: &Text) -> Result<Self, TextError> {
        // White space that TOML does not know comes with text copied from web pages.
        let content = text.content().replace('\u{a0}', " ");
        let line_at = |offset: usize| 1 + content.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        let locate = |error: toml::de::Error| {
            let line = error.span().map(|span| line_at(span.start));
            let shown =
                line.and_then(|line| text.lines().nth(line - 1)).map(|line| format!("\n    {:.100}", line.content));
            text.error(line, explain(error.message()) + &shown.unwrap_or_default())
        };
        let mut table = DeTable::parse(&content).map_err(locate)?;
        lower_keys(table.get_mut()).map_err(|offset| text.error(Some(line_at(offset)), "this key is given twice"))?;
        Self::deserialize(toml::de::Deserializer::from(table)).map_err(locate)
    }
}

/// Fails with the offset of a key that differs from another only in its letter case.
fn lower_keys(table: &mut DeTable) -> Result<(), usize> {
    fn within(value: &mut DeValue) -> Result<(), usize> {
        match value {
            DeValue::Table(table) => lower_keys(table),
            DeValue::Array(values) => values.iter_mut().try_for_each(|value| within(value.get_mut())),
            _ => Ok(()),
        }
    }
    for (key, mut value) in std::mem::take(table) {
        within(value.get_mut())?;
        if table.insert(Spanned::new(key.span(), key.get_ref().to_lowercase().into()), value).is_some() {
            return Err(key.span().start);
        }
    }
    Ok(())
}

/// serde quotes an unknown key and then the known ones.
fn explain(message: &str) -> String {
    let mut quoted = message.split('`').skip(1).step_by(2);
    match quoted.next().filter(|_| message.starts_with("unknown field")) {
        Some(key) => {
            let known: Vec<_> = quoted.collect();
            format!("unknown key `{key:.40}`{}; the keys here are {}", suggestion(key, known.clone()), known.join(", "))
        }
        None => message.replace("missing field", "missing key"),
    }
}

fn from_flags(path: &Path, kind: FileKind, flags: &Settings) -> Outcome<Input> {
    let file = path.to_str().ok_or(Failure::Input(format!("the path {} is not valid Unicode", path.display())))?;
    let (table, source, tensor) = match kind {
        FileKind::Other if flags.basis.is_none() => {
            return refuse(format!("{file} needs a basis, as in `--basis aug-cc-pVDZ`"));
        }
        FileKind::Other => (
            "molecule",
            json!({"xyz": file, "charge": flags.charge, "units": flags.units, "frame": flags.frame}),
            Some("vvvo"),
        ),
        _ if flags.charge.is_some() || flags.units.is_some() || flags.frame.is_some() => {
            return refuse("--charge, --units and --frame apply to XYZ files only");
        }
        FileKind::Arrays => ("network", json!({"file": file}), None),
        FileKind::PyscfCheckpoint => ("integrals", json!({"file": file}), Some("vvvo")),
        _ => ("integrals", json!({"file": file}), Some("pppp")),
    };
    let ranks = match (&flags.rank[..], flags.target_error) {
        ([], None) => json!("2X"),
        ([], Some(_)) => Value::Null,
        (ranks, _) => json!(ranks),
    };
    let factorize = json!({
        "tensor": flags.tensor.map_or(json!(tensor), |tensor| json!(tensor)),
        "method": flags.method.unwrap_or(super::Method::Cp4),
        "ranks": ranks,
        "target_error": flags.target_error,
        "keep": flags.keep.unwrap_or(0),
    });
    if flags.target_error.is_some_and(|target| !target.is_finite()) {
        return refuse("--target-error must lie between 0 and 1");
    }
    let basis = (flags.basis.is_some() || flags.fitting.is_some())
        .then(|| json!({"orbital": flags.basis, "fitting": flags.fitting}));
    Input::deserialize(json!({table: source, "basis": basis, "factorize": factorize}))
        .map_err(|e| Failure::Input(e.to_string()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 2000, ..Default::default() })]

        #[test]
        fn a_mutated_input_is_read_or_refused_by_name(edits in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..5)) {
            let mut bytes = crate::commands::TEMPLATE.replace("\n# ", "\n").lines().filter(|line| line.contains(['=', '[']))
                .collect::<Vec<_>>().join("\n").into_bytes();
            for (place, byte) in edits {
                *place.get_mut(&mut bytes) = byte;
            }
            match Text::decode("input.toml", &bytes).and_then(|text| Input::parse(&text)) {
                Ok(input) => prop_assert!(serde_json::to_value(&input).is_ok()),
                Err(error) => prop_assert!(error.to_string().starts_with("input.toml")),
            }
        }
    }
}
