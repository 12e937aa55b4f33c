// SPDX-License-Identifier: GPL-2.0

//! HyStart++ (RFC 9406), held to what Linux's cubic puts into a queue.
//!
//! HyStart++ sees a full path two round trips late, and its conservative rounds then
//! triple the window. That overflows buffers which cubic leaves alone. So conservative
//! slow start also begins on the original HyStart's sign, a long train of ACKs. It grows
//! only while packets meet no queue, and ends with the first round in which all do.

use super::pace::QUEUE_DIVISOR;
use crate::algorithm::elapsed_us;
use crate::event::Ack;
use crate::window::hystart::HyStart;

/// A smaller window is too little to go by.
const LOW_WINDOW: u32 = 16;

/// ACKs that follow each other within this time are a train.
const TRAIN_GAP_US: u32 = 2_000;

/// A train may be longer by the time that offloads hold ACKs back: that of four GSO
/// bursts at two windows to a round trip, and a millisecond at most.
const OFFLOAD_SEGMENTS: u32 = 90;
const MAX_OFFLOAD_US: u32 = 1_000;

#[derive(Clone, Debug)]
pub(super) struct SlowStart {
    hystart: HyStart,
    /// The last ACK of the train that began this round.
    train_end_us: u64,
    /// After idle time, growth is not held back below this window.
    proven_cwnd: u32,
}

impl SlowStart {
    pub(super) fn new() -> Self {
        Self {
            hystart: HyStart::new(QUEUE_DIVISOR),
            train_end_us: 0,
            proven_cwnd: LOW_WINDOW,
        }
    }

    /// As a threshold would, it lets three quarters of an unused `cwnd` be won back (RFC 2861).
    pub(super) fn on_restart(&mut self, cwnd: u32) {
        self.proven_cwnd = self.proven_cwnd.max(cwnd - cwnd / 4);
    }

    /// By how many segments `acked` ones grow `cwnd`. `None` once congestion avoidance is due.
    pub(super) fn on_ack(
        &mut self,
        ack: &Ack,
        acked: u32,
        cwnd: u32,
        is_smeared: bool,
    ) -> Option<u32> {
        let was_conservative = self.hystart.is_conservative();
        let growth = self.hystart.on_ack(ack.now_us, ack.rtt_us, acked);
        if cwnd < self.proven_cwnd {
            return Some(acked);
        }
        let growth = growth?;
        if !was_conservative {
            self.proven_cwnd = cwnd;
        }
        if !self.hystart.is_conservative() {
            // Late packets smooth the bursts away, so a queue then shows that the path is full.
            if self.is_train_long(ack, cwnd) || is_smeared && self.hystart.has_queue() {
                self.hystart.enter_css();
            }
            return Some(growth);
        }
        let is_new_round = self.hystart.round_start_us() == ack.now_us;
        match was_conservative && is_new_round && self.hystart.had_standing_queue() {
            true => None,
            false if self.hystart.has_queue() => Some(0),
            false => Some(growth),
        }
    }

    /// Whether the window that is now leaving fills the path. A sender that is not paced
    /// draws its ACKs at the bottleneck's rate, and sends two segments for each.
    fn is_train_long(&mut self, ack: &Ack, cwnd: u32) -> bool {
        let start_us = self.hystart.round_start_us();
        if elapsed_us(self.train_end_us.max(start_us), ack.now_us) > TRAIN_GAP_US {
            return false;
        }
        self.train_end_us = ack.now_us;
        let rtt_us = self.hystart.min_rtt_us();
        let offload_us =
            (rtt_us.saturating_mul(OFFLOAD_SEGMENTS) / cwnd.max(1)).min(MAX_OFFLOAD_US);
        let full_us = rtt_us.saturating_add(offload_us);
        elapsed_us(start_us, ack.now_us) > if ack.is_paced { full_us } else { full_us / 2 }
    }
}
