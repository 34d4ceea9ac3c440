//! The tensors of any network, with the equation that joins them.

use crate::IoError;
use crate::archive::Archive;
use ndarray::ArrayD;
use std::path::Path;

/// What tensors are called by their place. `numpy.savez` gives the second name to arrays that have none.
const PREFIXES: [&str; 2] = ["tensor_", "arr_"];

/// An HDF5 or `.npz` file with the tensors of a network.
pub struct EinsumFile(Archive);

impl EinsumFile {
    /// No array beyond `max_bytes` will be read.
    pub fn open(path: &Path, max_bytes: u64) -> Result<Self, IoError> {
        Archive::open(path, max_bytes).map(Self)
    }

    /// Its `equation`, which is a dataset or an attribute.
    pub fn equation(&self) -> Result<Option<String>, IoError> {
        let dataset = self.0.has("equation").then(|| self.0.text("equation")).transpose()?;
        let attribute = self.0.attributes()?.get("equation").and_then(|value| value.as_str().map(String::from));
        match (dataset, attribute) {
            (Some(dataset), Some(attribute)) if dataset != attribute => {
                Err(self.0.error("its dataset and its attribute `equation` differ"))
            }
            (dataset, attribute) => Ok(dataset.or(attribute)),
        }
    }

    /// `tensor_0`, `tensor_1` and so on, or `arr_0` and so on. It refuses a file that has more than `count` of those.
    pub fn numbered_names(&self, count: usize) -> Result<Vec<String>, IoError> {
        let prefix = PREFIXES.into_iter().find(|prefix| self.0.has(&format!("{prefix}0"))).unwrap_or(PREFIXES[0]);
        let place = |name: &str| name.strip_prefix(prefix)?.parse::<usize>().ok();
        if let Some(extra) = self.0.names.iter().find(|name| place(name).is_some_and(|place| place >= count)) {
            return Err(self.0.error(format!(
                "holds `{extra}`, but the equation has {count} tensors, which count from 0; `tensors` names the ones to use"
            )));
        }
        Ok((0..count).map(|place| format!("{prefix}{place}")).collect())
    }

    /// The shape of one tensor, without reading it.
    pub fn shape(&self, name: &str) -> Result<Vec<usize>, IoError> {
        self.0.shape(name)
    }

    /// One tensor, whose numbers are all finite.
    pub fn tensor(&self, name: &str) -> Result<ArrayD<f64>, IoError> {
        self.0.array(name)
    }
}
