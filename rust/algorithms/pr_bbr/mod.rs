// SPDX-License-Identifier: GPL-2.0

//! `pr_bbr`: a deadline that adapts to reordering, a BBR-style rate model, and
//! Linux's own timeout. See docs/pr_bbr.md.

pub mod deadline;
pub(crate) mod model;

use core::ffi::CStr;

use deadline::AdaptiveDeadline;
use model::RateModel;

use crate::algorithm::{Controller, Limits, LossDetection, Policy, Status, Timeout};
use crate::event::{Ack, Event, Flight, Packet, Signal, Start};
use crate::settings::Settings;

/// One connection's `pr_bbr`.
#[derive(Clone, Debug)]
pub struct PrBbr {
    limits: Limits,
    detector: AdaptiveDeadline,
    model: RateModel,
    may_backdate: bool,
}

impl PrBbr {
    #[inline(always)]
    fn on_ack(&mut self, ack: &Ack) {
        let order = self.detector.on_ack(ack);
        if order.was_too_hasty {
            self.model.undo(ack.now_us, &mut self.limits);
        }
        self.model.on_ack(ack, &order, &mut self.limits);
    }

    fn on_signal(&mut self, now_us: u64, signal: Signal) {
        match signal {
            // The model counts marks and losses as ACKs report them.
            Signal::Congestion | Signal::Recovery { .. } => {}
            Signal::Timeout => {
                self.detector.on_timeout();
                self.model.on_timeout(&self.limits);
            }
            Signal::Undo => {
                self.detector.on_spurious_retransmission(now_us);
                self.model.undo(now_us, &mut self.limits);
            }
        }
    }

    /// 0 while the kernel detects loss.
    fn deadline_us(&self) -> u32 {
        if self.detector.is_patient() {
            self.detector.deadline_us()
        } else {
            0
        }
    }
}

impl Controller for PrBbr {
    type Settings = Settings;

    const NAME: &'static CStr = c"pr_bbr";

    fn new(settings: &Settings, start: &Start, limits: Limits) -> Self {
        Self {
            limits,
            detector: AdaptiveDeadline::new(start.now_us, start.rtt_us),
            model: RateModel::new(start, &limits),
            may_backdate: settings.pr_bbr_backdate,
        }
    }

    #[inline(always)]
    fn on_event(&mut self, event: &Event<'_>, limits: Limits) {
        self.limits = limits;
        match *event {
            Event::Ack(ack) => self.on_ack(ack),
            // The model hears of the loss with the next ACK.
            Event::Loss { packet, .. } => self.detector.on_drop(packet),
            Event::Signal { now_us, signal } => self.on_signal(now_us, signal),
            Event::Restart(restart) => {
                self.detector.on_restart(restart.now_us);
                self.model.on_restart(restart.now_us);
            }
            Event::Stall(_) => {}
        }
    }

    #[inline(always)]
    fn policy(&self) -> Policy {
        let mut policy = Policy::stock(self.limits);
        policy.pacing = Some(self.model.pacing());
        if self.detector.is_patient() {
            policy.loss_detection = LossDetection::Controller;
            policy.backdates = self.may_backdate;
            policy.timeout = Timeout::AtLeast {
                rto_us: self.deadline_us().saturating_mul(2),
            };
        }
        policy
    }

    fn loss_time_us(&self, packet: &Packet, flight: &Flight) -> Option<u64> {
        self.detector.due_us(packet.sent_us, flight)
    }

    fn status(&self) -> Status {
        Status {
            state: self.model.state(),
            deadline_us: self.deadline_us(),
            peak_rtt_us: self.detector.peak_rtt_us(),
            dupthresh: 0,
        }
    }
}
