// SPDX-License-Identifier: GPL-2.0

//! The round trip that late packets have when they meet no queue.
//!
//! A queue on the slower of two paths shows only as lateness, and a window that allowed for it
//! would feed it. So the late packets have a least round trip too, like the fast ones.

use crate::algorithm::narrow;

/// The least is taken over means of this many packets, since lateness varies.
const BATCH: u32 = 16;

#[derive(Clone, Debug)]
pub(super) struct SlowPath {
    sum_us: u64,
    samples: u32,
    /// The fastest of this batch, and of the last whole one.
    fastest_us: [u32; 2],
    /// In this epoch and the last.
    min_rtt_us: [u32; 2],
}

impl Default for SlowPath {
    fn default() -> Self {
        Self {
            sum_us: 0,
            samples: 0,
            fastest_us: [u32::MAX, 0],
            min_rtt_us: [u32::MAX; 2],
        }
    }
}

impl SlowPath {
    #[inline(always)]
    pub(super) fn observe(&mut self, rtt_us: u32) {
        self.sum_us = self.sum_us.saturating_add(rtt_us.into());
        self.samples = self.samples.saturating_add(1);
        self.fastest_us[0] = self.fastest_us[0].min(rtt_us);
        if self.samples >= BATCH {
            self.fastest_us = [u32::MAX, self.fastest_us[0]];
            self.min_rtt_us[0] = self.min_rtt_us[0].min(narrow(self.sum_us / u64::from(BATCH)));
            (self.sum_us, self.samples) = (0, 0);
        }
    }

    /// How long even the fastest of the recent late packets has waited in a queue.
    pub(super) fn queue_us(&self) -> u32 {
        (self.fastest_us[0].min(self.fastest_us[1])).saturating_sub(self.min_rtt_us())
    }

    pub(super) fn age(&mut self) {
        self.min_rtt_us = [u32::MAX, self.min_rtt_us[0]];
    }

    /// `u32::MAX` while too few packets have been late.
    pub(super) fn min_rtt_us(&self) -> u32 {
        self.min_rtt_us[0].min(self.min_rtt_us[1])
    }
}
