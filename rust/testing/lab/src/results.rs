// SPDX-License-Identifier: GPL-2.0
//! The JSON file of results, and figures over the seeds in it.

use crate::metrics::Metrics;
use crate::{files, scenario::Case};
use anyhow::{ensure, Context, Result};
use lab_agent::outcome::{Counters, Trace};
use lab_agent::statistics::Distribution;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::{collections::BTreeMap, path::Path};

const VERSION: u64 = 1;
/// The algorithms that `of_best_pct` compares with.
const BEST_OF: [&str; 3] = ["reno", "cubic", "bbr"];

#[derive(Serialize, Deserialize)]
pub struct Results {
    pub version: u64,
    /// Each case as it ran, by name.
    pub scenarios: BTreeMap<String, Value>,
    pub runs: Vec<Run>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Run {
    pub scenario: String,
    pub algorithm: String,
    pub kernel: String,
    pub seed: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    #[serde(default, skip_serializing_if = "Metrics::is_empty")]
    pub metrics: Metrics,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub flows: Vec<FlowCounts>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trace: Option<Trace>,
}

#[derive(Serialize, Deserialize)]
pub struct FlowCounts {
    pub bytes: Vec<u64>,
    pub sender: Counters,
    pub receiver: Counters,
}

impl Run {
    /// What went wrong, if anything did.
    pub fn complaint(&self) -> Option<String> {
        let Self {
            scenario,
            algorithm,
            seed,
            ..
        } = self;
        let error = self.error.as_ref()?;
        Some(format!(
            "{scenario} with {algorithm}, seed {seed}, failed: {error}"
        ))
    }
}

/// One metric of one algorithm in one scenario, over the seeds.
pub enum Figure {
    Absent,
    /// One failed seed spoils the figure: the rest would flatter it.
    Failed,
    Measured(Distribution),
}

impl Figure {
    pub fn measured(self) -> Option<Distribution> {
        match self {
            Self::Measured(values) => Some(values),
            _ => None,
        }
    }
}

/// In order of first appearance.
pub fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = Vec::new();
    for item in items {
        if !seen.contains(&item) {
            seen.push(item);
        }
    }
    seen
}

impl Results {
    pub fn of(cases: &[Case], runs: Vec<Run>) -> Result<Self> {
        let saved = |case: &Case| Ok((case.name.clone(), serde_json::to_value(&case.table)?));
        Ok(Self {
            version: VERSION,
            scenarios: cases.iter().map(saved).collect::<Result<_>>()?,
            runs,
        })
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        files::write(path, &(serde_json::to_string_pretty(self)? + "\n"))
    }

    pub fn read(path: &Path) -> Result<Self> {
        let text = files::read_text(path)?;
        let parse = || {
            let json: Value = serde_json::from_str(&text)?;
            let version = json["version"].as_u64().context("it has no version")?;
            ensure!(
                version == VERSION,
                "it has version {version}, and this lab reads {VERSION}"
            );
            Ok(serde_json::from_value(json)?)
        };
        parse().with_context(|| format!("{} is not a file of results", path.display()))
    }

    pub fn merge(&mut self, other: Self) -> Result<()> {
        for (name, scenario) in other.scenarios {
            let known = self
                .scenarios
                .entry(name.clone())
                .or_insert(scenario.clone());
            ensure!(
                *known == scenario,
                "the files hold different scenarios named '{name}'"
            );
        }
        self.runs.extend(other.runs);
        Ok(())
    }

    /// Keep kernels apart, as if each had algorithms of its own.
    pub fn name_kernels_if_mixed(&mut self) {
        if distinct(self.runs.iter().map(|run| &run.kernel)).len() > 1 {
            for run in &mut self.runs {
                run.algorithm = format!("{} on {}", run.algorithm, run.kernel);
            }
        }
    }

    /// Add `of_best_pct`, which compares runs and so belongs to none alone.
    pub fn compare_with_stock(&mut self) {
        for index in 0..self.runs.len() {
            let stock = |algorithm| {
                self.figure(&self.runs[index].scenario, algorithm, "goodput_mbps")
                    .measured()
            };
            let means = BEST_OF.into_iter().filter_map(stock).map(|mbps| mbps.mean);
            let best_mbps = means.fold(0.0, f64::max);
            let metrics = &mut self.runs[index].metrics;
            if let Some(&mbps) = metrics.get("goodput_mbps").filter(|_| best_mbps > 0.0) {
                metrics.insert("of_best_pct".into(), 100.0 * mbps / best_mbps);
            }
        }
    }

    pub fn scenario_names(&self) -> Vec<&str> {
        distinct(self.runs.iter().map(|run| run.scenario.as_str()))
    }

    pub fn algorithms(&self) -> Vec<&str> {
        distinct(self.runs.iter().map(|run| run.algorithm.as_str()))
    }

    pub fn figure(&self, scenario: &str, algorithm: &str, metric: &str) -> Figure {
        let runs = self
            .runs
            .iter()
            .filter(|run| run.scenario == scenario && run.algorithm == algorithm);
        if runs.clone().any(|run| run.error.is_some()) {
            return Figure::Failed;
        }
        let values = runs.filter_map(|run| run.metrics.get(metric).copied());
        Distribution::of(values).map_or(Figure::Absent, Figure::Measured)
    }
}
