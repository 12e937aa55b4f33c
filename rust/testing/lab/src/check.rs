// SPDX-License-Identifier: GPL-2.0
//! `lab check`: run scenarios as their own `checks` tables say, and hold them to those.

use crate::results::{Results, Run};
use crate::runner::{progress_bar, Purpose, Runner, Trial};
use crate::scenario::{catalog, checks::Check, Case};
use crate::table::{self, Table};
use crate::{report, selection::Selection, twin_share};
use anyhow::{ensure, Result};

const USUAL_SET: &str = "checks";

#[derive(clap::Args)]
pub struct Checks {
    /// Make only the checks of these algorithms
    #[arg(long, short, value_delimiter = ',')]
    algorithms: Vec<String>,
    #[command(flatten)]
    runner: Runner,
    #[command(flatten)]
    selection: Selection,
}

/// One check, for one of its algorithms in one of its cases.
struct Subject<'a> {
    case: &'a Case,
    check: &'a Check,
    algorithm: &'a str,
}

impl Subject<'_> {
    fn trials(&self) -> impl Iterator<Item = Trial> {
        (1..=self.check.seeds.get()).map(|seed| Trial {
            case: self.case,
            algorithm: self.algorithm,
            seed: seed.into(),
            purpose: Purpose::Measure,
        })
    }

    /// Add a row for each requirement, and return all that is wrong.
    fn judge(&self, runs: Vec<Run>, table: &mut Table) -> Result<Vec<String>> {
        let (name, algorithm) = (&self.case.name, self.algorithm);
        let mut complaints = Vec::from_iter(runs.iter().filter_map(Run::complaint));
        let results = Results::of(&[], runs)?;
        for requirement in &self.check.require {
            let complaint = requirement.complaint(&results, name, algorithm);
            let verdict = if complaint.is_none() { "ok" } else { "FAILED" };
            let found = table::cell(results.figure(name, algorithm, &requirement.metric));
            table.push(
                &[name, algorithm, &requirement.metric],
                [found, requirement.to_string(), verdict.into()],
            );
            complaints.extend(complaint);
        }
        Ok(complaints)
    }
}

impl Checks {
    fn subjects<'a>(&self, cases: &'a [Case]) -> Vec<Subject<'a>> {
        let mut subjects = Vec::new();
        for case in cases {
            for check in &case.checks {
                let is_chosen =
                    |name: &&String| self.algorithms.is_empty() || self.algorithms.contains(name);
                let chosen = check.algorithms.iter().filter(is_chosen);
                subjects.extend(chosen.map(|algorithm| Subject {
                    case,
                    check,
                    algorithm,
                }));
            }
        }
        subjects
    }

    /// Returns whether every run succeeded and met its requirements.
    pub fn run(&self) -> Result<bool> {
        let cases = self.selection.cases(Some(USUAL_SET))?;
        for name in &self.selection.scenarios {
            let own = catalog::cases(name, &Vec::new())?;
            ensure!(
                own.iter().any(|case| !case.checks.is_empty()),
                "{name} has no `checks` table"
            );
        }
        let subjects = self.subjects(&cases);
        ensure!(
            !subjects.is_empty(),
            "no check is for these cases and algorithms"
        );

        let (mut trials, mut wants_twin) = (Vec::new(), Vec::new());
        for subject in &subjects {
            trials.extend(subject.trials());
            let metrics = subject.check.require.iter().map(|each| &each.metric);
            wants_twin.resize(trials.len(), twin_share::is_among(metrics));
        }
        let mut runs = self.runner.run(&trials, progress_bar("")?)?;
        let wanting = trials.iter().zip(&mut runs).zip(wants_twin);
        twin_share::add(
            &self.runner,
            wanting
                .filter_map(|(pair, wants)| wants.then_some(pair))
                .collect(),
        )?;

        let headings = ["found", "required", "verdict"].map(String::from);
        let mut table = Table::new(&["scenario", "algorithm", "metric"], headings);
        let (mut runs, mut complaints) = (runs.into_iter(), Vec::new());
        for subject in &subjects {
            let own = runs.by_ref().take(subject.check.seeds.get().into());
            complaints.extend(subject.judge(own.collect(), &mut table)?);
        }
        report::print(&table.plain())?;
        for complaint in &complaints {
            eprintln!("lab: {complaint}");
        }
        Ok(complaints.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_unmet_requirement_is_a_complaint() {
        let case = &catalog::cases("known-replies", &Vec::new()).unwrap()[0];
        let subject = Subject {
            case,
            check: &case.checks[0],
            algorithm: "reno",
        };
        let figures = [
            ("completion_ms", 100.5),
            ("transfers", 9.0),
            ("longest_gap_ms", 100.5),
        ];
        let run = Run {
            scenario: case.name.clone(),
            algorithm: "reno".into(),
            metrics: figures.map(|(name, value)| (name.into(), value)).into(),
            ..Run::default()
        };
        assert_eq!(
            subject.judge(vec![run], &mut Table::new(&[], [])).unwrap(),
            ["known-replies with reno: transfers is 9.0000, outside 10..10"]
        );
    }
}
