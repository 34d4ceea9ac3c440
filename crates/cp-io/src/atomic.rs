//! Files that are either whole or absent.

use crate::IoError;
use crate::error::Cause;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

/// A file under a temporary name, which is removed unless it is committed.
pub(crate) struct Draft {
    pub temporary: PathBuf,
    path: PathBuf,
}

impl Draft {
    pub fn new(path: &Path) -> Self {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        Self { temporary: path.with_file_name(format!(".{name}.partial")), path: path.into() }
    }

    pub fn commit(self) -> Result<(), Cause> {
        // Without the sync, a crash could leave the new name on a file whose data never reached the disk.
        File::options().write(true).open(&self.temporary)?.sync_all()?;
        Ok(fs::rename(&self.temporary, &self.path)?)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.temporary);
    }
}

/// Writes `bytes` under a temporary name and renames the file, so that `path` never holds a part of them.
pub fn write_whole(path: &Path, bytes: &[u8]) -> Result<(), IoError> {
    let draft = Draft::new(path);
    fs::write(&draft.temporary, bytes)
        .map_err(Cause::from)
        .and_then(|()| draft.commit())
        .map_err(|e| IoError::write(path, e))
}
