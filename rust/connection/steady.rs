// SPDX-License-Identifier: GPL-2.0

//! Which ACKs the algorithm need not hear of one by one.
//!
//! To build an event and apply a policy on every ACK would add 4% to the sender's work
//! on a clean gigabit path, and the budget is 2%. So an ACK that only advances an ordered flight may be
//! passed over, as TCP passes over one that was overtaken: its news come with the next.

use super::socket::Tcp;
use crate::algorithm::{Limits, Policy};

/// The algorithm hears at least this many ACKs in each window and each round trip.
const ACKS_PER_ROUND: u32 = 12;

/// How far the flight may advance unheard.
#[derive(Clone, Copy, Default)]
pub(super) struct Steady {
    segments: u32,
    until_us: u64,
}

impl Steady {
    /// After an ACK that left the flight in order. Slow start still needs every one.
    #[inline(always)]
    pub(super) fn after_ack(tcp: &Tcp, policy: &Policy, now_us: u64) -> Self {
        let Limits { cwnd, ssthresh } = policy.limits;
        // A sender that its buffer holds back can stay below the threshold for ever.
        let is_held_back = policy.pacing.is_none() && !policy.limits.is_in_use(tcp.packets_out);
        let is_doubling = cwnd < ssthresh && !is_held_back;
        Self {
            segments: if is_doubling {
                0
            } else {
                tcp.packets_out / ACKS_PER_ROUND
            },
            until_us: now_us.saturating_add((tcp.rtt.srtt_us / 8 / ACKS_PER_ROUND).into()),
        }
    }

    #[inline(always)]
    pub(super) fn covers(&self, delivered: u32, now_us: u64) -> bool {
        delivered < self.segments && now_us < self.until_us
    }
}
