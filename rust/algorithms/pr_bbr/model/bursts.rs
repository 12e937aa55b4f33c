// SPDX-License-Identifier: GPL-2.0

//! Short GSO bursts on a path that loses heavily.
//!
//! Linux makes bursts far longer than a quantum (section 4.6.3) for a nearby peer. Those
//! that a queue cannot hold overflow it at any rate, so slowing down would not help.

use super::control::{MIN_QUANTUM, QUANTUM_US};
use super::RateModel;

/// Longer bursts may bring the loss back, so they are tried only as seldom as ProbeRTT.
const HOLD_US: u64 = 10_000_000;

#[derive(Clone, Debug)]
pub(super) struct ShortBursts {
    max_segments: u16,
    until_us: u64,
}

impl ShortBursts {
    pub(super) const OFF: Self = Self {
        max_segments: u16::MAX,
        until_us: 0,
    };
}

impl RateModel {
    /// At the end of a round.
    pub(super) fn limit_bursts(&mut self, now_us: u64) {
        if self.congestion.is_loss_heavy() {
            self.short_bursts.until_us = now_us.saturating_add(HOLD_US);
        }
        let mut segments = u32::MAX;
        if now_us < self.short_bursts.until_us {
            let max_bw = self.max_bw.get();
            // A bunch that was acknowledged together has got through.
            let bunch = self.extra_acked.allowance(max_bw);
            segments = max_bw.segments_in(QUANTUM_US).max(bunch).max(MIN_QUANTUM);
        }
        self.short_bursts.max_segments = segments.try_into().unwrap_or(u16::MAX);
    }

    pub(crate) fn max_burst_segments(&self) -> u16 {
        self.short_bursts.max_segments
    }
}
