//! A build with MPI.

use super::communicator::World;
use super::place::{Place, alone, variable};
use crate::failure::{announce, status};
use cp_core::Team;
use cp_coulomb::stages::Result;
use mpi::traits::{Communicator, CommunicatorCollectives};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;
use std::time::{Duration, Instant};

/// How long a process that failed waits for the others to fail too, and how much longer each next one does.
const PATIENCE: Duration = Duration::from_secs(2);
const PATIENCE_PER_RANK: Duration = Duration::from_millis(500);
const MOST_PATIENT_RANK: u32 = 60;
const POLL: Duration = Duration::from_millis(5);
/// The exit status of a Rust program that panics.
const PANICKED: i32 = 101;

/// Processes share a job only if all have the same `identity`. Otherwise they are a farm, and each runs alone.
pub fn launch(identity: &str, job: impl FnOnce(&Place) -> Result) -> ExitCode {
    if variable(&["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMI_RANK", "PMIX_RANK"]).is_none() {
        return alone(job);
    }
    let Some((universe, _)) = mpi::initialize_with_threading(mpi::Threading::Funneled) else { return alone(job) };
    let world = universe.world();
    let team = Team::new(std::sync::Arc::new(World));
    let neighbours = world.split_shared(0).size() as usize;
    if team.any(team.broadcast(Some(identity.to_owned())).as_deref() != Some(identity)) {
        drop(universe);
        return alone(|place| job(&Place { team: place.team.clone(), neighbours }));
    }
    // Failing processes meet on a channel of their own, since the others may be in the middle of a sum.
    let exit = world.duplicate();
    let failure = match catch_unwind(AssertUnwindSafe(|| job(&Place { team, neighbours }))) {
        Ok(Ok(())) => return ExitCode::SUCCESS,
        Ok(Err(failure)) => failure,
        // The others would wait for this one for good.
        Err(_) => world.abort(PANICKED),
    };
    let mut meeting = exit.immediate_barrier();
    let start = Instant::now();
    // If not all fail, the lowest process that did is the first to give up waiting, and speaks for all.
    while start.elapsed() < PATIENCE + PATIENCE_PER_RANK * world.rank().unsigned_abs().min(MOST_PATIENT_RANK) {
        match meeting.test() {
            Ok(_) if world.rank() == 0 => return announce(&failure),
            Ok(_) => return status(&failure).into(),
            Err(pending) => meeting = pending,
        }
        std::thread::sleep(POLL);
    }
    announce(&failure);
    world.abort(status(&failure).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The test starts its own program under `mpirun`, where it takes the other branch.
    #[test]
    fn a_panic_on_one_process_ends_them_all() {
        if variable(&["OMPI_COMM_WORLD_SIZE"]).is_some() {
            launch("", |place| {
                assert_eq!(place.team.index(), 0, "the second process panics");
                place.team.sum(&mut [1.0]);
                Ok(())
            });
            return;
        }
        let mut mpirun = std::process::Command::new("timeout");
        mpirun.args(["60", "mpirun", "--allow-run-as-root", "--oversubscribe", "-n", "2"]);
        let output = mpirun.arg(std::env::current_exe().unwrap()).arg("a_panic_on_one").output().unwrap();
        assert_eq!(output.status.code(), Some(PANICKED), "{}", String::from_utf8_lossy(&output.stderr));
    }
}
