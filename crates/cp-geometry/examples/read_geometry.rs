//! Prints what is read from each file that is named, as one line of JSON: its frames, or why it is refused.

use cp_geometry::{BOHR, Error, GeometryFormat, Structure, XyzOptions};
use cp_text::Text;
use serde_json::{Value, json};
use std::path::Path;
use std::process::ExitCode;

const MAX_BYTES: u64 = 1 << 26;

fn describe(structure: &Structure) -> Value {
    let atoms = structure.molecule.atoms();
    let warnings = structure.remarks.iter().filter(|remark| remark.is_warning());
    let fragments = structure.split(None, None).ok().map(|fragments| {
        Vec::from_iter(fragments.iter().map(|fragment| json!({"atoms": fragment.atoms, "charge": fragment.charge, "multiplicity": fragment.multiplicity})))
    });
    json!({
        "symbols": Vec::from_iter(atoms.iter().map(|atom| atom.element.to_string())),
        "angstrom": Vec::from_iter(atoms.iter().map(|atom| atom.position.map(|x| x * BOHR))),
        "real": Vec::from_iter(atoms.iter().map(|atom| !atom.ghost)),
        "charge": structure.molecule.charge(),
        "multiplicity": structure.molecule.multiplicity(),
        "fragments": fragments,
        "warnings": Vec::from_iter(warnings.map(|remark| remark.text())),
    })
}

fn read(path: &Path) -> Result<Value, Error> {
    let text = Text::read(path, MAX_BYTES)?;
    let mut options = XyzOptions::default();
    options.folder = path.parent().map(Path::to_owned);
    let frames = GeometryFormat::of(&text).read_all(&text, &options)?;
    frames.iter().try_for_each(|frame| frame.molecule.electrons_by_spin().map(drop))?;
    Ok(json!({"frames": Vec::from_iter(frames.iter().map(describe))}))
}

fn main() -> ExitCode {
    let mut status = ExitCode::SUCCESS;
    for path in std::env::args_os().skip(1) {
        let found = read(Path::new(&path)).unwrap_or_else(|error| {
            status = ExitCode::from(2);
            json!({"refused": error.to_string()})
        });
        println!("{found}");
    }
    status
}
