// SPDX-License-Identifier: GPL-2.0

//! BBR.extra_acked (section 4.5.5): how unevenly the ACKs come.

use super::max_bw::FILTER_ROUNDS;
use crate::algorithm::{elapsed_us, Rate};

/// The allowance covers ACKs that are held up for this long at most.
const MAX_AGGREGATION_US: u32 = 100_000;

/// The most by which ACKs have lately run ahead of max_bw. The window
/// needs that much more, to keep sending while they lag.
#[derive(Clone, Debug, Default)]
pub(super) struct ExtraAcked {
    interval_start_us: u64,
    interval_delivered: u32,
    /// In this half of the filter's span and the last.
    excess: [u32; 2],
    rounds: usize,
}

impl ExtraAcked {
    #[inline]
    pub(super) fn on_delivery(&mut self, now_us: u64, delivered: u32, max_bw: Rate, cwnd: u32) {
        let mut expected = max_bw.segments_in(elapsed_us(self.interval_start_us, now_us));
        if self.interval_delivered <= expected {
            self.interval_start_us = now_us;
            self.interval_delivered = 0;
            expected = 0;
        }
        self.interval_delivered = self.interval_delivered.saturating_add(delivered);
        self.excess[0] =
            self.excess[0].max(self.interval_delivered.saturating_sub(expected).min(cwnd));
    }

    pub(super) fn next_round(&mut self) {
        self.rounds = self.rounds.saturating_add(1);
        if self.rounds >= FILTER_ROUNDS / 2 {
            self.rounds = 0;
            self.excess = [0, self.excess[0]];
        }
    }

    pub(super) fn allowance(&self, max_bw: Rate) -> u32 {
        self.excess[0]
            .max(self.excess[1])
            .min(max_bw.segments_in(MAX_AGGREGATION_US))
    }
}
