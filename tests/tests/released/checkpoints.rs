//! What release 0.1.1 kept of a CCSD that was killed: water in 6-31G, with cc-pVDZ-RI.

use cp_core::kit::Record;
use cp_coulomb::stages::{Machine, Monitor, open};
use cp_coulomb::{CcsdRequest, Observer, Progress, Snapshot, SystemOptions};
use cp_tests::{assert_close, repository};
use std::ops::ControlFlow;

fn kept(name: &str) -> Snapshot {
    let path = repository().join("tests/data/format_1/release_0_1_1/state").join(name);
    cp_io::read_checkpoint(&path, u64::MAX).unwrap().into()
}

struct Replay {
    fits: std::vec::IntoIter<Snapshot>,
    first_iteration: Option<usize>,
}

impl Monitor for Replay {
    fn kept_orbitals(&mut self) -> Option<Snapshot> {
        Some(kept("orbitals.h5"))
    }
}

impl Observer for Replay {
    fn sweep(&mut self, progress: &Progress) -> ControlFlow<()> {
        self.first_iteration = self.first_iteration.or((progress.stage == "CCSD").then_some(progress.sweep));
        ControlFlow::Continue(())
    }

    fn resume(&mut self) -> Option<Snapshot> {
        self.fits.next()
    }
}

#[test]
fn a_checkpoint_of_ccsd_resumes() {
    // The driver puts the seconds so far before the snapshots.
    let fits = Vec::<Snapshot>::restore(&kept("ccsd.h5").numbers[1..].to_vec().into()).unwrap();
    let mut replay = Replay { fits: fits.into_iter(), first_iteration: None };
    let (options, machine) =
        (SystemOptions::default().with_basis("6-31G").with_fitting("cc-pVDZ-RI"), Machine::alone(None));
    let source = open(&repository().join("inputs/geometries/water.xyz"), None, &options, &machine).unwrap();
    let system = source.load(None, &machine, &mut replay).unwrap();
    let resumed = system.ccsd(&CcsdRequest::default(), &mut replay).unwrap();
    assert!(replay.first_iteration > Some(1), "{:?}", replay.first_iteration);
    let afresh = system.ccsd(&CcsdRequest::default(), &mut ()).unwrap();
    assert_close(resumed.correlation_energy(), afresh.correlation_energy(), 3e-6);
}
