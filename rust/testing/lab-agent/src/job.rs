// SPDX-License-Identifier: GPL-2.0
//! One run, as the host describes it to the guest.

use fastrand::Rng;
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
    /// What the guest must have.
    pub memory_mib: u32,
    pub gso: bool,
    pub split_gso: bool,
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

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Hop {
    pub device: String,
    /// Lines for `tc -batch`.
    pub qdiscs: Vec<String>,
    /// Set where packets wait for a link, so that backlog is queueing delay.
    pub rate_bps: Option<f64>,
    pub user_link: Option<UserLink>,
    /// The queue's length, if it is an RD-TCP gateway.
    pub gateway_packets: Option<u32>,
}

/// A hop that no qdisc can make.
#[derive(Clone, Serialize, Deserialize)]
pub enum UserLink {
    Swaps(Swaps),
    Recorded {
        recording: Recording,
        queue_packets: u32,
    },
    /// The last hop to a receiver that checks timestamps as BSD does.
    BsdData {
        ack_device: String,
    },
    /// The first hop back, which is served together with that one.
    BsdAcks,
}

/// The chances that a link had to deliver, which repeat.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Recording {
    pub period_ms: u32,
    /// Pairs of a time in milliseconds and the number of chances at it.
    pub chances: Vec<(u32, u32)>,
}

impl Recording {
    /// Pairs of a time in seconds and the number of chances at it, without end.
    pub fn replay(&self) -> impl Iterator<Item = (f64, u32)> + '_ {
        (0..).flat_map(move |round: u64| {
            let start_ms = round * u64::from(self.period_ms);
            let chances = self.chances.iter();
            chances.map(move |&(ms, count)| ((start_ms + u64::from(ms)) as f64 / 1e3, count))
        })
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Swaps {
    pub rate_bps: f64,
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
    /// Set after `sysctls`, at the receiver alone.
    pub receiver_sysctls: Settings,
    pub window_packets: Option<u32>,
    pub traffic: Traffic,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Traffic {
    /// The last segment of each write is timed.
    Bulk { write_bytes: usize },
    /// Each on a new connection.
    Transfers(Transfers),
    /// Each in answer to a request, on one lasting connection.
    Replies {
        request_bytes: usize,
        replies: Transfers,
    },
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Transfers {
    pub mean_bytes: f64,
    pub pareto_shape: Option<f64>,
    pub mean_pause_s: f64,
    /// The least time from one start to the next.
    pub period_s: f64,
}

impl Transfers {
    pub fn draw_bytes(&self, random: &mut Rng) -> usize {
        let factor = self.pareto_shape.map_or(1.0, |shape| {
            (shape - 1.0) / shape / (1.0 - random.f64()).powf(1.0 / shape)
        });
        (self.mean_bytes * factor).ceil() as usize
    }

    /// When the transfer after one from `start_s` to `end_s` begins.
    pub fn draw_next_start_s(&self, start_s: f64, end_s: f64, random: &mut Rng) -> f64 {
        let pause_s = -self.mean_pause_s * (1.0 - random.f64()).ln();
        (end_s + pause_s).max(start_s + self.period_s)
    }
}
