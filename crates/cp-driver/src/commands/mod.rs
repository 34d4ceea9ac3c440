//! The small commands.

use crate::cli::Cli;
use crate::console::{to_stderr, to_stdout};
use cp_basis::{BasisSet, Element};
use cp_coulomb::stages::{Result, allowed_bytes, refuse};
use cp_io::{FactorFile, Factors};
use std::path::Path;

const TEMPLATE: &str = include_str!("template.toml");

pub fn init(file: Option<&Path>) -> Result {
    let path = file.unwrap_or(Path::new("input.toml"));
    if path == Path::new("-") {
        to_stdout(TEMPLATE);
    } else if path.symlink_metadata().is_ok() {
        return refuse(format!("{} exists already; give another name", path.display()));
    } else {
        cp_io::write_whole(path, TEMPLATE.as_bytes())?;
        to_stderr(&format!("Wrote {0}. Set `xyz` in it, then: cp-driver run {0}", path.display()));
    }
    Ok(())
}

pub fn inspect(path: &Path) -> Result {
    let file = FactorFile::read(path, allowed_bytes(1) as u64)?;
    let factors = &file.factors;
    let mut lines = vec![
        ("shape".into(), format!("{:?}", factors.expansion().extents().concat())),
        ("rank".into(), factors.rank().to_string()),
        ("stored_numbers".into(), factors.stored_numbers().to_string()),
    ];
    if let Factors::Cp4(cp4) = factors {
        lines.extend(cp4.kept().map(|kept| ("keep".into(), kept.terms().to_string())));
    }
    if let Factors::Squares(squares) = factors {
        let shape = squares.shape();
        let counts = format!("{} groups of {} leaves and {} copies", shape.groups, shape.leaves, shape.copies);
        lines.extend([("squares".into(), counts), ("lower_bound".into(), squares.lower_bound().to_string())]);
    }
    let norm = |name: &str| file.attributes.get(name)?.as_f64();
    let relative = norm("error_norm").zip(norm("tensor_norm").filter(|&norm| norm > 0.0));
    lines.extend(relative.map(|(error, norm)| ("relative error".into(), format!("{:.3e}", error / norm))));
    let shown = file
        .attributes
        .iter()
        .filter(|(name, _)| !["optional_datasets", "order", "left_order"].contains(&name.as_str()));
    let mut shown: Vec<_> = shown
        .map(|(name, value)| (name.clone(), value.as_str().map_or_else(|| value.to_string(), String::from)))
        .collect();
    shown.sort_by_key(|(name, text)| (text.len() > 80, name.clone()));
    let arrays = file.arrays.iter().map(|(name, array)| (name.clone(), format!("{:?}", array.shape())));
    for (name, text) in lines.into_iter().chain(arrays).chain(shown) {
        to_stdout(&(format!("{name:16} {text}").replace(char::is_control, " ") + "\n"));
    }
    Ok(())
}

pub fn list_basis_sets() -> Result {
    to_stdout(&format!("{:22} {:24} default fitting set\n", "name", "elements"));
    for name in BasisSet::library_names() {
        let set = BasisSet::named(name)?;
        let elements: Vec<_> = set.elements().collect();
        let span =
            |run: &[Element]| if let [first, .., last] = run { format!("{first}-{last}") } else { run[0].to_string() };
        let spans: Vec<_> = elements.chunk_by(|a, b| a.number() + 1 == b.number()).map(span).collect();
        let line = format!("{name:22} {:24} {}", spans.join(" "), set.fitting_partner().unwrap_or(""));
        to_stdout(&format!("{}\n", line.trim_end()));
    }
    Ok(())
}

pub fn completions(shell: clap_complete::Shell) -> Result {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut <Cli as clap::CommandFactory>::command(), "cp-driver", &mut script);
    to_stdout(&String::from_utf8_lossy(&script));
    Ok(())
}
