//! Text files as people save them.

use cp_basis::{Basis, BasisSet, Molecule, Units, XyzOptions};
use cp_tests::mutation::{edits, mutated, resaved};
use cp_tests::{assert_close, assert_mentions, seeded};
use cp_text::Text;
use proptest::prelude::*;

/// No message holds this by chance.
const NAME: &str = "q7.txt";
const XYZ: &str = "3\ncomment\nO 0.0 0.0 0.125\nH 0.0 0.75 -0.5\nH 0.0 -0.75 -0.5\n";
const GAUSSIAN: &str = "! comment\n****\nH 0\nS 2 1.00\n 3.0D+00 0.4\n 0.5 0.7\nSP 1 2.00\n 0.05 1.0 1.0\n****\n";
const NWCHEM: &str =
    "BASIS \"ao basis\" PRINT\n# comment\nH S\n 3.0 0.4 0.0\n 0.5 0.7 0.0\n 0.2 0.0 1.0\nH P\n 0.2 1.0\nEND\n";
const TURBOMOLE: &str =
    "$basis\n*\nh small\n# comment\n*\n 2 s\n 3.0 0.4\n 0.5 0.7\n 1 s\n 0.2 1.0\n 1 p\n 0.2 1.0\n*\n$end\n";
const JSON: &str = r#"{"elements": {"1": {"electron_shells": [
    {"angular_momentum": [0], "exponents": ["3.0", "0.5"], "coefficients": [["0.4", "0.7"]]},
    {"angular_momentum": [0, 1], "exponents": [0.2], "coefficients": [["1"], ["1"]]}]}}}"#;
fn text(bytes: impl AsRef<[u8]>) -> Result<Text, String> {
    Text::decode(NAME, bytes.as_ref()).map_err(|error| error.to_string())
}

fn xyz_with(bytes: impl AsRef<[u8]>, options: &XyzOptions) -> Result<Molecule, String> {
    Molecule::from_xyz(&text(bytes)?, options).map_err(|error| error.to_string())
}

fn xyz(bytes: impl AsRef<[u8]>) -> Result<Molecule, String> {
    xyz_with(bytes, &XyzOptions::default())
}

fn basis(bytes: impl AsRef<[u8]>) -> Result<Basis, String> {
    let set = BasisSet::from_text(&text(bytes)?).map_err(|error| error.to_string())?;
    Basis::new(&xyz("H 0 0 0")?, &set, false).map_err(|error| error.to_string())
}

#[test]
fn every_spelling_of_an_xyz_file_gives_the_same_molecule() {
    let expected = xyz(XYZ).unwrap();
    assert_close(expected.atoms()[1].position[1], 0.75 / 0.529_177_210_92, 1e-14);
    let spellings = [
        XYZ.replace("O ", "8 ").replace("H ", "1 "),
        XYZ.replace("H 0.0 0.75", "H1 0.0 7.5D-01").replace("H 0.0 -", "h_b 0.0 \u{2212}"),
        XYZ.replace("5\n", "5 1 x\n\n"),
        XYZ.replace("3\ncomment\n", ""),
        XYZ.replace("comment\n", ""),
        XYZ.replace("comment", ""),
        XYZ.replace("O ", "O 8.0 ").replace("H ", "H 1.0 "),
        XYZ.replace(' ', ", "),
        XYZ.replace("comment", "Lattice=\"9 0 0 0 9 0 0 0 9\" pbc=\"F F F\" Properties=id:I:1:species:S:1:pos:R:3")
            .replace("\nO", "\n7 O")
            .replace("\nH", "\n7 H"),
    ];
    for bytes in resaved(XYZ).into_iter().chain(spellings.map(String::into_bytes)) {
        assert_eq!(xyz(&bytes), Ok(expected.clone()), "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn ambiguous_xyz_files_are_refused_with_the_line() {
    let cases = [
        (XYZ.replacen('3', "2", 1), ["line 1", "count is 2"]),
        (XYZ.replacen('3', "4", 1), ["line 1", "3 atom lines"]),
        (XYZ.replace("3\ncomment", "2"), ["line 2", "reads as an atom"]),
        (XYZ.replace("-0.75", "0.75"), ["line 5", "same place"]),
        (XYZ.replace("0.125", "0,125"), ["line 3", "decimal point"]),
        (XYZ.replace("0.125", "nan"), ["line 3", "finite"]),
        (XYZ.replace("O ", "Q "), ["line 3", "not an element"]),
        (XYZ.replace("comment", "Lattice=\"9 0 0 0 9 0 0 0 9\""), ["line 2", "periodic"]),
        (XYZ.replace("comment", "in Bohr"), ["line 2", "`units`"]),
        (XYZ.replace("comment", "multiplicity=2"), ["line 2", "must be odd"]),
        (XYZ.repeat(2), ["2 frames", "`frame`"]),
    ];
    cases.iter().for_each(|(content, words)| assert_mentions(&xyz(content).unwrap_err(), words));
}

#[test]
fn settings_choose_the_frame_and_the_units() {
    let mut options = XyzOptions::default();
    (options.frame, options.units) = (Some(-1), Some(Units::Bohr));
    let last = xyz_with(format!("{XYZ}1\ncharge=-1\nF 0 0 2.5"), &options).unwrap();
    assert_eq!((last.atoms()[0].position, last.charge()), ([0.0, 0.0, 2.5], -1));
}

#[test]
fn the_four_basis_formats_agree_however_they_are_saved() {
    let expected = basis(GAUSSIAN).unwrap();
    assert_eq!(
        expected.shells().iter().map(|shell| shell.exponents().to_vec()).collect::<Vec<_>>(),
        [vec![3.0, 0.5], vec![0.2], vec![0.2]]
    );
    for bytes in [GAUSSIAN, NWCHEM, TURBOMOLE, JSON].into_iter().flat_map(resaved) {
        assert_eq!(basis(&bytes), Ok(expected.clone()), "{}", String::from_utf8_lossy(&bytes));
    }
}

/// The file of one of the four formats, with one core potential for carbon.
fn with_potential(format: usize) -> String {
    let json = r#""6": {"ecp_electrons": 2, "ecp_potentials": [
        {"ecp_type": "scalar_ecp", "angular_momentum": [0], "r_exponents": [0, 2],
         "gaussian_exponents": ["5.0", "2.5"], "coefficients": [["3.0", "7.0"]]},
        {"ecp_type": "scalar_ecp", "angular_momentum": [1], "r_exponents": [1],
         "gaussian_exponents": ["9.0"], "coefficients": [["-0.5"]]}]}, "1""#;
    let turbomole = "$ecp\n*\nc small\n*\n ncore = 2 lmax = 1\np\n-0.5 1 9.0\ns-p\n3.0 0 5.0\n7.0 2 2.5\n*\n$end";
    match format {
        0 => format!("{GAUSSIAN}\nC 0\nC-ECP 1 2\np and up\n 1\n1 9.0 -0.5\ns-p\n 2\n0 5.0 3.0\n2 2.5D+00 7.0\n"),
        1 => format!(
            "{NWCHEM}ECP\nC nelec 2\nC ul\n1 9.0 -0.5\nC S\n0 5.0 3.0\n2 2.5 7.0\nEND\nSO\nC P\n2 1.0 1.0\nEND\n"
        ),
        2 => TURBOMOLE.replace("$end", turbomole),
        _ => JSON.replacen("\"1\"", json, 1),
    }
}

#[test]
fn every_format_gives_the_same_core_potential() {
    for bytes in (0..4).map(with_potential).flat_map(|clean| resaved(&clean)) {
        let set = BasisSet::from_text(&text(&bytes).unwrap()).unwrap();
        let potential = set.core_potential(cp_basis::Element::from_number(6).unwrap()).unwrap();
        let channels = [potential.local()].into_iter().chain(potential.projected().iter().map(Vec::as_slice));
        let terms =
            channels.map(|terms| Vec::from_iter(terms.iter().map(|own| (own.power, own.exponent, own.coefficient))));
        assert_eq!(Vec::from_iter(terms), [vec![(1, 9.0, -0.5)], vec![(0, 5.0, 3.0), (2, 2.5, 7.0)]]);
        assert_eq!(potential.electrons(), 2);
    }
}

#[test]
fn faulty_basis_files_are_refused() {
    let cases = [
        (GAUSSIAN.replace("S 2", "S 3"), ["line 4", "declares 3"]),
        (GAUSSIAN.trim_end_matches("****\n").into(), ["line 3", "cut off"]),
        (GAUSSIAN.repeat(2), ["line 12", "second time"]),
        (NWCHEM.replace("0.5 0.7", "-0.5 0.7"), ["line 3", "exponent"]),
        (TURBOMOLE.replace("0.7", "0.7x"), ["line 8", "0.7x"]),
        (with_potential(0).replace("s-p\n 2", "s-p\n 3"), ["line 17", "declares 3"]),
        (with_potential(0).replace("C-ECP 1", "C-ECP 2"), ["ECP of C", "cut off"]),
        (with_potential(1).replace("nelec 2", "nelec 3"), ["ECP of C", "even count"]),
        (with_potential(1).replace("C nelec 2\n", ""), ["ECP of C", "`nelec`"]),
        (with_potential(1).replace("\n1 9.0", "\n-1 9.0"), ["power of r", "-1"]),
        (with_potential(1).replace("C ul", "C library lanl2dz_ecp"), ["line 12", "a line of an ECP"]),
        (with_potential(2).replace("s-p", "d-p"), ["ECP of C", "l = 0"]),
        (with_potential(3).replace("\"ecp_electrons\": 2,", ""), ["ECP of C", "`ecp_electrons`"]),
        (format!("{NWCHEM}ECP\nC nelec 2\nEND\n"), ["ECP of C", "no terms"]),
    ];
    cases.iter().for_each(|(content, words)| assert_mentions(&basis(content).unwrap_err(), words));
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn mutated_text_is_read_or_refused_by_name(edits in edits()) {
        let extended = XYZ.replace("comment", "charge=0 Properties=species:S:1:pos:R:3").repeat(2);
        let mut errors = vec![xyz(mutated(XYZ.as_bytes(), &edits)).err(), xyz(mutated(extended.as_bytes(), &edits)).err()];
        errors.extend([GAUSSIAN, NWCHEM, TURBOMOLE, JSON].map(|clean| basis(mutated(clean.as_bytes(), &edits)).err()));
        errors.extend((0..4).map(|format| basis(mutated(with_potential(format).as_bytes(), &edits)).err()));
        prop_assert!(errors.iter().flatten().all(|error| error.contains(NAME)), "{errors:?}");
    }
}

fn noted(content: &str, options: &XyzOptions) -> (Molecule, String) {
    let mut notes = Vec::new();
    (Molecule::from_xyz_with_notes(&text(content).unwrap(), options, &mut notes).unwrap(), notes.join(" "))
}

#[test]
fn a_charge_is_taken_from_the_comment_only_where_it_is_one() {
    let with = |comment: &str| XYZ.replace("comment", comment);
    let charges = [
        ("2 1", 2),
        ("-2,1", -2),
        ("charge: 2", 2),
        ("Charge 2 Multiplicity 1", 2),
        ("q = -2", -2),
        ("total_charge=+2", 2),
        ("charge=2+ spin=1", 2),
        (r#"{"charge": 2, "mult": 1}"#, 2),
    ];
    for (comment, charge) in charges {
        let (molecule, notes) = noted(&with(comment), &XyzOptions::default());
        assert!(molecule.charge() == charge && notes.contains("taken from the comment"), "{comment}");
    }
    for comment in
        ["100 2", "1 1", "2 0", "2 1 3", "step 2 1", "q=0.35", "freq=2", "discharge=2", "charge transfer", "2.0 1.0"]
    {
        assert_eq!(xyz(with(comment)).unwrap().charge(), 0, "{comment}");
    }
    for (comment, multiplicity) in [("0 3", 3), ("1 2", 2), ("mult: 3", 3), ("uhf=2", 3), ("multiplicity=triplet", 3)] {
        assert_eq!(xyz(with(comment)).unwrap().multiplicity(), multiplicity, "{comment}");
    }
    assert_mentions(&xyz(with("spin=2")).unwrap_err(), &["line 2", "unclear"]);
    let (molecule, notes) = noted(&with("1 2"), &XyzOptions::default().with_charge(0));
    assert!(molecule.charge() == 0 && notes.contains("as set"));
    assert!(xyz_with(with("0 3"), &XyzOptions::default().with_multiplicity(1)).is_ok());
}

#[test]
fn atomic_units_need_the_setting_unless_they_are_those_of_an_energy() {
    for comment in ["a.u.", "in atomic units", "geometry (AU)", "units=au", "E = -76.0, coordinates in a.u."] {
        assert_mentions(&xyz(XYZ.replace("comment", comment)).unwrap_err(), &["`units`"]);
    }
    for comment in ["E = -76.02 a.u.", "Energy (a.u.): -76.02", "energy in a.u.", "water on Au"] {
        assert_eq!(xyz(XYZ.replace("comment", comment)), xyz(XYZ), "{comment}");
    }
}

#[test]
fn flags_dummies_and_trailers_leave_the_molecule_as_it_is() {
    let spellings = [
        "3\n\nO -1 0.000 0.000 0.125\nH 0 0.000 0.750 -0.500\nH 0 0.000 -0.750 -0.500\n".into(),
        format!("{}XX 1 1 1\nBq2 0 0 0.125\n", XYZ.replacen('3', "5", 1)),
        format!("{}1600.0 3700.0\nO O\nInChI=1S/H2O/h1H2\n", XYZ.replace("0.125", "1.25*^-1")),
    ];
    spellings.iter().for_each(|content: &String| assert_eq!(xyz(content), xyz(XYZ), "{content}"));
    assert_mentions(&xyz("O 0 0 0 0.125\nH 0 0 0.75 -0.5\nH 0 0 -0.75 -0.5").unwrap_err(), &["column"]);
}

#[test]
fn gaussian94_may_lack_the_zero_and_number_its_shells() {
    assert_eq!(basis(GAUSSIAN.replace("H 0", "H").replace("S 2", "L=0 2")), basis(GAUSSIAN));
}
