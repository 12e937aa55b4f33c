// SPDX-License-Identifier: GPL-2.0

//! DCLOR's answer to a timeout: ask before resending. One new segment goes
//! out, and its ACK tells exactly which of the older ones are missing. Step
//! numbers are the draft's.

use crate::algorithm::MAX_DEADLINE_US;
use crate::event::{Ack, Stall};

/// Unanswered probes give way to ordinary timeouts after this long, because
/// only those find an MTU black hole, or give a dead peer up.
const MAX_PROBING_US: u32 = 30_000_000;

/// The kernel's timeout is at least a tick, once it has measured a round trip.
const MIN_RTO_US: u32 = 1_000;

/// Where a connection stands between one timeout and the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// No timeout is being dealt with.
    Flowing,
    /// Steps 2 to 7: waiting for the probe's ACK.
    Probing {
        /// The draft's N.
        in_flight_at_timeout: u32,
    },
    /// Step 8: whatever was sent before this instant and has not arrived is lost.
    Repairing {
        /// When the probe's ACK came.
        answered_us: u64,
    },
    /// The kernel's timeout has taken over, until data gets through.
    Ordinary,
}

/// What the probe's ACK showed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    /// Everything was only held up.
    NothingLost,
    /// There are holes.
    Holes {
        /// The draft's N.
        in_flight_at_timeout: u32,
    },
}

/// A retransmission timer that runs ahead of the kernel's, and what it starts.
#[derive(Clone, Debug)]
pub struct Prober {
    phase: Phase,
    has_seen_sack: bool,
    timer_start_us: u64,
    rto_us: u32,
    give_up_us: u64,
    probing_limit_us: u32,
}

impl Prober {
    /// Idle until the peer sends a SACK.
    pub fn new(now_us: u64) -> Self {
        Self {
            phase: Phase::Flowing,
            has_seen_sack: false,
            timer_start_us: now_us,
            rto_us: 0,
            give_up_us: 0,
            probing_limit_us: 0,
        }
    }

    /// Returns the probe's answer, if this is it.
    pub fn on_ack(&mut self, ack: &Ack) -> Option<Answer> {
        let board = &ack.scoreboard;
        self.has_seen_sack |= board.has_sack && (board.beyond_gap > 0 || ack.duplicates > 0);
        // A DSACK on the same ACK can hide the last delivery.
        let is_all_answered = self.is_probing() && board.outstanding == 0;
        if ack.delivered == 0 && !is_all_answered {
            // Even this ACK can arm the timer, and a length of 0 would never back off.
            if self.rto_us == 0 {
                self.adopt_rto(ack);
            }
            return None;
        }
        self.timer_start_us = ack.now_us;

        let mut answer = None;
        match self.phase {
            // Nothing is sent after the probe, so SS_PTR is the end of the data.
            Phase::Probing { .. } if board.highest_acked_seq != board.sent_seq => {
                self.give_up_us = ack.now_us.saturating_add(self.probing_limit_us.into());
                return None;
            }
            Phase::Probing { .. } if board.outstanding == 0 => {
                self.phase = Phase::Flowing;
                answer = Some(Answer::NothingLost);
            }
            Phase::Probing {
                in_flight_at_timeout,
            } => {
                self.phase = Phase::Repairing {
                    answered_us: ack.now_us,
                };
                answer = Some(Answer::Holes {
                    in_flight_at_timeout,
                });
            }
            Phase::Repairing { answered_us }
                if ack
                    .oldest_sent_us
                    .is_some_and(|sent_us| sent_us < answered_us) => {}
            _ => self.phase = Phase::Flowing,
        }
        self.adopt_rto(ack);
        answer
    }

    fn adopt_rto(&mut self, ack: &Ack) {
        self.rto_us = ack.rto_us.clamp(MIN_RTO_US, MAX_DEADLINE_US);
    }

    /// Data leaves with nothing outstanding, or is resent.
    pub fn restart_timer(&mut self, now_us: u64) {
        self.timer_start_us = now_us;
    }

    /// Steps 2 to 5. Returns whether to send a probe.
    pub fn on_stall(&mut self, stall: &Stall) -> bool {
        if !self.is_probing() {
            self.phase = Phase::Probing {
                in_flight_at_timeout: stall.in_flight,
            };
            self.probing_limit_us = stall.patience_us.min(MAX_PROBING_US);
            self.give_up_us = stall.now_us.saturating_add(self.probing_limit_us.into());
        }
        if !stall.can_probe {
            self.give_up_us = stall.now_us;
        }
        self.timer_start_us = stall.now_us;
        self.rto_us = self.rto_us.saturating_mul(2).min(MAX_DEADLINE_US);
        stall.can_probe
    }

    /// The kernel's timer fired. Returns the draft's N if that ends the probing.
    pub fn on_timeout(&mut self) -> Option<u32> {
        match core::mem::replace(&mut self.phase, Phase::Ordinary) {
            Phase::Probing {
                in_flight_at_timeout,
            } => Some(in_flight_at_timeout),
            _ => None,
        }
    }

    /// Section 6: a peer that has never sent a SACK might not answer a probe with one.
    pub fn is_armed(&self) -> bool {
        self.has_seen_sack
    }

    /// When the timer runs out.
    pub fn stalls_at_us(&self) -> Option<u64> {
        (self.is_armed() && self.phase != Phase::Ordinary)
            .then(|| self.timer_start_us.saturating_add(self.rto_us.into()))
    }

    /// When the kernel's timeout is to take over from the probes.
    pub fn gives_up_us(&self) -> Option<u64> {
        self.is_probing().then_some(self.give_up_us)
    }

    /// The timer's length, backed off; 0 while the kernel's timer is in charge.
    pub fn rto_us(&self) -> u32 {
        match self.stalls_at_us() {
            Some(_) => self.rto_us,
            None => 0,
        }
    }

    /// Where the connection stands.
    pub fn phase(&self) -> Phase {
        self.phase
    }

    /// Whether a probe is unanswered.
    pub fn is_probing(&self) -> bool {
        matches!(self.phase, Phase::Probing { .. })
    }
}
