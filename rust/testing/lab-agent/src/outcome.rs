// SPDX-License-Identifier: GPL-2.0
//! What the guest measured. All but [`Trace`] leave out the warm-up.

use crate::statistics::Distribution;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// How far each of the kernel's counters moved, by its `nstat` name.
pub type Counters = BTreeMap<String, u64>;

/// The agent prints one of these for each job, on a line of its own.
#[derive(Serialize, Deserialize)]
pub enum Reply {
    Done(Outcome),
    Failed(String),
    /// A name is wrong, so no job was started.
    Refused(String),
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Outcome {
    pub groups: Vec<GroupOutcome>,
    pub forward_drops: u64,
    pub trace: Option<Trace>,
    pub cost: Option<Cost>,
    pub sender_cost: Option<SenderCost>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct GroupOutcome {
    /// Delivered in order, for each flow.
    pub bytes: Vec<u64>,
    pub sender: Counters,
    pub receiver: Counters,
    /// These three are summed over the flows.
    pub discarded_segments: u64,
    pub receiver_limited_s: f64,
    pub sender_limited_s: f64,
    pub queue_ms: Option<Distribution>,
    pub delivery_ms: Option<Distribution>,
    pub repair_ms: Option<Distribution>,
    pub completion_ms: Option<Distribution>,
    /// The age of each transfer that the end of the run cut short.
    pub unfinished_ms: Vec<f64>,
    pub longest_gap_ms: Option<f64>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Trace {
    pub states: Vec<State>,
    /// Pairs of the time in seconds and the round trip in milliseconds.
    pub rtt_samples: Vec<(f32, f32)>,
    pub retransmissions_s: Vec<f32>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct State {
    pub time_s: f32,
    pub cwnd_packets: u32,
    pub unacked_packets: u32,
    pub pacing_mbps: f32,
    pub srtt_ms: f32,
    pub deadline_ms: Option<f32>,
    pub state: Option<String>,
    /// These three count from the start of the run.
    pub delivered_bytes: u64,
    pub drops: u64,
    pub timeouts: u64,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Cost {
    pub ack_instructions: Distribution,
    pub segments_per_ack: f64,
    pub cwnd_packets: f64,
    pub socket_bytes: f64,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct SenderCost {
    pub instructions: f64,
    /// The part of those that timers ran.
    pub timer_instructions: f64,
}
