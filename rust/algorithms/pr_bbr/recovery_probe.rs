// SPDX-License-Identifier: GPL-2.0

//! A tail loss probe for fast recovery, in which Linux sends none.
//!
//! A policer or heavy noise can take the whole of a small window, repairs and all. No ACK
//! then comes to show that, and on a short path the timeout costs hundreds of round trips.

use crate::algorithm::{Rate, MAX_DEADLINE_US};
use crate::event::Ack;

/// Linux's allowance for timers and slow hosts (`TCP_TIMEOUT_MIN_US`).
const SLACK_US: u32 = 2_000;

/// Pacing holds back what an ACK releases, and would refuse a probe that followed too soon.
const PACED_SEGMENTS: u32 = 4;

/// It exists from the start of a fast recovery to its end.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct RecoveryProbe {
    /// The last ACK that showed progress, unless a probe has followed it. Only progress
    /// earns another, since each restarts the retransmission timer.
    progress_us: Option<u64>,
    /// The PTO (RFC 8985, section 7.2).
    timeout_us: u32,
}

impl RecoveryProbe {
    /// Without SACK, a probe's answer would not say what is missing.
    #[inline(always)]
    pub(super) fn after(self, ack: &Ack) -> Option<Self> {
        let books = &ack.scoreboard;
        (books.is_reducing && books.has_sack).then(|| match ack.delivered {
            0 => self,
            _ => Self {
                progress_us: Some(ack.now_us),
                timeout_us: (books.smoothed_rtt_us.saturating_mul(2)).saturating_add(SLACK_US),
            },
        })
    }

    /// When it is due, if late packets can explain a silence of `patience_us`.
    pub(super) fn time_us(&self, patience_us: u32, pacing_rate: Rate) -> Option<u64> {
        let pacing_us = pacing_rate.segment_time_us().saturating_mul(PACED_SEGMENTS);
        let delay_us = self
            .timeout_us
            .saturating_add(pacing_us)
            .max(patience_us)
            .min(MAX_DEADLINE_US);
        Some(self.progress_us?.saturating_add(delay_us.into()))
    }

    pub(super) fn spend(&mut self) {
        self.progress_us = None;
    }
}
