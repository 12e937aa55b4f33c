// SPDX-License-Identifier: GPL-2.0

//! Slow start and additive increase, as in Reno.

use crate::algorithm::{Limits, State, MAX_CWND};

/// Half of `cwnd`, but at least 2, as Linux has it.
pub fn halved(cwnd: u32) -> u32 {
    (cwnd / 2).max(2)
}

/// The fraction of a window that counts in whole segments.
#[derive(Clone, Debug, Default)]
pub struct Growth {
    /// Segments acknowledged since the window last grew.
    credit: u32,
}

impl Growth {
    /// Table III's lines 33 to 37, for `acked` packets.
    pub fn grow(&mut self, mut acked: u32, limits: &mut Limits) {
        if limits.cwnd < limits.ssthresh {
            let step = acked.min(limits.ssthresh - limits.cwnd);
            limits.cwnd = limits.cwnd.saturating_add(step).min(MAX_CWND);
            acked -= step;
        }
        self.earn(acked);
        if self.credit >= limits.cwnd {
            // One ACK is worth one round trip at most.
            self.credit = (self.credit - limits.cwnd).min(limits.cwnd);
            limits.cwnd = limits.cwnd.saturating_add(1).min(MAX_CWND);
        }
    }

    /// Counts `acked` packets towards the next increase.
    pub fn earn(&mut self, acked: u32) {
        self.credit = self.credit.saturating_add(acked);
    }

    /// How many packets can be acknowledged without an increase.
    pub fn steady_segments(&self, limits: &Limits) -> u32 {
        if limits.cwnd < limits.ssthresh {
            0
        } else {
            limits.cwnd.saturating_sub(self.credit).saturating_sub(1)
        }
    }

    /// The window was cut, and its fraction goes with it.
    pub fn reset(&mut self) {
        self.credit = 0;
    }

    /// The paper's mode, which follows from the limits.
    pub fn state(limits: &Limits) -> State {
        if limits.cwnd < limits.ssthresh {
            State::SlowStart
        } else {
            State::Avoidance
        }
    }
}
