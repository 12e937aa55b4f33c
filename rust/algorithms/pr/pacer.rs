// SPDX-License-Identifier: GPL-2.0

//! Spreads `pr`'s packets over the round trip while the ACK clock does not: in slow
//! start, and around a hole, whose repair can free a whole window at once.

use crate::algorithm::{Limits, Rate};
use crate::event::Ack;

/// Windows in each round trip, in quarters. They are about what Linux gives fq.
const DOUBLING_QUARTERS: u32 = 8;
const OTHER_QUARTERS: u32 = 5;

#[derive(Clone, Debug)]
pub(super) struct Pacer {
    /// 0 until one is measured.
    smoothed_rtt_us: u32,
    /// The deliveries until the ACK clock is even again.
    paced_segments: u32,
}

impl Pacer {
    pub(super) fn new(rtt_us: Option<u32>, limits: &Limits) -> Self {
        Self {
            smoothed_rtt_us: rtt_us.unwrap_or(0),
            paced_segments: if limits.cwnd < limits.ssthresh {
                limits.cwnd
            } else {
                0
            },
        }
    }

    #[inline(always)]
    pub(super) fn on_ack(&mut self, ack: &Ack) {
        self.smoothed_rtt_us = ack.scoreboard.smoothed_rtt_us;
        self.paced_segments = self.paced_segments.saturating_sub(ack.delivered);
    }

    /// Paces until one more window has been delivered.
    pub(super) fn extend(&mut self, cwnd: u32) {
        self.paced_segments = cwnd;
    }

    #[inline(always)]
    pub(super) fn pacing(&self, cwnd: u32, is_doubling: bool) -> Option<Rate> {
        let quarters = if is_doubling {
            DOUBLING_QUARTERS
        } else {
            OTHER_QUARTERS
        };
        (self.paced_segments > 0 && self.smoothed_rtt_us > 0).then(|| {
            Rate::of(
                cwnd.saturating_mul(quarters),
                self.smoothed_rtt_us.saturating_mul(4),
            )
            .max(Rate::MIN_PACING)
        })
    }
}
