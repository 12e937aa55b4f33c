// SPDX-License-Identifier: GPL-2.0

//! How a verdict gets from an ACK to its socket. TCP shows an algorithm no
//! options, so a packet filter leaves each verdict in one of 256 words, and the
//! algorithm looks there while TCP handles that ACK. It takes no lock, and a
//! collision only loses a verdict, which the next ACK repeats.

use super::dupthresh::Verdict;
use super::segment::Segment;

const VERDICT_BITS: u64 = 0b11;
const DROPPED: u64 = 1;
const REORDERED: u64 = 2;

/// The gap that a verdict is about.
#[derive(Clone, Copy, Debug)]
pub struct Gap {
    /// The sender's, then the receiver's.
    pub ports: [u16; 2],
    /// Where it begins.
    pub seq: u32,
}

impl Gap {
    /// The gap that `ack` reports.
    pub fn of(ack: &Segment<'_>) -> Option<Self> {
        Some(Self {
            ports: ack.flow.reversed().ports,
            seq: ack.ack_seq?,
        })
    }

    /// Which word is this gap's.
    pub fn slot(self) -> u8 {
        const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
        (self.name().wrapping_mul(GOLDEN_RATIO) >> 56) as u8
    }

    /// The word that gives `verdict` on this gap.
    pub fn seal(self, verdict: Verdict) -> u64 {
        (self.name() & !VERDICT_BITS)
            | match verdict {
                Verdict::Dropped => DROPPED,
                Verdict::Reordered => REORDERED,
            }
    }

    /// The verdict in `word`, if it is about this gap.
    pub fn open(self, word: u64) -> Option<Verdict> {
        [Verdict::Dropped, Verdict::Reordered]
            .into_iter()
            .find(|&verdict| self.seal(verdict) == word)
    }

    fn name(self) -> u64 {
        let [sender, receiver] = self.ports.map(u64::from);
        (u64::from(self.seq) << 32) | (sender << 16) | receiver
    }
}
