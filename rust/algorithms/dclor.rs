// SPDX-License-Identifier: GPL-2.0

//! `dclor`: Linux's loss detection and Reno's window, with the timeout response
//! of Swami and Le's draft "DCLOR: De-correlated Loss Recovery". See docs/dclor.md.

use core::ffi::CStr;

use crate::algorithm::{Algorithm, Limits, State, Status};
use crate::event::{Ack, Flight, Packet, Restart, Signal, Stall, Start};
use crate::settings::Settings;
use crate::timeout::probe::{Answer, Phase, Prober};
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
    window: RenoWindow,
    timeout: Prober,
}

impl Algorithm for Dclor {
    type Settings = Settings;

    const NAME: &'static CStr = c"dclor";
    const NEEDS_SCOREBOARD: bool = true;

    fn new(_: &Settings, start: &Start, _: &mut Limits) -> Self {
        Self {
            window: RenoWindow::new(start),
            timeout: Prober::new(start.now_us),
        }
    }

    fn on_ack(&mut self, ack: &Ack, limits: &mut Limits) {
        match self.timeout.on_ack(ack) {
            Some(Answer::NothingLost) => limits.cwnd = RESTART_CWND,
            Some(Answer::Holes {
                in_flight_at_timeout,
            }) => {
                limits.ssthresh = halved(in_flight_at_timeout);
                // Otherwise it opens when the holes are marked, so that they go first.
                if ack.in_flight == 0 {
                    limits.cwnd = RESTART_CWND;
                }
            }
            None if self.detects_loss() => {}
            None => self.window.on_ack(ack, limits),
        }
    }

    fn on_drop(&mut self, _: u64, _: &Packet, limits: &mut Limits) {
        limits.cwnd = RESTART_CWND;
    }

    fn on_signal(&mut self, now_us: u64, signal: Signal, limits: &mut Limits) {
        if signal == Signal::Timeout {
            if let Some(in_flight_at_timeout) = self.timeout.on_timeout() {
                limits.ssthresh = halved(in_flight_at_timeout);
            }
        }
        // Until the holes are resent, the window is as small as it gets.
        if !self.detects_loss() {
            self.timeout.restart_timer(now_us);
            self.window.on_signal(signal, limits);
        }
    }

    fn on_restart(&mut self, restart: &Restart, limits: &mut Limits) {
        self.timeout.restart_timer(restart.now_us);
        self.window.on_restart(restart, limits);
    }

    fn detects_loss(&self) -> bool {
        matches!(
            self.timeout.phase(),
            Phase::Probing { .. } | Phase::Repairing { .. }
        )
    }

    fn keeps_tail_probe(&self) -> bool {
        !self.timeout.is_armed()
    }

    fn due_us(&self, packet: &Packet, _: &Flight) -> Option<u64> {
        match self.timeout.phase() {
            Phase::Repairing { answered_us } if packet.sent_us < answered_us => Some(answered_us),
            _ => None,
        }
    }

    fn min_rto_us(&self) -> u32 {
        if self.timeout.is_probing() {
            // The wait holds the kernel's timer back.
            return 0;
        }
        self.timeout.rto_us().saturating_mul(2)
    }

    fn waits_until_us(&self) -> Option<u64> {
        self.timeout.gives_up_us()
    }

    fn stalls_at_us(&self) -> Option<u64> {
        self.timeout.stalls_at_us()
    }

    fn on_stall(&mut self, stall: &Stall, limits: &mut Limits) -> bool {
        self.window.restart_from(SHUT_CWND, limits);
        self.timeout.on_stall(stall)
    }

    fn distrusts_rtt(&self) -> bool {
        self.timeout.is_probing()
    }

    fn status(&self, limits: &Limits) -> Status {
        Status {
            state: if self.timeout.is_probing() {
                State::Stalled
            } else {
                self.window.state(limits)
            },
            deadline_us: self.timeout.rto_us(),
            peak_rtt_us: 0,
            dupthresh: 0,
        }
    }
}
