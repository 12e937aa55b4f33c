// SPDX-License-Identifier: GPL-2.0
//! Turns a scenario, an algorithm and a seed into a job for the guest.

use crate::scenario::{Flows, Receiver, Scenario, Stage};
use crate::units::{plain_text, Size};
use crate::{capacity::in_order_goodput_bps, hops::Builder};
use lab_agent::job::{Group, Job, Probe, Settings, Traffic, Transfers};
use toml::{Table, Value};

/// A write is a system call, and those are the slowest thing in `sim`.
const TIMED_SEGMENTS_PER_RUN: f64 = 1000.0;
const LONGEST_WRITE_SEGMENTS: f64 = 128.0;
const USUAL_REQUEST_BYTES: usize = 200;

pub fn job(scenario: &Scenario, algorithm: &str, seed: u64) -> Job {
    let mut builder = Builder::new(scenario, seed);
    let mut stages = Vec::new();
    for (direction, forward) in [(&scenario.forward, true), (&scenario.reverse, false)] {
        stages.extend(direction.iter().map(|stage| builder.stage(stage, forward)));
    }
    let mut groups = Vec::from_iter(
        scenario
            .flows
            .iter()
            .map(|flows| group(scenario, flows, algorithm)),
    );
    if scenario.receiver == Receiver::Bsd {
        for group in &mut groups {
            group.forward.push(stages.len());
            group.reverse.insert(0, stages.len() + 1);
            stages.extend(builder.bsd_receiver());
        }
    }
    let modules = scenario.module.iter();
    Job {
        seed,
        warmup_s: scenario.warmup.0,
        duration_s: scenario.duration.0,
        memory_mib: (scenario.memory.0 / f64::from(1 << 20)).ceil() as u32,
        gso: scenario.gso,
        split_gso: scenario.split_gso,
        stages,
        groups,
        events: builder.events,
        modules: modules
            .map(|(name, table)| (name.replace('-', "_"), settings(table)))
            .collect(),
        probe: (scenario.measure_cost.then_some(Probe::Cost))
            .or(scenario.measure_sender.then_some(Probe::SenderCost)),
    }
}

fn group(scenario: &Scenario, flows: &Flows, algorithm: &str) -> Group {
    let route = |stages: &[Stage], first_index: usize| {
        let crossed = (first_index..)
            .zip(stages)
            .filter(|(_, stage)| flows.crosses(stage));
        crossed.map(|(index, _)| index).collect()
    };
    Group {
        algorithm: flows.algorithm.as_deref().unwrap_or(algorithm).into(),
        count: flows.count(),
        start_s: flows.start.0,
        start_spread_s: flows.start_spread.0,
        forward: route(&scenario.forward, 0),
        reverse: route(&scenario.reverse, scenario.forward.len()),
        sysctls: sysctls(scenario, flows),
        receiver_sysctls: receiver_sysctls(scenario.receiver),
        window_packets: flows.window,
        traffic: traffic(scenario, flows),
    }
}

fn traffic(scenario: &Scenario, flows: &Flows) -> Traffic {
    let transfers = |size: Size| Transfers {
        mean_bytes: size.0,
        pareto_shape: flows.pareto_shape,
        mean_pause_s: flows.pause.0,
        period_s: flows.every.0,
    };
    if let Some(size) = flows.size {
        return Traffic::Transfers(transfers(size));
    }
    if let Some(size) = flows.reply {
        return Traffic::Replies {
            request_bytes: flows
                .request
                .map_or(USUAL_REQUEST_BYTES, |size| size.0 as usize),
            replies: transfers(size),
        };
    }
    let bytes = in_order_goodput_bps(scenario, flows) / 8.0 * scenario.duration.0;
    let spaced = (bytes / scenario.segment_bytes() / TIMED_SEGMENTS_PER_RUN).ceil();
    let segments = flows
        .time_every
        .map_or(spaced.min(LONGEST_WRITE_SEGMENTS), f64::from);
    Traffic::Bulk {
        write_bytes: (segments * scenario.segment_bytes()) as usize,
    }
}

fn sysctls(scenario: &Scenario, flows: &Flows) -> Settings {
    let mut switches = vec![
        ("sack", scenario.sack),
        ("timestamps", scenario.timestamps),
        ("ecn", scenario.ecn),
        // One connection must not teach the next, but a fixed window needs metrics.
        ("no_metrics_save", flows.window.is_none()),
    ];
    if flows.window.is_some() {
        switches.push(("no_ssthresh_metrics_save", false));
    }
    let sysctl = |(name, on)| (format!("net.ipv4.tcp_{name}"), u8::from(on).to_string());
    let mut all: Settings = switches.into_iter().map(sysctl).collect();
    all.extend(settings(&scenario.sysctl));
    all.extend(settings(&flows.sysctl));
    all
}

fn receiver_sysctls(receiver: Receiver) -> Settings {
    let turned_off = match receiver {
        Receiver::Linux => return Settings::new(),
        // Each stale segment is to get its ACK.
        Receiver::Bsd => "invalid_ratelimit",
        Receiver::NoDsack => "dsack",
        Receiver::NoTimestamps => "timestamps",
    };
    [(format!("net.ipv4.tcp_{turned_off}"), "0".into())].into()
}

/// TOML reads `net.ipv4.tcp_frto = 0` as nested tables.
fn settings(table: &Table) -> Settings {
    let mut flat = Settings::new();
    // Nested first: a name from the command line is flat, and must win.
    for (key, value) in table {
        if let Value::Table(nested) = value {
            flat.extend(
                settings(nested)
                    .into_iter()
                    .map(|(rest, text)| (format!("{key}.{rest}"), text)),
            );
        }
    }
    let plain = table.iter().filter(|(_, value)| !value.is_table());
    flat.extend(plain.map(|(key, value)| (key.clone(), plain_text(value))));
    flat
}
