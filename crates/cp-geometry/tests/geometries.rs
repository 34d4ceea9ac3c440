//! The files of atoms that other programs read: one molecule in each, their traps, and their fragments.

use cp_geometry::{BOHR, GeometryFormat, Structure, XyzOptions};
use cp_tests::mutation::{edits, mutated, resaved};
use cp_tests::{assert_close, assert_mentions, seeded};
use cp_text::Text;
use proptest::prelude::*;

/// Hydrogen peroxide, with bonds of 1.45 and 0.97 angstrom, angles of 100 and a dihedral of 120 degrees.
const XYZ: &str = "4\ncomment\nO 0 0 0\nO 0 0 1.45\nH 0.9553 0 -0.1684\nH -0.4776 0.8273 1.6184\n";
const GAUSSIAN: &str = "%chk=a.chk\n#p b3lyp/6-31g(d)\n opt\n\ncomment\n\n0 1\nO1\nO2 O1 roo\nH 1 roh 2 a\n! aside\n\
    H,2,roh,1,a,3,-d,0\n\nroo=1.45\nroh 0.97\n\na = 100.\nd=-120.\n";
const ORCA: &str = "! HF def2-SVP # comment\n%pal nprocs 2 end\n*int 0 1\nO 0 0 0 0 0 0\nO 1 0 0 1.45 0 0\n\
    H 1 2 0 0.97 100 0\nH 2 1 3 0.97 100 120 M = 2.014\n*\n";
const PSI4: &str = "# comment\nmolecule peroxide {\n0 1\nO\nO 1 R\nH 1 0.97 2 100\nH 2 0.97 1 100 3 120\n\nR = 1.45\n\
    symmetry c1\n}\nenergy('scf')\n";
const ZMATRIX: &str = "O\nO 1 1.45\nH 1 r 2 100.0\nH 2 r 1 100.0 3 120.0\nVariables:\nr 0.97\n";
const V2000: &str = "comment\n  program   01012000003D\n\n  4  3  0  0  0  0  0  0  0  0999 V2000\n\
    \x20   0.0000    0.0000    0.0000 O   0  0\n    0.0000    0.0000    1.4500 O   0  0\n\
    \x20   0.9553    0.0000   -0.1684 H   0  0\n   -0.4776    0.8273    1.6184 H   0  0\n\
    \x20 1  2  1  0\n  1  3  1  0\n  2  4  1  0\nM  END\n$$$$\n";
const V3000: &str = "comment\n\n\n  0  0  0     0  0            999 V3000\nM  V30 BEGIN CTAB\nM  V30 COUNTS 4 3 0 0 0\n\
    M  V30 BEGIN ATOM\nM  V30 1 O 0 0 0 0\nM  V30 2 O 0 0 1.45 0\nM  V30 5 H 0.9553 0 -\nM  V30 -0.1684 0\n\
    M  V30 7 H -0.4776 0.8273 1.6184 0 MASS=2\nM  V30 END ATOM\nM  V30 BEGIN BOND\nM  V30 1 1 1 2\nM  V30 2 1 1 5\n\
    M  V30 3 1 2 7\nM  V30 END BOND\nM  V30 END CTAB\nM  END\n";
const QCSCHEMA: &str = r#"{"molecule": {"name": "comment", "symbols": ["O", "O", "H", "H"],
    "geometry": [0, 0, 0, 0, 0, 2.7401, 1.8053, 0, -0.3182, -0.9025, 1.5634, 3.0583]}, "driver": "energy"}"#;
const PDB: &str = "REMARK comment\nCRYST1    1.000    1.000    1.000  90.00  90.00  90.00 P 1           1\n\
    HETATM    1  O1  PEO A   1       0.000   0.000   0.000  1.00  0.00           O\n\
    HETATM    2  O2  PEO A   1       0.000   0.000   1.450  1.00  0.00\n\
    HETATM    3 1HO  PEO A   1       0.955   0.000  -0.168  1.00  0.00\n\
    HETATM    4 HO22 PEO A   1      -0.478   0.827   1.618  1.00  0.00           H\nEND\n";
const ALL: [&str; 9] = [XYZ, GAUSSIAN, ORCA, PSI4, ZMATRIX, V2000, V3000, QCSCHEMA, PDB];

fn frames(bytes: impl AsRef<[u8]>) -> Result<Vec<Structure>, String> {
    let text = Text::decode("file", bytes.as_ref()).map_err(|error| error.to_string())?;
    GeometryFormat::of(&text).read_all(&text, &XyzOptions::default()).map_err(|error| error.to_string())
}

#[track_caller]
fn read(text: &str) -> Structure {
    frames(text).unwrap().remove(0)
}

/// All distances, and a volume that tells the molecule from its mirror image.
fn shape(structure: &Structure) -> Vec<f64> {
    let atoms = structure.molecule.atoms();
    let between = |i: usize, j: usize| [0, 1, 2].map(|k| BOHR * (atoms[i].position[k] - atoms[j].position[k]));
    let [a, b, c] = [1, 2, 3].map(|i| between(i, 0));
    let volume = (0..3).map(|k| a[k] * (b[(k + 1) % 3] * c[(k + 2) % 3] - b[(k + 2) % 3] * c[(k + 1) % 3])).sum();
    let pairs = (0..4).flat_map(|i| (0..i).map(move |j| (i, j)));
    pairs.map(|(i, j)| between(i, j).iter().map(|x| x * x).sum::<f64>().sqrt()).chain([volume]).collect()
}

#[test]
fn every_format_gives_the_same_molecule_however_it_was_saved() {
    let expected = shape(&read(XYZ));
    for text in ALL {
        for bytes in resaved(text) {
            // Tabs destroy fixed columns.
            if text == PDB && bytes.contains(&b'\t') && frames(&bytes).is_err() {
                continue;
            }
            let found = frames(&bytes).unwrap_or_else(|error| panic!("{error}\n{}", String::from_utf8_lossy(&bytes)));
            let elements: Vec<_> = found[0].molecule.atoms().iter().map(|atom| atom.element.number()).collect();
            assert_eq!((elements, found.len()), (vec![8, 8, 1, 1], 1));
            shape(&found[0]).iter().zip(&expected).for_each(|(&found, &expected)| assert_close(found, expected, 2e-3));
        }
    }
}

#[test]
fn units_charges_ghosts_and_fragments_are_read() {
    let texts = [
        "# hf units=au\n\nt\n\n1,1 0,1 1,1\nHe(Fragment=1) 0. 0. 0.\nNe-Bq(Fragment=1) 0. 4. 0.\nLi(Iso=7, Fragment=2) -1 0. 0. 4.\n",
        "! Bohrs\n* xyz 1 1\nHe(1) 0 0 0\nNe : 0 4 0\nLi(2) 0 0 4$\n*\n",
        "psi4.geometry(\"\"\"\nHe 0 0 0\nGh(Ne) 0 4 0\n--\n1 1\nLi 0 0 4\nunits bohr\"\"\")\n",
        "1 1\n--\n0 1\nHe 0 0 0\n@Ne 0 4 0\n--\n1 1\nLi_a 0 0 4\nunits au\n",
        r#"{"symbols": ["He", "Ne", "Li"], "geometry": [0,0,0, 0,4,0, 0,0,4], "real": [true, false, true],
            "fragments": [[0, 1], [2]], "fragment_charges": [0.0, 1.0]}"#,
    ];
    for text in texts {
        let found = read(text);
        let atoms = found.molecule.atoms();
        assert_eq!((found.molecule.charge(), atoms[1].ghost, atoms[2].position), (1, true, [0.0, 0.0, 4.0]), "{text}");
        let fragments = found.fragments.unwrap();
        assert_eq!(fragments.atoms, [[1], [3]], "{text}");
        assert_eq!(fragments.charges, (!text.starts_with('!')).then(|| vec![0, 1]), "{text}");
    }
    assert!(read(GAUSSIAN).remarks[0].text().contains("not used"));
    assert_eq!(
        read(
            &V2000
                .replace("M  END", "M  CHG  2   1   1   3  -2\nM  END")
                .replace("O   0  0\n    0.0", "F   0  3\n    0.0")
        )
        .molecule
        .charge(),
        -1
    );
    assert_eq!(read(&PDB.replace("           O\n", "           O1+\n").replace(" O1+", " F1+")).molecule.charge(), 1);
    assert_eq!([V2000, PSI4, PDB].map(|text| frames(text.repeat(3)).unwrap().len()), [3; 3]);
}

#[test]
fn what_would_give_a_wrong_number_is_refused_by_name() {
    let ring = (0..6).map(|n| {
        let (y, x) = (f64::from(n) * std::f64::consts::FRAC_PI_3).sin_cos();
        format!("HETATM    1  C   BNZ A   1    {:8.3}{:8.3}   0.000\n", 1.39 * x, 1.39 * y)
    });
    let cases = [
        (ring.collect(), ["line 1", "hydrogens are missing"]),
        ("# hf/sto-3g units=au\n\n0 1\nHe 0. 0. 0.\n".into(), ["line 1", "title"]),
        (GAUSSIAN.replace("\n0 1\n", "\n0 2\n"), ["line 7", "multiplicity is 2"]),
        (GAUSSIAN.replace("roh 0.97\n", ""), ["line 10", "`roh` has no value"]),
        (GAUSSIAN.replace("roh 0.97", "roh 0.97 S 5 0.1"), ["line 15", "scan"]),
        (GAUSSIAN.replace(" opt", " geom=(connectivity, check)"), ["line 2", "checkpoint"]),
        (GAUSSIAN.replace("! aside", "Tv 5. 0. 0."), ["line 11", "periodic"]),
        (ORCA.replace("\n*\n", "\n"), ["line 3", "closing"]),
        (ORCA.replace("*int 0 1", "* xyzfile 0 1 a.xyz"), ["line 3", "file that this line names"]),
        ("*xyz 0 1\nHe 0 0 0\nQ 0.5 0 0 2\n*".into(), ["line 3", "point charges"]),
        (PSI4.replace("H 2 0.97", "H 4 0.97"), ["line 7", "earlier atom"]),
        (ZMATRIX.replace("2 100.0", "2 180.0"), ["line 4", "in a line"]),
        (V2000.replace("  2  4  1  0", "  3  4  1  0"), ["line 6", "hydrogens are missing"]),
        (V2000.replace("M  END", "M  RAD  1   1   2\nM  END"), ["line 5", "multiplicity"]),
        (
            V2000
                .replace("3D", "2D")
                .replace("-0.1684", " 0.0000")
                .replace("1.6184", "0.0000")
                .replace("1.4500", "0.0000"),
            ["line 4", "2D"],
        ),
        (V2000.replace("M  END", ""), ["line 1", "cut off"]),
        (QCSCHEMA.replace("\"name\"", "\"molecular_charge\": 0.5, \"name\""), ["molecular_charge", "whole"]),
        (QCSCHEMA.replace("[0, 0, 0,", "[0, 0,"), ["4 `symbols`", "three numbers"]),
        (PDB.replace("   1.000    1.000", "  12.000   12.000"), ["line 2", "periodic"]),
        (PDB.lines().take(4).collect::<Vec<_>>().join("\n"), ["line 3", "hydrogens are missing"]),
        (PDB.replace("           H\n", "\n"), ["line 6", "either of two elements"]),
        (PDB.replace("O1  PEO", "O1 APEO").replace("O2  PEO", "O2 BPEO"), ["line 4", "alternate location"]),
        (PDB.replace("   1       0.955", "   1        0.955"), ["line 5", "columns 31 to 54"]),
    ];
    for (text, words) in cases {
        assert_mentions(&frames(&text).err().unwrap_or_else(|| panic!("{text} was read")), &words);
    }
}

#[test]
fn pieces_are_found_only_where_there_is_no_doubt() {
    let split = |text: &str| read(text).split(None, None).map_err(|error| error.to_string());
    let found = split("H 0 0 3.74\nX 0 9 0\nO 0 0 0\nH 0 0 3\nH 0.96 0 0\nAr 4 4 4\nH -0.24 0.93 0").unwrap();
    let named: Vec<_> = found.iter().map(|piece| (piece.formula.as_str(), piece.atoms.clone())).collect();
    assert_eq!(named, [("H2", vec![1, 4]), ("H2O", vec![3, 5, 7]), ("Ar", vec![6])]);
    let doubts = [
        ("Mg 0 0 0\nHe 0 0 5", "Mg"),
        ("3\ncharge=-1\nF 0 0 -1.14\nH 0 0 0\nF 0 0 1.14", "share"),
        ("F 0 0 0\nCl 0 0 4", "open shell"),
        ("F 0 0 0\nF 0 0 1.8\nHe 0 4 0", "may or may not"),
    ];
    for (text, cause) in doubts {
        assert_mentions(&split(text).unwrap_err(), &[cause, "`fragments` and `charges`"]);
    }
    let triplets = read("# uhf\n\nt\n\n0 1 0 3 0 -3\nO(Fragment=1) 0. 0. 0.\nO(Fragment=2) 0. 0. 4.\n");
    assert!(triplets.split(None, None).unwrap().iter().all(|fragment| fragment.multiplicity == 3));
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn a_damaged_file_is_read_or_refused_with_its_name(edits in edits()) {
        for text in ALL {
            match frames(mutated(text.as_bytes(), &edits)) {
                Ok(found) => drop(found[0].split(None, None)),
                Err(error) => prop_assert!(error.starts_with("file"), "{error}"),
            }
        }
    }
}
