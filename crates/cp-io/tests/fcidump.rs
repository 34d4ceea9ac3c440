//! FCIDUMP files as programs and people save them.

use cp_io::Fcidump;
use cp_tests::mutation::{edits, mutated, resaved};
use cp_tests::samples::FCIDUMP;
use cp_tests::{assert_mentions, seeded};
use cp_text::Text;
use proptest::prelude::*;

/// No message holds this by chance.
const NAME: &str = "q7.txt";

fn fcidump(bytes: impl AsRef<[u8]>) -> Result<Fcidump, String> {
    Fcidump::parse(&Text::decode(NAME, bytes.as_ref()).map_err(|error| error.to_string())?, 1 << 26)
        .map_err(|error| error.to_string())
}

#[test]
fn every_dialect_of_fcidump_gives_the_same_integrals() {
    let expected = fcidump(FCIDUMP).unwrap();
    assert_eq!(expected.two_electron, ndarray::array![[0.67, 0.0, 0.66], [0.0, 0.18, 0.0], [0.66, 0.0, 0.70]]);
    let dialects = [
        FCIDUMP.replace("&END", "/"),
        FCIDUMP.replace(',', " "),
        FCIDUMP.replace("MS2=0,", "\nMS2= 0,\nUHF=.FALSE.,"),
        FCIDUMP.replace("0.67", "\n6.7D-01"),
    ];
    for bytes in resaved(FCIDUMP).into_iter().chain(dialects.map(String::into_bytes)) {
        assert_eq!(fcidump(&bytes), Ok(expected.clone()), "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn unsupported_or_faulty_fcidumps_are_refused_with_the_line() {
    let cases = [
        (FCIDUMP.replace("ISYM=1", "IUHF=1"), ["line 3", "unrestricted"]),
        (FCIDUMP.replace("NELEC=2", "NELEC=3"), ["line 1", "odd"]),
        (FCIDUMP.replace("MS2=0", "MS2=2"), ["line 1", "open shell"]),
        (FCIDUMP.replace("NORB=2", "NORB=99999999"), ["line 1", "memory"]),
        (FCIDUMP.replace("2 2 2 2", "2 2 3 2"), ["line 9", "NORB=2"]),
        (FCIDUMP.replace("0.66 1 1", "0.56 1 1"), ["line 8", "given before"]),
        (FCIDUMP[..FCIDUMP.find(" 0.70").unwrap()].into(), [NAME, "cut off"]),
    ];
    cases.iter().for_each(|(content, words)| assert_mentions(&fcidump(content).unwrap_err(), words));
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn a_mutated_fcidump_is_read_or_refused_by_name(edits in edits()) {
        if let Err(error) = fcidump(mutated(FCIDUMP.as_bytes(), &edits)) {
            prop_assert!(error.starts_with(NAME), "{error}");
        }
    }
}

#[test]
fn complex_orbitals_are_refused_and_a_full_list_of_real_ones_is_read() {
    for key in ["SYMLZ=0,-1", "KSYM=1,2", "IGENERAL=1"] {
        assert_mentions(&fcidump(FCIDUMP.replace("ISYM=1", key)).unwrap_err(), &["complex"]);
    }
    let full = FCIDUMP
        .replace("ISYM=1", "IGENERAL=1,SYMLZ=2*0")
        .replace("2 1 2 1", "2 1 2 1\n0.18 1 2 2 1\n0.18 2 1 1 2\n0.18 1 2 1 2");
    assert_eq!(fcidump(full), fcidump(FCIDUMP));
}
