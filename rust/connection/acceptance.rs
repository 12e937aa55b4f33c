// SPDX-License-Identifier: GPL-2.0

//! Whether the path accepts backdated retransmissions.
//!
//! Some receivers, firewalls and intrusion prevention systems drop any segment that is
//! stamped older than the newest that they have seen, and may begin to at any time. Two rules
//! hold for the whole connection:
//!
//! 1. Only a packet's first retransmission is backdated.
//! 2. A repair that needed a second one has failed. Repeated failures pause backdating.

use crate::event::{is_before, Packet};

/// A failure adds this to the score, and a success takes one off.
const FAILURE: u8 = 2;

/// From this score on, a failure pauses backdating for 2 to the power of the score bursts:
/// 16, 64, 256 and so on. The pause ends because the cause may have been congestion.
const PAUSING_SCORE: u8 = 2 * FAILURE;
const MAX_SCORE: u8 = 30;

#[derive(Default)]
pub(super) struct Acceptance {
    score: u8,
    paused_bursts: u32,
    /// Where the backdated data ends whose repair is scored next.
    repair_end_seq: Option<u32>,
}

impl Acceptance {
    /// Whether `burst`, which is about to leave, may be backdated.
    pub(super) fn allows(&mut self, burst: &Burst, snd_una: u32) -> bool {
        let is_acked = |end_seq| !is_before(snd_una, end_seq);
        if self.repair_end_seq.take_if(|seq| is_acked(*seq)).is_some() {
            self.score = self.score.saturating_sub(1);
        }
        if burst.has_copies {
            self.on_failure();
            return false;
        }
        if self.paused_bursts > 0 {
            self.paused_bursts -= 1;
            return false;
        }
        self.repair_end_seq.get_or_insert(burst.end_seq);
        true
    }

    /// The retransmission timer has fired.
    pub(super) fn on_timeout(&mut self, snd_una: u32) {
        if (self.repair_end_seq).is_some_and(|end_seq| is_before(snd_una, end_seq)) {
            self.on_failure();
        }
    }

    fn on_failure(&mut self) {
        if self.repair_end_seq.take().is_some() {
            self.score = self.score.saturating_add(FAILURE).min(MAX_SCORE);
            if self.score >= PAUSING_SCORE {
                self.paused_bursts = 1 << self.score;
            }
        }
    }
}

fn highest(seq: u32, other_seq: u32) -> u32 {
    if is_before(seq, other_seq) {
        other_seq
    } else {
        seq
    }
}

/// The packets that one run of the timer resends.
#[derive(Clone, Copy, Default)]
pub(super) struct Burst {
    pub(super) segments: u32,
    /// Where the highest of them ends.
    end_seq: u32,
    /// When the newest original among them left; 0 if there is none.
    pub(super) last_sent_us: u64,
    /// Whether any of them has been resent before.
    has_copies: bool,
}

impl Burst {
    /// Packets are added in the order in which they were sent.
    pub(super) fn add(&mut self, packet: &Packet) {
        self.end_seq = match self.segments {
            0 => packet.end_seq,
            _ => highest(self.end_seq, packet.end_seq),
        };
        self.segments = self.segments.saturating_add(packet.segments.max(1));
        if packet.is_retransmission {
            self.has_copies = true;
        } else {
            self.last_sent_us = packet.sent_us;
        }
    }
}
