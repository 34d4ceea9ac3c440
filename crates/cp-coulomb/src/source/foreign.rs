//! Files of kinds that are not read, named so that their owners know what to do.

use cp_io::Probe;

const WRITE_MOLDEN: &str = "write its orbitals as a Molden file";
const WRITE_XYZ: &str = "convert it to an XYZ file";
const UNPACK: &str = "unpack it first; only gzip is read directly";

/// A kind of text file.
struct Foreign {
    name: &'static str,
    /// All of these stand near its start, in upper case and without spaces.
    marks: &'static [&'static str],
    advice: &'static str,
}

const fn kind(name: &'static str, marks: &'static [&'static str], advice: &'static str) -> Foreign {
    Foreign { name, marks, advice }
}

const AS_BASIS: &str = "give it as the basis of an XYZ file";
const TEXTS: &[Foreign] = &[
    kind("a Gaussian formatted checkpoint", &["NUMBEROFATOMSI", "NUMBEROFELECTRONSI"], WRITE_MOLDEN),
    kind("a Gaussian output", &["ENTERINGGAUSSIANSYSTEM"], WRITE_MOLDEN),
    kind("an ORCA output", &["*ORCA*"], "run `orca_2mkl NAME -molden`"),
    kind("a Psi4 output", &["PSI4:ANOPEN-SOURCEABINITIO"], WRITE_MOLDEN),
    kind("a Q-Chem output", &["WELCOMETOQ-CHEM"], WRITE_MOLDEN),
    kind("an AIM wavefunction (wfx)", &["<NUMBEROFNUCLEI>"], WRITE_MOLDEN),
    kind("an AIM wavefunction (wfn)", &["MOLORBITALS", "PRIMITIVES", "NUCLEI"], WRITE_MOLDEN),
    kind("a Molekel file", &["$MKL"], WRITE_MOLDEN),
    kind("a CIF file", &["DATA_", "_ATOM_SITE"], WRITE_XYZ),
    kind("a basis set", &["$BASIS"], AS_BASIS),
    kind("a basis set", &["\"ELECTRON_SHELLS\":"], AS_BASIS),
    kind("a basis set", &["BASIS\"AOBASIS\""], AS_BASIS),
    kind("a basis set", &["\n****\n"], AS_BASIS),
    kind(
        "a results.json of cp-coulomb",
        &["\"FORMAT_VERSION\":", "\"PROGRAM_VERSION\":"],
        "give the input that wrote it",
    ),
];

fn text_kind(probe: &Probe) -> Option<&'static Foreign> {
    TEXTS.iter().find(|kind| kind.marks.iter().all(|mark| probe.mentions(mark)))
}

/// Whether all that is foreign about it is a basis set.
pub fn has_basis_set(probe: &Probe) -> bool {
    text_kind(probe).is_some_and(|kind| kind.advice == AS_BASIS)
}

/// What the file is and what to do with it, if it is of a kind that is known but not read.
pub fn describe(probe: &Probe) -> Option<String> {
    let (name, advice) = match probe {
        Probe::Text(_) => text_kind(probe).map(|kind| (kind.name, kind.advice))?,
        Probe::Binary(start) if start.starts_with(b"BZh") => ("a bzip2 archive", UNPACK),
        Probe::Binary(start) if start.starts_with(b"\xfd7zXZ") => ("an xz archive", UNPACK),
        Probe::Binary(start) if start.starts_with(b"\x28\xb5\x2f\xfd") => ("a Zstandard archive", UNPACK),
        Probe::Binary(start) if start.starts_with(b"\x89HDF") => ("a gzipped HDF5 file", "unpack it first"),
        Probe::Binary(_) => return None,
        Probe::Arrays(_) if probe.has("nucleus") || probe.has("mo_2e_int") => {
            ("a TREXIO file", "write an FCIDUMP or a Molden file")
        }
        Probe::Arrays(_) if probe.has("etaPp") => {
            ("a file of another program's factors", "give the integrals that they stand for")
        }
        Probe::Arrays(_) => return None,
    };
    Some(format!("is {name}, which is not read as an input; {advice}"))
}

/// What to say of a file that is of no known kind.
pub fn unknown(probe: &Probe) -> String {
    match probe {
        Probe::Arrays(names) => {
            let found = names.iter().take(12).map(String::as_str).collect::<Vec<_>>().join(", ");
            format!(
                "holds arrays in a layout that is not read here ({found}); a network needs `left` and `right`, or \
                 an `equation` with the names of its `tensors`"
            )
        }
        Probe::Text(_) => "is text of no kind that is read: XYZ or another file of atoms, Molden or FCIDUMP".into(),
        Probe::Binary(_) => {
            format!("holds binary data, but is not HDF5 or NumPy; if it is a program's own file, {WRITE_MOLDEN}")
        }
    }
}
