//! Small inputs that the tests of several crates read.

pub const WATER: &str = "3\nwater\nO 0 0 0.1173\nH 0 0.7572 -0.4692\nH 0 -0.7572 -0.4692\n";
pub const FCIDUMP: &str = " &FCI NORB=2,NELEC=2,MS2=0,\n ORBSYM=1,11,\n ISYM=1,\n &END\n 0.67 1 1 1 1\n 0.18 2 1 2 1\n 0.66 2 2 1 1\n \
    0.66 1 1 2 2\n 0.70 2 2 2 2\n -1.25 1 1 0 0\n -0.47 2 2 0 0\n -0.58 1 0 0 0\n 0.71 0 0 0 0\n";
