// SPDX-License-Identifier: GPL-2.0

//! One connection: turns the socket's state into events for its algorithm, and
//! carries the algorithm's decisions back.

#![forbid(unsafe_code)]

use crate::algorithm::{elapsed_us, Algorithm, Limits};
use crate::event::{Ack, Flight, RateSample, Signal, Start};
use crate::sent::{Scope, Sent};
use crate::settings::Settings;
use crate::socket::{clock_us, Counter, Flags, Socket, Totals};
use crate::sweep::{sweep, Suspects};

const NEVER: u64 = u64::MAX;

/// In a burst of drops the timer rests for this part of the packet's age, but
/// no longer than [`MAX_TIMER_REST_US`], so as not to fire for every packet.
const TIMER_REST_DIVISOR: u32 = 32;
const MAX_TIMER_REST_US: u32 = 1_000;

/// What the kernel measured on one ACK.
pub(crate) struct Measurement {
    pub(crate) rtt_us: Option<u32>,
    pub(crate) rate: Option<RateSample>,
    /// Whether TCP marked anything lost while it handled this ACK.
    pub(crate) marked_lost: bool,
}

/// An algorithm, and what it takes to run it on a socket.
pub(crate) struct Flow<A> {
    algorithm: A,
    /// The socket's totals when the algorithm last heard of them.
    totals: Totals,
    /// `totals.reorderings` when it was last added to the counters.
    counted_reorderings: u32,
    /// The window that the algorithm last chose.
    cwnd: u32,
    /// While the algorithm detects loss: TCP's own duplicate ACK threshold.
    saved_dupack_threshold: Option<u32>,
    /// The oldest packet in flight after the last event, if the ACK that
    /// removes it will time it truly; else `NEVER`.
    timed_sent_us: u64,
    /// The socket's retransmissions at that time.
    timed_retransmissions: u32,
    timer_us: u64,
    slow_start_pacing_percent: u32,
    avoidance_pacing_percent: u32,
    switched_pacing_on: bool,
}

impl<A: Algorithm> Flow<A> {
    pub(crate) fn new(sent: Sent<'_>, settings: &Settings) -> Self {
        let socket = sent.socket;
        let defaults = socket.defaults();
        let start = Start {
            now_us: clock_us(),
            rtt_us: socket.smoothed_rtt_us(),
            initial_cwnd: defaults.initial_cwnd,
            validate_cwnd: defaults.validate_cwnd,
        };
        let mut limits = socket.limits();
        let algorithm = A::new(settings, &start, &mut limits);
        let mut flow = Self {
            switched_pacing_on: algorithm.pacing().is_some() && socket.switch_pacing(true),
            algorithm,
            totals: socket.totals(),
            counted_reorderings: socket.totals().reorderings,
            cwnd: limits.cwnd,
            saved_dupack_threshold: None,
            timed_sent_us: NEVER,
            timed_retransmissions: 0,
            timer_us: NEVER,
            slow_start_pacing_percent: defaults.slow_start_pacing_percent,
            avoidance_pacing_percent: defaults.avoidance_pacing_percent,
        };
        flow.conclude(sent, start.now_us, limits);
        flow
    }

    /// Leaves the socket as another algorithm expects to find it.
    pub(crate) fn release(mut self, sent: Sent<'_>) {
        self.take_news(sent.socket);
        self.stop_detecting(sent);
        if self.switched_pacing_on {
            sent.socket.switch_pacing(false);
        }
    }

    /// Runs on each ACK before TCP looks for losses, and leaves it none to find.
    #[inline]
    pub(crate) fn disarm_kernel(&self, sent: Sent<'_>) {
        let Some(saved_threshold) = self.saved_dupack_threshold else {
            return;
        };
        let socket = sent.socket;
        sent.hold();
        socket.raise_rto_to(self.algorithm.min_rto_us());
        // Put back whenever all is acknowledged, or the closing socket would
        // teach it to others through tcp_metrics.
        socket.set_dupack_threshold(match socket.outstanding() {
            0 => saved_threshold,
            segments => segments.saturating_add(2).max(saved_threshold),
        });
        if !A::KEEPS_PROBE_AND_UNDO {
            socket.suppress_probe_and_undo();
        }
    }

    #[inline]
    pub(crate) fn on_ack(&mut self, sent: Sent<'_>, measured: &Measurement) {
        let socket = sent.socket;
        let flags = socket.flags();
        let mut oldest_sent_us = None;
        if self.is_detecting() {
            // NewReno answers every partial ACK with a loss, whatever its threshold.
            if measured.marked_lost && !flags.has_sack() {
                socket.unmark_first_unacked();
            }
            oldest_sent_us = sent.oldest_us();
        }

        let news = self.take_news(socket);
        let now_us = socket.now_us();
        let ack = Ack {
            now_us,
            // TCP counts a duplicate as a delivery.
            delivered: news.delivered.saturating_sub(news.duplicates),
            lost: news.lost,
            duplicates: news.duplicates,
            reordered: news.reorderings != 0,
            ecn_echo: news.ecn_echoes != 0,
            rtt_us: measured.rtt_us,
            slowest_rtt_us: self
                .timed_rtt_us(socket, oldest_sent_us)
                .max(measured.rtt_us.unwrap_or(0)),
            rate: measured.rate,
            in_flight: socket.in_flight(),
            oldest_sent_us,
            cwnd_limited: flags.is_cwnd_limited(),
            app_limited: socket.is_app_limited(),
            rto_us: socket.own_rto_us(),
        };
        let mut limits = socket.limits();
        self.algorithm.on_ack(&ack, &mut limits);

        if self.algorithm.detects_loss() == self.is_detecting() {
            self.apply(socket, limits);
            self.schedule(sent, flags, now_us, oldest_sent_us, 0);
        } else {
            self.conclude(sent, now_us, limits);
        }
    }

    pub(crate) fn on_signal(&mut self, sent: Sent<'_>, signal: Signal) {
        let socket = sent.socket;
        self.disarm_kernel(sent);
        let kernel_limits = socket.limits();
        let mut limits = kernel_limits;
        if signal == Signal::Timeout {
            // TCP has cut the window already. Show the algorithm what it was.
            limits.cwnd = self.cwnd;
        }
        self.algorithm
            .on_signal(socket.now_us(), signal, &mut limits);
        if signal == Signal::Timeout {
            limits.cwnd = limits.cwnd.min(kernel_limits.cwnd);
        }
        self.conclude(sent, socket.now_us(), limits);
        // The signal may be about to resend the packet, unseen.
        self.timed_sent_us = NEVER;
    }

    /// Runs before TCP transmits, and makes sure that a timer covers it.
    #[inline]
    pub(crate) fn before_send(&mut self, sent: Sent<'_>) {
        let socket = sent.socket;
        if socket.outstanding() == 0 {
            let mut limits = socket.limits();
            self.algorithm.on_restart(&socket.restart(), &mut limits);
            self.apply(socket, limits);
        } else if self.timed_sent_us == NEVER && self.is_detecting() && !socket.is_repairing() {
            // The flight began from idle, so no ACK has noted its oldest packet.
            sent.hold();
            self.timed_sent_us = sent.oldest_us().unwrap_or(NEVER);
            self.timed_retransmissions = socket.retransmissions();
        }
        if self.timer_us == NEVER && self.is_detecting() {
            self.cover_next_packet(sent, socket.now_us());
        }
    }

    /// Shows RACK the overdue packets, and returns whether there are any.
    pub(crate) fn on_timer(&mut self, sent: Sent<'_>) -> bool {
        let socket = sent.socket;
        let flags = socket.flags();
        self.timer_us = NEVER;
        if !self.is_detecting() || !flags.is_transferring() {
            return false;
        }
        self.count_waited_out(socket);

        sent.hold();
        let was_waiting = self.algorithm.waits_until_us().is_some();
        let mut limits = socket.limits();
        let (scope, flight) = evidence(socket, flags);
        let mut suspects = sent.suspects(scope);
        let any_lost = sweep(
            &mut self.algorithm,
            clock_us(),
            &mut suspects,
            &flight,
            &mut limits,
        );

        if !was_waiting && self.algorithm.waits_until_us().is_some() {
            socket.count(Counter::Backoffs, 1);
        }
        self.apply(socket, limits);
        any_lost
    }

    /// Runs after [`Self::on_timer`], and after RACK if that had work for it.
    pub(crate) fn after_timer(&mut self, sent: Sent<'_>) {
        let flags = sent.socket.flags();
        if !self.is_detecting() || !flags.is_transferring() {
            return;
        }
        self.disarm_kernel(sent);
        self.timed_sent_us = NEVER;
        // With nothing in flight the timer stops, until `before_send`.
        if let Some(sent_us) = sent.oldest_us() {
            let now_us = clock_us();
            let rest_us = (elapsed_us(sent_us, now_us) / TIMER_REST_DIVISOR).min(MAX_TIMER_REST_US);
            let not_before_us = now_us.saturating_add(rest_us.into());
            self.schedule(sent, flags, now_us, Some(sent_us), not_before_us);
        }
    }

    fn is_detecting(&self) -> bool {
        self.saved_dupack_threshold.is_some()
    }

    fn stop_detecting(&mut self, sent: Sent<'_>) {
        let Some(threshold) = self.saved_dupack_threshold.take() else {
            return;
        };
        self.count_waited_out(sent.socket);
        self.timed_sent_us = NEVER;
        sent.give_back();
        sent.socket.set_dupack_threshold(threshold);
        sent.socket.reset_rto();
        if !A::KEEPS_PROBE_AND_UNDO {
            sent.socket.allow_probe();
        }
    }

    /// Carries out all that the algorithm wants after a rare event.
    #[inline(never)]
    fn conclude(&mut self, sent: Sent<'_>, now_us: u64, limits: Limits) {
        let socket = sent.socket;
        if !self.algorithm.detects_loss() {
            self.stop_detecting(sent);
        } else if !self.is_detecting() {
            self.saved_dupack_threshold = Some(socket.dupack_threshold());
            self.counted_reorderings = self.totals.reorderings;
        }
        self.disarm_kernel(sent);
        self.apply(socket, limits);
        self.schedule(sent, socket.flags(), now_us, sent.oldest_us(), 0);
    }

    #[inline(always)]
    fn apply(&mut self, socket: Socket<'_>, limits: Limits) {
        let limits = socket.set_limits(limits);
        self.cwnd = limits.cwnd;
        socket.publish(self.algorithm.status(&limits));
        match self.algorithm.pacing() {
            Some(pacing) => socket.pace_by_model(&pacing),
            None if limits.cwnd < limits.ssthresh / 2 => {
                socket.pace_by_window(limits.cwnd, self.slow_start_pacing_percent);
            }
            None => socket.pace_by_window(limits.cwnd, self.avoidance_pacing_percent),
        }
    }

    /// Makes sure that a timer fires no later than the algorithm's next step.
    #[inline(always)]
    fn schedule(
        &mut self,
        sent: Sent<'_>,
        flags: Flags,
        now_us: u64,
        oldest_sent_us: Option<u64>,
        not_before_us: u64,
    ) {
        let socket = sent.socket;
        if !self.is_detecting() || !flags.is_transferring() {
            return;
        }
        // Without SACK, a packet behind a hole is acknowledged only with it.
        let is_timed = flags.has_sack() || !socket.is_repairing();
        self.timed_sent_us = oldest_sent_us.filter(|_| is_timed).unwrap_or(NEVER);
        self.timed_retransmissions = socket.retransmissions();

        if let Some(until_us) = self.algorithm.waits_until_us() {
            return socket.time_out_in(elapsed_us(now_us, until_us));
        }
        let (scope, flight) = evidence(socket, flags);
        let suspect_sent_us = match scope {
            Scope::All => oldest_sent_us,
            Scope::FirstUnacked => sent.suspects(scope).first().map(|packet| packet.sent_us),
        };
        match suspect_sent_us {
            Some(sent_us) => {
                let due_us = self.algorithm.due_us(sent_us, &flight);
                self.wake_by(sent, due_us.unwrap_or(NEVER).max(not_before_us));
            }
            None => self.cover_next_packet(sent, now_us),
        }
    }

    fn cover_next_packet(&mut self, sent: Sent<'_>, now_us: u64) {
        let flight = Flight {
            is_lone: false,
            ..sent.socket.flight()
        };
        self.wake_by(
            sent,
            self.algorithm.due_us(now_us, &flight).unwrap_or(NEVER),
        );
    }

    /// The timer only ever comes forward: to fire early once per deadline is
    /// cheaper than to move it on every ACK.
    #[inline(always)]
    fn wake_by(&mut self, sent: Sent<'_>, due_us: u64) {
        if due_us < self.timer_us {
            self.timer_us = due_us;
            sent.wake_at(due_us);
        }
    }

    /// The kernel times the newest packet of an ACK, but a peak is made by the
    /// oldest. Returns 0 unless this ACK removed the oldest packet in flight.
    fn timed_rtt_us(&self, socket: Socket<'_>, oldest_sent_us: Option<u64>) -> u32 {
        let is_gone = oldest_sent_us.is_none_or(|sent_us| sent_us > self.timed_sent_us);
        if is_gone && socket.retransmissions() == self.timed_retransmissions {
            elapsed_us(self.timed_sent_us, socket.now_us())
        } else {
            0
        }
    }

    /// How far the totals have moved since the last call.
    #[inline(always)]
    fn take_news(&mut self, socket: Socket<'_>) -> Totals {
        let (new, old) = (socket.totals(), self.totals);
        self.totals = new;
        let news = Totals {
            delivered: new.delivered.wrapping_sub(old.delivered),
            lost: new.lost.wrapping_sub(old.lost),
            duplicates: new.duplicates.wrapping_sub(old.duplicates),
            reorderings: new.reorderings.wrapping_sub(old.reorderings),
            ecn_echoes: new.ecn_echoes.wrapping_sub(old.ecn_echoes),
        };
        socket.count(Counter::Losses, news.lost);
        socket.count(Counter::Needless, news.duplicates);
        news
    }

    /// In batches, to keep a shared cache line off the ACK path.
    fn count_waited_out(&mut self, socket: Socket<'_>) {
        let reorderings = self.totals.reorderings;
        socket.count(
            Counter::WaitedOut,
            reorderings.wrapping_sub(self.counted_reorderings),
        );
        self.counted_reorderings = reorderings;
    }
}

/// What the receiver's ACKs allow to be said of the packets in flight.
#[inline(always)]
fn evidence(socket: Socket<'_>, flags: Flags) -> (Scope, Flight) {
    let mut flight = socket.flight();
    if flight.has_gap && !flags.has_sack() {
        // Whatever caused the duplicate ACKs came after the missing packet.
        flight.newest_delivered_sent_us = NEVER;
        (Scope::FirstUnacked, flight)
    } else {
        (Scope::All, flight)
    }
}
