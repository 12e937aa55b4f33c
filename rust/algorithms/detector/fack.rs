// SPDX-License-Identifier: GPL-2.0

//! The forward acknowledgment: the highest data known to have arrived. A detector
//! that counts packets compares the distance to it with its dupthresh (RFC 6675).

use crate::event::{Ack, Flight, Packet};

/// Counts how far the receiver has got beyond a packet.
#[derive(Clone, Copy, Debug, Default)]
pub struct Fack {
    /// `None` before the first ACK.
    highest_acked_seq: Option<u32>,
    pub(crate) segment_bytes: u32,
}

impl Fack {
    /// As `ack` leaves it.
    pub fn after(ack: &Ack) -> Self {
        Self {
            highest_acked_seq: Some(ack.scoreboard.highest_acked_seq),
            segment_bytes: ack.scoreboard.segment_bytes,
        }
    }

    /// How many segments lie between it and the packet that ends at `end_seq`.
    pub fn length_beyond(&self, end_seq: u32) -> u32 {
        let bytes = self
            .highest_acked_seq
            .map_or(0, |seq| seq.wrapping_sub(end_seq) as i32);
        u32::try_from(bytes)
            .unwrap_or(0)
            .div_ceil(self.segment_bytes.max(1))
    }

    /// Whether `packet` has drawn `threshold` duplicate ACKs. Those say nothing
    /// about a retransmission, which is left to the timeout.
    pub fn has_passed(&self, packet: &Packet, flight: &Flight, threshold: u32) -> bool {
        !packet.is_retransmission
            && flight.beyond_gap >= threshold
            && self.length_beyond(packet.end_seq) >= threshold
    }
}
