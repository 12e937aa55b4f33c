// SPDX-License-Identifier: GPL-2.0

//! The bottleneck's rate, and how unevenly its ACKs come.

use crate::algorithm::{elapsed_us, Rate};

/// Long enough to hold one probe for bandwidth until the next.
const FILTER_ROUNDS: usize = 10;

/// The highest delivery rate of the last [`FILTER_ROUNDS`] rounds.
#[derive(Clone, Debug, Default)]
pub(super) struct Bandwidth {
    /// Newest first.
    by_round: [Rate; FILTER_ROUNDS],
    highest: Rate,
}

impl Bandwidth {
    pub(super) fn get(&self) -> Rate {
        self.highest
    }

    pub(super) fn observe(&mut self, rate: Rate) {
        self.by_round[0] = self.by_round[0].max(rate);
        self.highest = self.highest.max(rate);
    }

    /// Forgets the oldest round.
    pub(super) fn next_round(&mut self) {
        let mut carried = Rate::default();
        self.highest = carried;
        for rate in &mut self.by_round {
            core::mem::swap(rate, &mut carried);
            self.highest = self.highest.max(*rate);
        }
    }
}

/// The allowance covers ACKs that are held up for this long at most.
const MAX_AGGREGATION_US: u32 = 100_000;

/// The most by which ACKs have lately run ahead of the bandwidth. The window
/// needs that much more, to keep sending while they lag.
#[derive(Clone, Debug, Default)]
pub(super) struct Aggregation {
    burst_start_us: u64,
    burst_delivered: u32,
    /// In this half of the filter's span and the last.
    excess: [u32; 2],
    rounds: usize,
}

impl Aggregation {
    #[inline]
    pub(super) fn on_delivery(&mut self, now_us: u64, delivered: u32, bandwidth: Rate, cwnd: u32) {
        let mut expected = bandwidth.segments_in(elapsed_us(self.burst_start_us, now_us));
        if self.burst_delivered <= expected {
            self.burst_start_us = now_us;
            self.burst_delivered = 0;
            expected = 0;
        }
        self.burst_delivered = self.burst_delivered.saturating_add(delivered);
        self.excess[0] =
            self.excess[0].max(self.burst_delivered.saturating_sub(expected).min(cwnd));
    }

    pub(super) fn next_round(&mut self) {
        self.rounds = self.rounds.saturating_add(1);
        if self.rounds >= FILTER_ROUNDS / 2 {
            self.rounds = 0;
            self.excess = [0, self.excess[0]];
        }
    }

    pub(super) fn allowance(&self, bandwidth: Rate) -> u32 {
        self.excess[0]
            .max(self.excess[1])
            .min(bandwidth.segments_in(MAX_AGGREGATION_US))
    }
}
