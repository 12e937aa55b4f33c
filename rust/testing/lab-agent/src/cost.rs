// SPDX-License-Identifier: GPL-2.0
//! What a flow costs its sender: instructions for each ACK, and memory.

use crate::{ftrace, instructions, memory};
use anyhow::Result;
use lab_agent::{job::Job, outcome::Cost};
use libc::tcp_info;

#[derive(Default)]
pub struct CostMeter {
    pub cwnd_samples: Vec<f64>,
    socket_bytes: f64,
    /// Totals at the start, and their growth after the stop.
    acks: u32,
    segments: u32,
}

impl CostMeter {
    pub fn new(job: &Job) -> Result<Self> {
        let socket_bytes = memory::socket_bytes(&job.groups[0].algorithm)?;
        instructions::prepare()?;
        Ok(Self {
            socket_bytes,
            ..Self::default()
        })
    }

    pub fn start(&mut self, info: tcp_info) -> Result<()> {
        (self.acks, self.segments) = (info.tcpi_segs_in, info.tcpi_data_segs_out);
        ftrace::record(true)
    }

    pub fn stop(&mut self, info: tcp_info) -> Result<()> {
        self.acks = info.tcpi_segs_in - self.acks;
        self.segments = info.tcpi_data_segs_out - self.segments;
        ftrace::record(false)
    }

    pub fn finish(self) -> Result<Cost> {
        Ok(Cost {
            ack_instructions: instructions::per_ack(self.acks as usize)?,
            segments_per_ack: f64::from(self.segments) / f64::from(self.acks),
            cwnd_packets: self.cwnd_samples.iter().sum::<f64>() / self.cwnd_samples.len() as f64,
            socket_bytes: self.socket_bytes,
        })
    }
}
