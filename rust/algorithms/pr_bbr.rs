// SPDX-License-Identifier: GPL-2.0

//! `pr_bbr`: a deadline that adapts to reordering, a BBR-style rate model, and
//! Linux's own timeout. See docs/pr_bbr.md.

use core::ffi::CStr;

use crate::algorithm::{Algorithm, Limits, Pacing, Status};
use crate::detector::adaptive::AdaptiveDeadline;
use crate::event::{Ack, Flight, Packet, Restart, Signal, Start};
use crate::settings::Settings;
use crate::window::bbr::RateModel;

/// One connection's `pr_bbr`.
#[derive(Clone, Debug)]
pub struct PrBbr {
    detector: AdaptiveDeadline,
    window: RateModel,
    backdates: bool,
}

impl PrBbr {
    /// 0 while the kernel detects loss.
    fn deadline_us(&self) -> u32 {
        if self.detects_loss() {
            self.detector.deadline_us()
        } else {
            0
        }
    }
}

impl Algorithm for PrBbr {
    type Settings = Settings;

    const NAME: &'static CStr = c"pr_bbr";
    const KEEPS_UNDO: bool = true;
    const NEEDS_SCOREBOARD: bool = true;
    const TIMES_DUPLICATES: bool = true;

    fn new(settings: &Settings, start: &Start, limits: &mut Limits) -> Self {
        Self {
            detector: AdaptiveDeadline::new(start.now_us, start.rtt_us),
            window: RateModel::new(start, limits),
            backdates: settings.pr_bbr_backdate,
        }
    }

    #[inline(always)]
    fn on_ack(&mut self, ack: &Ack, limits: &mut Limits) {
        let order = self.detector.on_ack(ack);
        if order.was_too_hasty {
            self.window.undo(ack.now_us, limits);
        }
        self.window.on_ack(ack, &order, limits);
    }

    /// The window hears of the loss with the next ACK.
    fn on_drop(&mut self, _: u64, packet: &Packet, _: &mut Limits) {
        self.detector.on_drop(packet);
    }

    fn on_signal(&mut self, now_us: u64, signal: Signal, limits: &mut Limits) {
        match signal {
            // The model counts marks and losses as ACKs report them.
            Signal::Congestion | Signal::Recovery { .. } => {}
            Signal::Timeout => {
                self.detector.on_timeout();
                self.window.on_timeout(limits);
            }
            Signal::Undo => {
                self.detector.on_needless_retransmission(now_us);
                self.window.undo(now_us, limits);
            }
        }
    }

    fn on_restart(&mut self, restart: &Restart, _: &mut Limits) {
        self.detector.on_restart(restart.now_us);
        self.window.on_restart(restart.now_us);
    }

    fn detects_loss(&self) -> bool {
        self.detector.is_patient()
    }

    fn keeps_tail_probe(&self) -> bool {
        true
    }

    fn due_us(&self, packet: &Packet, flight: &Flight) -> Option<u64> {
        self.detector.due_us(packet.sent_us, flight)
    }

    /// A retransmission that takes the fast path and fills a hole would move the
    /// receiver's PAWS check past the packets on the slow path, and it would
    /// discard them all.
    fn backdates(&self) -> bool {
        self.backdates && self.detects_loss()
    }

    fn min_rto_us(&self) -> u32 {
        self.deadline_us().saturating_mul(2)
    }

    #[inline(always)]
    fn pacing(&self) -> Option<Pacing> {
        Some(self.window.pacing())
    }

    fn status(&self, _: &Limits) -> Status {
        Status {
            state: self.window.state(),
            deadline_us: self.deadline_us(),
            peak_rtt_us: self.detector.peak_rtt_us(),
            dupthresh: 0,
        }
    }
}
