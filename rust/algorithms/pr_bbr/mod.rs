// SPDX-License-Identifier: GPL-2.0

//! `pr_bbr`: a deadline that adapts to reordering, a BBR-style rate model, and
//! Linux's own timeout. See docs/pr_bbr.md.

mod impatience;
pub(crate) mod model;
mod recovery_probe;

use core::ffi::CStr;

use impatience::Impatience;
use model::RateModel;
use recovery_probe::RecoveryProbe;

use crate::algorithm::{Controller, Limits, Policy, Probe, Status, Timeout};
#[cfg(not(MODULE))]
pub use crate::compat::pr_bbr::*;
use crate::detector::adaptive::AdaptiveDeadline;
use crate::event::{Ack, Event, Flight, Packet, Signal, Start};
use crate::settings::Settings;

/// One connection's `pr_bbr`.
#[derive(Clone, Debug)]
pub struct PrBbr {
    limits: Limits,
    detector: AdaptiveDeadline,
    model: RateModel,
    impatience: Option<Impatience>,
    probe: Option<RecoveryProbe>,
    /// Whether the kernel's last recovery was only a retransmission, with nothing to undo, or
    /// had a probe, whose DSACK the kernel would take for a repair's.
    distrusts_undo: bool,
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
        self.impatience = Impatience::after(self.impatience, ack, self.limits.cwnd);
        if let Some(probe) = self.probe {
            self.probe = probe.after(ack);
        }
    }

    fn on_stall(&mut self, can_probe: bool) {
        if let Some(probe) = &mut self.probe {
            probe.spend();
            self.distrusts_undo |= can_probe;
        }
    }

    fn on_signal(&mut self, now_us: u64, signal: Signal) {
        self.impatience = None;
        match signal {
            Signal::Recovery { in_flight } => {
                self.probe = Some(RecoveryProbe::default());
                self.distrusts_undo = self.detector.is_patient();
                if !self.distrusts_undo {
                    self.model.on_recovery(in_flight, &mut self.limits);
                }
            }
            Signal::Timeout => {
                (self.probe, self.distrusts_undo) = (None, false);
                self.model.on_timeout(&self.limits);
            }
            Signal::Undo if !self.distrusts_undo => self.model.undo(now_us, &mut self.limits),
            // The model counts marks as ACKs report them.
            Signal::Congestion => self.probe = None,
            Signal::Undo => {}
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
            impatience: None,
            probe: None,
            distrusts_undo: false,
            may_backdate: settings.pr_bbr_backdate,
        }
    }

    #[inline(always)]
    fn on_event(&mut self, event: &Event<'_>, limits: Limits) {
        self.limits = limits;
        match *event {
            Event::Ack(ack) => return self.on_ack(ack),
            Event::Signal { now_us, signal } => self.on_signal(now_us, signal),
            Event::Idle(restart) => self.model.on_restart(restart.now_us),
            Event::Stall(stall) => self.on_stall(stall.can_probe),
            _ => {}
        }
        if let (Some(_), Event::Spurious(spurious)) = (self.detector.on_event(event), event) {
            self.model.undo(spurious.now_us, &mut self.limits);
        }
    }

    #[inline(always)]
    fn policy(&self) -> Policy {
        let mut policy = self.detector.policy(self.limits, self.may_backdate);
        let pacing = self.model.pacing();
        policy.pacing = Some(pacing);
        policy.max_burst_segments = self.model.max_burst_segments();
        // Under reordering, the detector leaves a long row of holes to the timeout by itself.
        if let Some(timer) = self.impatience.filter(|_| !self.detector.is_patient()) {
            let time_us = timer.timeout_us;
            policy.timeout = Timeout::At { time_us };
        }
        if let (Some(probe), Probe::Kernel) = (self.probe, policy.probe) {
            if let Some(time_us) = probe.time_us(self.detector.patience_us(), pacing.rate) {
                policy.probe = Probe::At { time_us };
            }
        }
        policy
    }

    fn loss_time_us(&self, packet: &Packet, flight: &Flight) -> Option<u64> {
        self.detector
            .resend_time_us(packet, &self.model.slow_path().screen(flight))
    }

    #[inline(always)]
    fn status(&self) -> Status {
        self.detector.status(self.model.state())
    }
}
