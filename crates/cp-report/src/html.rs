//! The report as one page that needs nothing else.

use crate::escape::escape;
use crate::figure::Figure;
use crate::figures::SECTIONS;
use crate::table::Table;
use crate::{Results, group};

/// Escaped text in which each pair of backticks marks code.
fn with_code(text: &str) -> String {
    if !text.matches('`').count().is_multiple_of(2) {
        return escape(text);
    }
    let parts = text.split('`').map(escape).zip([false, true].into_iter().cycle());
    parts.map(|(part, code)| if code { format!("<code>{part}</code>") } else { part }).collect()
}

pub fn page(results: &Results, tables: &[Table], figures: &[Figure]) -> String {
    let mut sections: Vec<_> = tables.iter().map(|table| (table.title, table.caption, table.html())).collect();
    let drawn = SECTIONS.iter().filter_map(|&(heading, caption)| {
        let own = figures.iter().filter(|figure| figure.section == heading);
        let own: String = own
            .map(|f| format!("<figure role=\"img\" aria-label=\"{}\">{}</figure>\n", escape(&f.title), f.svg()))
            .collect();
        (!own.is_empty()).then(|| (heading, caption, format!("<div class=\"figures\">\n{own}</div>")))
    });
    // The figures follow what was computed, and come before the long tables.
    let after = tables
        .iter()
        .take_while(|table| {
            ["systems", "ccsd", "triples", "fragments", "interaction", "curve", "tensors"].contains(&table.name)
        })
        .count();
    sections.splice(after..after, drawn);
    let input = escape(&serde_json::to_string_pretty(&results.input).unwrap_or_default());
    sections.push((
        "Input",
        "With the defaults filled in.",
        format!("<details><summary>Show</summary><pre>{input}</pre></details>"),
    ));

    let title = escape(&group::distinct(results.systems.iter().map(|system| system.name.as_str())).join(", "));
    let links: String =
        sections.iter().enumerate().map(|(i, (heading, ..))| format!("<a href=\"#s{i}\">{heading}</a>")).collect();
    let notes: String = results.notes().iter().map(|note| format!("<li>{}</li>", with_code(note))).collect();
    let notes = if notes.is_empty() { notes } else { format!("<ul class=\"notes\">{notes}</ul>") };
    let body = sections.iter().enumerate().map(|(i, (heading, caption, content))| {
        format!("<section><h2 id=\"s{i}\">{heading}</h2>\n<p>{caption}</p>\n{content}</section>\n")
    });
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\
         <title>{title}: cp-coulomb</title>\n<style>\n{style}</style></head>\n<body><h1>{title}</h1>\n\
         <p>Factorized by cp-coulomb {version}, after Pierce and Valeev, J. Chem. Theory Comput. 19, 71 (2023). \
         Tensors are in chemists' order over the virtual (v), occupied (o) or all active (p) orbitals.</p>\n\
         <nav>{links}</nav>\n{notes}\n{body}</body></html>\n",
        style = include_str!("report.css"),
        version = escape(&results.program_version),
        body = body.collect::<String>(),
    )
}
