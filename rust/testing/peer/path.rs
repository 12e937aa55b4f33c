// SPDX-License-Identifier: GPL-2.0
//! What happens to each packet between the sender and the receiver.

use crate::Transmission;
use std::collections::{HashMap, HashSet};
use std::time::Duration;

/// A link of limited rate, behind a drop-tail queue.
#[derive(Clone, Copy)]
pub struct Bottleneck {
    pub time_per_packet: Duration,
    pub queue_packets: u32,
}

/// The whole round trip is spent on the way out: ACKs return at once.
#[derive(Default)]
pub struct Path {
    pub rtt: Duration,
    /// Loses everything, which also leaves the ACKs to the test.
    pub down: bool,
    pub bottleneck: Option<Bottleneck>,
    /// Loses any packet with a larger payload, and tells nobody.
    pub largest_payload_bytes: Option<usize>,
    busy_until: Duration,
    losses_left: HashMap<u64, u32>,
    delays: HashMap<u64, Duration>,
    duplicates: HashMap<u64, Duration>,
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

    /// Makes the next copy of this packet arrive a second time, `rtt` after it was sent.
    pub fn duplicate(&mut self, packet: u64, rtt: Duration) {
        self.duplicates.insert(packet, rtt);
    }

    /// Marks the next copy of each packet Congestion Experienced.
    pub fn mark(&mut self, packets: impl IntoIterator<Item = u64>) {
        self.marks.extend(packets);
    }

    /// How long this copy travels, or `None` if it is lost.
    pub(crate) fn carry(&mut self, sent: &Transmission) -> Option<Duration> {
        let packet = sent.packet;
        if sent.bytes > self.largest_payload_bytes.unwrap_or(usize::MAX) {
            return None;
        }
        if let Some(left @ 1..) = self.losses_left.get_mut(&packet) {
            *left -= 1;
            return None;
        }
        if self.down {
            return None;
        }
        Some(self.queue(sent.at)? + self.delays.remove(&packet).unwrap_or(self.rtt))
    }

    /// How long the bottleneck holds a packet, or `None` if its queue is full.
    fn queue(&mut self, now: Duration) -> Option<Duration> {
        let Some(link) = self.bottleneck else {
            return Some(Duration::ZERO);
        };
        let backlog = self.busy_until.saturating_sub(now);
        (backlog <= link.time_per_packet * link.queue_packets).then(|| {
            self.busy_until = now + backlog + link.time_per_packet;
            self.busy_until - now
        })
    }

    pub(crate) fn take_duplicate(&mut self, packet: u64) -> Option<Duration> {
        self.duplicates.remove(&packet)
    }

    pub(crate) fn take_mark(&mut self, packet: u64) -> bool {
        self.marks.remove(&packet)
    }
}
