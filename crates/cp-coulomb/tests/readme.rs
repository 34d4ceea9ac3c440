//! The README's Rust example. It changes the current folder, so it has a test program to itself.

use cp_tests::repository;

mod example {
    use cp_coulomb::{Error, Method, Request, System, SystemOptions};

    /// Compiles a function as it stands in the README, and keeps its text.
    macro_rules! quoted {
        ($($code:tt)+) => {
            pub const TEXT: &str = stringify!($($code)+);
            pub $($code)+
        };
    }

    quoted! {
        fn main() -> Result<(), Error> {
            let system = System::from_file("inputs/geometries/water.xyz", &SystemOptions::default().with_basis("cc-pVDZ"))?;
            let request = Request::new(Method::Thc).with_rank("2X".parse()?);
            system.factorize("vvvo".parse()?, &request, &mut ())?.save("water.h5")
        }
    }
}

#[test]
fn the_example_of_the_readme_writes_a_factor_file() {
    let compact = |text: &str| text.replace(char::is_whitespace, "");
    for file in ["README.md", "crates/cp-coulomb/examples/water.rs"] {
        assert!(compact(&std::fs::read_to_string(repository().join(file)).unwrap()).contains(&compact(example::TEXT)));
    }
    let (folder, geometry) = (tempfile::tempdir().unwrap(), "inputs/geometries/water.xyz");
    std::env::set_current_dir(&folder).unwrap();
    std::fs::create_dir_all("inputs/geometries").unwrap();
    std::fs::copy(repository().join(geometry), geometry).unwrap();
    example::main().unwrap();
    let saved = cp_coulomb::FactorFile::read("water.h5".as_ref(), 1 << 26).unwrap();
    assert_eq!((saved.factors.kind(), saved.factors.rank()), ("thc", 168));
}
