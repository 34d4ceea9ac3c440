//! Statements that change a molecule: each is read, refused by name or warned about, and ordinary ones are silent.

use cp_geometry::{BOHR, GeometryFormat, Structure, XyzOptions};
use cp_tests::assert_mentions;
use cp_tests::mutation::{edits, mutated};
use cp_text::Text;
use proptest::prelude::*;

fn frames_with(text: impl AsRef<[u8]>, options: &XyzOptions) -> Result<Vec<Structure>, String> {
    let text = Text::decode("file", text.as_ref()).map_err(|error| error.to_string())?;
    GeometryFormat::of(&text).read_all(&text, options).map_err(|error| error.to_string())
}

#[track_caller]
fn last_frame(text: &str) -> Structure {
    frames_with(text, &XyzOptions::default()).unwrap_or_else(|error| panic!("{error}\n{text}")).pop().unwrap()
}

fn warnings(structure: &Structure) -> String {
    structure.remarks.iter().filter(|remark| remark.is_warning()).map(|remark| remark.text()).collect()
}

/// The atoms with an @ before each ghost, the charge, and the distance of the first two in angstrom.
fn summary(structure: &Structure) -> String {
    let atoms = structure.molecule.atoms();
    let labels = atoms.iter().map(|atom| format!("{}{} ", if atom.ghost { "@" } else { "" }, atom.element));
    let square: f64 = (0..3).map(|k| (atoms[0].position[k] - atoms[1].position[k]).powi(2)).sum();
    format!("{}{:+} {:.2}", labels.collect::<String>(), structure.molecule.charge(), BOHR * square.sqrt())
}

fn fragments(structure: &Structure) -> String {
    let fragments = structure.split(None, None).unwrap();
    Vec::from_iter(fragments.iter().map(|fragment| format!("{}{:+}", fragment.formula, fragment.charge))).join(" ")
}

fn gaussian(route: &str, rest: &str) -> String {
    format!("# {route}\n\nAtom 2 is light\n\n{rest}\n\n")
}

fn molfile(program: &str, atoms: &[(&str, [f64; 3])], bonds: &[[usize; 2]], properties: &str) -> String {
    let atom = |(symbol, [x, y, z]): &(&str, [f64; 3])| format!("{x:10.4}{y:10.4}{z:10.4} {symbol:3} 0  0\n");
    let bond = |[first, second]: &[usize; 2]| format!("{first:3}{second:3}  1  0\n");
    let counts = format!("{:3}{:3}  0  0  0  0  0  0  0  0{program}", atoms.len(), bonds.len());
    let [atoms, bonds]: [String; 2] = [atoms.iter().map(atom).collect(), bonds.iter().map(bond).collect()];
    format!("name\n\n\n{counts}\n{atoms}{bonds}{properties}")
}

fn pdb(atoms: &[(&str, &str, [f64; 3])]) -> String {
    let record = |((name, end, [x, y, z]), number): (&(&str, &str, [f64; 3]), usize)| {
        format!("HETATM{number:5} {name:4} UNL A   1    {x:8.3}{y:8.3}{z:8.3}  1.00  0.00          {end}\n")
    };
    atoms.iter().zip(1..).map(record).collect::<String>() + "END\n"
}

const HCL: &str = "Cl H +0 1.27";
const WITH_GHOST: &str = "Cl H @Ar +0 1.27";
const V2000: &str = "999 V2000";
const AMMONIUM: [(&str, [f64; 3]); 5] = [
    ("N", [0.0, 0.0, 0.0]),
    ("H", [0.59, 0.59, 0.59]),
    ("H", [-0.59, -0.59, 0.59]),
    ("H", [-0.59, 0.59, -0.59]),
    ("H", [0.59, -0.59, -0.59]),
];
const AMMONIUM_BONDS: [[usize; 2]; 4] = [[1, 2], [1, 3], [1, 4], [1, 5]];
const QCHEM: &str = "$comment\n0 3\n$end\n$molecule\n1 1\n--\n0 1\nCl 0 0 0\nH 0 0 2.4\n--\n1 1\nK 0 0 -6.0\n$end\n\
    $rem\nMETHOD hf\nINPUT_BOHR = true\n$end\n";
const MOL2: &str = "@<TRIPOS>MOLECULE\npair\n3 1\nSMALL\nUSER_CHARGES\n\n@<TRIPOS>ATOM\n1 CL 0 0 0 Cl 1 UNL -0.2\n\
    2 H 0 0.4 1.21 H 1 UNL 0.2\n3 K 0 0 -3.2 K 2 UNL 1.0\n@<TRIPOS>BOND\n1 1 2 1\n";
const COORD: &str = "$title\nsalt\n$coord\n0 0 0 cl\n0 0 2.4 h f\n0 0 -6 k\n$eht charge=1 unpaired=0\n$end\n";
const ORCA_BLOCK: &str = "%coords\nCTyp xyz\nCharge 0\nMult 1\nUnits Bohrs\ncoords\nCl 0 0 0\nH 0 0 2.4\nend\nend\n";
const ORCA_THREE: &str = "! HF\n* xyz 0 1\nCl 0 0 0\nH 0 0 1.27\nAr 0 0 5\n*\n";

#[test]
fn what_changes_the_molecule_is_read_without_a_warning() {
    let ozone = [(" O", " O", [0.0, 0.0, 0.0]), (" O", " O", [1.09, 0.0, 0.66]), (" O", " O", [-1.09, 0.0, 0.66])];
    let cases = [
        (format!("{ORCA_THREE}%geom Fragments 1 {{0 1}} end 2 {{2}} end end\nGhostFrags {{2}} end\nend\n"), WITH_GHOST),
        (
            "! HF Bohrs\n*xyz 0 1\nCl 0 0 0\nH 0 0 2.5\n*\n$new_job\n! MP2\n*xyz 0 1\nCl 0 0 0\nH 0 0 2.4\n*\n".into(),
            HCL,
        ),
        ("! HF # quick # Bohrs\n* xyz 0 1\nCl 0 0 0\nH 0 0 2.4\n*\n".into(), HCL),
        ("! HF # not Bohrs\n%scf maxiter 99 end\n* xyz 0 1\nCl 0 0 0\nH 0 0 1.27\n*\n".into(), HCL),
        (ORCA_BLOCK.into(), HCL),
        ("molecule ion {\nO 0 0 0\nCl 0 0 1.67\n}\nion.set_molecular_charge(-1)\n".into(), "O Cl -1 1.67"),
        ("molecule acid {\nCl\nH 1 d\nd = 2.0\n}\nacid.d = 1.27\nenergy('mp2')\n".into(), HCL),
        ("molecule {\nS 0 0 0\nH 0 0 1.34\n-1 1\n}\n".into(), "S H -1 1.34"),
        ("molecule {\nS\nH 1 1.34\nH 1 1.34 2 TDA\n}\n".into(), "S H H +0 1.34"),
        ("molecule {\n37Cl 0 0 0\n2H 0 0 1.27\n}\n".into(), HCL),
        ("import psi4\npsi4.geometry(\n    \"\"\"\n    Cl 0 0 0\n    H 0 0 1.27\n    \"\"\"\n)\n".into(), HCL),
        (gaussian("mp2/3-21g/units=au", "0 1\nCl 0. 0. 0.\nH 0. 0. 2.4"), HCL),
        (gaussian("hf/3-21g", "0 1\nCl 0. 0. 0.\nH 0. 0. 1.27\nAr-Bq-0.0 0. 0. 5."), WITH_GHOST),
        (gaussian("hf/3-21g scrf=read", "0 1\nCl 0. 0. 0.\nH 0. 0. 1.27\n\nEps=4.0\nRadii=Bondi"), HCL),
        (gaussian("hf/3-21g", "0 1\nSa\nHx Sa 1.34\nHy Sa 1.34 Hx 92.0"), "S H H +0 1.34"),
        ("3\n\nCl 0 0 0\nH 0 0 1.27\nX_Ar 0 0 5\n".into(), WITH_GHOST),
        ("3\n\nCl 0 0 0\nH 0 0 1.27\nghost:Ar 0 0 5\n".into(), WITH_GHOST),
        ("1 16 0 0.000 0.000 0.000\n2 1 0 0.000 0.964 0.931\n3 1 0 0.000 -0.964 0.931\n".into(), "S H H +0 1.34"),
        ("2 au\n0 1 ClH\nCl 0 0 0\nH 0 0 2.4\n".into(), HCL),
        ("2\nstep 1\nCl 0 0 0\nH 0 0 1.2\n>\n2\nstep 2\nCl 0 0 0\nH 0 0 1.27\n".into(), HCL),
        ("2\nenergy: -4.9 gnorm: 0.0001 xtb: 6.7.1\nCl 0 0 0\nH 0 0 1.27\n".into(), HCL),
        (pdb(&[(" CL", "", [0.0; 3]), (" H", "", [0.0, 0.0, 1.27])]), HCL),
        ("H 0 0 0\nH 0 0 1.4\nH 0 0 2.8\nH 0 0 4.2\n".into(), "H H H H +0 1.40"),
        (pdb(&ozone), "O O O +0 1.27"),
        (molfile("", &[("Cl", [0.0; 3]), ("H", [0.0, 0.0, 1.27])], &[[1, 2]], ""), HCL),
        (
            molfile(V2000, &AMMONIUM, &AMMONIUM_BONDS, "M  CHG  1   1   1\nM  END\n")
                .replace("name\n", "223\n  -tool-"),
            "N H H H H +1 1.02",
        ),
        ("Mg 0 0 0\nMg 0 0 3.9\n".into(), "Mg Mg +0 3.90"),
        (QCHEM.into(), "Cl H K +1 1.27"),
        (MOL2.into(), "Cl H K +1 1.27"),
        (COORD.into(), "Cl H K +1 1.27"),
    ];
    for (text, expected) in cases {
        let found = last_frame(&text);
        assert_eq!([summary(&found), warnings(&found)], [expected, ""], "{text}");
    }
}

#[test]
fn fragments_and_their_charges_are_the_files() {
    let salt = [&AMMONIUM[..], &[("Cl", [0.0, 0.0, 3.2])]].concat();
    let three = "Cl 0 0 0\nH 0 0 1.27\nAr 0 0 5\n";
    let cases = [
        (molfile(V2000, &salt, &AMMONIUM_BONDS, "M  CHG  2   1   1   6  -1\nM  END\n"), "H4N+1 Cl-1"),
        (pdb(&[("CA", "CA2+", [0.0; 3]), (" S", " S2-", [0.0, 0.0, 2.8])]), "Ca+2 S-2"),
        (
            format!("4\nselection_a=1-3 selection_b=4 charge_a=0 charge_b=-1 charge=-1\n{three}Br 0 4 0\n"),
            "ArClH+0 Br-1",
        ),
        (format!("{ORCA_THREE}%geom Fragments 1 {{2}} end 2 {{0:1}} end end end\n"), "Ar+0 ClH+0"),
        (gaussian("hf/3-21g counterpoise=2", "0,1,1,1,-1,1\nNa,0.0,0.0,0.0,1\nCl,1,2.36,2"), "Na+1 Cl-1"),
        (QCHEM.into(), "ClH+0 K+1"),
        (MOL2.into(), "ClH+0 K+1"),
        ("Ar 0 0 -3.5\nF 0 0 0\nF 0 0 1.42\n".into(), "Ar+0 F2+0"),
    ];
    for (text, expected) in cases {
        assert_eq!(fragments(&last_frame(&text)), expected, "{text}");
    }
}

#[test]
fn what_cannot_be_followed_is_refused_by_name() {
    let cases = [
        (gaussian("hf/3-21g massage", "0 1\nCl 0. 0. 0.\nH 0. 0. 1.27\n\n2 Nuc 0.0"), "Massage"),
        (pdb(&[(" C1", " C", [0.0; 3]), (" C2", " C", [0.0, 0.0, 1.2])]), "hydrogen"),
        (pdb(&[(" O", "", [0.0; 3]), ("CA", "", [0.0, 0.0, 1.82])]), "element"),
        ("molecule m {\nS 0 0 0\nO 0 0 1.48\n}\nm.set_multiplicity(2)\n".into(), "must be odd"),
        ("2\ntotal_charge=0 total_spin=3\nS 0 0 0\nO 0 0 1.48\n".into(), "unclear"),
        (QCHEM.replace("true", "maybe"), "INPUT_BOHR"),
        (COORD.replace("$title", "$periodic 3"), "periodic"),
        (COORD.replace("$end\n", ""), "cut off"),
        (MOL2.replace("3 1\n", "4 1\n"), "count"),
    ];
    for (text, cause) in cases {
        assert_mentions(&frames_with(&text, &XyzOptions::default()).err().unwrap_or(text), &[cause]);
    }
}

#[test]
fn an_unknown_statement_or_unlikely_chemistry_gets_a_warning() {
    let cases = [
        (format!("{ORCA_THREE}%newblock shift 1 end\n"), "line 7"),
        (gaussian("hf/3-21g field=z+10", "0 1\nCl 0. 0. 0.\nH 0. 0. 1.27"), "field"),
        ("molecule m {\nCl 0 0 0\nH 0 0 1.27\n}\nm.set_nuclear_charge(0, 0.0)\n".into(), "line 5"),
        (format!("{QCHEM}$external_charges\n0 0 9 1.0\n$end\n"), "external_charges"),
        ("2\nexcess_charge=2\nCl 0 0 0\nH 0 0 1.27\n".into(), "excess_charge"),
        ("S 0 0 0\nH 0 1.82 1.76\nH 0 -1.82 1.76\n".into(), "bohr"),
        ("O 0 0 0\nO 0 0 1.21\n".into(), "singlet"),
        ("S 0 0 0\n".into(), "singlet"),
    ];
    for (text, word) in cases {
        assert_mentions(&warnings(&last_frame(&text)).to_lowercase(), &[word]);
    }
    let confirmed = frames_with("O 0 0 0\nO 0 0 1.21\n", &XyzOptions::default().with_multiplicity(1)).unwrap();
    assert_eq!(warnings(&confirmed[0]), "");
    let uncharged = frames_with(molfile(V2000, &AMMONIUM, &AMMONIUM_BONDS, "M  END\n"), &XyzOptions::default());
    assert_mentions(&uncharged.map_or_else(|error| error, |frames| warnings(&frames[0])), &["charge"]);
}

#[test]
fn files_beside_a_geometry_give_its_charge_and_spin() {
    let folder = tempfile::tempdir().unwrap();
    let options = XyzOptions::default().with_folder(folder.path().into());
    std::fs::write(folder.path().join(".CHRG"), "-1\n").unwrap();
    for text in ["S 0 0 0\nH 0 0 1.34\n", "$coord angs\n0 0 0 s\n0 0 1.34 h\n$end\n"] {
        assert_eq!(summary(&frames_with(text, &options).unwrap()[0]), "S H -1 1.34");
    }
    assert_eq!(frames_with("S 0 0 0\nH 0 0 1.34\n", &options.clone().with_charge(1)).unwrap()[0].molecule.charge(), 1);
    std::fs::write(folder.path().join(".UHF"), "2\n").unwrap();
    assert_eq!(frames_with("S 0 0 0\nH 0 0 1.34\n", &options).unwrap()[0].molecule.multiplicity(), 3);
    std::fs::write(folder.path().join(".UHF"), "1\n").unwrap();
    assert_mentions(&frames_with("S 0 0 0\nH 0 0 1.34\n", &options).unwrap_err(), &[".UHF"]);
}

proptest! {
    #![proptest_config(cp_tests::seeded(300))]

    #[test]
    fn damaged_files_never_panic(text in prop::sample::select(&[QCHEM, MOL2, COORD, ORCA_BLOCK][..]), edits in edits()) {
        for frame in frames_with(mutated(text.as_bytes(), &edits), &XyzOptions::default()).unwrap_or_default() {
            prop_assert!(frame.molecule.atoms().iter().flat_map(|atom| atom.position).all(f64::is_finite));
            let _ = frame.split(None, None);
        }
    }
}
