// SPDX-License-Identifier: GPL-2.0
//! An acknowledgment, whether the receiver made it or a test did.

use crate::PACKET_BYTES;
use std::ops::Range;

/// What an RD-TCP receiver says of its first gap, as the kind of its option.
#[derive(Clone, Copy, Debug)]
pub enum Verdict {
    Dropped = 253,
    Reordered = 254,
}

/// Positions are offsets in the byte stream. Nothing here needs to be true.
#[derive(Clone, Debug)]
pub struct Ack {
    pub cumulative: u64,
    /// SACK blocks in wire order. Those that do not fit the header are left out.
    pub blocks: Vec<Range<u64>>,
    pub window_bytes: u32,
    pub echoes_congestion: bool,
    /// `None` echoes the receiver's most recent timestamp.
    pub timestamp_echo: Option<u32>,
}

impl Ack {
    /// Large enough never to limit the sender.
    const OPEN_WINDOW_BYTES: u32 = 1 << 25;

    pub fn up_to_byte(cumulative: u64) -> Self {
        Self {
            cumulative,
            blocks: Vec::new(),
            window_bytes: Self::OPEN_WINDOW_BYTES,
            echoes_congestion: false,
            timestamp_echo: None,
        }
    }

    /// Acknowledges every packet before this one.
    pub fn expecting(packet: u64) -> Self {
        Self::up_to_byte(packet * PACKET_BYTES)
    }

    pub fn sack(mut self, packets: Range<u64>) -> Self {
        self.blocks
            .push(packets.start * PACKET_BYTES..packets.end * PACKET_BYTES);
        self
    }
}
