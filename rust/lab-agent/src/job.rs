// SPDX-License-Identifier: GPL-2.0
//! One run, as the host describes it to the guest.

use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A full packet with its Ethernet header: what the rate of a link counts.
pub const FRAME_BYTES: f64 = 1514.0;

pub type Settings = BTreeMap<String, String>;

#[derive(Clone, Serialize, Deserialize)]
pub struct Job {
    pub seed: u64,
    pub warmup_s: f64,
    pub duration_s: f64,
    pub gso: bool,
    pub stages: Vec<Stage>,
    pub groups: Vec<Group>,
    pub events: Vec<Event>,
    /// Parameters by module name.
    pub modules: BTreeMap<String, Settings>,
    pub probe: Option<Probe>,
}

impl Job {
    /// Whether tcp_rd.ko takes part whatever the algorithm.
    pub fn has_rd_roles(&self) -> bool {
        let branches = self.stages.iter().flat_map(|stage| &stage.branches);
        let mut sysctls = self.groups.iter().flat_map(|group| group.sysctls.keys());
        branches
            .flat_map(|branch| &branch.hops)
            .any(|hop| hop.gateway_packets.is_some())
            || sysctls.any(|name| name.starts_with("net.tcp_rd."))
    }
}

/// A costly extra measurement of the first flow.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Probe {
    Trace,
    Cost,
    SenderCost,
}

/// Parallel branches, of which each packet takes one.
#[derive(Clone, Serialize, Deserialize)]
pub struct Stage {
    pub branches: Vec<Branch>,
    pub round_robin: bool,
    pub forward: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Branch {
    /// The shares of a stage's branches add up to 1.
    pub share: f64,
    pub hops: Vec<Hop>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Hop {
    pub device: String,
    /// Lines for `tc -batch`.
    pub qdiscs: Vec<String>,
    /// Set where packets wait for a link, so that backlog is queueing delay.
    pub rate_bps: Option<f64>,
    pub swaps: Option<Swaps>,
    /// The queue's length, if it is an RD-TCP gateway.
    pub gateway_packets: Option<u32>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Swaps {
    pub every_s: f64,
    pub count: u32,
    pub queue_packets: u32,
    pub is_gateway: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Event {
    pub at_s: f64,
    pub device: String,
    /// A line for `tc -batch`.
    pub command: String,
    pub rate_bps: Option<f64>,
}

/// Flows that share a sender, a receiver and a route.
#[derive(Clone, Serialize, Deserialize)]
pub struct Group {
    pub algorithm: String,
    pub count: u32,
    pub start_s: f64,
    pub start_spread_s: f64,
    /// Indices into [`Job::stages`].
    pub forward: Vec<usize>,
    pub reverse: Vec<usize>,
    pub sysctls: Settings,
    pub window_packets: Option<u32>,
    pub traffic: Traffic,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Traffic {
    /// The last segment of each write is timed.
    Bulk {
        write_bytes: usize,
    },
    Transfers(Transfers),
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Transfers {
    pub mean_bytes: f64,
    pub pareto_shape: Option<f64>,
    pub mean_pause_s: f64,
}
