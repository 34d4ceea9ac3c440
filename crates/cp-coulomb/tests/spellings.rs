//! Ranks, names and sizes as people write them.

use cp_coulomb::stages::parse_size;
use cp_coulomb::{Method, Rank, TensorName};

#[test]
fn ranks_are_read_or_refused() {
    let spellings =
        [("500", "500"), (" 2.5 x", "2.5X"), ("2*X", "2X"), ("X", "1X"), (".5X", "0.5X"), ("SQRT (5 X)", "sqrt(5X)")];
    for (text, meant) in spellings {
        assert_eq!(text.parse::<Rank>().unwrap().to_string(), meant);
    }
    for text in ["", "0", "-1X", "2.5", "1 2", "1 2X", "nanX", "sqrt(5X"] {
        assert!(text.parse::<Rank>().unwrap_err().to_string().contains("not a rank"), "{text}");
    }
}

#[test]
fn names_are_read_in_any_case() {
    assert_eq!(" Optimal_CP3".parse(), Ok(Method::OptimalCp3));
    assert_eq!("ABCI".parse(), Ok(TensorName::VVVO));
}

#[test]
fn sizes_have_decimal_or_binary_units() {
    let sizes =
        [("8GB", 8e9), ("1.5 GiB", 1.5 * 2f64.powi(30)), ("500m", 5e8), (".5g", 5e8), ("2e9", 2e9), ("4096.2", 4096.0)];
    sizes.into_iter().for_each(|(text, bytes)| assert_eq!(parse_size(text), Ok(bytes), "{text}"));
    assert!(["8", "GB", "-1GB", "8 gallons"].iter().all(|text| parse_size(text).is_err()));
}
