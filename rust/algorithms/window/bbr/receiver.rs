// SPDX-License-Identifier: GPL-2.0

//! A receiver whose buffer has stopped growing too soon.
//!
//! Linux sizes that buffer by the most data that it has seen in an average round
//! trip, but under reordering needs it for the longest. An evenly paced flow can
//! settle there, below the link's rate. One burst shows the receiver more.

use super::round::Round;
use crate::algorithm::Rate;

/// A buffer that is still growing holds no more rounds back than this.
const MAX_BLOCKED_ROUNDS: u32 = 6;

/// Each costs a round trip, and the buffer may be at its limit.
const MAX_BURSTS: u32 = 2;

#[derive(Clone, Debug, Default)]
pub(super) struct ReceiverWindow {
    /// The rounds that it has held back, since the bandwidth was `blocked_at`.
    blocked_rounds: u32,
    blocked_at: Rate,
    bursts: u32,
}

impl ReceiverWindow {
    /// `is_unhindered` if `round` met neither a queue nor congestion.
    pub(super) fn needs_a_burst(
        &mut self,
        round: &Round,
        is_unhindered: bool,
        bandwidth: Rate,
    ) -> bool {
        let has_grown = bandwidth.0.saturating_sub(self.blocked_at.0) > self.blocked_at.0 / 4;
        if has_grown || !is_unhindered {
            self.blocked_rounds = 0;
            self.blocked_at = bandwidth;
        } else if round.window_limited {
            self.blocked_rounds = self.blocked_rounds.saturating_add(1);
        }
        let is_stuck = self.blocked_rounds >= MAX_BLOCKED_ROUNDS && self.bursts < MAX_BURSTS;
        if is_stuck {
            self.blocked_rounds = 0;
            self.bursts += 1;
        }
        is_stuck
    }
}
