//! The multiplicities of molecules and of their fragments.

use cp_geometry::{GeometryFormat, Structure, XyzOptions};
use cp_tests::assert_mentions;
use cp_text::Text;

const OH: &str = "O 0 0 0\nH 0 0 0.97\n";
const O2: &str = "O 4 0 0\nO 4 0 1.21\n";
const H2: &str = "H 0 4 0\nH 0 4 0.74\n";

fn read(text: &str, options: &XyzOptions) -> Result<Structure, String> {
    let text = Text::decode("file", text.as_bytes()).unwrap();
    GeometryFormat::of(&text).read(&text, options).map_err(|error| error.to_string())
}

fn xyz(comment: &str, parts: &[&str]) -> String {
    format!("{}\n{comment}\n{}", 2 * parts.len(), parts.concat())
}

fn plain(text: &str) -> Structure {
    read(text, &XyzOptions::default()).unwrap()
}

fn warnings(remarks: &[cp_text::Remark]) -> String {
    remarks.iter().filter(|remark| remark.is_warning()).map(|remark| remark.text()).collect()
}

fn fragment_spins(structure: &Structure, set: Option<&[usize]>) -> Result<Vec<usize>, String> {
    let fragments = structure.split_with_spins(None, None, set).map_err(|error| error.to_string())?;
    Ok(fragments.iter().map(|fragment| fragment.multiplicity).collect())
}

#[test]
fn each_way_to_state_a_spin_gives_the_multiplicity_without_a_warning() {
    let cases = [
        (xyz("0 3", &[O2]), 3),
        (xyz("multiplicity=triplet", &[O2]), 3),
        (xyz("uhf=2", &[O2]), 3),
        (xyz("mult=3 spin=2", &[O2]), 3),
        (xyz("spin=1/2", &[OH]), 2),
        (xyz("charge=1 mult=3", &[OH]), 3),
        (format!("! UHF\n* xyz 0 4\n{OH}*\n"), 4),
        (format!("#p hf\n\nradical\n\n0 2\n{OH}\n"), 2),
        (format!("$molecule\n0 3\n{O2}$end\n"), 3),
        (format!("molecule {{\n0 2\n{OH}--\n0 3\n{O2}}}\n"), 4),
        (format!("molecule {{\n{OH}--\n0 3\n{O2}}}\n"), 4),
        (format!("molecule {{\n0 2\n--\n0 2\n{OH}--\n0 1\n{H2}}}\n"), 2),
    ];
    for (text, expected) in cases {
        let Structure { molecule, remarks, .. } = plain(&text);
        let [alpha, beta] = molecule.electrons_by_spin().unwrap();
        assert_eq!(
            (molecule.multiplicity(), alpha - beta + 1, warnings(&remarks)),
            (expected, expected, String::new()),
            "{text}"
        );
    }
}

#[test]
fn an_odd_count_is_a_doublet_with_a_warning_and_a_key_overrides_the_file() {
    let assumed = plain(&xyz("", &[OH]));
    assert_eq!(assumed.molecule.multiplicity(), 2);
    assert_mentions(&warnings(&assumed.remarks), &["odd", "doublet", "multiplicity"]);
    let set = read(&xyz("0 2", &[OH]), &XyzOptions::default().with_multiplicity(4)).unwrap();
    assert_eq!((set.molecule.electrons_by_spin().unwrap(), warnings(&set.remarks)), ([6, 3], String::new()));
    // The file's spin is that of another charge.
    assert_eq!(read(&xyz("0 2", &[OH]), &XyzOptions::default().with_charge(-1)).unwrap().molecule.multiplicity(), 1);
}

#[test]
fn a_spin_that_is_impossible_or_unclear_is_refused_with_its_place() {
    let refusal = |text: String, options| read(&text, &options).unwrap_err();
    let default = XyzOptions::default;
    assert_mentions(&refusal(xyz("mult=3", &[OH]), default()), &["line 2", "9 electrons", "even"]);
    assert_mentions(&refusal(xyz("spin=2", &[O2]), default()), &["line 2", "unclear"]);
    assert_mentions(&refusal(xyz("mult=3 uhf=4", &[O2]), default()), &["line 2", "3", "4 electrons"]);
    for multiplicity in [0, 2, 5, usize::MAX] {
        assert_mentions(
            &refusal(xyz("", &[H2]), default().with_multiplicity(multiplicity)),
            &["2 electrons", "from 1 to 3"],
        );
    }
}

#[test]
fn fragments_get_the_spins_that_are_given_or_left_and_must_couple() {
    assert_eq!(fragment_spins(&plain(&xyz("0 2", &[H2, OH])), None), Ok(vec![1, 2]));
    assert_eq!(fragment_spins(&plain(&format!("molecule {{\n0 2\n{OH}--\n0 3\n{O2}}}\n")), None), Ok(vec![2, 3]));
    let quartet = plain(&xyz("0 4", &[OH, O2]));
    assert_mentions(&fragment_spins(&quartet, None).unwrap_err(), &["couple to 2", "4", "give `multiplicities`"]);
    assert_mentions(&fragment_spins(&quartet, Some(&[2, 7])).unwrap_err(), &["couple to 6 to 8"]);
    assert_mentions(&fragment_spins(&quartet, Some(&[3, 2])).unwrap_err(), &["fragment 1", "even"]);
    assert_mentions(&fragment_spins(&quartet, Some(&[4])).unwrap_err(), &["1 `multiplicities`", "2 fragments"]);
    let doubts = |structure: &Structure, set| {
        warnings(&structure.doubts_about(&structure.split_with_spins(None, None, set).unwrap()))
    };
    assert_eq!(doubts(&quartet, Some(&[2, 3])), "");
    let doublet = plain(&xyz("0 2", &[OH, O2]));
    assert_mentions(&doubts(&doublet, Some(&[2, 3])), &["[2, 3]", "one determinant"]);
    assert_mentions(&doubts(&doublet, None), &["O2", "fragment 2"]);
}
