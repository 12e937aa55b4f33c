// SPDX-License-Identifier: GPL-2.0

//! Slow start and additive increase, as in Reno (RFC 5681, section 3.1).

use crate::algorithm::{Limits, State, MAX_CWND};

/// Half of `cwnd`, but at least 2, as Linux has it.
pub fn halved(cwnd: u32) -> u32 {
    (cwnd / 2).max(2)
}

/// The fraction of a window that counts in whole segments.
#[derive(Clone, Debug, Default)]
pub struct Growth {
    /// Segments acknowledged since the window last grew.
    pub(crate) credit: u32,
}

impl Growth {
    /// Grows the window for `acked` packets.
    pub fn grow(&mut self, mut acked: u32, limits: &mut Limits) {
        if limits.cwnd < limits.ssthresh {
            let step = acked.min(limits.ssthresh - limits.cwnd);
            limits.cwnd = limits.cwnd.saturating_add(step).min(MAX_CWND);
            acked -= step;
        }
        self.credit = self.credit.saturating_add(acked);
        if self.credit >= limits.cwnd {
            // One ACK is worth one round trip at most.
            self.credit = (self.credit - limits.cwnd).min(limits.cwnd);
            limits.cwnd = limits.cwnd.saturating_add(1).min(MAX_CWND);
        }
    }

    /// The window was cut, and its fraction goes with it.
    pub fn reset(&mut self) {
        self.credit = 0;
    }

    /// The mode, which follows from the limits.
    pub fn state(limits: &Limits) -> State {
        if limits.cwnd < limits.ssthresh {
            State::SlowStart
        } else {
            State::Avoidance
        }
    }
}
