//! Faulty files of arrays.

use crate::job::Job;
use cp_tests::assert_mentions;
use cp_tests::dense::{network, random};

#[test]
fn faulty_network_files_are_refused_by_name() {
    let job = Job::new("[network]\nfile = 'net.h5'\n[[factorize]]\nranks = 2");
    cp_io::write_network(
        &job.path("net.h5"),
        &network(&random(&[40, 9, 9], 0), &random(&[40, 9, 3], 1)).0,
        &Default::default(),
    )
    .unwrap();
    let whole = std::fs::read(job.path("net.h5")).unwrap();
    job.results();
    let mut flipped = whole.clone();
    flipped[whole.len() / 2] ^= 1;
    for damaged in [&whole[..whole.len() / 2], &whole[..20], &flipped, b""] {
        job.write("net.h5", damaged);
        job.is_refused(&["net.h5", "damaged"]);
    }
}

#[test]
fn a_declared_shape_is_checked_before_it_is_allocated() {
    let header = "{'descr': '<f8', 'fortran_order': False, 'shape': (90000, 90000, 9000)}\n";
    let job = Job::new("[network]\nleft = 'b.npy'\nright = 'b.npy'\n[[factorize]]\nranks = 2");
    job.write("b.npy", [&b"\x93NUMPY\x01\x00"[..], &[header.len() as u8, 0], header.as_bytes()].concat());
    let (status, log) = job.attempt("ulimit -v 1000000", &["--threads", "2"]);
    assert_eq!(status, Some(2));
    assert_mentions(&log, &["needs", "GB", "--memory"]);
}
