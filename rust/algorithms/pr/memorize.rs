// SPDX-License-Identifier: GPL-2.0

//! TCP-PR's window: Reno's, halved once for each burst of drops. Line numbers
//! are Table III's.

use crate::algorithm::{Limits, State};
use crate::event::{Ack, Packet};
use crate::window::aimd::{halved, Growth};

/// The paper's cwnd, ssthr, memorize and cburst.
#[derive(Clone, Debug, Default)]
pub struct MemorizingWindow {
    pub(crate) growth: Growth,
    /// `memorize` is a snapshot of the packets in flight, so it needs no list:
    /// it holds those that are still in flight and were sent before this
    /// instant. 0 once it is empty.
    memorized_before_us: u64,
    burst_drops: u32,
}

impl MemorizingWindow {
    /// Lines 27 and 31 to 37.
    #[inline(always)]
    pub fn on_ack(&mut self, ack: &Ack, limits: &mut Limits) {
        self.grow(ack, ack.proven(), limits);
    }

    /// The same, if only `acked` of the ACK's segments count.
    #[inline(always)]
    pub(super) fn grow(&mut self, ack: &Ack, mut acked: u32, limits: &mut Limits) {
        if self.is_memorizing() {
            if ack
                .oldest_sent_us
                .is_some_and(|sent_us| self.holds(sent_us))
            {
                return;
            }
            self.memorized_before_us = 0;
            // Only the last of these packets found the list empty.
            acked = acked.min(1);
        }
        if ack.cwnd_limited {
            self.growth.grow(acked, limits);
        }
    }

    /// Lines 11 to 19.
    pub fn on_drop(&mut self, now_us: u64, packet: &Packet, limits: &mut Limits) {
        if !self.holds(packet.sent_us) {
            self.memorize(now_us);
            if packet.cwnd_when_sent > 1 {
                // ECN or idleness may have cut deeper since; a drop never adds.
                limits.cwnd = limits.cwnd.min(packet.cwnd_when_sent / 2);
                limits.ssthresh = packet.cwnd_when_sent / 2;
                self.growth.reset();
            }
        }
        self.burst_drops = self.burst_drops.saturating_add(packet.segments);
    }

    /// ECN halves the window as a drop does, and opens a burst likewise.
    pub fn on_congestion(&mut self, now_us: u64, limits: &mut Limits) {
        if !self.is_memorizing() {
            self.memorize(now_us);
            limits.ssthresh = halved(limits.cwnd);
            limits.cwnd = limits.cwnd.min(limits.ssthresh);
            self.growth.reset();
        }
    }

    /// Lines 22 and 45 to 48: start again from one segment.
    pub fn restart(&mut self, limits: &mut Limits) {
        *self = Self::default();
        limits.cwnd = 1;
    }

    /// cburst.
    pub fn burst_drops(&self) -> u32 {
        self.burst_drops
    }

    /// What the window is doing.
    pub fn state(&self, limits: &Limits) -> State {
        if self.is_memorizing() {
            State::Memorize
        } else {
            Growth::state(limits)
        }
    }

    fn memorize(&mut self, now_us: u64) {
        self.memorized_before_us = now_us;
        self.burst_drops = 0;
    }

    pub(crate) fn is_memorizing(&self) -> bool {
        self.memorized_before_us != 0
    }

    fn holds(&self, sent_us: u64) -> bool {
        sent_us < self.memorized_before_us
    }
}
