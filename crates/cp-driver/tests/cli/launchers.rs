//! The variables that launchers set.

use crate::job::{Job, QUICK_FIT};

#[test]
fn no_mpi_runs_a_task_alone_whatever_the_launcher_says() {
    let job = Job::water(QUICK_FIT);
    assert_eq!(job.attempt("export OMPI_COMM_WORLD_SIZE=4 OMPI_COMM_WORLD_RANK=2", &["--no-mpi"]).0, Some(0));
    assert!(job.path("out/results.json").exists());
}

#[test]
#[cfg(not(feature = "mpi"))]
fn without_mpi_every_task_of_a_farm_does_its_work_and_every_process_of_mpirun_fails() {
    for variables in ["export PMI_SIZE=4 PMI_RANK=2", "export PMIX_RANK=2"] {
        let job = Job::water(QUICK_FIT);
        let (status, log) = job.attempt(variables, &[]);
        assert!(status == Some(0) && log.contains("alone") && job.path("out/results.json").exists(), "{log}");
    }
    let (status, log) = Job::water(QUICK_FIT).attempt("export OMPI_COMM_WORLD_SIZE=4 OMPI_COMM_WORLD_RANK=2", &[]);
    assert!(status == Some(2) && log.contains("no MPI"), "{log}");
}
