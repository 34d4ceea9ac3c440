//! The atoms that a job is given.

use crate::error::{Result, refuse};
use crate::metadata::name_of;
use crate::request::SystemOptions;
use crate::source::{Role, recognize, structures_in_file, structures_in_text};
use cp_basis::Structure;
use std::path::{Path, PathBuf};

#[derive(Clone, Debug, PartialEq)]
enum Place {
    File(PathBuf),
    Text(String),
}

/// A file of atoms, or the text of one, with how to read it and what to compute it with.
#[derive(Clone, Debug, PartialEq)]
pub struct Atoms {
    place: Place,
    pub(super) name: String,
    pub(super) options: SystemOptions,
    frames: Vec<i64>,
}

impl Atoms {
    /// A file in any format of atoms. The results bear the stem of its name.
    pub fn in_file(path: impl AsRef<Path>, options: &SystemOptions) -> Self {
        Self::new(Place::File(path.as_ref().into()), name_of(path.as_ref()), options)
    }

    /// The `text` of such a file, whose results bear this `name`.
    pub fn in_text(name: &str, text: &str, options: &SystemOptions) -> Self {
        Self::new(Place::Text(text.into()), name.into(), options)
    }

    fn new(place: Place, name: String, options: &SystemOptions) -> Self {
        Self { place, name, options: SystemOptions { is_energy_job: true, ..options.clone() }, frames: Vec::new() }
    }

    /// With another name for the results.
    pub fn with_name(self, name: &str) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Only these frames, from 1; -1 is the last. Default: the `frame` of the options, or else all.
    pub fn with_frames(self, frames: &[i64]) -> Self {
        Self { frames: frames.into(), ..self }
    }

    /// What an error calls these atoms.
    pub(super) fn place(&self) -> String {
        match &self.place {
            Place::File(path) => path.display().to_string(),
            Place::Text(_) => self.name.clone(),
        }
    }

    pub(super) fn name_of(&self, frame: &Structure) -> String {
        frame.frame.map_or(self.name.clone(), |number| format!("{} frame {number}", self.name))
    }

    /// Each chosen frame.
    pub(super) fn read(&self) -> Result<Vec<Structure>> {
        let options = &self.options;
        match &self.place {
            Place::Text(text) => structures_in_text(&self.name, text, options, &self.frames),
            Place::File(path) => {
                if path.is_file() {
                    recognize(path, Some(Role::Molecule)).map_err(|error| error.at("this energy needs atoms"))?;
                }
                structures_in_file(path, options, &self.frames)
            }
        }
    }

    /// Refuses a choice of orbitals by their numbers, which cannot hold for all the parts of a `difference`.
    pub(super) fn check_same_orbitals(&self, difference: &str) -> Result {
        if self.options.chooses_orbitals() {
            return refuse(format!(
                "`frozen` and `active_*` cannot mean the same for {difference}; `frozen_core` and `core` can"
            ));
        }
        Ok(())
    }
}
