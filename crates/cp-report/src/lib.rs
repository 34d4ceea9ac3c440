#![doc = include_str!("../README.md")]

mod axis;
mod escape;
mod figure;
mod figures;
mod group;
mod html;
mod interaction;
mod results;
mod table;
mod tables;

pub use interaction::Interaction;
pub use results::{Ccsd, ElementErrors, Factorization, Histogram, Results, Stage, System, TensorFacts};

impl Results {
    /// Every table, as Markdown that also reads well in a terminal.
    pub fn markdown(&self) -> String {
        let notes: String =
            self.notes().iter().map(|note| format!("Note: {}\n", escape::escape_markdown(note))).collect();
        tables::all(self).iter().map(|table| table.markdown() + "\n").collect::<String>() + &notes
    }

    /// The name and content of each file of the report. `results.json` comes last, as the sign that all are there.
    pub fn files(&self) -> Vec<(String, String)> {
        let tables = tables::all(self);
        let figures = Vec::from_iter(interaction::figures(self).into_iter().chain(figures::all(self)));
        let mut files = vec![("tables.md".into(), self.markdown())];
        files.extend(tables.iter().map(|table| (format!("table_{}.csv", table.name), table.csv())));
        files.extend(figures.iter().map(|figure| (format!("figure_{}.svg", figure.name), figure.svg())));
        files.push(("report.html".into(), html::page(self, &tables, &figures)));
        files.push(("results.json".into(), serde_json::to_string_pretty(self).expect("results are plain data") + "\n"));
        files
    }
}
