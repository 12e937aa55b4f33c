// SPDX-License-Identifier: GPL-2.0

//! The early retransmissions that await their DSACKs.
//!
//! TCP tells an algorithm how many duplicates were reported, but not which. That is enough:
//! every transmission beyond the first of a packet either makes up for a loss or arrives as a
//! duplicate. So each DSACK clears the oldest entry, and what is left over was lost.

use super::Losses;
use crate::algorithm::elapsed_us;

const ENTRIES: usize = 16;

#[derive(Clone, Copy, Debug, Default)]
struct Entry {
    sent_us: u64,
    resent_us: u64,
    segments: u32,
}

/// A ring of entries, oldest first.
#[derive(Clone, Debug, Default)]
pub(super) struct Suspects {
    entries: [Entry; ENTRIES],
    first: u8,
    length: u8,
    segments: u32,
}

impl Suspects {
    pub(super) fn segments(&self) -> u32 {
        self.segments
    }

    fn entry(&mut self, index: u8) -> &mut Entry {
        &mut self.entries[usize::from(self.first.wrapping_add(index)) % ENTRIES]
    }

    /// If the ring is full, these `segments` join the newest entry, which takes on their times.
    pub(super) fn add(&mut self, now_us: u64, sent_us: u64, segments: u32) {
        if segments == 0 {
            return;
        }
        if usize::from(self.length) < ENTRIES {
            *self.entry(self.length) = Entry::default();
            self.length = self.length.saturating_add(1);
        }
        let last = self.entry(self.length.wrapping_sub(1));
        *last = Entry {
            sent_us,
            resent_us: now_us,
            segments: last.segments.saturating_add(segments),
        };
        self.segments = self.segments.saturating_add(segments);
    }

    /// Takes up to `segments` off the oldest entry. Returns how many, and when they were sent.
    pub(super) fn clear(&mut self, segments: u32) -> Option<(u32, u64)> {
        if self.length == 0 || segments == 0 {
            return None;
        }
        let oldest = self.entry(0);
        let (cleared, sent_us) = (oldest.segments.min(segments), oldest.sent_us);
        oldest.segments -= cleared;
        if oldest.segments == 0 {
            self.first = self.first.wrapping_add(1);
            self.length = self.length.saturating_sub(1);
        }
        self.segments = self.segments.saturating_sub(cleared);
        Some((cleared, sent_us))
    }

    /// Takes out what was resent over `deadline_us` ago, and the oldest beyond `most` segments.
    pub(super) fn expire(&mut self, now_us: u64, deadline_us: u32, most: u32) -> Option<Losses> {
        let mut losses = Losses::default();
        loop {
            let excess = match elapsed_us(self.entry(0).resent_us, now_us) > deadline_us {
                true => self.entry(0).segments,
                false => self.segments.saturating_sub(most),
            };
            let Some((segments, sent_us)) = self.clear(excess) else {
                break;
            };
            losses.segments = losses.segments.saturating_add(segments);
            losses.sent_us = sent_us;
        }
        (losses.segments > 0).then_some(losses)
    }
}
