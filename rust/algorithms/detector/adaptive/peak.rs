// SPDX-License-Identifier: GPL-2.0

//! The recent peak of lateness, and how it is forgotten.

use crate::algorithm::{elapsed_us, MAX_DEADLINE_US};

/// The peak covers the last one or two epochs. Whatever the distribution, the
/// next packet is later than each of the last n with probability 1/(n + 1).
const EPOCH_PACKETS: u32 = 4_096;

/// However fast the path, an epoch lasts this long, and several deadlines.
const MIN_EPOCH_US: u32 = 1_000_000;
const MIN_EPOCH_DEADLINES: u32 = 4;

/// However slow the flow, an epoch ends after this long.
const MAX_EPOCH_US: u32 = 15_000_000;

#[derive(Clone, Debug, Default)]
pub(super) struct Peak {
    /// In this epoch and the last; 0 if nothing was late.
    lateness_us: [u32; 2],
    epoch_start_us: u64,
    epoch_packets: u32,
}

impl Peak {
    pub(super) fn new(now_us: u64) -> Self {
        Self {
            epoch_start_us: now_us,
            ..Self::default()
        }
    }

    /// 0 if no packet has been late lately.
    pub(super) fn lateness_us(&self) -> u32 {
        self.lateness_us[0].max(self.lateness_us[1])
    }

    pub(super) fn observe(&mut self, lateness_us: u32) {
        self.lateness_us[0] = self.lateness_us[0].max(lateness_us.min(MAX_DEADLINE_US));
    }

    /// Returns whether an epoch has ended.
    pub(super) fn age(&mut self, now_us: u64, delivered: u32, deadline_us: u32) -> bool {
        self.epoch_packets = self.epoch_packets.saturating_add(delivered);
        let age_us = elapsed_us(self.epoch_start_us, now_us);
        let is_over = age_us >= MIN_EPOCH_US
            && (self.epoch_packets >= EPOCH_PACKETS || age_us >= MAX_EPOCH_US)
            && age_us / MIN_EPOCH_DEADLINES >= deadline_us;
        if is_over {
            self.lateness_us = [0, self.lateness_us[0]];
            (self.epoch_start_us, self.epoch_packets) = (now_us, 0);
        }
        is_over
    }
}
