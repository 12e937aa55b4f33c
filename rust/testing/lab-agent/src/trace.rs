// SPDX-License-Identifier: GPL-2.0
//! The course of one flow over time.

use crate::capture::{Capture, Scoreboard};
use crate::{bulk::Bulk, clock::Clock, counters, namespace::Namespace};
use anyhow::Result;
use lab_agent::outcome::{State, Trace};
use std::{collections::HashMap, fs};

pub struct Tracer {
    capture: Capture,
    scoreboard: Scoreboard,
    pub trace: Trace,
}

impl Tracer {
    pub fn new(sender: &Namespace) -> Result<Self> {
        Ok(Self {
            capture: sender.within(Capture::open)?,
            scoreboard: Scoreboard::default(),
            trace: Trace::default(),
        })
    }

    pub fn sample(
        &mut self,
        flow: &Bulk,
        sender: &Namespace,
        drops: u64,
        clock: Clock,
    ) -> Result<()> {
        self.capture.drain(clock, |time_s, packet| {
            self.scoreboard
                .see(time_s, packet, flow.port, &mut self.trace);
        })?;
        if !flow.connected() {
            return Ok(());
        }
        let (counters, table) = sender.within(|| {
            // The file exists only while tcp_pr.ko is loaded.
            let table = fs::read_to_string("/proc/thread-self/net/tcp_pr");
            Ok((counters::read()?, table.unwrap_or_default()))
        })?;
        let row = row_of(&table, flow.port).unwrap_or_default();
        let deadline_us = row.get("deadline_us").and_then(|us| us.parse::<f32>().ok());
        let info = flow.info()?;
        self.trace.states.push(State {
            time_s: clock.now_s() as f32,
            cwnd_packets: info.tcpi_snd_cwnd,
            unacked_packets: info.tcpi_unacked,
            pacing_mbps: info.tcpi_pacing_rate as f32 * 8e-6,
            srtt_ms: info.tcpi_rtt as f32 / 1e3,
            deadline_ms: deadline_us.filter(|&us| us > 0.0).map(|us| us / 1e3),
            state: row.get("state").map(|state| state.to_string()),
            delivered_bytes: flow.delivered_bytes()?,
            drops,
            timeouts: counters["TcpExtTCPTimeouts"],
        });
        Ok(())
    }
}

/// The row of /proc/net/tcp_pr for the connection to `port`, by column name.
fn row_of(table: &str, port: u16) -> Option<HashMap<&str, &str>> {
    let mut lines = table.lines().map(str::split_whitespace);
    let names = lines.next()?;
    let suffix = format!(":{port}");
    lines
        .map(|values| names.clone().zip(values).collect::<HashMap<_, _>>())
        .find(|row| {
            row.get("remote")
                .is_some_and(|remote| remote.ends_with(&suffix))
        })
}
