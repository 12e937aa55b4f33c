// SPDX-License-Identifier: GPL-2.0

//! `rd`: Reno, with a duplicate ACK threshold that follows the receiver's verdicts.

use core::ffi::CStr;

use super::dupthresh::{MarkedThreshold, Verdict};
use super::settings::Settings;
use crate::algorithm::{Controller, Limits, LossDetection, Policy, Status};
use crate::event::{Event, Flight, Packet, Start};
use crate::window::reno::RenoWindow;

/// One connection's RD-TCP sender.
#[derive(Clone, Debug)]
pub struct Rd {
    limits: Limits,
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

    /// The window answers the recovery that follows. A lost retransmission starts
    /// none, and may keep the last from ending, so it cuts the window itself.
    fn on_loss(&mut self, now_us: u64, packet: &Packet) {
        self.detector.on_drop(now_us, packet);
        if packet.is_retransmission && packet.sent_us > self.second_cut_us {
            self.second_cut_us = now_us;
            self.window.cut_again(&mut self.limits);
        }
    }

    /// With an ordinary receiver, Linux knows better than a fixed threshold.
    fn has_verdicts(&self) -> bool {
        self.has_sack && self.detector.has_verdict()
    }
}

impl Controller for Rd {
    type Settings = Settings;

    const NAME: &'static CStr = c"rd";

    fn new(settings: &Settings, start: &Start, limits: Limits) -> Self {
        Self {
            limits,
            detector: MarkedThreshold::new(settings.k, settings.max_k),
            window: RenoWindow::new(start),
            has_sack: true,
            second_cut_us: 0,
        }
    }

    #[inline(always)]
    fn on_event(&mut self, event: &Event<'_>, limits: Limits) {
        self.limits = limits;
        match *event {
            Event::Ack(ack) => {
                self.has_sack = ack.scoreboard.has_sack;
                self.detector.on_ack(ack);
                self.window.on_ack(ack, &mut self.limits);
            }
            Event::Loss { now_us, packet } => self.on_loss(now_us, packet),
            Event::Signal { signal, .. } => self.window.on_signal(signal, &mut self.limits),
            Event::Restart(restart) => self.window.on_restart(restart, &mut self.limits),
            Event::Stall(_) => {}
        }
    }

    #[inline(always)]
    fn policy(&self) -> Policy {
        let mut policy = Policy::stock(self.limits);
        if self.has_verdicts() {
            policy.loss_detection = LossDetection::Controller;
        }
        policy
    }

    fn loss_time_us(&self, packet: &Packet, flight: &Flight) -> Option<u64> {
        self.detector.due_us(packet, flight)
    }

    fn status(&self) -> Status {
        Status {
            state: self.window.state(&self.limits),
            deadline_us: 0,
            peak_rtt_us: 0,
            dupthresh: if self.has_verdicts() {
                self.detector.threshold()
            } else {
                0
            },
        }
    }
}
