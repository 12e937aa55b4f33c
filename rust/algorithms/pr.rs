// SPDX-License-Identifier: GPL-2.0

//! `pr`: Table III of Bohacek, Hespanha, Lee, Lim and Obraczka, "A New TCP for
//! Persistent Packet Reordering" (2006). docs/table-iii.md maps it line by line.

use core::ffi::CStr;

use crate::algorithm::{Algorithm, Limits, State, Status};
use crate::detector::peak::PeakDeadline;
use crate::event::{Ack, Flight, Packet, Restart, RoutineAcks, Signal, Start};
use crate::settings::Settings;
use crate::timeout::extreme_loss::ExtremeLoss;
use crate::window::memorize::MemorizingWindow;
use crate::window::validation::Validation;

/// One connection's TCP-PR.
#[derive(Clone, Debug)]
pub struct Pr {
    detector: PeakDeadline,
    window: MemorizingWindow,
    validation: Validation,
    timeout: ExtremeLoss,
    may_backdate: bool,
    has_seen_reordering: bool,
}

impl Pr {
    /// Lines 22 and 23.
    fn back_off(&mut self, limits: &mut Limits) {
        self.window.restart(limits);
        let deadline_us = self.timeout.backed_off_us(self.detector.deadline_us());
        self.detector.back_off_to(deadline_us);
    }
}

impl Algorithm for Pr {
    type Settings = Settings;

    const NAME: &'static CStr = c"pr";
    const BATCHES_ACKS: bool = true;

    fn new(settings: &Settings, start: &Start, _: &mut Limits) -> Self {
        Self {
            detector: PeakDeadline::new(settings, start.rtt_us),
            window: MemorizingWindow::default(),
            validation: Validation::new(start),
            timeout: ExtremeLoss::new(settings),
            may_backdate: settings.pr_backdate,
            has_seen_reordering: false,
        }
    }

    #[inline]
    fn on_ack(&mut self, ack: &Ack, limits: &mut Limits) {
        if self.waits_until_us().is_some() {
            // With nothing in flight, even a window of one lets Linux send.
            if ack.in_flight == 0 {
                self.timeout.end_wait();
            }
        } else if ack.delivered > 0 || ack.duplicates > 0 {
            self.has_seen_reordering |= ack.reordered;
            self.detector.on_ack(ack, limits.cwnd);
            self.window.on_ack(ack, limits);
            self.validation.on_ack(ack, limits);
        }
    }

    fn routine_segments(&self, ack: &Ack, limits: &Limits, may_grow: bool) -> u32 {
        // Validation watches every ACK of a sender that is short of data.
        if self.waits_until_us().is_some() || ack.app_limited {
            0
        } else {
            self.window.steady_segments(limits, may_grow)
        }
    }

    fn on_routine_acks(&mut self, acks: &RoutineAcks, cwnd: u32) {
        self.has_seen_reordering |= acks.reordered;
        self.detector
            .on_delivery(acks.delivered, acks.slowest_rtt_us, cwnd);
        self.window.on_routine_acks(acks);
    }

    fn on_drop(&mut self, now_us: u64, packet: &Packet, limits: &mut Limits) {
        self.detector.on_drop();
        self.window.on_drop(now_us, packet, limits);
        if self
            .timeout
            .is_triggered(packet, self.window.burst_drops(), limits.cwnd)
        {
            self.back_off(limits);
            self.timeout.start_wait(now_us, self.detector.deadline_us());
        }
    }

    fn on_signal(&mut self, now_us: u64, signal: Signal, limits: &mut Limits) {
        match (signal, self.waits_until_us()) {
            (Signal::Congestion, None) => self.window.on_congestion(now_us, limits),
            (Signal::Timeout, Some(_)) => {
                self.timeout.end_wait();
                self.window.restart(limits);
            }
            // The kernel gave up first, as when a receiver reneges. That is
            // extreme loss whose wait is over already.
            (Signal::Timeout, None) => {
                if limits.cwnd > 1 {
                    self.window.on_congestion(now_us, limits);
                }
                self.back_off(limits);
            }
            (Signal::Congestion, Some(_)) | (Signal::Recovery { .. } | Signal::Undo, _) => {}
        }
    }

    fn on_restart(&mut self, restart: &Restart, limits: &mut Limits) {
        self.validation.on_restart(restart, limits);
    }

    fn due_us(&self, packet: &Packet, flight: &Flight) -> Option<u64> {
        // Line 10. What is dropped during a wait is resent after it anyway.
        match self.waits_until_us() {
            Some(_) => None,
            None => Some(self.detector.due_us(packet.sent_us, flight)),
        }
    }

    /// Or the receiver's PAWS check would turn one drop into a burst of them.
    fn backdates(&self) -> bool {
        self.may_backdate && self.has_seen_reordering && self.waits_until_us().is_none()
    }

    fn min_rto_us(&self) -> u32 {
        self.detector.min_rto_us()
    }

    fn waits_until_us(&self) -> Option<u64> {
        self.timeout.waits_until_us()
    }

    fn status(&self, limits: &Limits) -> Status {
        Status {
            state: match self.waits_until_us() {
                Some(_) => State::Waiting,
                None => self.window.state(limits),
            },
            deadline_us: self.detector.deadline_us(),
            peak_rtt_us: self.detector.peak_rtt_us(),
            dupthresh: 0,
        }
    }
}
