// SPDX-License-Identifier: GPL-2.0

//! RR-TCP's bound on limited transmit. Linux sends a new packet for every SACK,
//! for as long as the hole stays open; here that stops after one extra window.

use super::cost::LIMITED_TRANSMIT_WINDOWS;
use crate::algorithm::{elapsed_us, Limits};
use crate::event::Ack;

/// A time in which the bound kept the sender silent (section 4.3.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Idle {
    /// The paper's I.
    pub duration_us: u32,
    /// The paper's d.
    pub duplicate_acks: u32,
}

/// Shows the kernel a smaller window than the real one.
#[derive(Clone, Debug, Default)]
pub struct LimitedTransmit {
    withheld: u32,
    exhausted_us: Option<u64>,
    duplicate_acks: u32,
}

impl LimitedTransmit {
    /// Puts the real window back. Returns whether any of it was withheld.
    pub fn lift(&mut self, limits: &mut Limits) -> bool {
        limits.cwnd = limits.cwnd.saturating_add(self.withheld);
        core::mem::take(&mut self.withheld) > 0
    }

    /// Applies the bound. Returns the idle time that this ACK ends, if any.
    pub fn apply(&mut self, ack: &Ack, limits: &mut Limits) -> Option<Idle> {
        let most_outstanding = limits.cwnd.saturating_mul(1 + LIMITED_TRANSMIT_WINDOWS);
        let cwnd = most_outstanding
            .saturating_sub(ack.scoreboard.beyond_gap)
            .max(1);
        self.withheld = limits.cwnd.saturating_sub(cwnd);
        limits.cwnd = limits.cwnd.min(cwnd);

        if ack.scoreboard.outstanding < most_outstanding {
            return self.exhausted_us.take().map(|since_us| Idle {
                duration_us: elapsed_us(since_us, ack.now_us),
                duplicate_acks: self.duplicate_acks,
            });
        }
        self.duplicate_acks = match self.exhausted_us {
            Some(_) => self.duplicate_acks.saturating_add(ack.delivered),
            None => 0,
        };
        self.exhausted_us.get_or_insert(ack.now_us);
        None
    }

    /// A retransmission ended the idle time, which then has another cost.
    pub fn cancel_idle(&mut self) {
        self.exhausted_us = None;
    }
}
