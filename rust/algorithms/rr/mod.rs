// SPDX-License-Identifier: GPL-2.0

//! `rr`: DSACK-TAES of Zhang, Karp, Floyd and Peterson, "RR-TCP: A
//! Reordering-Robust TCP with DSACK" (2002). See docs/rr.md.

pub mod cost;
pub(crate) mod dupthresh;
pub mod histogram;
pub(crate) mod limited_transmit;
pub(crate) mod pairing;
pub(crate) mod sampling;

use core::ffi::CStr;

use cost::Steady;
use dupthresh::AdaptiveThreshold;
use histogram::Memory;
use limited_transmit::LimitedTransmit;
use sampling::InclusiveRto;

use crate::algorithm::{
    elapsed_us, Controller, Limits, LossDetection, Policy, Probe, State, Status, Timeout,
};
use crate::event::{Ack, Event, Flight, Packet, Signal, Start};
use crate::settings::Settings;
use crate::window::reno::RenoWindow;

/// Cuts of the window that DSACKs may yet show to be spurious.
#[derive(Clone, Copy, Debug)]
struct UndoState {
    start_us: u64,
    last_cut_us: u64,
    before: Limits,
    retransmitted_before: u32,
    duplicates: u32,
    is_fast_retransmit: bool,
}

/// What the last ACK said, for the events that bring no numbers of their own.
#[derive(Clone, Copy, Debug, Default)]
struct Latest {
    has_sack: bool,
    rtt_us: u32,
    rto_us: u32,
    total_retransmitted: u32,
    /// `None` from a timeout until data gets through.
    oldest_sent_us: Option<u64>,
}

/// One connection's RR-TCP. `M` holds its histogram.
#[derive(Clone, Debug)]
pub struct Rr<M> {
    limits: Limits,
    detector: AdaptiveThreshold<M>,
    window: RenoWindow,
    limited_transmit: LimitedTransmit,
    timeout: Option<InclusiveRto>,
    undo: Option<UndoState>,
    latest: Latest,
}

impl<M: Memory> Rr<M> {
    /// The detector, for tests to read.
    pub fn detector(&self) -> &AdaptiveThreshold<M> {
        &self.detector
    }

    fn steady(&self, limits: &Limits) -> Steady {
        Steady {
            cwnd: self.window.settled(limits).cwnd,
            rtt_us: self.latest.rtt_us,
        }
    }

    /// While the DSACKs of one cut may be under way, those of the next cannot be
    /// told from them, so the two stand or fall together.
    fn note_cut(&mut self, now_us: u64, is_fast_retransmit: bool, limits: &Limits) {
        let horizon_us = self.latest.rtt_us.saturating_mul(2);
        match &mut self.undo {
            Some(undo) if limits.cwnd == 1 || elapsed_us(undo.last_cut_us, now_us) < horizon_us => {
                undo.last_cut_us = now_us;
            }
            undo => {
                *undo = Some(UndoState {
                    start_us: now_us,
                    last_cut_us: now_us,
                    before: self.window.settled(limits),
                    retransmitted_before: self.latest.total_retransmitted,
                    duplicates: 0,
                    is_fast_retransmit,
                });
            }
        }
    }

    /// Restores the window once every retransmission since the cut has proved spurious.
    fn weigh_duplicates(&mut self, ack: &Ack, limits: &mut Limits) {
        let board = &ack.scoreboard;
        let Some(undo) = &mut self.undo else { return };
        undo.duplicates = undo.duplicates.saturating_add(ack.duplicates);
        let retransmitted = board
            .total_retransmitted
            .wrapping_sub(undo.retransmitted_before);
        if undo.duplicates < retransmitted || board.owes_retransmission {
            return;
        }
        if let Some(undo) = self.undo.take() {
            self.window.restore(undo.before, limits);
            if undo.is_fast_retransmit {
                let duration_us = elapsed_us(undo.start_us, ack.now_us);
                self.detector
                    .adapt(|ratio| ratio.on_false_retransmit(duration_us));
            }
        }
    }

    fn on_ack(&mut self, ack: &Ack, limits: &mut Limits) {
        self.latest = Latest {
            has_sack: ack.scoreboard.has_sack,
            rtt_us: ack.scoreboard.smoothed_rtt_us,
            rto_us: ack.rto_us,
            total_retransmitted: ack.scoreboard.total_retransmitted,
            oldest_sent_us: ack.oldest_sent_us.or(Some(ack.now_us)),
        };
        let extra_sample_us = self.detector.on_ack(ack);
        match (&mut self.timeout, extra_sample_us) {
            (Some(timeout), Some(rtt_us)) => timeout.on_extra_sample(ack, rtt_us),
            (Some(timeout), None) => timeout.on_ack(ack),
            (None, _) => {}
        }

        // A window that is not all in use has not earned more.
        if !self.limited_transmit.lift(limits) {
            self.window.on_ack(ack, limits);
        }
        if ack.duplicates > 0 {
            self.weigh_duplicates(ack, limits);
        }
        if self.window.state(limits) != State::Recovery
            && !ack.scoreboard.owes_retransmission
            && limits.cwnd > 1
        {
            let steady = self.steady(limits);
            if let Some(idle) = self.limited_transmit.apply(ack, limits) {
                self.detector
                    .adapt(|ratio| ratio.on_idle(steady, idle.duration_us, idle.duplicate_acks));
            }
        }
    }

    fn on_signal(&mut self, now_us: u64, signal: Signal, limits: &mut Limits) {
        self.limited_transmit.lift(limits);
        self.limited_transmit.cancel_idle();
        match signal {
            Signal::Recovery { .. } => self.note_cut(now_us, true, limits),
            Signal::Timeout => {
                self.note_cut(now_us, false, limits);
                if let Some(sent_us) = self.latest.oldest_sent_us.take() {
                    let (steady, rto_us) = (
                        self.steady(limits),
                        self.latest.rto_us.max(self.min_rto_us()),
                    );
                    self.detector
                        .adapt(|ratio| ratio.on_timeout(steady, rto_us));
                    self.detector.on_resend(now_us, sent_us, None);
                }
            }
            // A mark is never spurious.
            Signal::Congestion | Signal::Undo => self.undo = None,
        }
        self.window.on_signal(signal, limits);
    }

    /// Section 4.4.
    fn min_rto_us(&self) -> u32 {
        self.timeout.as_ref().map_or(0, InclusiveRto::rto_us)
    }
}

impl<M: Memory> Controller for Rr<M> {
    type Settings = Settings;

    const NAME: &'static CStr = c"rr";

    fn new(settings: &Settings, start: &Start, limits: Limits) -> Self {
        Self {
            limits,
            detector: AdaptiveThreshold::new(settings),
            window: RenoWindow::new(start),
            limited_transmit: LimitedTransmit::default(),
            timeout: settings.rr_extra_samples.then(InclusiveRto::default),
            undo: None,
            latest: Latest {
                has_sack: true,
                rtt_us: start.rtt_us.unwrap_or(0),
                total_retransmitted: start.total_retransmitted,
                ..Latest::default()
            },
        }
    }

    #[inline(always)]
    fn on_event(&mut self, event: &Event<'_>, mut limits: Limits) {
        match *event {
            Event::Ack(ack) => self.on_ack(ack, &mut limits),
            // The window answers the recovery that follows.
            Event::Loss { now_us, packet } => {
                self.limited_transmit.lift(&mut limits);
                self.detector
                    .on_resend(now_us, packet.sent_us, Some(packet.end_seq));
            }
            Event::Signal { now_us, signal } => self.on_signal(now_us, signal, &mut limits),
            Event::Restart(restart) => {
                self.latest.oldest_sent_us = Some(restart.now_us);
                self.window.on_restart(restart, &mut limits);
            }
            Event::Stall(_) => {}
        }
        self.limits = limits;
    }

    #[inline(always)]
    fn policy(&self) -> Policy {
        let mut policy = Policy {
            probe: Probe::Off,
            timeout: Timeout::AtLeast {
                rto_us: self.min_rto_us(),
            },
            ..Policy::stock(self.limits)
        };
        // Without SACK there is no scoreboard to measure.
        if self.latest.has_sack {
            policy.loss_detection = LossDetection::Controller;
            policy.allows_undo = false;
        }
        policy
    }

    fn loss_time_us(&self, packet: &Packet, flight: &Flight) -> Option<u64> {
        self.detector
            .is_lost(packet, flight)
            .then_some(packet.sent_us)
    }

    fn status(&self) -> Status {
        Status {
            state: self.window.state(&self.limits),
            deadline_us: 0,
            peak_rtt_us: 0,
            dupthresh: self.detector.threshold(),
        }
    }
}
