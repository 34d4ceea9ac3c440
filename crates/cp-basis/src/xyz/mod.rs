//! XYZ files: plain, extended, without a header, or with several frames.

mod atoms;
mod comment;
mod frames;

use crate::molecule::coincident;
use crate::{Atom, BasisError, Molecule};
use comment::Comment;
use cp_text::{Remark, Text, TextError};

/// 1 bohr in angstrom, as in PySCF.
pub const BOHR: f64 = 0.529_177_210_92;

/// A unit of length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Units {
    /// 1e-10 m.
    Angstrom,
    /// The atomic unit.
    Bohr,
}

/// What an XYZ file does not say. Start from `default()`, and set what differs with `with_*`.
#[derive(Clone, Debug, Default, PartialEq, derive_setters::Setters)]
#[setters(prefix = "with_", strip_option)]
#[non_exhaustive]
pub struct XyzOptions {
    /// The total charge. Default: what the comment line says, or else 0.
    pub charge: Option<i32>,
    /// Only 1 is supported. Giving it overrides a comment line that says otherwise.
    pub multiplicity: Option<usize>,
    /// Default: angstrom, unless the comment line speaks of bohr or atomic units, which is an error.
    pub units: Option<Units>,
    /// Which frame to take, from 1; -1 is the last. Needed if there are several.
    pub frame: Option<i64>,
    /// Atoms, from 1, to turn into ghosts.
    pub ghosts: Vec<usize>,
}

impl Molecule {
    /// Reads an XYZ file.
    pub fn from_xyz(text: &Text, options: &XyzOptions) -> Result<Self, BasisError> {
        Ok(Self::from_xyz_with_remarks(text, options)?.0)
    }

    /// As [`Self::from_xyz`], adding to `notes` what was taken from the comment line or left out.
    pub fn from_xyz_with_notes(text: &Text, options: &XyzOptions, notes: &mut Vec<String>) -> Result<Self, BasisError> {
        let (molecule, remarks) = Self::from_xyz_with_remarks(text, options)?;
        notes.extend(remarks.iter().map(|remark| remark.text().to_owned()));
        Ok(molecule)
    }

    /// As [`Self::from_xyz_with_notes`], with the warnings told from the notes.
    pub fn from_xyz_with_remarks(text: &Text, options: &XyzOptions) -> Result<(Self, Vec<Remark>), BasisError> {
        let mut remarks = Vec::new();
        if let Some(other) = options.multiplicity.filter(|&multiplicity| multiplicity != 1) {
            return Err(text
                .error(None, format!("`multiplicity` is {other}, and only closed shells are supported"))
                .into());
        }
        let frame = frames::choose(text, frames::frames(text)?, options.frame)?;
        let comment = frame.comment.map(Comment::new);
        if let Some(comment) = &comment {
            check_geometry(comment, options)?;
        }
        let scale = if options.units == Some(Units::Bohr) { 1.0 } else { 1.0 / BOHR };
        let described = comment.as_ref().map(Comment::columns).transpose()?.flatten();
        let columns = described.map_or_else(|| atoms::guess_columns(&frame.atoms, &mut remarks), Ok)?;
        let mut centres =
            frame.atoms.iter().map(|line| atoms::atom(line, columns, scale)).collect::<Result<Vec<_>, _>>()?;
        let protons = centres.iter().flatten().map(Atom::charge).sum::<usize>() as i32;
        for &number in &options.ghosts {
            let cause = format!("`ghosts` names atom {number}, but the atoms count from 1 to {}", centres.len());
            let centre = centres.get_mut(number.wrapping_sub(1)).ok_or(text.error(None, cause))?;
            centre.iter_mut().for_each(|atom| atom.ghost = true);
        }
        let (atoms, lines): (Vec<Atom>, Vec<&cp_text::Line>) =
            centres.iter().zip(&frame.atoms).filter_map(|(atom, line)| Some(((*atom)?, line))).unzip();
        if atoms.len() < centres.len() {
            let count = centres.len() - atoms.len();
            remarks.push(Remark::note(format!("{count} dummy centres were left out; they get no basis functions.")));
        }
        if let Some((i, j)) = coincident(&atoms) {
            let cause = format!("this atom is in the same place as the one on line {}", lines[j].number);
            return Err(lines[i].error(cause).into());
        }
        let stated = comment.map(|comment| charge(&comment, protons, options, &mut remarks)).transpose()?.flatten();
        let is_part = atoms.iter().any(|atom| atom.ghost) && options.charge.is_none();
        if let Some(stated) = stated.filter(|&stated| stated != 0 && is_part) {
            remarks.push(Remark::warning(format!(
                "The file's charge of {stated} may be that of the whole complex, but was given to the atoms that are \
                 not ghosts. Set `charge` to theirs."
            )));
        }
        let molecule = Self::new(atoms, options.charge.or(stated).unwrap_or(0));
        Ok((molecule.map_err(|error| text.error(None, error.to_string()))?, remarks))
    }
}

fn check_geometry(comment: &Comment, options: &XyzOptions) -> Result<(), TextError> {
    if comment.is_periodic() {
        return Err(comment.line.error("this is a periodic cell, and only molecules are supported"));
    }
    if options.units.is_none() && comment.suggests_bohr() {
        return Err(comment
            .line
            .error("the comment speaks of bohr or atomic units; set `units` to \"bohr\" or \"angstrom\""));
    }
    Ok(())
}

/// The charge that `comment` gives, after refusing an open shell.
fn charge(
    comment: &Comment,
    protons: i32,
    options: &XyzOptions,
    remarks: &mut Vec<Remark>,
) -> Result<Option<i32>, TextError> {
    let state = comment.state(protons);
    // With another charge it is another state, of which the comment says nothing.
    let other_charge = options.charge.zip(state.charge).filter(|(set, stated)| set != stated);
    if let Some(open) = state.open_shell.filter(|_| options.multiplicity.is_none() && other_charge.is_none()) {
        let advice = "`multiplicity = 1` overrides the comment";
        return Err(comment.line.error(format!("{open}, and only closed shells are supported; {advice}")));
    }
    remarks.extend(match (other_charge, options.charge, state.charge, state.ignored) {
        (Some((set, stated)), ..) => {
            Some(Remark::note(format!("The charge is {set} as set, not {stated} as the comment line has it.")))
        }
        (_, None, Some(stated), _) if state.is_guessed && stated != 0 => Some(Remark::warning(format!(
            "The charge {stated} was taken from the first word of the comment line. If that is none, set `charge`."
        ))),
        (_, None, Some(stated), _) => {
            Some(Remark::note(format!("The charge {stated} was taken from the comment line.")))
        }
        (_, None, None, Some(text)) => Some(Remark::warning(format!(
            "The charge is 0: `{text}` in the comment line was not taken for this molecule's. `charge` sets it."
        ))),
        _ => None,
    });
    Ok(state.charge)
}
