// SPDX-License-Identifier: GPL-2.0

//! Congestion window validation (RFC 2861): a window that is not used says
//! nothing about the path, so it decays. Linux does this only for algorithms
//! that leave recovery to it.

use crate::algorithm::{elapsed_us, Limits};
use crate::event::{Ack, Restart, Start};

/// Tracks how much of the window the application uses.
#[derive(Clone, Debug)]
pub struct Validation {
    /// Decay stops here; at `u32::MAX` if validation is off.
    floor_cwnd: u32,
    used_cwnd: u32,
    validated_us: u64,
}

impl Validation {
    /// Follows the connection's settings.
    pub fn new(start: &Start) -> Self {
        Self {
            floor_cwnd: if start.validate_cwnd {
                start.initial_cwnd
            } else {
                u32::MAX
            },
            used_cwnd: 0,
            validated_us: start.now_us,
        }
    }

    /// After a timeout's length of light use, gives up half of the unused part.
    #[inline(always)]
    pub fn on_ack(&mut self, ack: &Ack, limits: &mut Limits) {
        if !ack.cwnd_limited && ack.app_limited {
            self.used_cwnd = self
                .used_cwnd
                .max(ack.in_flight.saturating_add(ack.delivered));
            if elapsed_us(self.validated_us, ack.now_us) < ack.rto_us {
                return;
            }
            let unused = limits
                .cwnd
                .saturating_sub(self.used_cwnd.max(self.floor_cwnd));
            shrink(limits, limits.cwnd.saturating_sub(unused.div_ceil(2)));
        }
        self.used_cwnd = 0;
        self.validated_us = ack.now_us;
    }

    /// Halves the window for each timeout's length of silence.
    pub fn on_restart(&mut self, restart: &Restart, limits: &mut Limits) {
        if restart.idle_us > restart.rto_us {
            let halvings = restart.idle_us / restart.rto_us.max(1);
            let decayed = limits.cwnd.checked_shr(halvings).unwrap_or(0);
            shrink(limits, decayed.max(self.floor_cwnd));
            self.used_cwnd = 0;
            self.validated_us = restart.now_us;
        }
    }
}

/// Slow start may later win back three quarters of the old window.
fn shrink(limits: &mut Limits, cwnd: u32) {
    if cwnd < limits.cwnd {
        limits.ssthresh = limits.ssthresh.max(limits.cwnd - limits.cwnd / 4);
        limits.cwnd = cwnd;
    }
}
