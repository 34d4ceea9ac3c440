//! Where a process stands among those of its run.

use crate::failure::announce;
use cp_core::Team;
use cp_coulomb::stages::Result;
use std::process::ExitCode;

pub struct Place {
    pub team: Team,
    /// The processes of the launcher on this machine, which share its cores and memory.
    pub neighbours: usize,
}

/// The first of the environment variables `names` that holds a count.
pub fn variable(names: &[&str]) -> Option<usize> {
    names.iter().find_map(|name| std::env::var(name).ok()?.parse().ok())
}

pub fn alone(job: impl FnOnce(&Place) -> Result) -> ExitCode {
    let outcome = job(&Place { team: Team::default(), neighbours: 1 });
    outcome.map_or_else(|failure| announce(&failure), |()| ExitCode::SUCCESS)
}
