// SPDX-License-Identifier: GPL-2.0

//! RR-TCP's enhanced sampling (section 4.4). Karn's rule hides the slowest
//! packets from the timeout, since those are the ones that get resent.

use crate::algorithm::{elapsed_us, narrow, MAX_DEADLINE_US};
use crate::event::Ack;

/// RFC 6298's estimator over the usual samples and the extra ones. The kernel's
/// own cannot be fed, so the longer of the two timeouts applies.
#[derive(Clone, Debug, Default)]
pub struct InclusiveRto {
    /// 0 until the first extra sample; the kernel's estimate is as good until then.
    mean_us: u32,
    deviation_us: u32,
    sampled_us: u64,
}

impl InclusiveRto {
    /// Takes one ordinary sample in each round trip, as the RFC's gains assume.
    pub fn on_ack(&mut self, ack: &Ack) {
        let is_due = self.mean_us != 0 && elapsed_us(self.sampled_us, ack.now_us) >= self.mean_us;
        if let Some(rtt_us) = ack.rtt_us.filter(|_| is_due) {
            self.sampled_us = ack.now_us;
            self.update(rtt_us);
        }
    }

    /// Takes the round trip of a spuriously resent packet.
    pub fn on_extra_sample(&mut self, ack: &Ack, rtt_us: u32) {
        if self.mean_us == 0 {
            self.mean_us = ack.scoreboard.smoothed_rtt_us;
        }
        self.sampled_us = ack.now_us;
        self.update(rtt_us);
    }

    fn update(&mut self, rtt_us: u32) {
        let error_us = self.mean_us.abs_diff(rtt_us);
        self.deviation_us = narrow((3 * u64::from(self.deviation_us) + u64::from(error_us)) / 4);
        self.mean_us = narrow((7 * u64::from(self.mean_us) + u64::from(rtt_us)) / 8);
    }

    /// The timeout.
    pub fn rto_us(&self) -> u32 {
        narrow(u64::from(self.mean_us) + 4 * u64::from(self.deviation_us)).min(MAX_DEADLINE_US)
    }
}
