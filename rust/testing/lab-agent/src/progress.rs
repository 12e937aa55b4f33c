// SPDX-License-Identifier: GPL-2.0
//! Receives a flow's data, and finds the longest time in which data was due
//! and none could be read.

use crate::{clock::Clock, socket};
use anyhow::Result;
use std::{net::TcpStream, sync::Mutex, time::Duration};

/// Waking for every segment would slow a simulated guest several times over.
/// So a read times out after this share of the run, and only then is a gap timed.
const RESOLUTION: f64 = 1.0 / 500.0;
const FINEST_S: f64 = 0.002;

pub struct Progress {
    clock: Clock,
    warmup_s: f64,
    /// None if this flow is not timed.
    resolution_s: Option<f64>,
    gaps: Mutex<Gaps>,
}

#[derive(Default)]
struct Gaps {
    longest_s: f64,
    open_since_s: Option<f64>,
}

impl Progress {
    pub fn new(clock: Clock, warmup_s: f64, duration_s: f64, timed: bool) -> Self {
        Self {
            clock,
            warmup_s,
            resolution_s: timed.then_some((duration_s * RESOLUTION).max(FINEST_S)),
            gaps: Mutex::default(),
        }
    }

    pub fn is_timed(&self) -> bool {
        self.resolution_s.is_some()
    }

    /// Call this once for each connection, before `receive`.
    pub fn watch(&self, stream: &TcpStream) -> Result<()> {
        if let Some(seconds) = self.resolution_s {
            stream.set_read_timeout(Some(Duration::from_secs_f64(seconds)))?;
        }
        Ok(())
    }

    pub fn data_is_due(&self, since_s: f64) {
        if self.is_timed() {
            self.gaps.lock().unwrap().open_since_s = Some(since_s.max(self.warmup_s));
        }
    }

    /// Take `room.len()` bytes as they arrive.
    pub fn receive(&self, stream: &TcpStream, mut room: &mut [u8]) -> Result<()> {
        while !room.is_empty() {
            let open_since_s = self.gaps.lock().unwrap().open_since_s;
            // The next byte ends a gap.
            let wanted = open_since_s.map_or(room.len(), |_| 1);
            let taken = socket::discard_until_timeout(stream, &mut room[..wanted])?;
            room = &mut room[taken..];
            match open_since_s {
                Some(since_s) if taken > 0 => {
                    let mut gaps = self.gaps.lock().unwrap();
                    gaps.longest_s = gaps.longest_s.max(self.clock.now_s() - since_s);
                    gaps.open_since_s = None;
                }
                None if taken < wanted && self.is_timed() => {
                    // Only data that arrives in order resets this.
                    let age_ms = socket::info(stream)?.tcpi_last_data_recv;
                    self.data_is_due(self.clock.now_s() - f64::from(age_ms) / 1e3);
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// A gap that is still open counts up to `end_s`.
    pub fn longest_gap_ms(&self, end_s: f64) -> Option<f64> {
        let gaps = self.gaps.lock().unwrap();
        let open_s = gaps.open_since_s.map_or(0.0, |since_s| end_s - since_s);
        Some(gaps.longest_s.max(open_s).max(self.resolution_s?) * 1e3)
    }
}
