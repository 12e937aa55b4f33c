// SPDX-License-Identifier: GPL-2.0

//! The round trip that the average packet would have with empty queues.

use super::round::Round;
use crate::algorithm::{elapsed_us, Rate};
use crate::detector::adaptive::Order;

/// How long the least round trip is believed without being seen again.
const LIFETIME_US: u32 = 10_000_000;

/// The same after the round trip has doubled at a stroke, as on a new route.
const DOUBTED_LIFETIME_US: u32 = 1_000_000;

/// To assume until one is measured.
const UNKNOWN_RTT_US: u32 = 1_000;

/// A round trip of fewer segments is too coarse to measure or to probe in.
const MIN_BEAT_SEGMENTS: u32 = 12;

/// The least round trip is only the fastest path's. A window sized by it would
/// starve the others, so the average lateness is added.
#[derive(Clone, Debug)]
pub(super) struct Delay {
    /// `u32::MAX` until one is measured.
    least_us: u32,
    confirmed_us: u64,
    /// The least of each of the last two rounds, newest first.
    recent_us: [u32; 2],
    /// When it last doubled within those rounds.
    jumped_us: u64,
    spread_us: u32,
    /// What one segment takes at the bottleneck: the grain of any queue.
    segment_us: u32,
    /// When a packet last came through with next to no queue.
    unqueued_us: u64,
}

impl Delay {
    pub(super) fn new(now_us: u64, rtt_us: Option<u32>) -> Self {
        Self {
            least_us: rtt_us.unwrap_or(u32::MAX),
            confirmed_us: now_us,
            recent_us: [u32::MAX; 2],
            jumped_us: 0,
            spread_us: 0,
            segment_us: 0,
            unqueued_us: now_us,
        }
    }

    /// A sample close to the least shows that the queue empties by itself, and
    /// so saves the throughput that emptying it on purpose would cost.
    pub(super) fn observe(&mut self, now_us: u64, rtt_us: u32) {
        if rtt_us.saturating_sub(self.least_us) <= self.beat_us() / 8 {
            self.unqueued_us = now_us;
        }
        let tolerance_us = self.least_us / 64 + self.spread_us / 8;
        if rtt_us.saturating_sub(tolerance_us) <= self.least_us {
            self.least_us = self.least_us.min(rtt_us);
            self.confirmed_us = now_us;
        }
    }

    /// Whether the fastest path has been free of a queue just now.
    pub(super) fn has_room(&self, now_us: u64) -> bool {
        elapsed_us(self.unqueued_us, now_us) <= self.beat_us() / 4
    }

    pub(super) fn is_stale(&self, now_us: u64) -> bool {
        let is_doubted = self.jumped_us > self.confirmed_us;
        elapsed_us(self.confirmed_us, now_us) > LIFETIME_US
            || is_doubted && elapsed_us(self.jumped_us, now_us) > DOUBTED_LIFETIME_US
    }

    /// Starts measuring afresh from `rtt_us`.
    pub(super) fn forget(&mut self, now_us: u64, rtt_us: u32) {
        self.least_us = rtt_us;
        self.confirmed_us = now_us;
    }

    pub(super) fn end_round(
        &mut self,
        now_us: u64,
        round: &Round,
        order: &Order,
        is_starting: bool,
    ) {
        if round.least_rtt_us != u32::MAX {
            let [last_us, earlier_us] = self.recent_us;
            if !is_starting && round.least_rtt_us / 2 > earlier_us.max(self.beat_us()) {
                self.jumped_us = now_us;
            }
            self.recent_us = [round.least_rtt_us, last_us];
        }
        if !order.is_reordering {
            self.spread_us = 0;
        } else if round.saw_reordering {
            let weight = if is_starting { 2 } else { 4 };
            let spread_us = round.spread_us(order.peak_rtt_us);
            self.spread_us =
                (self.spread_us - self.spread_us / weight).saturating_add(spread_us / weight);
        }
    }

    pub(super) fn rtt_us(&self) -> u32 {
        match self.least_us {
            u32::MAX => UNKNOWN_RTT_US,
            least_us => least_us.saturating_add(self.spread_us).max(1),
        }
    }

    pub(super) fn set_bandwidth(&mut self, bandwidth: Rate) {
        self.segment_us = bandwidth.segment_time_us();
    }

    /// The round trip as a unit of time, or a dozen segments' time if longer.
    pub(super) fn beat_us(&self) -> u32 {
        self.rtt_us()
            .max(self.segment_us.saturating_mul(MIN_BEAT_SEGMENTS))
    }

    /// The slower path's round trip, if there are two and they share evenly.
    pub(super) fn min_round_us(&self) -> u32 {
        match self.spread_us {
            0 => 0,
            spread_us => self.beat_us().saturating_add(spread_us),
        }
    }

    /// Whether even the fastest packet of `round` stood in a queue.
    pub(super) fn saw_queue(&self, round: &Round) -> bool {
        round.least_rtt_us != u32::MAX
            && round.least_rtt_us.saturating_sub(self.least_us) > self.beat_us() / 4
    }
}
