// SPDX-License-Identifier: GPL-2.0
//! From trials, each a case with an algorithm and a seed, to their runs.

use crate::guest::{Attempt, Guests};
use crate::results::{FlowCounts, Run};
use crate::{metrics, plan, scenario::Case};
use anyhow::{ensure, Result};
use indicatif::ProgressBar;
use lab_agent::{job::Probe, outcome::Outcome};
use std::{num::NonZeroU8, thread};

/// The kernel's limit; it would cut a longer name short.
const LONGEST_ALGORITHM_NAME: usize = 15;

pub const NO_TRANSFER: &str = "no transfer both began and ended after the warm-up";

#[derive(clap::Args)]
pub struct Runner {
    /// A kernel of scripts/vm [default: sim, or lts to measure cost]
    #[arg(long)]
    kernel: Option<String>,
    /// How many guests run at once [default: one per core]
    #[arg(long, short)]
    jobs: Option<NonZeroU8>,
    /// Keep each run, and skip those kept from the same kernel, modules and scenario
    #[arg(long)]
    reuse: bool,
}

pub struct Trial<'a> {
    pub case: &'a Case,
    pub algorithm: &'a str,
    pub seed: u64,
    pub purpose: Purpose,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Measure,
    Trace,
    /// A transfer that hangs is then a result, and no failure.
    Compare,
}

impl Runner {
    fn guests(&self, trials: &[Trial]) -> Result<Guests> {
        let costing = trials
            .iter()
            .any(|trial| trial.case.scenario.counts_instructions());
        let kernel = self
            .kernel
            .as_deref()
            .unwrap_or(if costing { "lts" } else { "sim" });
        ensure!(
            !costing || kernel != "sim",
            "sim cannot count instructions: use --kernel lts"
        );
        let cores = thread::available_parallelism().map_or(1, usize::from);
        Ok(Guests {
            kernel: kernel.into(),
            at_once: self.jobs.map_or(cores, |jobs| jobs.get().into()),
            reuse: self.reuse,
        })
    }

    /// A run for each trial, in order. `progress` counts those that a guest makes.
    pub fn run(&self, trials: &[Trial], progress: ProgressBar) -> Result<Vec<Run>> {
        let guests = self.guests(trials)?;
        let mut jobs = Vec::new();
        for trial in trials {
            let mut job = plan::job(&trial.case.scenario, trial.algorithm, trial.seed);
            job.probe = (trial.purpose == Purpose::Trace)
                .then_some(Probe::Trace)
                .or(job.probe);
            for name in job.groups.iter().map(|group| &group.algorithm) {
                ensure!(
                    name.len() <= LONGEST_ALGORITHM_NAME,
                    "unknown algorithm '{name}'"
                );
            }
            jobs.push(job);
        }
        let attempts = trials.iter().zip(guests.run(&jobs, progress)?);
        Ok(Vec::from_iter(attempts.map(|(trial, attempt)| {
            completed(trial, &guests.kernel, attempt)
        })))
    }
}

/// A bar on the terminal, with `note` after the count of runs.
pub fn progress_bar(note: &str) -> Result<ProgressBar> {
    let style =
        indicatif::ProgressStyle::with_template("{wide_bar} {pos}/{len} runs{msg}, {elapsed}")?;
    Ok(ProgressBar::no_length()
        .with_style(style)
        .with_message(note.to_string()))
}

fn lacks_transfers(trial: &Trial, outcome: &Outcome) -> bool {
    let mut tables = trial.case.scenario.flows.iter().zip(&outcome.groups);
    tables.any(|(flows, group)| {
        let counts_a_hang = trial.purpose == Purpose::Compare && !group.unfinished_ms.is_empty();
        !flows.are_long() && group.completion_ms.is_none() && !counts_a_hang
    })
}

fn completed(trial: &Trial, kernel: &str, attempt: Attempt) -> Run {
    let mut run = Run {
        scenario: trial.case.name.clone(),
        algorithm: trial.algorithm.into(),
        kernel: kernel.into(),
        seed: trial.seed,
        ..Run::default()
    };
    match attempt {
        Err(why) => run.error = Some(why),
        Ok(outcome) if lacks_transfers(trial, &outcome) => run.error = Some(NO_TRANSFER.into()),
        Ok(outcome) => {
            run.metrics = metrics::of(&trial.case.scenario, &outcome);
            run.trace = outcome.trace;
            run.flows
                .extend(outcome.groups.into_iter().map(|group| FlowCounts {
                    bytes: group.bytes,
                    sender: group.sender,
                    receiver: group.receiver,
                }));
        }
    }
    run
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenario::catalog;
    use lab_agent::outcome::GroupOutcome;

    #[test]
    fn a_hung_transfer_fails_a_measurement_and_counts_in_a_comparison() {
        let case = &catalog::cases("known-replies", &Vec::new()).unwrap()[0];
        let hung = |purpose| {
            let group = GroupOutcome {
                unfinished_ms: vec![4000.0],
                ..GroupOutcome::default()
            };
            let outcome = Outcome {
                groups: vec![group],
                ..Outcome::default()
            };
            let trial = Trial {
                case,
                algorithm: "pr",
                seed: 1,
                purpose,
            };
            completed(&trial, "sim", Ok(outcome))
        };
        assert_eq!(hung(Purpose::Measure).error.unwrap(), NO_TRANSFER);
        assert_eq!(hung(Purpose::Compare).metrics["completion_all_ms"], 4000.0);
    }
}
