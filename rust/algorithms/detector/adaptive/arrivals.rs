// SPDX-License-Identifier: GPL-2.0

//! How many packets have arrived, even without SACK.
//!
//! Linux then takes each duplicate ACK for one arrival, but forgets them all when the
//! first hole is filled. Behind several holes it so counts packets twice, and in between
//! takes them to be in flight.

use crate::event::Ack;

#[derive(Clone, Debug, Default)]
pub(super) struct Arrivals {
    /// The segments that the receiver holds beyond a hole.
    held: u32,
}

impl Arrivals {
    /// Always false with SACK.
    pub(super) fn has_hole(&self) -> bool {
        self.held > 0
    }

    /// Returns how many segments `ack` shows to have arrived, and how many of those that the
    /// kernel has in flight have arrived or been overtaken.
    #[inline(always)]
    pub(super) fn on_ack(&mut self, ack: &Ack) -> (u32, u32) {
        let books = &ack.scoreboard;
        let arrived = match ack.acked_without_sack {
            None => return (ack.delivered, books.overtaken.min(ack.in_flight)),
            Some(0) => {
                self.held = self.held.saturating_add(ack.delivered);
                ack.delivered
            }
            Some(acked) => {
                let known = self.held.min(acked - 1);
                self.held -= known;
                acked - known
            }
        };
        self.held = self.held.min(books.outstanding.saturating_sub(1));
        let forgotten = self.held.saturating_sub(books.beyond_gap);
        (arrived, forgotten.min(ack.in_flight))
    }
}
