//! Running alone, or as one of the processes that an MPI launcher started.

#[cfg(feature = "mpi")]
mod communicator;
mod place;
#[cfg(not(feature = "mpi"))]
mod serial;
#[cfg(feature = "mpi")]
mod world;

pub use place::{Place, alone};
#[cfg(not(feature = "mpi"))]
pub use serial::launch;
#[cfg(feature = "mpi")]
pub use world::launch;
