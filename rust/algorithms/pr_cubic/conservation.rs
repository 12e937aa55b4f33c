// SPDX-License-Identifier: GPL-2.0

//! Packet conservation for the detector's retransmissions.
//!
//! A backdated copy takes the place in flight of the packet that was lost, so the window
//! cannot hold it back. Behind a policer, a whole flight would be resent and dropped again
//! in every wait. So a copy spends a delivery, as new data has by the next ACK.

use crate::algorithm::segments_of;
use crate::event::{Ack, Packet};

#[derive(Clone, Debug, Default)]
pub(super) struct Conservation {
    /// The deliveries that have not been spent.
    credit: u32,
    /// How far the sender had got at the last ACK.
    sent_seq: u32,
    /// The room in the window that new data may not take.
    withheld: u32,
}

impl Conservation {
    /// No more than `cwnd` segments can be saved up.
    pub(super) fn on_ack(&mut self, ack: &Ack, cwnd: u32) {
        let books = &ack.scoreboard;
        let last_seq = core::mem::replace(&mut self.sent_seq, books.sent_seq);
        let sent = segments_of(books.sent_seq.wrapping_sub(last_seq), books.segment_bytes);
        let unspent = self.credit.saturating_sub(sent);
        self.credit = unspent.saturating_add(ack.delivered).min(cwnd);
    }

    pub(super) fn on_resend(&mut self, packet: &Packet) {
        self.credit = self.credit.saturating_sub(packet.segments);
    }

    /// Keeps the room that an ACK has made in `cwnd` for a copy that is about to leave. On
    /// top of new data, it would meet the full queue that dropped its original. More room than
    /// half the window is there for lack of data, and the copy must not remember so small a window.
    pub(super) fn withhold(&mut self, cwnd: u32, in_flight: u32) {
        self.withheld = cwnd.saturating_sub(in_flight).min(cwnd / 2);
    }

    pub(super) fn release(&mut self) {
        self.withheld = 0;
    }

    pub(super) fn withheld(&self) -> u32 {
        self.withheld
    }

    pub(super) fn allows_resend(&self) -> bool {
        self.credit > 0
    }
}
