// SPDX-License-Identifier: GPL-2.0
//! Scenarios × algorithms × seeds, from the command line to the results.

use crate::guest::{Attempt, Guests};
use crate::results::{self, distinct, FlowCounts, Results, Run};
use crate::scenario::{catalog, load::Overrides, quick_path::QuickPath, Case};
use crate::{files, metrics, plan, units::Time};
use anyhow::{ensure, Context, Result};
use lab_agent::job::Probe;
use std::num::{NonZeroU16, NonZeroU8};
use std::{path::PathBuf, thread};

/// The kernel's limit; it would cut a longer name short.
const LONGEST_ALGORITHM_NAME: usize = 15;

#[derive(clap::Args)]
pub struct Experiment {
    /// TOML files, directories of them or built-in names; NAME:VARIABLE=VALUE picks cases
    scenarios: Vec<String>,
    /// The congestion control algorithms to compare
    #[arg(
        long,
        short,
        value_delimiter = ',',
        default_value = "reno,cubic,bbr,pr,pr_bbr"
    )]
    algorithms: Vec<String>,
    /// How many times to run each, with a new seed each time [default: 3, or 1 to trace]
    #[arg(long)]
    seeds: Option<NonZeroU16>,
    /// The first seed
    #[arg(long, default_value_t = 1)]
    seed: u32,
    /// Measure for this long, whatever the scenario says
    #[arg(long, value_parser = time_as_written)]
    duration: Option<String>,
    /// Leave this much of the start unmeasured, whatever the scenario says
    #[arg(long, value_parser = time_as_written)]
    warmup: Option<String>,
    /// Set a sysctl at both ends, such as net.ipv4.tcp_sack=0
    #[arg(long, value_name = "NAME=VALUE")]
    sysctl: Vec<String>,
    /// Set a module parameter, such as tcp_pr.beta=2
    #[arg(long, value_name = "MODULE.NAME=VALUE")]
    parameter: Vec<String>,
    /// A kernel of scripts/vm [default: sim, or lts to measure cost]
    #[arg(long)]
    kernel: Option<String>,
    /// How many guests run at once [default: one per core]
    #[arg(long, short)]
    jobs: Option<NonZeroU8>,
    /// Keep each run, and skip those kept from the same kernel, modules and scenario
    #[arg(long)]
    reuse: bool,
    /// Save every run in this file
    #[arg(long, value_name = "FILE.json")]
    json: Option<PathBuf>,
    #[command(flatten)]
    path: QuickPath,
}

fn time_as_written(text: &str) -> Result<String, String> {
    text.parse::<Time>().map(|_| text.into())
}

impl Experiment {
    fn overrides(&self) -> Result<Overrides> {
        let mut overrides = Overrides::new();
        for (key, time) in [("duration", &self.duration), ("warmup", &self.warmup)] {
            overrides.extend(time.clone().map(|time| (vec![key.into()], time)));
        }
        for setting in &self.sysctl {
            let parts = setting.split_once('=');
            let (name, value) =
                parts.with_context(|| format!("--sysctl {setting}: write NAME=VALUE"))?;
            overrides.push((vec!["sysctl".into(), name.into()], value.into()));
        }
        for setting in &self.parameter {
            let parts = setting
                .split_once('=')
                .and_then(|(name, value)| Some((name.split_once('.')?, value)));
            let ((module, name), value) =
                parts.with_context(|| format!("--parameter {setting}: write MODULE.NAME=VALUE"))?;
            overrides.push((
                vec!["module".into(), module.into(), name.into()],
                value.into(),
            ));
        }
        Ok(overrides)
    }

    fn cases(&self) -> Result<Vec<Case>> {
        let overrides = self.overrides()?;
        let mut cases = Vec::new();
        for argument in &self.scenarios {
            cases.extend(catalog::cases(argument, &overrides)?);
        }
        if let Some(source) = self.path.source() {
            cases.extend(source.cases("", &overrides)?);
        }
        ensure!(
            !cases.is_empty(),
            "name a scenario (see `scripts/lab list`), or give --rate and --rtt"
        );
        for (index, case) in cases.iter().enumerate() {
            let twin = cases[..index].iter().any(|other| other.name == case.name);
            ensure!(!twin, "two scenarios are named '{}'", case.name);
            for name in &case.scenario.metrics {
                metrics::find(name).context(case.name.clone())?;
            }
        }
        Ok(cases)
    }

    fn guests(&self, cases: &[Case]) -> Result<Guests> {
        let costing = cases.iter().any(|case| case.scenario.counts_instructions());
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

    pub fn run(&self, trace: bool) -> Result<Results> {
        let seeds = self
            .seeds
            .map_or(if trace { 1 } else { 3 }, NonZeroU16::get);
        let cases = self.cases()?;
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
        let guests = self.guests(&cases)?;

        let (mut runs, mut jobs) = (Vec::new(), Vec::new());
        for case in &cases {
            for seed in (u64::from(self.seed)..).take(seeds.into()) {
                for algorithm in distinct(self.algorithms.iter().map(|name| name.trim())) {
                    let mut job = plan::job(&case.scenario, algorithm, seed);
                    job.probe = trace.then_some(Probe::Trace).or(job.probe);
                    for name in job.groups.iter().map(|group| &group.algorithm) {
                        ensure!(
                            name.len() <= LONGEST_ALGORITHM_NAME,
                            "unknown algorithm '{name}'"
                        );
                    }
                    jobs.push(job);
                    let run = Run {
                        scenario: case.name.clone(),
                        algorithm: algorithm.into(),
                        kernel: guests.kernel.clone(),
                        seed,
                        ..Run::default()
                    };
                    runs.push((case, run));
                }
            }
        }
        let attempts = runs.into_iter().zip(guests.run(&jobs)?);
        let saved = |case: &Case| Ok((case.name.clone(), serde_json::to_value(&case.table)?));
        let results = Results {
            version: results::VERSION,
            scenarios: cases.iter().map(saved).collect::<Result<_>>()?,
            runs: attempts
                .map(|((case, run), attempt)| completed(run, case, attempt))
                .collect(),
        };
        if let Some(path) = &self.json {
            files::write(path, &(serde_json::to_string_pretty(&results)? + "\n"))?;
        }
        Ok(results)
    }
}

fn completed(mut run: Run, case: &Case, attempt: Attempt) -> Run {
    match attempt {
        Err(why) => run.error = Some(why),
        Ok(outcome) => {
            run.metrics = metrics::of(&case.scenario, &outcome);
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
