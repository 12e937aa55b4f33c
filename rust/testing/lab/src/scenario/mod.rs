// SPDX-License-Identifier: GPL-2.0
//! The scenario format, as docs/lab-scenarios.md describes it.

pub mod catalog;
pub mod checks;
mod in_order;
pub mod load;
pub mod quick_path;
mod recording;
pub mod source;
mod sweep;
mod validate;

use crate::units::{Rate, Share, Size, Time};
use lab_agent::job::Recording;
use serde::Deserialize;
use std::{collections::BTreeMap, sync::Arc};
use toml::Table;

pub const VERSION: i64 = 1;
const USUAL_MEMORY_BYTES: f64 = (1u64 << 30) as f64;

/// A scenario with one value chosen for each of its variables.
#[derive(Clone)]
pub struct Case {
    pub name: String,
    pub scenario: Scenario,
    /// What `scenario` was read from, to be saved with the results.
    pub table: Table,
    pub checks: Vec<checks::Check>,
}

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Scenario {
    version: i64,
    pub description: String,
    pub warmup: Time,
    pub duration: Time,
    pub sack: bool,
    pub timestamps: bool,
    pub receiver: Receiver,
    pub gso: bool,
    pub split_gso: bool,
    pub ecn: bool,
    in_order: bool,
    pub measure_cost: bool,
    pub measure_sender: bool,
    pub memory: Size,
    pub metrics: Vec<String>,
    pub forward: Vec<Stage>,
    pub reverse: Vec<Stage>,
    pub flows: Vec<Flows>,
    pub sysctl: Table,
    pub module: BTreeMap<String, Table>,
}

impl Default for Scenario {
    fn default() -> Self {
        Self {
            version: VERSION,
            description: String::new(),
            warmup: Time(5.0),
            duration: Time(30.0),
            sack: true,
            timestamps: true,
            receiver: Receiver::Linux,
            gso: false,
            split_gso: false,
            ecn: false,
            in_order: false,
            measure_cost: false,
            measure_sender: false,
            memory: Size(USUAL_MEMORY_BYTES),
            metrics: Vec::new(),
            forward: Vec::new(),
            reverse: Vec::new(),
            flows: vec![Flows::default()],
            sysctl: Table::new(),
            module: BTreeMap::new(),
        }
    }
}

impl Scenario {
    pub fn segment_bytes(&self) -> f64 {
        if self.timestamps && self.receiver != Receiver::NoTimestamps {
            1448.0
        } else {
            1460.0
        }
    }

    pub fn counts_instructions(&self) -> bool {
        self.measure_cost || self.measure_sender
    }

    pub fn end_s(&self) -> f64 {
        self.warmup.0 + self.duration.0
    }
}

/// What evidence of a needless retransmission the receivers give.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Receiver {
    Linux,
    /// Drops a segment that is older than `ts_recent`, and sends no DSACK for it.
    Bsd,
    NoDsack,
    NoTimestamps,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Stage {
    pub name: Option<String>,
    pub police: Option<Police>,
    pub rate: Option<Rate>,
    pub trace: Option<String>,
    /// What the file `trace` holds.
    #[serde(skip)]
    pub recording: Option<Arc<Recording>>,
    pub queue: Option<u32>,
    pub discipline: Discipline,
    pub red: Option<Red>,
    /// The queue, in packets, above which a step marks.
    pub threshold: Option<u32>,
    pub swaps: Option<Swaps>,
    pub slots: Option<Slots>,
    pub delay: Time,
    pub jitter: Time,
    pub distribution: Distribution,
    pub keeps_order: bool,
    pub late: Option<Share>,
    pub late_correlation: Share,
    pub loss: Share,
    pub loss_burst: Option<f64>,
    pub duplicate: Share,
    pub stalls: Vec<Stall>,
    pub changes: Vec<Change>,
    pub paths: Vec<Stage>,
    pub balance: Balance,
    pub weight: Option<f64>,
}

impl Stage {
    /// The stage's parallel paths, or the stage itself, with each one's share of the packets.
    pub fn branches(&self) -> Vec<(f64, &Stage)> {
        if self.paths.is_empty() {
            return vec![(1.0, self)];
        }
        let weight = |path: &Stage| path.weight.unwrap_or(1.0);
        let total: f64 = self.paths.iter().map(weight).sum();
        let used = self.paths.iter().filter(|path| weight(path) > 0.0);
        used.map(|path| (weight(path) / total, path)).collect()
    }

    /// Whether packets queue here for a link.
    pub fn has_link(&self) -> bool {
        self.rate.is_some() || self.trace.is_some()
    }

    /// The stage once its changes up to `time_s` have been made.
    pub fn at(&self, time_s: f64) -> Stage {
        let mut stage = self.clone();
        for change in self.changes.iter().filter(|change| change.at.0 <= time_s) {
            stage.rate = change.rate.or(stage.rate);
            stage.delay = change.delay.unwrap_or(stage.delay);
            stage.jitter = change.jitter.unwrap_or(stage.jitter);
            stage.late = change.late.or(stage.late);
            stage.loss = change.loss.unwrap_or(stage.loss);
        }
        stage
    }
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Discipline {
    #[default]
    DropTail,
    Red,
    Step,
    /// Drop-tail, as an RD-TCP gateway.
    Rd,
    #[serde(rename = "fq_codel", alias = "fq-codel")]
    FqCodel,
    Cake,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Police {
    pub rate: Rate,
    pub burst: Size,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Slots {
    pub min: Time,
    pub max: Time,
    pub packets: Option<u32>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Red {
    pub min: u32,
    pub max: u32,
    pub probability: Share,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Swaps {
    pub every: Time,
    pub count: u32,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Distribution {
    #[default]
    Uniform,
    Normal,
    Pareto,
    ParetoNormal,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stall {
    pub length: Time,
    pub at: Option<Time>,
    pub every: Option<Time>,
    pub chance: Option<Share>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Change {
    pub at: Time,
    pub rate: Option<Rate>,
    pub delay: Option<Time>,
    pub jitter: Option<Time>,
    pub late: Option<Share>,
    pub loss: Option<Share>,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Balance {
    #[default]
    Random,
    RoundRobin,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Flows {
    pub name: Option<String>,
    pub algorithm: Option<String>,
    pub count: Option<u32>,
    pub start: Time,
    pub start_spread: Time,
    pub via: Option<Vec<String>>,
    pub size: Option<Size>,
    pub reply: Option<Size>,
    pub request: Option<Size>,
    pub pareto_shape: Option<f64>,
    pub pause: Time,
    pub every: Time,
    pub time_every: Option<u32>,
    pub window: Option<u32>,
    pub sysctl: Table,
}

impl Flows {
    pub fn count(&self) -> u32 {
        self.count.unwrap_or(1)
    }

    /// Whether these flows always have data to send.
    pub fn are_long(&self) -> bool {
        self.size.is_none() && self.reply.is_none()
    }

    /// Stages without a name carry every flow.
    pub fn crosses(&self, stage: &Stage) -> bool {
        let named = self.via.as_ref().zip(stage.name.as_ref());
        named.is_none_or(|(via, name)| via.contains(name))
    }
}
