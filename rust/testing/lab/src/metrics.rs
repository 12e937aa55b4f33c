// SPDX-License-Identifier: GPL-2.0
//! The figures of one run, from what the guest counted.

use crate::capacity::in_order_goodput_bps;
use crate::scenario::{Flows, Scenario};
use crate::twin_share;
use anyhow::{Context, Result};
use lab_agent::outcome::{Counters, GroupOutcome, Outcome};
use std::collections::BTreeMap;

/// A figure that a run cannot give is absent, never zero.
pub type Metrics = BTreeMap<String, f64>;

pub struct Metric {
    pub name: &'static str,
    pub heading: &'static str,
    pub more_is_better: bool,
}

const fn more(name: &'static str, heading: &'static str) -> Metric {
    Metric {
        name,
        heading,
        more_is_better: true,
    }
}

const fn less(name: &'static str, heading: &'static str) -> Metric {
    Metric {
        name,
        heading,
        more_is_better: false,
    }
}

const ALL: &[Metric] = &[
    more("goodput_mbps", "goodput Mbit/s"),
    more("in_order_pct", "% of in-order"),
    more("of_best_pct", "% of best stock"),
    more(twin_share::METRIC, "% of twin in order"),
    less("retransmitted_pct", "resent %"),
    less("needless_pct", "needless %"),
    less("dsack_pct", "DSACKed %"),
    less("paws_pct", "PAWS-rejected %"),
    less("drops_pct", "dropped %"),
    less("marked_pct", "ECN-marked %"),
    less("out_of_order_pct", "out of order %"),
    less("resent_per_recovery", "resent per recovery"),
    less("timeouts", "timeouts"),
    less("queue_ms", "queue ms"),
    less("queue_p99_ms", "queue p99 ms"),
    less("delivery_ms", "delivery ms"),
    less("delivery_p99_ms", "delivery p99 ms"),
    less("repair_ms", "repair ms"),
    less("repair_mean_ms", "mean repair ms"),
    less("completion_ms", "completion ms"),
    less("completion_mean_ms", "mean completion ms"),
    less("completion_p99_ms", "completion p99 ms"),
    less("completion_all_ms", "completion ms, unfinished too"),
    less("longest_gap_ms", "longest gap ms"),
    more("transfers", "transfers"),
    more("jain", "Jain's index"),
    more("normalized", "normalized throughput"),
    less("rwnd_limited_pct", "receiver-limited %"),
    less("sndbuf_limited_pct", "sndbuf-limited %"),
    less("ack_instructions", "instructions per ACK"),
    less("ack_median_instructions", "median instructions"),
    less("sender_instructions_per_mb", "sender instructions per MB"),
    less("timer_instructions_per_mb", "timer instructions per MB"),
    more("segments_per_ack", "segments per ACK"),
    more("cwnd_packets", "mean cwnd"),
    less("socket_bytes", "bytes per socket"),
];

pub const USUAL: &[&str] = &[
    "goodput_mbps",
    "in_order_pct",
    "retransmitted_pct",
    "needless_pct",
    "drops_pct",
    "timeouts",
    "queue_ms",
    "delivery_ms",
    "delivery_p99_ms",
    "completion_ms",
    "jain",
];

/// Look up `METRIC` or `FLOWS.METRIC`.
pub fn find(name: &str) -> Result<&'static Metric> {
    let bare = name.rsplit('.').next().unwrap_or(name);
    ALL.iter()
        .find(|metric| metric.name == bare)
        .with_context(|| {
            let known = Vec::from_iter(ALL.iter().map(|metric| metric.name));
            format!("unknown metric '{name}': there are {}", known.join(", "))
        })
}

pub fn heading(name: &str) -> String {
    let heading = find(name).map_or(name, |metric| metric.heading);
    match name.rsplit_once('.') {
        Some((flows, _)) => format!("{flows}: {heading}"),
        None => heading.into(),
    }
}

/// Bare names describe the first `flows` table; a named table adds `NAME.METRIC`.
pub fn of(scenario: &Scenario, outcome: &Outcome) -> Metrics {
    let mut all = Metrics::new();
    for (index, (flows, group)) in scenario.flows.iter().zip(&outcome.groups).enumerate() {
        let mut figures = of_group(scenario, flows, group);
        figures.extend(fairness(scenario, flows, group, outcome));
        if index == 0 {
            figures.extend(of_run(outcome));
        }
        for (name, value) in figures {
            let Some(value) = value.filter(|value| value.is_finite()) else {
                continue;
            };
            all.extend((index == 0).then(|| (name.to_string(), value)));
            all.extend(
                flows
                    .name
                    .as_ref()
                    .map(|flows| (format!("{flows}.{name}"), value)),
            );
        }
    }
    all
}

/// Discards for want of memory, after which a retransmission is needed.
const NO_ROOM: &[&str] = &[
    "TcpExtTCPOFODrop",
    "TcpExtTCPRcvQDrop",
    "TcpExtTCPZeroWindowDrop",
    "TcpExtTCPBacklogDrop",
];

const DSACKS_SENT: &[&str] = &["TcpExtTCPDSACKOldSent", "TcpExtTCPDSACKOfoSent"];

const RECOVERIES: &[&str] = &["TcpExtTCPSackRecovery", "TcpExtTCPRenoRecovery"];

type Figures = Vec<(&'static str, Option<f64>)>;

fn sum(counters: &Counters, names: &[&str]) -> f64 {
    names
        .iter()
        .filter_map(|name| counters.get(*name))
        .sum::<u64>() as f64
}

fn segments_sent(group: &GroupOutcome) -> f64 {
    sum(&group.sender, &["TcpExtTCPOrigDataSent", "TcpRetransSegs"])
}

fn of_run(outcome: &Outcome) -> Figures {
    let sent: f64 = outcome.groups.iter().map(segments_sent).sum();
    let cost = outcome.cost.as_ref();
    let sender = outcome.sender_cost;
    let delivered_mb = outcome.groups[0].bytes.iter().sum::<u64>() as f64 / 1e6;
    vec![
        (
            "sender_instructions_per_mb",
            sender.map(|cost| cost.instructions / delivered_mb),
        ),
        (
            "timer_instructions_per_mb",
            sender.map(|cost| cost.timer_instructions / delivered_mb),
        ),
        (
            "drops_pct",
            Some(100.0 * outcome.forward_drops as f64 / sent),
        ),
        (
            "ack_instructions",
            cost.map(|cost| cost.ack_instructions.mean),
        ),
        (
            "ack_median_instructions",
            cost.map(|cost| cost.ack_instructions.median),
        ),
        ("segments_per_ack", cost.map(|cost| cost.segments_per_ack)),
        ("cwnd_packets", cost.map(|cost| cost.cwnd_packets)),
        ("socket_bytes", cost.map(|cost| cost.socket_bytes)),
    ]
}

fn of_group(scenario: &Scenario, flows: &Flows, group: &GroupOutcome) -> Figures {
    let goodput_bps = group.bytes.iter().sum::<u64>() as f64 * 8.0 / scenario.duration.0;
    let of_sent = |segments: f64| Some(100.0 * segments / segments_sent(group));
    // A receiver discards what it already has, and an original that PAWS takes
    // for old because a retransmission overtook it. Either arrives twice.
    let duplicates = (group.discarded_segments as f64 - sum(&group.receiver, NO_ROOM)).max(0.0);
    let flow_time_s = scenario.duration.0 * f64::from(flows.count());
    let of_time = |seconds: f64| flows.are_long().then_some(100.0 * seconds / flow_time_s);
    vec![
        ("goodput_mbps", Some(goodput_bps / 1e6)),
        (
            "in_order_pct",
            Some(100.0 * goodput_bps / in_order_goodput_bps(scenario, flows)),
        ),
        (
            "retransmitted_pct",
            of_sent(sum(&group.sender, &["TcpRetransSegs"])),
        ),
        ("needless_pct", of_sent(duplicates)),
        ("dsack_pct", of_sent(sum(&group.receiver, DSACKS_SENT))),
        (
            "paws_pct",
            of_sent(sum(&group.receiver, &["TcpExtPAWSEstab"])),
        ),
        (
            "marked_pct",
            of_sent(sum(&group.receiver, &["IpExtInCEPkts"])),
        ),
        (
            "out_of_order_pct",
            of_sent(sum(&group.receiver, &["TcpExtTCPOFOQueue"])),
        ),
        (
            "resent_per_recovery",
            Some(sum(&group.sender, &["TcpRetransSegs"]) / sum(&group.sender, RECOVERIES)),
        ),
        ("timeouts", Some(sum(&group.sender, &["TcpExtTCPTimeouts"]))),
        ("queue_ms", group.queue_ms.map(|ms| ms.mean)),
        ("queue_p99_ms", group.queue_ms.map(|ms| ms.p99)),
        ("delivery_ms", group.delivery_ms.map(|ms| ms.median)),
        ("delivery_p99_ms", group.delivery_ms.map(|ms| ms.p99)),
        ("repair_ms", group.repair_ms.map(|ms| ms.median)),
        ("repair_mean_ms", group.repair_ms.map(|ms| ms.mean)),
        ("completion_ms", group.completion_ms.map(|ms| ms.median)),
        ("completion_mean_ms", group.completion_ms.map(|ms| ms.mean)),
        ("completion_p99_ms", group.completion_ms.map(|ms| ms.p99)),
        ("completion_all_ms", completion_all_ms(group)),
        ("longest_gap_ms", group.longest_gap_ms),
        ("transfers", group.completion_ms.map(|ms| ms.count as f64)),
        ("rwnd_limited_pct", of_time(group.receiver_limited_s)),
        ("sndbuf_limited_pct", of_time(group.sender_limited_s)),
    ]
}

/// A transfer that hangs must not flatter the mean by never ending. One that the
/// end of the run cut short counts at its age, if that is already above the mean.
fn completion_all_ms(group: &GroupOutcome) -> Option<f64> {
    let (mean_ms, count) = group
        .completion_ms
        .map_or((0.0, 0), |done| (done.mean, done.count));
    let overdue = group.unfinished_ms.iter().filter(|&&ms| ms > mean_ms);
    let total_ms = mean_ms * count as f64 + overdue.clone().sum::<f64>();
    let count = count + overdue.count();
    (count > 0).then(|| total_ms / count as f64)
}

/// Among the long flows that take the same route.
fn fairness(
    scenario: &Scenario,
    flows: &Flows,
    group: &GroupOutcome,
    outcome: &Outcome,
) -> Figures {
    let same_route = |other: &Flows| {
        scenario
            .forward
            .iter()
            .all(|s| other.crosses(s) == flows.crosses(s))
    };
    let tables = scenario.flows.iter().zip(&outcome.groups);
    let rivals = tables.filter(|(other, _)| other.are_long() && same_route(other));
    let all = Vec::from_iter(rivals.flat_map(|(_, group)| &group.bytes).copied());
    if !flows.are_long() || all.len() < 2 {
        return Figures::new();
    }
    let mean = |bytes: &[u64]| bytes.iter().sum::<u64>() as f64 / bytes.len() as f64;
    let mean_square =
        all.iter().map(|&bytes| (bytes as f64).powi(2)).sum::<f64>() / all.len() as f64;
    vec![
        ("jain", Some(mean(&all).powi(2) / mean_square)),
        ("normalized", Some(mean(&group.bytes) / mean(&all))),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hung_transfer_raises_the_mean_and_a_young_one_does_not_lower_it() {
        let group = GroupOutcome {
            completion_ms: lab_agent::statistics::Distribution::of([100.0, 200.0]),
            unfinished_ms: vec![5.0, 9000.0],
            ..GroupOutcome::default()
        };
        assert_eq!(completion_all_ms(&group), Some(3100.0));
    }

    #[test]
    fn fairness_compares_long_flows_and_absent_figures_stay_absent() {
        let text = "flows = [{count = 2}, {name = 'rival'}, {size = '1kB'}]";
        let group = |bytes: &[u64]| GroupOutcome {
            bytes: bytes.into(),
            ..GroupOutcome::default()
        };
        let outcome = Outcome {
            groups: vec![group(&[1, 1]), group(&[4]), group(&[1000])],
            ..Outcome::default()
        };
        let found = of(&toml::from_str(text).unwrap(), &outcome);
        assert_eq!((found["normalized"], found["rival.normalized"]), (0.5, 2.0));
        assert_eq!(found["jain"], 36.0 / (3.0 * 18.0));
        assert!(!found.contains_key("needless_pct") && !found.contains_key("repair_ms"));
        assert!(found.keys().all(|name| find(name).is_ok()));
    }
}
