//! The output folder: its lock, the finished pieces and checkpoints in `state/`, and other inputs' results.
//!
//! Only a team's first member touches it, and tells the others what it found.

use crate::console::Console;
use cp_core::{Snapshot, Team};
use cp_coulomb::Error;
use cp_coulomb::stages::{Result, hash_file, refuse};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

/// The digits of a key that go into a factor file's name.
pub const SHORT_KEY: usize = 8;

/// A digest of `content`, under which work is kept.
pub fn key(content: &impl Serialize) -> String {
    format!("{:x}", Sha256::digest(serde_json::to_vec(content).expect("keys are plain data")))[..32].into()
}

/// A finished piece, with the digests of its record and of the files that belong to it.
#[derive(Serialize, Deserialize)]
struct Kept {
    record: serde_json::Value,
    digest: String,
    files: Vec<(String, String)>,
}

pub struct Folder {
    pub path: PathBuf,
    team: Team,
    /// Held by the first member. The system releases it however the process ends.
    lock: Option<File>,
    max_bytes: u64,
}

impl Folder {
    pub fn open(path: &Path, team: &Team, max_bytes: u64) -> Result<Self> {
        let mut folder = Self { path: path.into(), team: team.clone(), lock: None, max_bytes };
        if team.index() == 0 {
            let unwritable =
                |error| Error::Input(format!("cannot write to the output folder {}: {error}", path.display()));
            fs::create_dir_all(path.join("state")).map_err(unwritable)?;
            let lock = File::create(path.join("state/lock")).map_err(unwritable)?;
            // Some network file systems cannot lock at all, which must not stop a run.
            if let Err(TryLockError::WouldBlock) = lock.try_lock() {
                return refuse(format!(
                    "another run is writing to {}; wait for it, or choose another --out",
                    path.display()
                ));
            }
            folder.lock = Some(lock);
            File::create(path.join(".probe.partial")).map_err(unwritable)?;
            let names = folder
                .names("")
                .into_iter()
                .chain(folder.names("state").into_iter().map(|name| format!("state/{name}")));
            names
                .filter(|name| name.ends_with(".partial") && (name.starts_with('.') || name.starts_with("state/.")))
                .for_each(|name| folder.remove(&name));
        }
        Ok(folder)
    }

    fn names(&self, within: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path.join(within)).into_iter().flatten().flatten();
        entries.filter_map(|entry| entry.file_name().into_string().ok()).collect()
    }

    pub fn remove(&self, name: &str) {
        if self.lock.is_some() {
            let _ = fs::remove_file(self.path.join(name));
        }
    }

    pub fn write(&self, name: &str, content: &str) -> Result {
        if self.lock.is_some() {
            cp_io::write_whole(&self.path.join(name), content.as_bytes())?;
        }
        Ok(())
    }

    /// Moves the results of any other input to `previous/`. Files that this run reads stay, and those of its `pieces`
    /// are in both places.
    pub fn claim(&self, run: &str, pieces: &[String], read: &[PathBuf], console: &Console) -> Result {
        if self.lock.is_none() || fs::read_to_string(self.path.join("state/input")).is_ok_and(|last| last == run) {
            return Ok(());
        }
        let old: Vec<_> = self.names("").into_iter().filter(|name| is_result(name)).collect();
        let read: Vec<_> = read.iter().filter_map(|path| path.canonicalize().ok()).collect();
        let archive = (1..)
            .map(|n| self.path.join(format!("previous/{n}")))
            .find(|path| !path.exists())
            .expect("some number is free");
        for name in &old {
            let from = self.path.join(name);
            let to = archive.join(name);
            let stays = pieces.iter().any(|key| name.contains(&key[..SHORT_KEY]))
                || from.canonicalize().is_ok_and(|path| read.contains(&path));
            let moved = fs::create_dir_all(&archive).and_then(|()| {
                if stays {
                    fs::hard_link(&from, &to).or_else(|_| fs::copy(&from, &to).map(drop))
                } else {
                    fs::rename(&from, &to)
                }
            });
            moved.map_err(|error| {
                Error::Computation(format!("cannot move {} to {}: {error}", from.display(), to.display()))
            })?;
        }
        if !old.is_empty() {
            console.warn(&format!(
                "{} held results of a different input; they are now in {}",
                self.path.display(),
                archive.display()
            ));
        }
        self.write("state/input", run)
    }

    /// The record kept under `key`, if it and its files are as they were written.
    pub fn kept<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        let read = || {
            let kept: Kept =
                serde_json::from_slice(&fs::read(self.path.join(format!("state/{key}.json"))).ok()?).ok()?;
            let whole =
                |(name, hash): &(String, String)| hash_file(&self.path.join(name)).is_ok_and(|now| now == *hash);
            (kept.digest == self::key(&kept.record) && kept.files.iter().all(whole)).then(|| kept.record.to_string())
        };
        serde_json::from_str(&self.team.broadcast(self.lock.as_ref().and_then(|_| read()))?).ok()
    }

    pub fn keep(&self, key: &str, record: &impl Serialize, files: &[String]) -> Result {
        if self.lock.is_none() {
            return Ok(());
        }
        let hashes =
            files.iter().map(|name| Ok((name.clone(), hash_file(&self.path.join(name))?))).collect::<io::Result<_>>();
        let files =
            hashes.map_err(|error| Error::Computation(format!("cannot read back {}: {error}", files.join(", "))))?;
        let record = serde_json::to_value(record).expect("records are plain data");
        let kept = Kept { digest: self::key(&record), record, files };
        self.write(&format!("state/{key}.json"), &serde_json::to_string(&kept).expect("records are plain data"))
    }

    pub fn checkpoint(&self, key: &str, console: &Console) -> Option<Snapshot> {
        let path = self.path.join(format!("state/{key}.h5"));
        let read = (self.lock.is_some() && path.exists()).then(|| cp_io::read_checkpoint(&path, self.max_bytes));
        let read =
            read.and_then(|read| read.map_err(|error| console.warn(&format!("{error}; doing that step again"))).ok());
        self.team.broadcast(read.map(Snapshot::from))
    }

    /// The numbers of the `parts` follow one another.
    pub fn save_checkpoint(&self, key: &str, parts: &[&[f64]]) -> Result {
        if self.lock.is_some() {
            cp_io::write_checkpoint_of_parts(&self.path.join(format!("state/{key}.h5")), parts)?;
        }
        Ok(())
    }
}

/// Whether a run could have written a file of this name.
fn is_result(name: &str) -> bool {
    let (stem, ending) = name.rsplit_once('.').unwrap_or((name, ""));
    let keyed = stem
        .split('_')
        .skip(3)
        .any(|part| part.len() == SHORT_KEY && part.bytes().all(|byte| byte.is_ascii_hexdigit()));
    match ending {
        "h5" | "npz" => keyed || stem.starts_with("network_"),
        "csv" => stem.starts_with("table_"),
        "svg" => stem.starts_with("figure_"),
        _ => ["results.json", "report.html", "tables.md"].contains(&name),
    }
}
