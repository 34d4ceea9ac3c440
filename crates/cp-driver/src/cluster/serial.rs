//! A build without MPI, under a launcher.

use super::place::{Place, alone, variable};
use crate::console::to_stderr;
use crate::failure::announce;
use cp_coulomb::Error;
use cp_coulomb::stages::Result;
use std::process::ExitCode;
use std::time::Duration;

/// `mpirun` ends the job on the first failure, so the others give the first process this long to explain it.
const HEAD_START: Duration = Duration::from_secs(1);

pub fn launch(_identity: &str, job: impl FnOnce(&Place) -> Result) -> ExitCode {
    if variable(&["OMPI_COMM_WORLD_SIZE"]).is_some_and(|size| size > 1) {
        if variable(&["OMPI_COMM_WORLD_RANK"]) != Some(0) {
            std::thread::sleep(HEAD_START);
        }
        let advice = "build it with `--features mpi`, or give --no-mpi to run each process alone";
        return announce(&Error::Input(format!("this build has no MPI; {advice}")));
    }
    // Slurm sets these for every task, also in a farm of independent inputs.
    if variable(&["PMI_SIZE"]).is_some_and(|size| size > 1) || variable(&["PMIX_RANK"]).is_some_and(|rank| rank > 0) {
        to_stderr("warning: this build has no MPI, so this task runs its input alone");
    }
    alone(job)
}
