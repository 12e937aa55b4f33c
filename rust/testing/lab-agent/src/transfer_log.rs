// SPDX-License-Identifier: GPL-2.0
//! What one client has fetched, and how long each transfer took.

use crate::socket;
use anyhow::Result;
use std::{collections::VecDeque, net::TcpStream};

/// Connections stay open for a while, so that late duplicates are still counted.
const KEPT_OPEN: usize = 3;

pub struct Completed {
    pub start_s: f64,
    pub end_s: f64,
    pub bytes: usize,
}

#[derive(Default)]
pub struct Log {
    pub completed: Vec<Completed>,
    /// The start of the transfer in progress.
    pub running_since_s: Option<f64>,
    /// Both ends of the latest connections, the sender's first.
    open: VecDeque<[TcpStream; 2]>,
    discarded_by_closed: u64,
}

impl Log {
    pub fn complete(&mut self, start_s: f64, end_s: f64, bytes: usize) {
        self.running_since_s = None;
        self.completed.push(Completed {
            start_s,
            end_s,
            bytes,
        });
    }

    pub fn keep_open(&mut self, ends: [TcpStream; 2]) -> Result<()> {
        self.open.push_back(ends);
        if self.open.len() > KEPT_OPEN {
            self.discarded_by_closed += socket::discarded_segments(&self.open[0][1])?;
            self.open.pop_front();
        }
        Ok(())
    }

    pub fn discarded_segments(&self) -> Result<u64> {
        let open = self
            .open
            .iter()
            .map(|[_, receiver]| socket::discarded_segments(receiver));
        Ok(self.discarded_by_closed + open.sum::<Result<u64>>()?)
    }
}
