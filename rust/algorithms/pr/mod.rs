// SPDX-License-Identifier: GPL-2.0

//! `pr`: Table III of Bohacek, Hespanha, Lee, Lim and Obraczka, "A New TCP for
//! Persistent Packet Reordering" (2006). docs/table-iii.md maps it line by line, and
//! says what the default form adds.

pub(crate) mod extreme_loss;
pub mod fraction;
pub(crate) mod memorize;
mod pacer;
pub mod peak;
pub mod root;
mod slow_start;
mod stall;

use core::ffi::CStr;

use extreme_loss::ExtremeLoss;
use memorize::MemorizingWindow;
use pacer::Pacer;
use peak::PeakDeadline;
use slow_start::SlowStart;
use stall::Stall;

use crate::algorithm::{
    elapsed_us, Controller, Limits, LossDetection, Policy, Probe, State, Status, Timeout,
};
use crate::event::{Ack, Event, Flight, Packet, Signal, Start};
use crate::settings::Settings;
use crate::window::validation::Validation;

/// One connection's TCP-PR.
#[derive(Clone, Debug)]
pub struct Pr {
    limits: Limits,
    pub(crate) detector: PeakDeadline,
    pub(crate) window: MemorizingWindow,
    validation: Validation,
    extreme_loss: ExtremeLoss,
    /// `None` under `pr_literal`.
    additions: Option<Additions>,
    may_backdate: bool,
    pub(crate) has_seen_reordering: bool,
}

/// What the default form adds to Table III.
#[derive(Clone, Debug)]
struct Additions {
    slow_start: SlowStart,
    pacer: Pacer,
    stall: Stall,
    /// When an ACK last delivered anything.
    delivered_us: u64,
}

impl Pr {
    #[inline(always)]
    fn on_ack(&mut self, ack: &Ack) {
        if let Some(additions) = self.additions.as_mut().filter(|_| ack.proven() > 0) {
            // A stall that is no longer than earlier ones passes without a back-off.
            let unanswered_us = elapsed_us(additions.delivered_us, ack.now_us);
            if unanswered_us.min(ack.slowest_rtt_us) > self.detector.ack_wait_us(false) {
                additions.stall.begin(self.detector.peak_rtt_us());
            }
            // The ACK clock runs, so no silence is due.
            additions.delivered_us = ack.now_us;
            self.extreme_loss.end_wait();
            if let Some(peak_before_us) = additions.stall.on_ack(ack) {
                self.detector.set_stall_aside(peak_before_us);
            }
        }
        if self.is_waiting() {
            // With nothing in flight, even a window of one lets Linux send.
            if ack.in_flight == 0 {
                self.extreme_loss.end_wait();
            }
        } else if ack.delivered > 0 || ack.duplicates > 0 {
            self.has_seen_reordering |= ack.reordered;
            self.detector.on_ack(ack, self.limits.cwnd);
            self.grow(ack);
            self.validation.on_ack(ack, &mut self.limits);
        }
    }

    #[inline(always)]
    fn grow(&mut self, ack: &Ack) {
        let limits = &mut self.limits;
        let Some(additions) = &mut self.additions else {
            return self.window.on_ack(ack, limits);
        };
        additions.pacer.on_ack(ack);
        let mut acked = ack.proven();
        if limits.cwnd < limits.ssthresh {
            acked = additions
                .slow_start
                .on_ack(ack, self.detector.peak_rtt_us(), limits);
        }
        let is_in_use = limits.is_in_use(ack.in_flight.saturating_add(ack.delivered));
        if self.window.is_memorizing() || limits.cwnd < limits.ssthresh && is_in_use {
            additions.pacer.extend(limits.cwnd);
        }
        self.window.grow(ack, acked, limits);
    }

    /// Lines 11 to 25.
    fn on_loss(&mut self, now_us: u64, packet: &Packet) {
        self.detector.on_drop();
        self.window.on_drop(now_us, packet, &mut self.limits);
        let mut has_clock_stopped = true;
        if let Some(additions) = &mut self.additions {
            has_clock_stopped = additions.delivered_us <= packet.sent_us;
            additions.pacer.extend(self.limits.cwnd);
            // Half of the window that first overflowed a short queue can be far less than
            // the path holds. Among several paths, one queue says too little of the whole.
            let bdp = additions.slow_start.end();
            if !self.has_seen_reordering {
                self.limits.ssthresh = self.limits.ssthresh.max(bdp);
            }
        }
        let burst_drops = self.window.burst_drops();
        if has_clock_stopped
            && self
                .extreme_loss
                .is_triggered(packet, burst_drops, self.limits.cwnd)
        {
            self.back_off();
            self.extreme_loss
                .start_wait(now_us, self.detector.deadline_us());
        }
    }

    fn on_signal(&mut self, now_us: u64, signal: Signal) {
        if let (Some(additions), Signal::Congestion | Signal::Timeout) =
            (&mut self.additions, signal)
        {
            additions.slow_start.end();
        }
        match (signal, self.is_waiting()) {
            (Signal::Congestion, false) => self.window.on_congestion(now_us, &mut self.limits),
            // Lines 45 to 50.
            (Signal::Timeout, true) => {
                self.extreme_loss.end_wait();
                self.window.restart(&mut self.limits);
            }
            // The kernel gave up first, as when a receiver reneges. That is
            // extreme loss whose wait is over already.
            (Signal::Timeout, false) => {
                if self.limits.cwnd > 1 {
                    self.window.on_congestion(now_us, &mut self.limits);
                }
                self.back_off();
            }
            (Signal::Congestion, true) | (Signal::Recovery { .. } | Signal::Undo, _) => {}
        }
    }

    /// Lines 22 and 23.
    fn back_off(&mut self) {
        if let Some(additions) = &mut self.additions {
            additions.stall.begin(self.detector.peak_rtt_us());
        }
        self.window.restart(&mut self.limits);
        let deadline_us = self.extreme_loss.backed_off_us(self.detector.deadline_us());
        self.detector.back_off_to(deadline_us);
    }

    pub(crate) fn is_waiting(&self) -> bool {
        self.extreme_loss.waits_until_us().is_some()
    }
}

impl Controller for Pr {
    type Settings = Settings;

    const NAME: &'static CStr = c"pr";

    fn new(settings: &Settings, start: &Start, limits: Limits) -> Self {
        Self {
            limits,
            detector: PeakDeadline::new(settings, start.rtt_us),
            window: MemorizingWindow::default(),
            validation: Validation::new(start),
            extreme_loss: ExtremeLoss::new(settings),
            additions: (!settings.pr_literal).then(|| Additions {
                slow_start: SlowStart::new(),
                pacer: Pacer::new(start.rtt_us, &limits),
                stall: Stall::None,
                delivered_us: 0,
            }),
            may_backdate: settings.pr_backdate,
            has_seen_reordering: false,
        }
    }

    #[inline(always)]
    fn on_event(&mut self, event: &Event<'_>, limits: Limits) {
        self.limits = limits;
        match *event {
            Event::Ack(ack) => self.on_ack(ack),
            Event::Loss { now_us, packet } => self.on_loss(now_us, packet),
            Event::Signal { now_us, signal } => self.on_signal(now_us, signal),
            Event::Restart(restart) => self.validation.on_restart(restart, &mut self.limits),
            Event::Stall(_) => {}
        }
    }

    #[inline(always)]
    fn policy(&self) -> Policy {
        Policy {
            loss_detection: LossDetection::Controller,
            backdates: self.may_backdate && self.has_seen_reordering && !self.is_waiting(),
            pacing: self.additions.as_ref().and_then(|additions| {
                additions.pacer.pacing(
                    self.limits.cwnd,
                    additions.slow_start.is_doubling(&self.limits),
                )
            }),
            allows_undo: false,
            probe: Probe::Off,
            timeout: match self.extreme_loss.waits_until_us() {
                Some(time_us) => Timeout::At { time_us },
                None => Timeout::AtLeast {
                    rto_us: self.detector.min_rto_us(),
                },
            },
            ..Policy::stock(self.limits)
        }
    }

    /// Lines 8 to 10. What is dropped during a wait is resent after it anyway.
    fn loss_time_us(&self, packet: &Packet, flight: &Flight) -> Option<u64> {
        (!self.is_waiting()).then(|| self.detector.due_us(packet.sent_us, flight))
    }

    fn status(&self) -> Status {
        Status {
            state: if self.is_waiting() {
                State::Waiting
            } else {
                self.window.state(&self.limits)
            },
            deadline_us: self.detector.deadline_us(),
            peak_rtt_us: self.detector.peak_rtt_us(),
            dupthresh: 0,
        }
    }
}
