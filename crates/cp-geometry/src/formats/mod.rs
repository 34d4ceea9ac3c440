//! The files that hold a molecule, whatever program they were written for.
//!
//! Each reader makes a `Draft` of every frame. It follows what changes the atoms, units, charge, spin, ghosts or
//! fragments, or refuses it by name. Of any other statement that may change the molecule it warns, with the line.

mod beside;
mod bond_table;
mod comment;
mod draft;
mod gaussian;
mod hydrogens;
mod labels;
mod mol2;
mod molfile;
mod orca;
mod pdb;
mod psi4;
mod qchem;
mod qcschema;
mod state;
mod turbomole;
mod xyz;
mod zmatrix;

use crate::plausibility::{self, Lengths};
use crate::{Error, Molecule, Structure, XyzOptions};
use beside::Beside;
use cp_text::{Remark, Text, TextError};
use draft::Draft;

/// A kind of file that holds atoms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GeometryFormat {
    /// Plain or extended XYZ, or ORCA's `.allxyz`.
    Xyz,
    /// A Gaussian input.
    Gaussian,
    /// An ORCA input.
    Orca,
    /// A Psi4 input, or its molecule block alone.
    Psi4,
    /// A MOL or SDF file, V2000 or V3000.
    Molfile,
    /// QCSchema's JSON.
    QcSchema,
    /// A PDB file.
    Pdb,
    /// A bare Z-matrix, with any variables below it.
    ZMatrix,
    /// A Q-Chem input.
    QChem,
    /// A Tripos MOL2 file.
    Mol2,
    /// Turbomole's `coord`.
    Turbomole,
}

impl GeometryFormat {
    /// Judging by the content. A text of no other kind is taken for XYZ, whose reader then says what it lacks.
    pub fn of(text: &Text) -> Self {
        Self::recognize(text).unwrap_or(Self::Xyz)
    }

    /// The format whose reader knows `text` for its own. The start of a file is enough.
    pub fn recognize(text: &Text) -> Option<Self> {
        // Comments and titles may hold anything, so formats with a strict frame come before those with one mark.
        let tests = [
            // PubChem's title is a number, and the counts after it pass for an atom.
            (Self::Molfile, molfile::has_counts_in_place as fn(&Text) -> bool),
            (Self::Xyz, xyz::recognizes),
            (Self::QcSchema, qcschema::recognizes),
            (Self::Mol2, mol2::recognizes),
            (Self::QChem, qchem::recognizes),
            (Self::Turbomole, turbomole::recognizes),
            (Self::Molfile, molfile::recognizes),
            (Self::Orca, orca::recognizes),
            (Self::Psi4, psi4::recognizes),
            (Self::Gaussian, gaussian::recognizes),
            (Self::Pdb, pdb::recognizes),
            (Self::Psi4, psi4::recognizes_bare),
            (Self::ZMatrix, zmatrix::recognizes),
            (Self::Xyz, xyz::recognizes_loosely),
        ];
        tests.into_iter().find(|(_, recognizes)| recognizes(text)).map(|(format, _)| format)
    }

    /// The frame that `options` choose, which they must if there are several.
    pub fn read(self, text: &Text, options: &XyzOptions) -> Result<Structure, Error> {
        Ok(self.frames(text, options, false)?.swap_remove(0))
    }

    /// Every frame, unless `options` choose one.
    pub fn read_all(self, text: &Text, options: &XyzOptions) -> Result<Vec<Structure>, Error> {
        Ok(self.frames(text, options, true)?)
    }

    /// One for each frame. A frame that is not chosen may be faulty.
    fn drafts(self, text: &Text, options: &XyzOptions) -> Result<Vec<Result<Draft, TextError>>, TextError> {
        Ok(match self {
            Self::Xyz => xyz::read(text, options)?,
            Self::Gaussian => gaussian::read(text),
            Self::Orca => orca::read(text),
            Self::Psi4 => psi4::read(text),
            Self::Molfile => molfile::read(text),
            Self::QcSchema => vec![qcschema::read(text)],
            Self::Pdb => pdb::read(text),
            Self::ZMatrix => vec![zmatrix::read(text)],
            Self::QChem => qchem::read(text),
            Self::Mol2 => mol2::read(text),
            Self::Turbomole => vec![turbomole::read(text)],
        })
    }

    fn frames(self, text: &Text, options: &XyzOptions, may_be_several: bool) -> Result<Vec<Structure>, TextError> {
        let drafts = self.drafts(text, options)?;
        // A scan has frames with odd bond lengths, but then others that show its unit to be right.
        let is_unit_sure = options.units.is_some()
            || drafts.iter().flatten().any(|draft| Lengths::of(&draft.atoms(options)) == Lengths::Usual);
        let is_program_input = matches!(self, Self::Gaussian | Self::Orca | Self::Psi4 | Self::QChem);
        let folder = options.folder.as_deref().filter(|_| !is_program_input);
        let beside = folder.map(Beside::in_folder).transpose()?.unwrap_or_default();
        let mut structures = Vec::new();
        let chosen = choose(text, drafts.len(), options, may_be_several)?;
        for &number in &chosen {
            let mut draft = drafts[number - 1].clone()?;
            beside.apply(&mut draft);
            if let (Self::Turbomole, Some(folder)) = (self, folder) {
                beside::compare_with_control(folder, &mut draft);
            }
            let is_unit_named = draft.is_unit_named;
            let mut structure = draft.assemble(text, options)?;
            structure.frame = (chosen.len() > 1).then_some(number);
            if !is_unit_sure {
                structure.remarks.extend(plausibility::unit_warning(&structure, is_unit_named));
            }
            if !structure.is_multiplicity_stated && options.multiplicity.is_none() {
                structure.remarks.extend(plausibility::singlet_warning(&structure.molecule));
            }
            structures.push(structure);
        }
        Ok(structures)
    }
}

impl Molecule {
    /// Reads an XYZ file.
    pub fn from_xyz(text: &Text, options: &XyzOptions) -> Result<Self, Error> {
        Ok(Self::from_xyz_with_remarks(text, options)?.0)
    }

    /// As [`Self::from_xyz`], adding to `notes` what was taken from the comment line or left out.
    pub fn from_xyz_with_notes(text: &Text, options: &XyzOptions, notes: &mut Vec<String>) -> Result<Self, Error> {
        let (molecule, remarks) = Self::from_xyz_with_remarks(text, options)?;
        notes.extend(remarks.iter().map(|remark| remark.text().to_owned()));
        Ok(molecule)
    }

    /// As [`Self::from_xyz_with_notes`], with the warnings told from the notes.
    pub fn from_xyz_with_remarks(text: &Text, options: &XyzOptions) -> Result<(Self, Vec<Remark>), Error> {
        let Structure { molecule, remarks, .. } = GeometryFormat::Xyz.read(text, options)?;
        Ok((molecule, remarks))
    }
}

/// The numbers, from 1, of the frames that the `options` choose among so many in `total`. By default that is all.
fn choose(text: &Text, total: usize, options: &XyzOptions, may_be_several: bool) -> Result<Vec<usize>, TextError> {
    let refuse = |cause: String| Err(text.error(None, cause));
    if total == 0 {
        return refuse("holds no atoms".into());
    }
    let mut chosen = Vec::new();
    for &wanted in options.frame.iter().chain(&options.frames) {
        let number = if wanted < 0 { total as i64 + 1 + wanted } else { wanted };
        if !(1..=total as i64).contains(&number) {
            return refuse(format!("has no frame {wanted}: `frame` counts from 1 to {total}"));
        }
        if chosen.contains(&(number as usize)) {
            return refuse(format!("`frame` names frame {number} twice"));
        }
        chosen.push(number as usize);
    }
    if chosen.is_empty() {
        chosen.extend(1..=total);
    }
    if chosen.len() > 1 && !may_be_several {
        return refuse(format!("holds {total} frames; choose one with `frame` (1 is the first, -1 the last)"));
    }
    Ok(chosen)
}
