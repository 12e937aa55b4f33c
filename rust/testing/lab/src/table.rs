// SPDX-License-Identifier: GPL-2.0
//! Tables of results, for a terminal or as Markdown.

use crate::metrics;
use crate::results::{Figure, Results};
use lab_agent::statistics::Distribution;

pub struct Table {
    /// The first row holds the headings.
    rows: Vec<Vec<String>>,
    /// These come first, and are aligned to the left.
    text_columns: usize,
}

/// A row for each scenario and algorithm, and a column for each metric.
pub fn runs(results: &Results, metrics: &[String]) -> Table {
    let mut table = Table::new(
        &["scenario", "algorithm"],
        metrics.iter().map(|name| metrics::heading(name)),
    );
    for scenario in results.scenario_names() {
        for algorithm in results.algorithms() {
            let cells = metrics
                .iter()
                .map(|metric| cell(results.figure(scenario, algorithm, metric)));
            table.push(&[scenario, algorithm], cells);
        }
    }
    table
}

/// One metric, with a row for each scenario and a column for each algorithm.
pub fn by_algorithm(results: &Results, metric: &str) -> Table {
    let algorithms = results.algorithms();
    let mut table = Table::new(
        &[&metrics::heading(metric)],
        algorithms.iter().map(|name| name.to_string()),
    );
    for scenario in results.scenario_names() {
        let cells = algorithms
            .iter()
            .map(|algorithm| cell(results.figure(scenario, algorithm, metric)));
        table.push(&[scenario], cells);
    }
    table
}

/// The median and the worst scenario, for each metric and algorithm.
pub fn summary(results: &Results, metrics: &[String]) -> Table {
    let mut table = Table::new(
        &["metric", "algorithm", "worst scenario"],
        ["worst", "median"].map(String::from),
    );
    for metric in metrics {
        let sign = if metrics::find(metric).is_ok_and(|metric| metric.more_is_better) {
            1.0
        } else {
            -1.0
        };
        for algorithm in results.algorithms() {
            let (mut means, mut failed) = (Vec::new(), None);
            for scenario in results.scenario_names() {
                match results.figure(scenario, algorithm, metric) {
                    Figure::Measured(values) => means.push((scenario, values.mean)),
                    Figure::Failed => failed = Some((scenario, "failed".to_string())),
                    Figure::Absent => {}
                }
            }
            let worst = means
                .iter()
                .min_by(|a, b| (sign * a.1).total_cmp(&(sign * b.1)));
            if let Some((scenario, worst)) =
                failed.or(worst.map(|&(name, mean)| (name, number(mean))))
            {
                let all = Distribution::of(means.iter().map(|(_, mean)| *mean));
                let median = all.map_or("-".into(), |all| number(all.median));
                table.push(
                    &[&metrics::heading(metric), algorithm, scenario],
                    [worst, median],
                );
            }
        }
    }
    table
}

fn decimals(value: f64) -> usize {
    match value.abs() {
        0.0 | 99.95.. => 0,
        9.995.. => 1,
        _ => 2,
    }
}

pub fn number(value: f64) -> String {
    format!("{value:.*}", decimals(value))
}

/// The mean, and half the range over the seeds.
pub fn cell(figure: Figure) -> String {
    match figure {
        Figure::Absent => "-".into(),
        Figure::Failed => "failed".into(),
        Figure::Measured(values) if values.count == 1 => number(values.mean),
        Figure::Measured(values) => {
            let spread = (values.max - values.min) / 2.0;
            format!(
                "{} ±{spread:.*}",
                number(values.mean),
                decimals(values.mean)
            )
        }
    }
}

/// A name from a file must not steer the terminal, or break an SVG file.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

fn markdown_text(text: &str) -> String {
    let mut escaped = String::new();
    let mut in_word = false;
    for c in text.chars() {
        if "\\`*[]<>|&~$".contains(c) || (c == '_' && !in_word) {
            escaped.push('\\');
        }
        in_word = c.is_alphanumeric();
        escaped.push(c);
    }
    escaped
}

impl Table {
    pub fn new(texts: &[&str], figures: impl IntoIterator<Item = String>) -> Self {
        let mut table = Self {
            rows: Vec::new(),
            text_columns: texts.len(),
        };
        table.push(texts, figures);
        table
    }

    pub fn push(&mut self, texts: &[&str], figures: impl IntoIterator<Item = String>) {
        let cells = texts.iter().map(|text| text.to_string()).chain(figures);
        self.rows.push(cells.map(|cell| printable(&cell)).collect());
    }

    pub fn markdown(&self) -> String {
        let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
        let escaped =
            |row: &Vec<String>| line(row.iter().map(|cell| markdown_text(cell)).collect());
        let mut rule = vec!["--:".to_string(); self.rows[0].len()];
        rule[..self.text_columns].fill("---".into());
        escaped(&self.rows[0])
            + &line(rule)
            + &String::from_iter(self.rows[1..].iter().map(escaped))
    }

    pub fn plain(&self) -> String {
        let mut text = String::new();
        for row in &self.rows {
            let cells = row.iter().enumerate().map(|(column, cell)| {
                let width = self
                    .rows
                    .iter()
                    .map(|row| row[column].chars().count())
                    .max()
                    .unwrap_or(0);
                match column < self.text_columns {
                    true => format!("{cell:<width$}"),
                    false => format!("{cell:>width$}"),
                }
            });
            text += &(Vec::from_iter(cells).join("  ") + "\n");
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Saved by the first release: it must open in every later one.
    const VERSION_1: &str = r#"{"version": 1, "scenarios": {}, "runs": [
        {"scenario": "a|<b>", "algorithm": "pr", "kernel": "sim", "seed": 1, "metrics": {"goodput_mbps": 18.0}},
        {"scenario": "a|<b>", "algorithm": "pr", "kernel": "sim", "seed": 2, "metrics": {"goodput_mbps": 19.0}},
        {"scenario": "c", "algorithm": "pr", "kernel": "sim", "seed": 1, "metrics": {"goodput_mbps": 5.0}},
        {"scenario": "c", "algorithm": "pr", "kernel": "sim", "seed": 2, "error": "panic"}]}"#;

    #[test]
    fn a_failed_seed_shows_and_names_stay_text() {
        let results = serde_json::from_str(VERSION_1).unwrap();
        assert_eq!(
            by_algorithm(&results, "goodput_mbps").markdown(),
            "| goodput Mbit/s | pr |\n| --- | --: |\n| a\\|\\<b\\> | 18.5 ±0.5 |\n| c | failed |\n"
        );
        assert_eq!(
            summary(&results, &["goodput_mbps".into()]).rows[1][2..4],
            ["c", "failed"]
        );
    }
}
