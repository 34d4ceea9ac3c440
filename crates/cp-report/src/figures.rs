//! Which figures a run gets.

use crate::figure::{Figure, Scale, Section, Series, Style, share_colors};
use crate::group::{self, KCAL_PER_HARTREE, Spread};
use crate::{ElementErrors, Factorization, Histogram, Results, System, TensorFacts};

const AGAINST_RANK: Section = Section {
    heading: "Error against rank",
    caption: "As in the paper's Figures 1 and 2. Bars span the molecules and seeds. A method marked √R has the square root of the rank shown, which is how the paper compares CP3 with CP4.",
};
const AGAINST_STORAGE: Section = Section {
    heading: "Error against storage",
    caption: "The fair comparison: what each method gives for the numbers that it stores. PS and rCP3 count the exact B that they need.",
};
const MAGNITUDES: Section = Section {
    heading: "Element magnitudes",
    caption: "As in the paper's Figure 3: how many elements have each size, in the network and in its approximants.",
};
const AGAINST_DENSE: Section = Section {
    heading: "Cost against the dense tensor",
    caption: "As in the paper's Figures 4 and 5: the same solver on the network and on the tensor formed from it.",
};
const CONVERGENCE: Section =
    Section { heading: "Convergence", caption: "The solver's running estimate of the error of CP4, sweep by sweep." };
const RANK: Scale = ("rank R / X", true);

type Value = fn(&Factorization) -> Option<f64>;

/// The factorizations of one tensor in one basis.
struct Set<'a> {
    results: &'a Results,
    records: Vec<&'a Factorization>,
    /// What tells this set from the others in a title.
    subject: String,
}

pub fn all(results: &Results) -> Vec<Figure> {
    let key = |record: &&Factorization| (record.tensor.clone(), &results.system_of(record).basis);
    let sets = group::by(&results.factorizations, key);
    let mut figures = Vec::new();
    for ((tensor, basis), records) in sets {
        let several = results.systems.iter().any(|system| system.basis != *basis);
        let set = Set { results, records, subject: if several { format!("{tensor}, {basis}") } else { tensor } };
        figures.extend(
            [set.against_rank(), set.one_norm(), set.against_storage(), set.per_system(), set.sweep_cost()]
                .into_iter()
                .flatten(),
        );
    }
    figures.extend(speedups(results));
    let mut figures: Vec<_> = figures.into_iter().filter_map(Figure::drawable).collect();
    share_colors(
        figures.iter_mut().filter(|figure| [AGAINST_RANK, AGAINST_STORAGE].contains(&figure.section)).collect(),
    );
    for index in (0..figures.len()).rev() {
        let name = &figures[index].name;
        let earlier = figures[..index].iter().filter(|other| other.name == *name).count();
        let name = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        figures[index].name = if earlier > 0 { format!("{name}_{}", earlier + 1) } else { name };
    }
    figures
}

/// One series for each method, with one point for each requested rank.
fn series(records: &[&Factorization], x: Value, y: Value) -> Vec<Series> {
    let methods = group::by(records.iter().copied(), |record| group::label(record, records)).into_iter().map(
        |(label, members)| {
            let ranks = group::by(members, |record| record.requested_rank.clone());
            let spread =
                |members: &[&Factorization], value: Value| Spread::of(members.iter().map(|record| value(record)));
            let points = ranks.iter().filter_map(|(_, members)| Some((spread(members, x)?.mean, spread(members, y)?)));
            Series { label, style: Style::Points, points: points.collect() }
        },
    );
    methods.collect()
}

impl Set<'_> {
    fn figure(&self, name: &str, section: Section, title: &str, scales: [Scale; 2], series: Vec<Series>) -> Figure {
        let name = format!("{name}_{}", self.records[0].tensor);
        let title = format!("{}: {title}", self.subject);
        Figure { name, section, title, scales, series, palette: Vec::new() }
    }

    fn facts<'a>(&self, system: &'a System) -> Option<&'a TensorFacts> {
        system.tensors.iter().find(|facts| facts.tensor == self.records[0].tensor)
    }

    fn mean_fact(&self, value: impl Fn(&TensorFacts) -> Option<f64>) -> Option<f64> {
        let systems = group::distinct(self.records.iter().map(|record| record.system));
        Some(Spread::of(systems.iter().map(|&index| value(self.facts(self.results.systems.get(index)?)?)))?.mean)
    }

    fn against_rank(&self) -> Vec<Figure> {
        type FittingError = fn(ElementErrors, f64) -> f64;
        let kinds: [(_, _, Value, FittingError); 3] = [
            ("error", "relative error", |record| Some(record.relative_error()), |df, norm| df.norm / norm),
            ("mean_error", "mean element error", |record| record.mean_abs_error, |df, _| df.mean_abs),
            ("max_error", "largest element error", |record| record.max_abs_error, |df, _| df.max_abs),
        ];
        let tolerances = group::by(self.records.iter().copied(), |record| record.tolerance);
        let panels = tolerances.iter().flat_map(|set| kinds.map(|kind| (set, kind)));
        let figures = panels.map(|((tolerance, records), (name, quantity, value, df))| {
            let mut series = series(records, |record| Some(record.nominal_rank), value);
            let level = self.mean_fact(|facts| Some(df(facts.df_error?, facts.norm)));
            let points = level.map(|level| (1.0, Spread::exactly(level))).into_iter().collect();
            series.push(Series { label: "density fitting itself".into(), style: Style::Level, points });
            let title =
                if tolerances.len() > 1 { format!("{quantity} at tolerance {tolerance:e}") } else { quantity.into() };
            let rank = if self.results.system_of(records[0]).n_aux > 0 { RANK } else { ("rank", true) };
            self.figure(name, AGAINST_RANK, &title, [rank, (quantity, true)], series)
        });
        figures.collect()
    }

    fn one_norm(&self) -> Vec<Figure> {
        let series = series(&self.records, |record| Some(record.rank as f64), |record| record.one_norm);
        vec![self.figure(
            "one_norm",
            AGAINST_RANK,
            "1-norm, as OpenFermion counts it",
            [("rank", true), ("1-norm / Eh", true)],
            series,
        )]
    }

    fn against_storage(&self) -> Vec<Figure> {
        let energy = if self.records.iter().any(|r| r.mp2_energy_error.is_some()) {
            "MP2 energy error"
        } else {
            "ladder energy error"
        };
        let kinds: [(_, _, _, Value); 2] = [
            ("storage", "relative error", "relative error", |record| Some(record.relative_error())),
            ("energy", energy, "absolute error / kcal/mol", |record| {
                Some(record.tensor_energy_error()?.abs() * KCAL_PER_HARTREE)
            }),
        ];
        let figures = kinds.map(|(name, title, quantity, value)| {
            let mut series = series(&self.records, |record| Some(record.stored_numbers as f64), value);
            let given = self.mean_fact(|facts| Some(facts.stored_numbers as f64));
            let points = given.map(|count| (count, Spread::exactly(1.0))).into_iter().collect();
            series.push(Series { label: "size before factorization".into(), style: Style::Limit, points });
            self.figure(
                name,
                AGAINST_STORAGE,
                &format!("{title} against storage"),
                [("stored numbers", true), (quantity, true)],
                series,
            )
        });
        figures.into()
    }

    fn per_system(&self) -> Vec<Figure> {
        let mut figures = Vec::new();
        for (_, records) in group::by(self.records.iter().copied(), |record| record.system) {
            let system = self.results.system_of(records[0]);
            let shown = || records.iter().filter(|record| record.seed == records[0].seed);
            let exact = self.facts(system).and_then(|facts| facts.histogram.as_ref());
            let exact = exact.map(|histogram| magnitudes("network".into(), Style::Reference, histogram));
            let others = shown().filter_map(|record| {
                Some(magnitudes(curve_label(record, &records), Style::Curve, record.histogram.as_ref()?))
            });
            let scales = [("absolute value of the element", true), ("share of the elements / %", false)];
            figures.push(self.figure(
                "histogram",
                MAGNITUDES,
                &format!("elements of {}", system.name),
                scales,
                exact.into_iter().chain(others).collect(),
            ));
            figures.extend(self.convergence(system, shown().copied()));
        }
        figures
    }

    /// One figure for each tolerance, since a tighter fit retraces the curve of a looser one.
    fn convergence<'a>(&self, system: &System, records: impl Iterator<Item = &'a Factorization>) -> Vec<Figure> {
        let tolerances = group::by(records.filter(|record| record.method == "cp4"), |record| record.tolerance);
        let figures = tolerances.iter().map(|(tolerance, fits)| {
            let curves = fits.iter().filter_map(|record| {
                let errors = record.stages.last()?.errors.iter().zip(1..);
                let points =
                    errors.map(|(error, sweep)| (f64::from(sweep), Spread::exactly(error / record.tensor_norm)));
                Some(Series { label: curve_label(record, fits), style: Style::Curve, points: points.collect() })
            });
            let setting = if tolerances.len() > 1 { format!(" at tolerance {tolerance:e}") } else { String::new() };
            let title = format!("convergence for {}{setting}", system.name);
            self.figure(
                "convergence",
                CONVERGENCE,
                &title,
                [("sweep", true), ("relative error", true)],
                curves.collect(),
            )
        });
        figures.collect()
    }

    fn sweep_cost(&self) -> Vec<Figure> {
        let compared = self.records.iter().any(|record| record.method == "cp4-dense");
        let fits: Vec<_> =
            self.records.iter().copied().filter(|record| compared && record.method.starts_with("cp4")).collect();
        let series = series(&fits, |record| Some(record.nominal_rank), |record| record.seconds_per_sweep);
        vec![self.figure("sweep_cost", AGAINST_DENSE, "cost of a sweep", [RANK, ("seconds per sweep", true)], series)]
    }
}

fn curve_label(record: &Factorization, among: &[&Factorization]) -> String {
    format!("{}, {}", group::label(record, among), record.requested_rank)
}

fn magnitudes(label: String, style: Style, histogram: &Histogram) -> Series {
    let total = histogram.counts.iter().sum::<u64>() as f64;
    let bins = histogram.log_edges.windows(2).zip(&histogram.counts);
    let points = bins.map(|(edges, &count)| {
        (10f64.powf(0.5 * (edges[0] + edges[1])), Spread::exactly(100.0 * count as f64 / total))
    });
    Series { label, style, points: points.collect() }
}

fn speedups(results: &Results) -> Vec<Figure> {
    type Ratio = fn(&(&Factorization, &Factorization)) -> Option<f64>;
    let kinds: [(_, _, Ratio); 2] = [
        ("speedup_sweep", "speed-up of a sweep", group::sweep_speedup),
        ("speedup_total", "speed-up of the whole fit", group::total_speedup),
    ];
    let tensors = group::by(group::dense_pairs(results), |pair| pair.0.tensor.clone());
    let figures =
        tensors.iter().flat_map(|set| kinds.map(|kind| (set, kind))).map(|((tensor, pairs), (name, title, ratio))| {
            let fits: Vec<_> = pairs.iter().map(|pair| pair.0).collect();
            let label =
                |fit| format!("{}{}", results.system_of(fit).basis, group::label(fit, &fits).trim_start_matches("CP4"));
            let series = group::by(pairs, |pair| label(pair.0)).into_iter().map(|(label, pairs)| {
                let ranks = group::by(pairs, |pair| pair.0.requested_rank.clone());
                let points = ranks.iter().filter_map(|(_, pairs)| {
                    Some((pairs[0].0.nominal_rank, Spread::of(pairs.iter().map(|pair| ratio(pair)))?))
                });
                Series { label, style: Style::Points, points: points.collect() }
            });
            let name = format!("{name}_{tensor}");
            let title = format!("{tensor}: {title}");
            Figure {
                name,
                section: AGAINST_DENSE,
                title,
                scales: [RANK, ("dense time / network time", false)],
                series: series.collect(),
                palette: Vec::new(),
            }
        });
    figures.collect()
}
