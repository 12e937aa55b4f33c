// SPDX-License-Identifier: GPL-2.0

//! `rd`: Reno, with a duplicate ACK threshold that follows the receiver's verdicts.

use core::ffi::CStr;

use super::settings::Settings;
use crate::algorithm::{Algorithm, Limits, Status};
use crate::detector::marked::{MarkedThreshold, Verdict};
use crate::event::{Ack, Flight, Packet, Restart, Signal, Start};
use crate::window::reno::RenoWindow;

/// One connection's RD-TCP sender.
#[derive(Clone, Debug)]
pub struct Rd {
    detector: MarkedThreshold,
    window: RenoWindow,
    has_sack: bool,
    /// When a lost retransmission last cut the window.
    second_cut_us: u64,
}

impl Rd {
    /// The ACK that is about to be reported carries `verdict` on the gap at `gap_seq`.
    pub fn on_verdict(&mut self, verdict: Verdict, gap_seq: u32) {
        self.detector.on_verdict(verdict, gap_seq);
    }
}

impl Algorithm for Rd {
    type Settings = Settings;

    const NAME: &'static CStr = c"rd";
    const KEEPS_UNDO: bool = true;
    const NEEDS_SCOREBOARD: bool = true;
    const JUDGES_BY_SEQUENCE: bool = true;

    fn new(settings: &Settings, start: &Start, _: &mut Limits) -> Self {
        Self {
            detector: MarkedThreshold::new(settings.k, settings.max_k),
            window: RenoWindow::new(start),
            has_sack: true,
            second_cut_us: 0,
        }
    }

    fn on_ack(&mut self, ack: &Ack, limits: &mut Limits) {
        self.has_sack = ack.scoreboard.has_sack;
        self.detector.on_ack(ack);
        self.window.on_ack(ack, limits);
    }

    /// The window answers the recovery that follows. A lost retransmission starts
    /// none, and may keep the last from ending, so it cuts the window itself.
    fn on_drop(&mut self, now_us: u64, packet: &Packet, limits: &mut Limits) {
        self.detector.on_drop(now_us, packet);
        if packet.is_retransmission && packet.sent_us > self.second_cut_us {
            self.second_cut_us = now_us;
            self.window.cut_again(limits);
        }
    }

    fn on_signal(&mut self, _: u64, signal: Signal, limits: &mut Limits) {
        self.window.on_signal(signal, limits);
    }

    fn on_restart(&mut self, restart: &Restart, limits: &mut Limits) {
        self.window.on_restart(restart, limits);
    }

    /// With an ordinary receiver, Linux knows better than a fixed threshold.
    fn detects_loss(&self) -> bool {
        self.has_sack && self.detector.has_verdict()
    }

    fn keeps_tail_probe(&self) -> bool {
        true
    }

    fn due_us(&self, packet: &Packet, flight: &Flight) -> Option<u64> {
        self.detector.due_us(packet, flight)
    }

    fn min_rto_us(&self) -> u32 {
        0
    }

    fn status(&self, limits: &Limits) -> Status {
        Status {
            state: self.window.state(limits),
            deadline_us: 0,
            peak_rtt_us: 0,
            dupthresh: if self.detects_loss() {
                self.detector.threshold()
            } else {
                0
            },
        }
    }
}
