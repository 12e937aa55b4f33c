// SPDX-License-Identifier: GPL-2.0

//! Which duplicates the deadline is to blame for.
//!
//! An ACK has room for three SACK blocks, so under heavy reordering a packet can
//! arrive unreported. It stays so until the hole before it is repaired, and may
//! be resent meanwhile. A longer deadline only makes that repair later; to
//! lengthen it for such duplicates would never end.

use crate::algorithm::elapsed_us;
use crate::event::Ack;

/// The deadline is blamed only if at least one in this many of the last
/// [`REMEMBERED_LOSSES`] or so was spurious.
const SPURIOUS_DIVISOR: u32 = 6;
const REMEMBERED_LOSSES: u32 = 48;

#[derive(Clone, Debug, Default)]
pub(super) struct Blame {
    total_answered: u32,
    /// Duplicates to come from packets that had arrived unreported.
    excuses: u32,
    excused_us: u64,
    losses: u32,
    duplicates: u32,
}

impl Blame {
    /// Whether [`Self::on_ack`] has anything to learn.
    pub(super) fn is_concerned(&self, ack: &Ack) -> bool {
        ack.lost > 0 || ack.duplicates > 0 || ack.scoreboard.total_answered != self.total_answered
    }

    /// Returns whether this ACK shows the deadline to be too short.
    #[inline(always)]
    pub(super) fn on_ack(&mut self, ack: &Ack, deadline_us: u32) -> bool {
        let total_answered = ack.scoreboard.total_answered;
        let answered = total_answered
            .wrapping_sub(self.total_answered)
            .min(ack.delivered);
        self.total_answered = total_answered;

        // One arrival caused this ACK: a duplicate, if it reports one. The other
        // resent packets that it is the first to report were there already.
        let unreported = answered.saturating_sub((ack.duplicates == 0).into());
        if elapsed_us(self.excused_us, ack.now_us) > deadline_us {
            self.excuses = 0;
        }
        if unreported > 0 {
            self.excuses = self.excuses.saturating_add(unreported);
            self.excused_us = ack.now_us;
        }
        let unexcused = ack.duplicates.saturating_sub(self.excuses);
        self.excuses = self.excuses.saturating_sub(ack.duplicates);

        self.losses = self.losses.saturating_add(ack.lost);
        if self.losses > REMEMBERED_LOSSES {
            self.losses = REMEMBERED_LOSSES / 2;
            self.duplicates /= 2;
        }
        self.duplicates = self.duplicates.saturating_add(unexcused);
        unexcused > 0 && self.duplicates >= self.losses / SPURIOUS_DIVISOR
    }

    /// The deadline has been lengthened.
    pub(super) fn settle(&mut self) {
        self.duplicates = 0;
    }
}
