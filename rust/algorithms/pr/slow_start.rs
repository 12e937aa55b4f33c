// SPDX-License-Identifier: GPL-2.0

//! What `pr` adds to Table III's slow start. A drop is declared β round trips late, and
//! a window that doubled all the while would lose most of what it sent.

use crate::algorithm::{elapsed_us, narrow, Limits, Rate};
use crate::event::Ack;
use crate::window::hystart::HyStart;

/// 2 ln 2: a rate that doubles in a round trip ends this far above its mean.
const FINAL_OVER_MEAN_PERCENT: u64 = 139;

/// On a short path, a delay that doubles the round trip is a queue.
const QUEUE_DIVISOR: u32 = 1;

#[derive(Clone, Debug)]
pub(super) struct SlowStart {
    /// `None` once the first slow start has ended: later ones have a threshold to go by.
    hystart: Option<HyStart>,
    /// The bandwidth-delay product as the present queue began to build; 0 without one.
    bdp: u32,
}

impl SlowStart {
    pub(super) fn new() -> Self {
        Self {
            hystart: Some(HyStart::new(QUEUE_DIVISOR)),
            bdp: 0,
        }
    }

    /// How many of the segments that `ack` delivers may grow a window below its threshold.
    #[inline(always)]
    pub(super) fn on_ack(&mut self, ack: &Ack, peak_rtt_us: u32, limits: &mut Limits) -> u32 {
        // It is not lost yet, but no packet has taken as long.
        let is_overdue = (ack.oldest_sent_us)
            .is_some_and(|sent_us| elapsed_us(sent_us, ack.now_us) > peak_rtt_us);
        let acked = if is_overdue { 0 } else { ack.proven() };
        let Some(hystart) = &mut self.hystart else {
            return acked;
        };
        let Some(growth) = hystart.on_ack(ack.now_us, ack.rtt_us, acked) else {
            limits.ssthresh = limits.cwnd;
            self.end();
            return 0;
        };
        match ack.rate.filter(|sample| sample.interval_us > 0) {
            // Once a packet is overdue, the queue drains for that reason alone.
            _ if !hystart.has_queue() && !is_overdue => self.bdp = 0,
            Some(sample) if self.bdp == 0 && hystart.has_queue() => {
                let rate = Rate::of(sample.delivered, sample.interval_us);
                let mean = rate.segments_in(ack.scoreboard.smoothed_rtt_us);
                self.bdp = narrow(u64::from(mean) * FINAL_OVER_MEAN_PERCENT / 100);
            }
            _ => {}
        }
        growth
    }

    /// Ends the first slow start. Returns the window that filled the path, or 0.
    pub(super) fn end(&mut self) -> u32 {
        self.hystart = None;
        core::mem::take(&mut self.bdp)
    }

    /// Whether the window is to double in the coming round trip.
    pub(super) fn is_doubling(&self, limits: &Limits) -> bool {
        limits.cwnd < limits.ssthresh / 2
            && !self.hystart.as_ref().is_some_and(HyStart::is_conservative)
    }
}
