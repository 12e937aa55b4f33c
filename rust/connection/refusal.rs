// SPDX-License-Identifier: GPL-2.0

//! Data that was refused rather than lost: it was too large for the path's MTU, or came
//! in a SYN that the peer would not take it from. TCP resends it at once, and that copy
//! is its first real try.

use core::ops::Range;

use crate::event::Packet;

/// When such copies have been leaving.
#[derive(Default)]
pub(super) struct Refusal {
    sent_us: Range<u64>,
}

impl Refusal {
    pub(super) fn begin(&mut self, now_us: u64) {
        self.sent_us = now_us..u64::MAX;
    }

    /// From here on, a copy may be of a packet that was really lost.
    pub(super) fn end(&mut self, now_us: u64) {
        self.sent_us.end = self.sent_us.end.min(now_us);
    }

    /// `packet` as the algorithm is to see it.
    #[inline(always)]
    pub(super) fn excuse(&self, packet: Packet) -> Packet {
        Packet {
            is_retransmission: packet.is_retransmission && !self.sent_us.contains(&packet.sent_us),
            ..packet
        }
    }
}
