// SPDX-License-Identifier: GPL-2.0
//! What a flow costs its sender: instructions for each ACK, and memory.

use crate::{ftrace, instructions, memory, socket::Info};
use anyhow::Result;
use lab_agent::{job::Job, outcome::Cost};

#[derive(Default)]
pub struct CostMeter {
    pub cwnd_samples: Vec<f64>,
    socket_bytes: f64,
    at_start: Info,
    at_stop: Info,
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

    pub fn start(&mut self, info: Info) -> Result<()> {
        self.at_start = info;
        ftrace::record(true)
    }

    pub fn stop(&mut self, info: Info) -> Result<()> {
        self.at_stop = info;
        ftrace::record(false)
    }

    pub fn finish(self) -> Result<Cost> {
        let acks = self.at_stop.segments_in - self.at_start.segments_in;
        let segments = self.at_stop.data_segments_out - self.at_start.data_segments_out;
        Ok(Cost {
            ack_instructions: instructions::per_ack(acks as usize)?,
            segments_per_ack: f64::from(segments) / f64::from(acks),
            cwnd_packets: self.cwnd_samples.iter().sum::<f64>() / self.cwnd_samples.len() as f64,
            socket_bytes: self.socket_bytes,
        })
    }
}
