//! What the report says about several systems and fits.

use cp_report::Results;
use serde_json::{Value, json};

fn results(systems: Value, factorizations: Value) -> Results {
    serde_json::from_value(json!({ "systems": systems, "factorizations": factorizations })).unwrap()
}

#[test]
fn notes_name_their_system_where_there_are_several() {
    let notes = |systems: Value| {
        let fits = json!([{ "system": 0, "notes": ["poor"] }, { "system": 0, "notes": ["poor"] }]);
        let text = results(systems, fits).markdown();
        text.lines().filter_map(|line| line.strip_prefix("Note: ").map(String::from)).collect::<Vec<_>>()
    };
    let water = json!({ "name": "water", "basis": "DZ" });
    assert_eq!(notes(json!([water])), ["poor"]);
    assert_eq!(notes(json!([water, { "name": "neon", "basis": "DZ" }])), ["water: poor"]);
    assert_eq!(
        notes(json!([water, { "name": "water", "basis": "TZ", "notes": ["dropped"] }])),
        ["water in TZ: dropped", "water in DZ: poor"]
    );
}

#[test]
fn speedups_compare_like_fits_and_totals_need_convergence() {
    let fit = |method: &str, rank: u32, seconds: f64, converged: bool, tied: bool| {
        json!({ "method": method, "rank": rank, "seconds": 10.0 * seconds + 20.0, "seconds_per_sweep": seconds,
                "converged": converged, "tied": tied })
    };
    let fits = json!([
        fit("cp4", 10, 2.0, true, false),
        fit("cp4", 10, 1.0, true, true),
        fit("cp4", 20, 4.0, true, false),
        fit("cp4-dense", 10, 8.0, true, false),
        fit("cp4-dense", 20, 12.0, false, false),
    ]);
    let files = results(json!([{ "name": "water" }]), fits).files();
    let (_, table) = files.iter().find(|(name, _)| name == "table_speedups.csv").unwrap();
    assert!(table.lines().next().unwrap().ends_with("per sweep,total"));
    let ratios: Vec<Vec<Option<f64>>> =
        table.lines().skip(1).map(|line| line.rsplit(',').take(2).map(|cell| cell.parse().ok()).collect()).collect();
    assert_eq!(ratios, [[Some(100.0 / 40.0), Some(4.0)], [None, Some(3.0)]]);
}

#[test]
fn a_series_does_not_hide_the_one_it_lies_on() {
    let rings = |dense_error: f64| {
        let fit = |method: &str, rank: f64, error: f64| {
            json!({ "tensor": "vvvv", "method": method, "requested_rank": format!("{rank}X"), "nominal_rank": rank,
                    "error_norm": error / rank, "tensor_norm": 1.0 })
        };
        let fits =
            [("cp4", 0.5), ("cp4-dense", dense_error)].map(|(name, error)| [1.0, 2.0].map(|r| fit(name, r, error)));
        let files = results(json!([{ "name": "water" }]), json!(fits.concat())).files();
        let (_, svg) = files.iter().find(|(name, _)| name == "figure_error_vvvv.svg").unwrap();
        svg.lines().filter(|line| line.starts_with("<circle") && line.contains(r#"fill="none""#)).count()
    };
    assert_eq!([rings(0.5), rings(0.4)], [2, 0]);
}

#[test]
fn each_tolerance_has_its_own_convergence_figure() {
    let fit = |rank: &str, tolerance: f64| {
        json!({ "tensor": "vvvo", "method": "cp4", "requested_rank": rank, "tolerance": tolerance, "tensor_norm": 1.0,
                "stages": [{ "errors": [0.5, 0.4, 0.3] }] })
    };
    let fits = json!([fit("1X", 1e-3), fit("2X", 1e-3), fit("1X", 1e-5)]);
    let files = results(json!([{ "name": "water" }]), fits).files();
    let figures = files.iter().filter(|(name, _)| name.starts_with("figure_convergence"));
    let texts = ["at tolerance 1e-3", "at tolerance 1e-5", "CP4, 1X", "CP4, 2X"];
    let shown: Vec<_> = figures.map(|(_, svg)| texts.map(|text| svg.contains(text))).collect();
    assert_eq!(shown, [[true, false, true, true], [false, true, true, false]]);
}

#[test]
fn the_results_of_format_version_1_are_read_whole() {
    let mut stored: Value = serde_json::from_str(include_str!("../../../tests/data/format_1/results.json")).unwrap();
    let read: Results = serde_json::from_value(stored.clone()).unwrap();
    assert!(!read.factorizations.is_empty());
    // Fields that the file predates.
    for record in stored["factorizations"].as_array_mut().unwrap() {
        (record["weighted"], record["bliss"]) = (false.into(), false.into());
    }
    assert_eq!(serde_json::to_value(&read).unwrap(), stored);
    assert!(read.markdown().contains(&read.system.name));
}

#[test]
fn the_results_of_each_release_are_read_whole() {
    fn holds(whole: &Value, part: &Value) -> bool {
        match (whole, part) {
            (Value::Object(whole), Value::Object(part)) => part.iter().all(|(key, value)| holds(&whole[key], value)),
            (Value::Array(whole), Value::Array(part)) => {
                whole.len() == part.len() && whole.iter().zip(part).all(|(whole, part)| holds(whole, part))
            }
            _ => whole == part,
        }
    }
    let cases = [
        ("release_0_1_1/results.json", ["CCSD", "1-norm"]),
        ("release_0_1_2/results.json", ["CCSD(T)", "Toffolis"]),
        ("release_0_1_2/interaction.json", ["Fragments", "Interaction energy"]),
    ];
    for (name, titles) in cases {
        let path = format!("{}/../../tests/data/format_1/{name}", env!("CARGO_MANIFEST_DIR"));
        let text = std::fs::read_to_string(path).unwrap();
        let read: Results = serde_json::from_str(&text).unwrap();
        assert!(holds(&serde_json::to_value(&read).unwrap(), &serde_json::from_str(&text).unwrap()), "{name}");
        assert!(titles.iter().all(|title| read.markdown().contains(title)), "{name}");
    }
}

#[test]
fn fits_that_differ_in_their_target_are_not_averaged() {
    let fit = |target: Option<f64>, seed: u64, error: f64| {
        json!({ "tensor": "vvvo", "method": "cp4", "requested_rank": "2X", "target_error": target, "seed": seed,
                "tensor_norm": 1.0, "error_norm": error })
    };
    let fits = json!([fit(Some(0.5), 0, 0.5), fit(Some(0.5), 1, 0.25), fit(None, 0, 0.125)]);
    let files = results(json!([{ "name": "water" }]), fits).files();
    let (_, means) = files.iter().find(|(name, _)| name == "table_means.csv").unwrap();
    assert_eq!(means.lines().skip(1).collect::<Vec<_>>(), ["vvvo,\"CP4, to 0.5\",2X,2,37.5,25,50"]);
}
