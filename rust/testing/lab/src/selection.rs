// SPDX-License-Identifier: GPL-2.0
//! The cases that a command line names, with what it changes in them.

use crate::scenario::{catalog, load::Overrides, quick_path::QuickPath, Case};
use crate::{metrics, units::Time};
use anyhow::{ensure, Context, Result};

#[derive(clap::Args)]
pub struct Selection {
    /// TOML files, directories of them or built-in names; NAME:VARIABLE=VALUE picks cases
    pub scenarios: Vec<String>,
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
    /// Take the reordering out of each path
    #[arg(long)]
    in_order: bool,
    #[command(flatten)]
    path: QuickPath,
}

fn time_as_written(text: &str) -> Result<String, String> {
    text.parse::<Time>().map(|_| text.into())
}

impl Selection {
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

    /// The set `fallback` stands in if nothing was named.
    pub fn cases(&self, fallback: Option<&str>) -> Result<Vec<Case>> {
        let overrides = self.overrides()?;
        let mut cases = Vec::new();
        for argument in &self.scenarios {
            cases.extend(catalog::cases(argument, &overrides)?);
        }
        if let Some(source) = self.path.source() {
            cases.extend(source.cases("", &overrides)?);
        }
        if let Some(set) = fallback.filter(|_| cases.is_empty()) {
            cases = catalog::cases(set, &overrides)?;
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
        if self.in_order {
            cases = cases.iter().map(Case::in_order).collect();
        }
        Ok(cases)
    }
}
