//! MPI's world as the library's team.

use mpi::collective::SystemOperation;
use mpi::datatype::{Partition, PartitionMut};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};

/// MPI counts are 32-bit, and a reduction needs a copy of what it sends.
const MESSAGE: usize = 1 << 20;

pub struct World;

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
        let world = SimpleCommunicator::world();
        let sent = parts.iter().map(count).collect::<Vec<_>>();
        let mut expected = vec![0; sent.len()];
        world.all_to_all_into(&sent[..], &mut expected[..]);
        let outgoing = parts.concat();
        let mut incoming = vec![0.0; expected.iter().sum::<i32>() as usize];
        drop(parts);
        world.all_to_all_varcount_into(
            &Partition::new(&outgoing[..], &sent[..], starts(&sent)),
            &mut PartitionMut::new(&mut incoming[..], &expected[..], starts(&expected)),
        );
        let places = starts(&expected).into_iter().zip(&expected);
        places.map(|(start, &count)| incoming[start as usize..][..count as usize].to_vec()).collect()
    }
}
