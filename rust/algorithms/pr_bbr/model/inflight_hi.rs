// SPDX-License-Identifier: GPL-2.0

//! BBR.inflight_hi (section 4.5.6): the most that may be in flight after congestion.
//! It stands for the draft's short-term bounds too.

use super::round::Round;
use crate::algorithm::narrow;

/// What a cut leaves, in tenths: BBRBeta (section 2.8).
const BETA_TENTHS: u64 = 7;

/// CUBIC's least window. With the draft's four, a crowd of flows would keep a small queue overflowing.
const MIN_SEGMENTS: u32 = 2;

#[derive(Clone, Debug)]
pub(super) struct InflightHi {
    segments: u32,
    /// What the next clean round adds; 0 in the round after a cut, whose
    /// losses are still of the old window.
    step: u32,
}

impl InflightHi {
    pub(super) const UNBOUNDED: Self = Self {
        segments: u32::MAX,
        step: 1,
    };

    pub(super) fn get(&self) -> u32 {
        self.segments
    }

    pub(super) fn excuse_next_round(&mut self) {
        self.step = 0;
    }

    /// `carried` is what the path held, outside its queue, during `round`.
    /// Returns whether the bound was cut.
    pub(super) fn end_round(&mut self, round: &Round, is_congested: bool, carried: u32) -> bool {
        match is_congested {
            _ if self.step == 0 => self.step = 1,
            true => {
                // Behind an old hole little is in flight, whatever the path takes.
                let before = if round.rwnd_limited && self.segments < u32::MAX {
                    self.segments
                } else {
                    round.max_in_flight.min(self.segments)
                };
                let cut = narrow(u64::from(before) * BETA_TENTHS / 10);
                self.segments = cut.max(carried).max(MIN_SEGMENTS);
                self.step = 0;
            }
            false => {
                self.segments = self.segments.saturating_add(self.step);
                self.step = self.step.saturating_mul(2);
            }
        }
        self.step == 0
    }
}
