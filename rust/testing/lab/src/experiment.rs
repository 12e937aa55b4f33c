// SPDX-License-Identifier: GPL-2.0
//! Scenarios × algorithms × seeds, from the command line to the results.

use crate::results::{distinct, Results};
use crate::runner::{progress_bar, Purpose, Runner, Trial};
use crate::{files, report::Report, selection::Selection, twin_share};
use anyhow::{ensure, Result};
use std::{num::NonZeroU16, path::PathBuf};

#[derive(clap::Args)]
pub struct Experiment {
    /// The congestion control algorithms to compare
    #[arg(
        long,
        short,
        value_delimiter = ',',
        default_value = "reno,cubic,bbr,pr,pr_cubic,pr_bbr"
    )]
    algorithms: Vec<String>,
    /// How many times to run each, with a new seed each time [default: 3, or 1 to trace]
    #[arg(long)]
    seeds: Option<NonZeroU16>,
    /// The first seed
    #[arg(long, default_value_t = 1)]
    seed: u32,
    /// Save every run in this file
    #[arg(long, value_name = "FILE.json")]
    json: Option<PathBuf>,
    #[command(flatten)]
    runner: Runner,
    #[command(flatten)]
    selection: Selection,
}

impl Experiment {
    pub fn run(&self, trace: bool, report: &Report) -> Result<Results> {
        let seeds = self
            .seeds
            .map_or(if trace { 1 } else { 3 }, NonZeroU16::get);
        let cases = self.selection.cases(None)?;
        self.json
            .iter()
            .try_for_each(|path| files::check_output(path, "json"))?;
        ensure!(
            !trace || cases.len() == 1,
            "a trace follows one case, not {}",
            cases.len()
        );
        ensure!(
            !trace || cases[0].scenario.flows[0].are_long(),
            "a trace needs a first flow without a `size` or a `reply`"
        );

        let purpose = if trace {
            Purpose::Trace
        } else {
            Purpose::Measure
        };
        let mut trials = Vec::new();
        for case in &cases {
            for seed in (u64::from(self.seed)..).take(seeds.into()) {
                for algorithm in distinct(self.algorithms.iter().map(|name| name.trim())) {
                    trials.push(Trial {
                        case,
                        algorithm,
                        seed,
                        purpose,
                    });
                }
            }
        }
        let mut runs = self.runner.run(&trials, progress_bar("")?)?;
        let wanting = trials.iter().zip(&mut runs).filter(|(trial, _)| {
            twin_share::is_among(report.named_metrics().chain(&trial.case.scenario.metrics))
        });
        twin_share::add(&self.runner, wanting.collect())?;
        let results = Results::of(&cases, runs)?;
        self.json.iter().try_for_each(|path| results.write(path))?;
        Ok(results)
    }
}
