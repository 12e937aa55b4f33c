// SPDX-License-Identifier: GPL-2.0

//! Packet conservation for the detector's retransmissions.
//!
//! A backdated copy does not wait for the window, so PRR cannot hold it back. Behind a
//! policer, a whole flight would be resent and dropped again in every wait.

use crate::algorithm::elapsed_us;
use crate::event::{Ack, Packet};

#[derive(Clone, Debug, Default)]
pub(super) struct Conservation {
    round_start_us: u64,
    /// Segments, in this round trip and the last.
    delivered: [u32; 2],
    /// In this one. Only an ACK ends it.
    resent: u32,
}

impl Conservation {
    pub(super) fn on_ack(&mut self, ack: &Ack, rtt_us: u32) {
        self.delivered[0] = self.delivered[0].saturating_add(ack.delivered);
        if elapsed_us(self.round_start_us, ack.now_us) >= rtt_us {
            *self = Self {
                round_start_us: ack.now_us,
                delivered: [0, self.delivered[0]],
                resent: 0,
            };
        }
    }

    pub(super) fn on_resend(&mut self, packet: &Packet) {
        self.resent = self.resent.saturating_add(packet.segments);
    }

    /// A round trip resends as much as one has delivered, and one packet more.
    pub(super) fn allows_resend(&self) -> bool {
        self.resent <= self.delivered[0].max(self.delivered[1])
    }
}
