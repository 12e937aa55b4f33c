// SPDX-License-Identifier: GPL-2.0
//! The lab compares TCP algorithms on emulated paths, on a real kernel in a
//! guest. A scenario becomes a job for each algorithm and seed (`plan`),
//! `lab-agent` runs the jobs (`guest`), and its counts become figures (`metrics`).

mod algorithms;
mod build;
mod capacity;
mod check;
mod experiment;
mod files;
mod guest;
mod hops;
mod hunt;
mod metrics;
mod pair;
mod plan;
mod plot;
mod report;
mod requirement;
mod results;
mod reuse;
mod runner;
mod scenario;
mod selection;
mod standings;
mod table;
mod twin_share;
mod units;
mod verdict;
#[cfg(test)]
mod version_1;
mod versus;

use anyhow::Result;
use clap::Parser;
use experiment::Experiment;
use report::Report;
use results::Results;
use scenario::catalog;
use std::{path::PathBuf, process::ExitCode};

/// Compare TCP algorithms on an emulated path. See docs/lab.md.
#[derive(Parser)]
#[command(bin_name = "scripts/lab", args_override_self = true)]
enum Command {
    /// Run scenarios with each algorithm, and print a table
    Run {
        #[command(flatten)]
        experiment: Experiment,
        #[command(flatten)]
        report: Report,
    },
    /// Follow the first flow of one scenario over time; see --plot and --json
    Trace {
        #[command(flatten)]
        experiment: Experiment,
        #[command(flatten)]
        report: Report,
    },
    /// Hold scenarios to their own `checks` tables [default scenarios: checks]
    Check(check::Checks),
    /// Fail if one algorithm is worse than its twin [default scenarios: ordinary]
    Versus(versus::Versus),
    /// Search random paths for the smallest on which an algorithm loses to its twin
    Hunt(hunt::Hunt),
    /// Show results that were saved with --json
    Report {
        #[arg(required = true, value_name = "FILE.json")]
        files: Vec<PathBuf>,
        /// Show only these algorithms
        #[arg(long, short, value_delimiter = ',')]
        algorithms: Vec<String>,
        #[command(flatten)]
        report: Report,
    },
    /// List the built-in scenarios, or the cases of one
    List { scenario: Option<String> },
    /// Print a scenario, to start your own from
    Show { scenario: String },
}

fn main() -> ExitCode {
    match execute(Command::parse()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(1),
        Err(error) => {
            eprintln!("lab: {error:#}");
            ExitCode::from(2)
        }
    }
}

/// Returns whether every run succeeded and met the requirements.
fn execute(command: Command) -> Result<bool> {
    let text = match command {
        Command::Run { experiment, report } => {
            report.check()?;
            return report.show(experiment.run(false, &report)?);
        }
        Command::Trace { experiment, report } => {
            report.check()?;
            return report.show(experiment.run(true, &report)?);
        }
        Command::Check(checks) => return checks.run(),
        Command::Hunt(hunt) => return hunt.run(),
        Command::Versus(versus) => return versus.run(),
        Command::Report {
            files,
            algorithms,
            report,
        } => {
            report.check()?;
            return report.show(saved_results(&files, &algorithms)?);
        }
        Command::List { scenario: None } => list_built_in()?,
        Command::List {
            scenario: Some(name),
        } => {
            let cases = catalog::cases(&name, &Vec::new())?;
            cases
                .iter()
                .map(|case| entry(&case.name, &case.scenario.description))
                .collect()
        }
        Command::Show { scenario } => {
            let sources = catalog::sources(catalog::split_filter(&scenario).0)?;
            Vec::from_iter(sources.into_iter().map(|source| source.text)).join("\n")
        }
    };
    report::print(&text).map(|()| true)
}

fn saved_results(files: &[PathBuf], algorithms: &[String]) -> Result<Results> {
    let mut results = Results::read(&files[0])?;
    for file in &files[1..] {
        results.merge(Results::read(file)?)?;
    }
    results.compare_with_stock();
    let known = results.algorithms();
    if let Some(name) = algorithms
        .iter()
        .find(|name| !known.contains(&name.as_str()))
    {
        anyhow::bail!("no run used '{name}': there are {}", known.join(", "));
    }
    results
        .runs
        .retain(|run| algorithms.is_empty() || algorithms.contains(&run.algorithm));
    Ok(results)
}

fn entry(name: &str, description: &str) -> String {
    table::printable(&format!("  {name:<20} {description}")) + "\n"
}

fn list_built_in() -> Result<String> {
    let mut text = String::new();
    for set in files::tree(&catalog::built_in_directory())?
        .iter()
        .filter(|path| path.is_dir())
    {
        text += &format!(
            "{}\n",
            set.file_name().unwrap_or_default().to_string_lossy()
        );
        for source in catalog::sources(&set.to_string_lossy())? {
            text += &entry(
                &source.name,
                &source.cases("", &Vec::new())?[0].scenario.description,
            );
        }
    }
    Ok(text
        + "sweep\n"
        + &entry(
            "sweep-N",
            "Random path number N; sweep-1..10 is a range of them",
        ))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_command_line_is_consistent() {
        <super::Command as clap::CommandFactory>::command().debug_assert();
    }
}
