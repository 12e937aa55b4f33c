// SPDX-License-Identifier: GPL-2.0

//! Whether DSACKs come from retransmissions, or from a path that duplicates packets.
//!
//! TCP gives only their number. More of them than recent retransmissions show such a path, on
//! which a DSACK proves nothing (RFC 3708, section 3).

use crate::algorithm::elapsed_us;
use crate::detector::adaptive::longest_trial_us;

/// For so long after a duplicate that the path made, no DSACK is believed.
const DISTRUST_US: u64 = 30_000_000;

#[derive(Default)]
pub(super) struct Duplicates {
    /// The retransmissions of this epoch and the last that have drawn no DSACK.
    unanswered: [u32; 2],
    epoch_start_us: u64,
    total_retrans: u32,
    distrust_end_us: u64,
}

impl Duplicates {
    /// Returns whether to believe DSACKs for `segments`.
    #[inline(never)]
    pub(super) fn are_credible(
        &mut self,
        now_us: u64,
        rtt_us: u32,
        total_retrans: u32,
        segments: u32,
    ) -> bool {
        if elapsed_us(self.epoch_start_us, now_us) > longest_trial_us(rtt_us) {
            (self.unanswered, self.epoch_start_us) = ([0, self.unanswered[0]], now_us);
        }
        let resent =
            total_retrans.wrapping_sub(core::mem::replace(&mut self.total_retrans, total_retrans));
        self.unanswered[0] = self.unanswered[0].saturating_add(resent);
        let mut strays = segments;
        for unanswered in self.unanswered.iter_mut().rev() {
            (*unanswered, strays) = (
                unanswered.saturating_sub(strays),
                strays.saturating_sub(*unanswered),
            );
        }
        if strays > 0 {
            self.distrust_end_us = now_us.saturating_add(DISTRUST_US);
        }
        now_us >= self.distrust_end_us
    }
}
