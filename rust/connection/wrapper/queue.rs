// SPDX-License-Identifier: GPL-2.0

//! Whether the path is full, going by the packets that nothing overtook.

use crate::algorithm::elapsed_us;

/// A packet has met a queue if its round trip exceeds the least by this part of it, and by this time.
const QUEUE_DIVISOR: u32 = 8;
const MIN_QUEUE_US: u32 = 1_000;

/// On a path that delays most packets, those on the fast one can be this many ACKs apart.
const MIN_ACKS: u32 = 16;

#[derive(Default)]
pub(super) struct Queue {
    /// When a packet last arrived without having met one.
    unqueued_us: u64,
    acks_since: u32,
    is_on_fast_path: bool,
    is_on_slow_path: bool,
}

impl Queue {
    /// The slower path's queue delays only late packets, so it is measured apart.
    #[inline(always)]
    pub(super) fn on_ack(
        &mut self,
        now_us: u64,
        rtt_us: Option<u32>,
        min_rtt_us: u32,
        slow_path_queue_us: u32,
    ) {
        let most_us = (min_rtt_us / QUEUE_DIVISOR).max(MIN_QUEUE_US);
        self.acks_since = self.acks_since.saturating_add(1);
        if rtt_us.is_some_and(|rtt_us| rtt_us.saturating_sub(min_rtt_us) <= most_us) {
            (self.unqueued_us, self.acks_since) = (now_us, 0);
        }
        // Slow start sends in bursts of twice the link's rate. One that keeps a queue for half
        // a round trip fills the path, as for HyStart's train of ACKs.
        self.is_on_fast_path =
            self.acks_since > MIN_ACKS && elapsed_us(self.unqueued_us, now_us) > min_rtt_us / 2;
        self.is_on_slow_path = slow_path_queue_us > most_us;
    }

    /// Unlike `!is_standing()`, this is false until a packet has been seen to meet no queue.
    pub(super) fn is_empty(&self) -> bool {
        self.unqueued_us != 0 && !self.is_standing()
    }

    pub(super) fn is_standing(&self) -> bool {
        self.is_on_fast_path || self.is_on_slow_path
    }

    pub(super) fn is_on_slow_path(&self) -> bool {
        self.is_on_slow_path
    }
}
