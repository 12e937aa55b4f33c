// SPDX-License-Identifier: GPL-2.0

//! ProbeBW (section 4.3.3): cruises at the bandwidth, sends faster to look for more,
//! and then slower to empty the queue again.

use super::control::{scaled, UP_GAIN};
use super::{Phase, RateModel};
use crate::event::Ack;

/// Down gives up after this many round trips.
const MAX_DOWN_RTTS: u32 = 3;

impl RateModel {
    /// For 5 to 8 round trips, by the clock's low bits, so that flows do not probe in step.
    pub(super) fn enter_cruise(&mut self, now_us: u64) {
        let rtts = 5 + ((now_us as u32).wrapping_mul(0x9e37_79b1) >> 30);
        self.enter(Phase::Cruise { rtts }, now_us);
    }

    /// A probe that found more is repeated at once.
    #[inline(always)]
    pub(super) fn check_cruise_done(&mut self, now_us: u64, rtts: u32) {
        let found_more = self.max_bw.get().0.saturating_sub(self.full_bw.0) > self.full_bw.0 / 8;
        if self.has_lasted(now_us, rtts) || found_more && !self.saw_queue {
            self.full_bw = self.max_bw.get();
            self.enter(Phase::Up, now_us);
        }
    }

    #[inline(always)]
    pub(super) fn check_up_done(&mut self, ack: &Ack) {
        let (now_us, min_round_us) = (ack.now_us, self.min_rtt.min_round_us());
        // Under reordering only a whole round can show the higher rate.
        let is_unmeasured = min_round_us > 0
            && self.phase_age_us(now_us) / 2
                < min_round_us.saturating_add(self.min_rtt.timescale_us() / 2)
            && self.min_rtt.has_room(now_us)
            && ack.in_flight < self.bdp().saturating_mul(2);
        let is_full = ack.in_flight >= scaled(self.bdp(), UP_GAIN) || ack.lost > 0;
        if self.has_lasted(now_us, if is_full { 1 } else { 2 }) && !is_unmeasured {
            self.enter(Phase::Down, now_us);
        }
    }

    #[inline(always)]
    pub(super) fn check_down_done(&mut self, ack: &Ack) {
        // Under reordering the BDP is too rough to drain to.
        let is_ordered = self.min_rtt.min_round_us() == 0;
        let has_queue = self.saw_queue || is_ordered && !self.min_rtt.has_room(ack.now_us);
        let rtts = if has_queue { MAX_DOWN_RTTS } else { 1 };
        if self.is_drained(ack.in_flight) || self.has_lasted(ack.now_us, rtts) {
            self.enter_cruise(ack.now_us);
        }
    }
}
