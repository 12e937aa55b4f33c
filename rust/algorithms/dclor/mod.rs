// SPDX-License-Identifier: GPL-2.0

//! `dclor`: Linux's loss detection and Reno's window, with the timeout response
//! of Swami and Le's draft "DCLOR: De-correlated Loss Recovery". See docs/dclor.md.

pub(crate) mod probe;

use core::ffi::CStr;

use probe::{Answer, Phase, Prober};

use crate::algorithm::{Controller, Limits, LossDetection, Policy, Probe, State, Status, Timeout};
use crate::event::{Ack, Event, Flight, Packet, Signal, Start};
use crate::settings::Settings;
use crate::window::aimd::halved;
use crate::window::reno::RenoWindow;

/// Step 10.
const RESTART_CWND: u32 = 2;

/// Linux has no window of zero, but a window of one is shut while anything is
/// in flight: the probe, or a hole that is yet to be marked.
const SHUT_CWND: u32 = 1;

/// One connection's DCLOR.
#[derive(Clone, Debug)]
pub struct Dclor {
    limits: Limits,
    window: RenoWindow,
    prober: Prober,
}

impl Dclor {
    fn on_ack(&mut self, ack: &Ack) {
        match self.prober.on_ack(ack) {
            Some(Answer::NothingLost) => self.limits.cwnd = RESTART_CWND,
            Some(Answer::Holes {
                in_flight_at_timeout,
            }) => {
                self.limits.ssthresh = halved(in_flight_at_timeout);
                // Otherwise it opens when the holes are marked, so that they go first.
                if ack.in_flight == 0 {
                    self.limits.cwnd = RESTART_CWND;
                }
            }
            None if self.is_recovering() => {}
            None => self.window.on_ack(ack, &mut self.limits),
        }
    }

    fn on_signal(&mut self, now_us: u64, signal: Signal) {
        if signal == Signal::Timeout {
            if let Some(in_flight_at_timeout) = self.prober.on_timeout() {
                self.limits.ssthresh = halved(in_flight_at_timeout);
            }
        }
        // Until the holes are resent, the window is as small as it gets.
        if !self.is_recovering() {
            self.prober.restart_timer(now_us);
            self.window.on_signal(signal, &mut self.limits);
        }
    }

    /// Steps 2 to 8.
    fn is_recovering(&self) -> bool {
        matches!(
            self.prober.phase(),
            Phase::Probing { .. } | Phase::Repairing { .. }
        )
    }
}

impl Controller for Dclor {
    type Settings = Settings;

    const NAME: &'static CStr = c"dclor";

    fn new(_: &Settings, start: &Start, limits: Limits) -> Self {
        Self {
            limits,
            window: RenoWindow::new(start),
            prober: Prober::new(start.now_us),
        }
    }

    #[inline(always)]
    fn on_event(&mut self, event: &Event<'_>, limits: Limits) {
        self.limits = limits;
        match *event {
            Event::Ack(ack) => self.on_ack(ack),
            Event::Loss { .. } => self.limits.cwnd = RESTART_CWND,
            Event::Signal { now_us, signal } => self.on_signal(now_us, signal),
            Event::Restart(restart) => {
                self.prober.restart_timer(restart.now_us);
                self.window.on_restart(restart, &mut self.limits);
            }
            Event::Stall(stall) => {
                self.window.restart_from(SHUT_CWND, &mut self.limits);
                self.prober.on_stall(stall);
            }
        }
    }

    #[inline(always)]
    fn policy(&self) -> Policy {
        let mut policy = Policy::stock(self.limits);
        if self.is_recovering() {
            policy.loss_detection = LossDetection::Controller;
            policy.allows_undo = false;
        }
        if self.prober.is_armed() {
            policy.probe = self
                .prober
                .stalls_at_us()
                .map_or(Probe::Off, |time_us| Probe::At { time_us });
        }
        policy.timeout = match self.prober.gives_up_us() {
            Some(time_us) => Timeout::At { time_us },
            None => Timeout::AtLeast {
                rto_us: self.prober.rto_us().saturating_mul(2),
            },
        };
        // Step 7: the ACKs that a stall held up say nothing of the round trip.
        policy.samples_rtt = !self.prober.is_probing();
        policy
    }

    fn loss_time_us(&self, packet: &Packet, _: &Flight) -> Option<u64> {
        match self.prober.phase() {
            Phase::Repairing { answered_us } if packet.sent_us < answered_us => Some(answered_us),
            _ => None,
        }
    }

    fn status(&self) -> Status {
        Status {
            state: if self.prober.is_probing() {
                State::Stalled
            } else {
                self.window.state(&self.limits)
            },
            deadline_us: self.prober.rto_us(),
            peak_rtt_us: 0,
            dupthresh: 0,
        }
    }
}
