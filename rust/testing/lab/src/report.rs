// SPDX-License-Identifier: GPL-2.0
//! Shows results, and holds them to the user's requirements.

use crate::results::{distinct, Results, Run};
use crate::{files, metrics, plot, requirement::Requirement, table};
use anyhow::{ensure, Result};
use std::io::Write;
use std::path::PathBuf;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Layout {
    /// A row for each scenario and algorithm
    Rows,
    /// A table for each metric, with a column for each algorithm
    Columns,
    /// The worst and the median scenario
    Summary,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
#[group(skip)]
pub struct Report {
    /// What to show, such as goodput_mbps,needless_pct [default: the scenario's choice]
    #[arg(long, short, value_delimiter = ',')]
    metrics: Vec<String>,
    /// The shape of the table
    #[arg(long, default_value = "rows")]
    layout: Layout,
    /// Print Markdown
    #[arg(long)]
    markdown: bool,
    /// Draw the first three metrics, or a trace, in this SVG file
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Exit with status 1 unless every mean lies in the range, such as in_order_pct=90..
    #[arg(long, value_name = "METRIC=LOW..HIGH")]
    require: Vec<Requirement>,
}

/// A reader that has seen enough, such as `head`, is no error.
pub fn print(text: &str) -> Result<()> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() == std::io::ErrorKind::BrokenPipe => Ok(()),
        other => Ok(other?),
    }
}

impl Report {
    /// Those that the command line names, to show or to require.
    pub fn named_metrics(&self) -> impl Iterator<Item = &String> {
        let required = self.require.iter().map(|each| &each.metric);
        self.metrics.iter().chain(required)
    }

    pub fn check(&self) -> Result<()> {
        self.metrics
            .iter()
            .try_for_each(|name| metrics::find(name).map(drop))?;
        self.plot
            .iter()
            .try_for_each(|path| files::check_output(path, "svg"))
    }

    /// Returns whether every run succeeded and every requirement is met.
    pub fn show(&self, mut results: Results) -> Result<bool> {
        ensure!(!results.runs.is_empty(), "there are no runs to show");
        results.name_kernels_if_mixed();
        results.compare_with_stock();
        let metrics = self.chosen_metrics(&results);
        let tables = match self.layout {
            Layout::Rows => vec![table::runs(&results, &metrics)],
            Layout::Columns => Vec::from_iter(
                metrics
                    .iter()
                    .map(|name| table::by_algorithm(&results, name)),
            ),
            Layout::Summary => vec![table::summary(&results, &metrics)],
        };
        let render = if self.markdown {
            table::Table::markdown
        } else {
            table::Table::plain
        };
        print(&Vec::from_iter(tables.iter().map(render)).join("\n"))?;

        let complaints = self.complaints(&results);
        for complaint in &complaints {
            eprintln!("lab: {complaint}");
        }
        if let Some(path) = &self.plot {
            files::write(path, &plot::draw(&results, &metrics)?)?;
        }
        Ok(complaints.is_empty())
    }

    fn chosen_metrics(&self, results: &Results) -> Vec<String> {
        if !self.metrics.is_empty() {
            return self.metrics.clone();
        }
        let mut names = Vec::new();
        for scenario in results.scenario_names() {
            let own = results
                .scenarios
                .get(scenario)
                .and_then(|table| table["metrics"].as_array());
            match own {
                Some(own) => names.extend(own.iter().filter_map(|name| name.as_str())),
                None => names.extend(metrics::USUAL),
            }
        }
        let measured = |name: &&str| {
            results
                .runs
                .iter()
                .any(|run| run.metrics.contains_key(*name))
        };
        let mut names = distinct(names.into_iter().filter(measured));
        if names.is_empty() {
            names.push(metrics::USUAL[0]);
        }
        names.into_iter().map(String::from).collect()
    }

    fn complaints(&self, results: &Results) -> Vec<String> {
        let mut complaints = Vec::from_iter(results.runs.iter().filter_map(Run::complaint));
        let subjects = distinct(
            results
                .runs
                .iter()
                .map(|run| (&run.scenario, &run.algorithm)),
        );
        for requirement in &self.require {
            let each = subjects.iter();
            complaints.extend(each.filter_map(|(scenario, algorithm)| {
                requirement.complaint(results, scenario, algorithm)
            }));
        }
        complaints
    }
}
