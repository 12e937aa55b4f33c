// SPDX-License-Identifier: GPL-2.0

//! How many overtaken packets may be under way without taking room in the window.
//!
//! The window is what the fastest path would need. The packets that a longer path holds
//! come on top. But far more than usual are likely to be lost, or to stand in that path's
//! queue, and those must keep the sender back.

use crate::algorithm::{elapsed_us, narrow};
use crate::detector::adaptive::Order;
use crate::detector::slow_path::SlowPath;
use crate::event::Ack;

#[derive(Clone, Debug, Default)]
pub(super) struct LateRoom {
    pub(super) slow_path: SlowPath,
    round_start_us: u64,
    /// The most that a round trip of the fastest path has sent, in this one and the last.
    sent: [u32; 2],
}

impl LateRoom {
    /// `usual` packets are late at the present window, by the recent lateness.
    pub(super) fn on_ack(&mut self, ack: &Ack, order: &Order, usual: u32) -> u32 {
        self.slow_path.on_ack(ack, order);
        if elapsed_us(self.round_start_us, ack.now_us) >= order.frontier_rtt_us {
            self.slow_path.end_round(ack.now_us);
            (self.round_start_us, self.sent) = (ack.now_us, [0, self.sent[0]]);
        }
        self.sent[0] = self.sent[0].max(ack.in_flight.saturating_sub(order.absent));
        // What the slower path would hold with no queue if it carried all, and half as much again.
        let unqueued = self
            .slow_path
            .min_lateness_us()
            .map_or(u32::MAX, |lateness_us| {
                let late_us = u64::from(self.sent[0].max(self.sent[1])) * u64::from(lateness_us);
                narrow(late_us / u64::from(order.frontier_rtt_us.max(1)))
            });
        (usual.saturating_mul(2)).min(unqueued.saturating_add(unqueued / 2))
    }
}
