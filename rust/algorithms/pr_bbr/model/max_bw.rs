// SPDX-License-Identifier: GPL-2.0

//! BBR.max_bw (section 4.5.2): the bottleneck's rate.

use crate::algorithm::Rate;

/// Long enough to hold one probe for bandwidth until the next.
pub(super) const FILTER_ROUNDS: usize = 10;

/// The highest delivery rate of the last [`FILTER_ROUNDS`] rounds.
#[derive(Clone, Debug, Default)]
pub(super) struct MaxBw {
    /// Newest first.
    by_round: [Rate; FILTER_ROUNDS],
    highest: Rate,
}

impl MaxBw {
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
