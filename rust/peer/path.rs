// SPDX-License-Identifier: GPL-2.0
//! What happens to each packet between the sender and the receiver.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

/// The whole round trip is spent on the way out: ACKs return at once.
#[derive(Default)]
pub struct Path {
    pub rtt: Duration,
    /// Loses everything, which also leaves the ACKs to the test.
    pub down: bool,
    losses_left: HashMap<u64, u32>,
    delays: HashMap<u64, Duration>,
    marks: HashSet<u64>,
}

impl Path {
    pub(crate) fn new(rtt: Duration) -> Self {
        Self {
            rtt,
            ..Self::default()
        }
    }

    /// Loses the next copy of each packet. Name one twice to lose two copies.
    pub fn lose(&mut self, packets: impl IntoIterator<Item = u64>) {
        for packet in packets {
            *self.losses_left.entry(packet).or_default() += 1;
        }
    }

    /// Gives the next copy of this packet a round trip of its own.
    pub fn delay(&mut self, packet: u64, rtt: Duration) {
        self.delays.insert(packet, rtt);
    }

    /// Marks the next copy of each packet Congestion Experienced.
    pub fn mark(&mut self, packets: impl IntoIterator<Item = u64>) {
        self.marks.extend(packets);
    }

    /// How long this copy travels, or `None` if it is lost.
    pub(crate) fn carry(&mut self, packet: u64) -> Option<Duration> {
        if let Some(left @ 1..) = self.losses_left.get_mut(&packet) {
            *left -= 1;
            return None;
        }
        (!self.down).then(|| self.delays.remove(&packet).unwrap_or(self.rtt))
    }

    pub(crate) fn take_mark(&mut self, packet: u64) -> bool {
        self.marks.remove(&packet)
    }
}
