// SPDX-License-Identifier: GPL-2.0

//! When a missing packet is due to be resent.

use super::AdaptiveDeadline;
use crate::algorithm::elapsed_us;
use crate::event::{is_before, Ack, Flight, Packet};

/// Without SACK, holes are repaired one after another. Once that has fallen this many
/// waits behind, the timeout is quicker (RFC 6582's "impatient" sender).
const MAX_SERIAL_WAITS: u32 = 4;

impl AdaptiveDeadline {
    /// When to resend a packet, once a later one has arrived. Without that, silence
    /// is left to the tail loss probe and the timeout.
    #[inline(always)]
    pub fn due_us(&self, sent_us: u64, flight: &Flight) -> Option<u64> {
        let is_overtaken = sent_us < flight.newest_delivered_sent_us
            || sent_us == flight.newest_delivered_sent_us && flight.beyond_gap > 0;
        let lateness_us = match flight.missing_while_idle {
            Some(missing) if self.can_copy_help(sent_us, missing) => self.waits.idle_us,
            _ => self.waits.busy_us,
        };
        // If hardly a packet is just a little late, there is nothing to wait for. But the
        // segments of a GSO burst share one time, and the rest of it may be on its way.
        let wait_us = match lateness_us {
            0 if sent_us < flight.newest_delivered_sent_us => self.frontier.rtt_us,
            _ => self.wait_us(lateness_us),
        };
        let is_stale = !self.has_sack
            && elapsed_us(sent_us, self.frontier.last_ack_us) / MAX_SERIAL_WAITS > wait_us;
        (is_overtaken && !is_stale).then(|| sent_us.saturating_add(wait_us.into()))
    }

    /// Whether a copy could let the receiver go on sooner. It must be able to overtake its
    /// original, and few others may be `missing`, or be about to go missing.
    #[inline(always)]
    fn can_copy_help(&self, sent_us: u64, missing: u32) -> bool {
        let coming = self.undecided / self.waits.packets_per_straggler.max(1);
        elapsed_us(sent_us, self.frontier.last_ack_us) < self.peak.lateness_us()
            && missing.saturating_add(coming) <= self.waits.max_missing
    }

    /// [`Self::due_us`], or for a copy that nothing will follow, twice the wait. A peer that
    /// has fallen silent so gets one more copy, and no more.
    #[inline(always)]
    pub fn resend_time_us(&self, packet: &Packet, flight: &Flight) -> Option<u64> {
        // The packets of a burst share one time, and a gap in it says nothing of the later ones.
        let is_beyond = self.has_sack && is_before(self.highest_acked_seq, packet.end_seq);
        let flight = &Flight {
            beyond_gap: if is_beyond { 0 } else { flight.beyond_gap },
            ..*flight
        };
        self.due_us(packet.sent_us, flight).or_else(|| {
            let wait_us = self.wait_us(self.waits.busy_us);
            let is_answered = elapsed_us(self.frontier.last_ack_us, packet.sent_us) <= wait_us;
            (packet.is_retransmission && flight.missing_while_idle.is_some() && is_answered)
                .then(|| packet.sent_us.saturating_add(2 * u64::from(wait_us)))
        })
    }

    /// Whether the oldest packet that `ack` leaves in flight is to be resent by the next ACK.
    pub(crate) fn is_copy_next(&self, ack: &Ack) -> bool {
        // An ACK is for two segments.
        let rtt_us = self.frontier.rtt_us;
        let gap_us = rtt_us.checked_div(ack.in_flight / 2).unwrap_or(rtt_us);
        let books = &ack.scoreboard;
        let is_overtaken = |sent_us: u64| match self.has_sack {
            true => sent_us < self.frontier.sent_us,
            // Only the first hole shows, and it gets one copy.
            false => books.beyond_gap > 0 && books.total_answered == books.total_retransmitted,
        };
        (ack.oldest_sent_us).is_some_and(|sent_us| {
            is_overtaken(sent_us)
                && elapsed_us(sent_us, ack.now_us).saturating_add(gap_us)
                    >= self.wait_us(self.waits.busy_us)
        })
    }

    /// Whether a packet that has been overtaken is waited for at all.
    pub(crate) fn waits_for_late(&self) -> bool {
        self.waits.busy_us > 0
    }
}
