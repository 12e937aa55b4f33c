// SPDX-License-Identifier: GPL-2.0

//! What `pr` adds to Table III's slow start. A drop is declared β round trips late, and
//! a window that doubled all the while would lose most of what it sent.

use crate::algorithm::{elapsed_us, Limits};
use crate::event::Ack;
use crate::window::hystart::HyStart;

#[derive(Clone, Debug)]
pub(super) struct SlowStart {
    /// `None` once the first slow start has ended: later ones have a threshold to go by.
    hystart: Option<HyStart>,
}

impl SlowStart {
    pub(super) fn new() -> Self {
        Self { hystart: Some(HyStart::new()) }
    }

    /// How many of the segments that `ack` delivers may grow the window.
    #[inline(never)]
    pub(super) fn on_ack(&mut self, ack: &Ack, peak_rtt_us: u32, limits: &mut Limits) -> u32 {
        // It is not lost yet, but no packet has taken as long.
        let is_overdue = (ack.oldest_sent_us).is_some_and(|sent_us| elapsed_us(sent_us, ack.now_us) > peak_rtt_us);
        let acked = if is_overdue { 0 } else { ack.proven() };
        let Some(hystart) = &mut self.hystart else {
            return acked;
        };
        hystart.on_ack(ack);
        if !hystart.is_done() {
            return hystart.growth(acked);
        }
        limits.ssthresh = limits.cwnd;
        self.hystart = None;
        0
    }

    pub(super) fn on_congestion(&mut self) {
        self.hystart = None;
    }
}
