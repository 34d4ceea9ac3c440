//! Running alone, or as one of the processes that an MPI launcher started.

use crate::failure::announce;
use cp_core::Team;
use cp_coulomb::internal::Result;
use std::process::ExitCode;

fn variable(names: &[&str]) -> Option<usize> {
    names.iter().find_map(|name| std::env::var(name).ok()?.parse().ok())
}

/// The processes of this run on this machine, which share its cores and memory.
pub fn neighbours(team: &Team) -> usize {
    let names = ["OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS", "SLURM_NTASKS_PER_NODE"];
    variable(&names).unwrap_or(team.size()).clamp(1, team.size())
}

fn alone(job: impl FnOnce(&Team) -> Result) -> ExitCode {
    job(&Team::default()).map_or_else(|failure| announce(&failure), |()| ExitCode::SUCCESS)
}

#[cfg(not(feature = "mpi"))]
pub fn launch(job: impl FnOnce(&Team) -> Result) -> ExitCode {
    if variable(&["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"]).is_none_or(|size| size == 1) {
        return alone(job);
    }
    let failure = cp_coulomb::Error::Input("this build has no MPI; build it with `--features mpi`".into());
    // The launcher ends the job on the first failure, which must be the one that explains it.
    if variable(&["OMPI_COMM_WORLD_RANK", "PMI_RANK"]) == Some(0) { announce(&failure) } else { ExitCode::SUCCESS }
}

#[cfg(feature = "mpi")]
pub use world::launch;

#[cfg(feature = "mpi")]
mod world {
    use super::*;
    use mpi::collective::SystemOperation;
    use mpi::datatype::{Partition, PartitionMut};
    use mpi::topology::SimpleCommunicator;
    use mpi::traits::{Communicator, CommunicatorCollectives};
    use std::time::{Duration, Instant};

    /// MPI counts are 32-bit, and a reduction needs a copy of what it sends.
    const MESSAGE: usize = 1 << 20;

    struct World;

    fn starts(counts: &[i32]) -> Vec<i32> {
        counts.iter().scan(0, |next, count| Some(std::mem::replace(next, *next + count))).collect()
    }

    impl cp_core::Communicator for World {
        fn size(&self) -> usize {
            SimpleCommunicator::world().size() as usize
        }

        fn index(&self) -> usize {
            SimpleCommunicator::world().rank() as usize
        }

        fn sum(&self, values: &mut [f64]) {
            for message in values.chunks_mut(MESSAGE) {
                let own = message.to_vec();
                SimpleCommunicator::world().all_reduce_into(&own[..], message, SystemOperation::sum());
            }
        }

        fn exchange(&self, parts: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
            let count = |part: &Vec<f64>| i32::try_from(part.len()).expect("batches are far below 2^31 numbers");
            let (world, sent) = (SimpleCommunicator::world(), parts.iter().map(count).collect::<Vec<_>>());
            let mut expected = vec![0; sent.len()];
            world.all_to_all_into(&sent[..], &mut expected[..]);
            let (outgoing, mut incoming) = (parts.concat(), vec![0.0; expected.iter().sum::<i32>() as usize]);
            drop(parts);
            world.all_to_all_varcount_into(
                &Partition::new(&outgoing[..], &sent[..], starts(&sent)),
                &mut PartitionMut::new(&mut incoming[..], &expected[..], starts(&expected)),
            );
            let places = starts(&expected).into_iter().zip(&expected);
            places.map(|(start, &count)| incoming[start as usize..][..count as usize].to_vec()).collect()
        }
    }

    pub fn launch(job: impl FnOnce(&Team) -> Result) -> ExitCode {
        if variable(&["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMI_RANK", "PMIX_RANK"]).is_none() {
            return alone(job);
        }
        let Some((universe, _)) = mpi::initialize_with_threading(mpi::Threading::Funneled) else { return alone(job) };
        // Failing processes meet on a channel of their own, since the others may be in the middle of a sum.
        let (world, exit) = (universe.world(), universe.world().duplicate());
        let Err(failure) = job(&Team::new(std::sync::Arc::new(World))) else { return ExitCode::SUCCESS };
        let (mut meeting, start) = (exit.immediate_barrier(), Instant::now());
        // If not all fail, the lowest process that did is the first to give up waiting, and speaks for all.
        while start.elapsed() < Duration::from_millis(2000 + 500 * u64::from(world.rank().unsigned_abs()).min(60)) {
            match meeting.test() {
                Ok(_) if world.rank() == 0 => return announce(&failure),
                Ok(_) => return crate::failure::status(&failure).into(),
                Err(pending) => meeting = pending,
            }
            std::thread::sleep(Duration::from_millis(5));
        }
        announce(&failure);
        world.abort(crate::failure::status(&failure).into())
    }
}
