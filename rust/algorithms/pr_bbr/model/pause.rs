// SPDX-License-Identifier: GPL-2.0

//! Pause, a state that BBR lacks: for a receiver whose buffer has stopped growing.
//!
//! Linux sizes that buffer by the most data that it has seen in an average round
//! trip, but under reordering needs it for the longest. An evenly paced flow can
//! settle there, below the link's rate. One burst shows the receiver more.

use super::control::MIN_PIPE_CWND;
use super::round::Round;
use super::{Phase, RateModel};
use crate::algorithm::{Limits, Rate};
use crate::event::Ack;

/// A buffer that is still growing holds no more rounds back than this.
const MAX_BLOCKED_ROUNDS: u32 = 6;

/// Each costs a round trip, and the buffer may be at its limit.
const MAX_BURSTS: u32 = 2;

#[derive(Clone, Debug, Default)]
pub(super) struct RwndWatch {
    /// The rounds that it has held back, since the bandwidth was `blocked_at`.
    blocked_rounds: u32,
    blocked_at: Rate,
    bursts: u32,
}

impl RwndWatch {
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
        } else if round.rwnd_limited {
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

impl RateModel {
    /// Empties the path, so that Startup can send a whole window at once.
    pub(super) fn enter_pause(&mut self, now_us: u64, limits: &Limits) {
        self.save_cwnd(limits);
        self.enter(Phase::Pause, now_us);
    }

    pub(super) fn check_pause_done(&mut self, ack: &Ack, limits: &mut Limits) {
        if ack.in_flight <= MIN_PIPE_CWND {
            self.restore_cwnd(limits);
            self.enter_startup(ack.now_us);
        }
    }
}
