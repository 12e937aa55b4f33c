// SPDX-License-Identifier: GPL-2.0

//! One connection: turns the socket's state into events for its algorithm, and
//! carries the algorithm's decisions back.

#![forbid(unsafe_code)]

mod batch;
mod stopwatch;
mod takeover;
mod tally;
mod timer;

use core::num::NonZeroU64;

use batch::Batch;
use stopwatch::Stopwatch;
use takeover::Takeover;
use tally::Tally;
pub(crate) use timer::Errand;

use crate::algorithm::{narrow, Algorithm, Limits, Rate};
use crate::event::{Ack, RateSample, Scoreboard, Signal, Start};
use crate::sent::Sent;
use crate::socket::{clock_us, Flags, Socket};

const NEVER: u64 = u64::MAX;

/// What operators see, and a pacing rate that only follows the round trip, can wait
/// for this many ACKs. To refresh them on each takes a tenth of the module's time.
const ACKS_PER_REFRESH: u8 = 16;

/// What the kernel measured on one ACK.
#[derive(Default)]
pub(crate) struct Measurement {
    pub(crate) rtt_us: Option<u32>,
    pub(crate) rate: Option<RateSample>,
    pub(crate) newest_end_seq: u32,
    pub(crate) newest_was_retransmitted: bool,
    /// Whether TCP marked anything lost while it handled this ACK.
    pub(crate) marked_lost: bool,
}

/// Tells an algorithm what an ACK says that TCP does not pass on. `()` tells nothing.
pub(crate) trait Informant<A> {
    /// Returns whether there was anything to tell.
    fn inform(algorithm: &mut A, socket: Socket<'_>) -> bool;
}

impl<A> Informant<A> for () {
    fn inform(_: &mut A, _: Socket<'_>) -> bool {
        false
    }
}

/// An algorithm, and what it takes to run it on a socket.
pub(crate) struct Flow<A> {
    algorithm: A,
    takeover: Takeover,
    tally: Tally,
    stopwatch: Stopwatch,
    batch: Batch,
    timer_us: u64,
    /// The window that the algorithm last chose.
    cwnd: u32,
    /// Its pacing rate, if it has a model.
    rate: Rate,
    /// By the ACK that is being handled.
    cumulatively_acked: u32,
    acks_until_refresh: u8,
    is_resending_mtu_probe: bool,
    /// The socket's window in place of `cwnd`, until the timer has run.
    held_cwnd: Option<NonZeroU64>,
    slow_start_pacing_percent: u32,
    avoidance_pacing_percent: u32,
}

impl<A: Algorithm> Flow<A> {
    pub(crate) fn new(sent: Sent<'_>, settings: &A::Settings) -> Self {
        let socket = sent.socket;
        let defaults = socket.defaults();
        let start = Start {
            now_us: clock_us(),
            rtt_us: socket.smoothed_rtt_us(),
            initial_cwnd: defaults.initial_cwnd,
            total_retransmitted: socket.retransmissions(),
            validate_cwnd: defaults.validate_cwnd,
        };
        let mut limits = socket.limits();
        let algorithm = A::new(settings, &start, &mut limits);
        let mut flow = Self {
            takeover: Takeover::new(socket, &algorithm),
            algorithm,
            tally: Tally::new(socket),
            stopwatch: Stopwatch::STOPPED,
            batch: Batch::default(),
            timer_us: NEVER,
            cwnd: limits.cwnd,
            rate: Rate::default(),
            cumulatively_acked: 0,
            acks_until_refresh: 0,
            is_resending_mtu_probe: false,
            held_cwnd: None,
            slow_start_pacing_percent: defaults.slow_start_pacing_percent,
            avoidance_pacing_percent: defaults.avoidance_pacing_percent,
        };
        flow.conclude(sent, start.now_us, limits);
        flow
    }

    pub(crate) fn release(mut self, sent: Sent<'_>) {
        self.stop_holding_back(sent.socket);
        self.tally
            .take_news(sent.socket, self.takeover.is_detecting());
        self.tally.flush(sent.socket);
        self.takeover.end(sent, &self.algorithm);
    }

    /// Runs on each ACK before TCP looks for losses.
    #[inline]
    pub(crate) fn before_ack<I: Informant<A>>(&mut self, sent: Sent<'_>, cumulatively_acked: u32) {
        self.cumulatively_acked = cumulatively_acked;
        self.stop_holding_back(sent.socket);
        if I::inform(&mut self.algorithm, sent.socket) {
            self.takeover
                .follow(sent, &self.algorithm, sent.socket.now_us());
        }
        if self.algorithm.distrusts_rtt() {
            self.takeover.discard_rtt_sample(sent.socket);
        }
        self.takeover.disarm_kernel(sent, &self.algorithm);
    }

    /// Runs on each ACK after that, and before TCP transmits. Returns whether the ACK
    /// was routine; if not, [`Self::on_ack`] must follow.
    #[inline(always)]
    pub(crate) fn batch_ack(&mut self, sent: Sent<'_>, has_rate_sample: bool) -> bool {
        let socket = sent.socket;
        if !A::BATCHES_ACKS {
            return false;
        }
        let room_segments = self.batch.room_segments(socket);
        let Some(segments) = self.tally.take_routine(socket, room_segments) else {
            return false;
        };
        let oldest_sent_us = sent.oldest_us();
        let mut slowest_rtt_us = self.stopwatch.read(socket, oldest_sent_us);
        if has_rate_sample {
            slowest_rtt_us = slowest_rtt_us.max(socket.newest_acked_age_us());
        }
        self.stopwatch = Stopwatch::start(socket, oldest_sent_us);
        self.batch.add(segments, slowest_rtt_us);
        true
    }

    /// Comes before any other event.
    #[inline(always)]
    fn close_batch(&mut self, socket: Socket<'_>) {
        if let Some(mut acks) = A::BATCHES_ACKS.then(|| self.batch.close()).flatten() {
            acks.reordered = self.tally.has_reorderings(socket);
            self.algorithm.on_routine_acks(&acks, self.cwnd);
            self.acks_until_refresh = 0;
        }
    }

    #[inline]
    pub(crate) fn on_ack(&mut self, sent: Sent<'_>, measured: &Measurement) {
        let socket = sent.socket;
        self.close_batch(socket);
        let flags = socket.flags();
        let mut oldest_sent_us = None;
        if self.takeover.is_detecting() {
            // NewReno answers every partial ACK with a loss, whatever its threshold.
            if measured.marked_lost && !flags.has_sack() {
                socket.unmark_first_unacked();
            }
            oldest_sent_us = sent.oldest_us();
        }

        let ack = self.describe_ack(socket, flags, measured, oldest_sent_us);
        let mut limits = socket.limits();
        self.algorithm.on_ack(&ack, &mut limits);

        if self.takeover.is_behind(&self.algorithm) {
            self.conclude(sent, ack.now_us, limits);
        } else {
            self.apply_after_ack(socket, limits);
            self.schedule(sent, flags, ack.now_us, oldest_sent_us, 0);
            if A::BATCHES_ACKS {
                self.batch.open(socket, flags, &self.algorithm, &ack);
            }
        }
        if A::JUDGES_BY_SEQUENCE
            && !flags.is_reducing()
            && self.has_overdue_packet(sent, flags, ack.now_us)
        {
            self.hold_back(socket);
        }
    }

    /// The ACK has shown a first loss, which the timer is about to repair. New data would
    /// take the retransmission's place in the queue that has just overflowed.
    fn hold_back(&mut self, socket: Socket<'_>) {
        let cwnd = socket.set_cwnd(self.cwnd.min(socket.in_flight()));
        self.held_cwnd = NonZeroU64::new(cwnd.into());
    }

    #[inline(always)]
    fn stop_holding_back(&mut self, socket: Socket<'_>) {
        if let Some(held) = A::JUDGES_BY_SEQUENCE
            .then(|| self.held_cwnd.take())
            .flatten()
        {
            // In proportion, as a successful MTU probe may have scaled it meanwhile.
            let product = u64::from(self.cwnd) * u64::from(socket.limits().cwnd);
            socket.set_cwnd(narrow(product / held));
        }
    }

    /// Passes on a DSACK that comes when all is acknowledged.
    #[inline(never)]
    pub(crate) fn on_ack_while_idle(&mut self, sent: Sent<'_>) {
        let socket = sent.socket;
        if self.tally.has_only_duplicates(socket) {
            let ack = self.describe_ack(socket, socket.flags(), &Measurement::default(), None);
            let mut limits = socket.limits();
            self.algorithm.on_ack(&ack, &mut limits);
            self.conclude(sent, ack.now_us, limits);
        }
    }

    #[inline(always)]
    fn describe_ack(
        &mut self,
        socket: Socket<'_>,
        flags: Flags,
        measured: &Measurement,
        oldest_sent_us: Option<u64>,
    ) -> Ack {
        let news = self.tally.take_news(socket, self.takeover.is_detecting());
        let mut scoreboard = Scoreboard::default();
        if A::NEEDS_SCOREBOARD {
            scoreboard = socket.scoreboard(flags);
            scoreboard.newest_end_seq = measured.newest_end_seq;
            scoreboard.newest_was_retransmitted = measured.newest_was_retransmitted;
        }
        // If an ACK covers a resent packet, the kernel times it by a timestamp
        // that may be backdated, or by a packet whose own SACK went missing.
        let mut newest_rtt_us = measured.rtt_us;
        let mut rtt_us = measured.rtt_us;
        if flags.has_sack() || self.algorithm.backdates() {
            newest_rtt_us = measured.rate.map(|_| socket.newest_acked_age_us());
            rtt_us = newest_rtt_us.filter(|_| !measured.newest_was_retransmitted);
        }
        Ack {
            now_us: socket.now_us(),
            // TCP counts a duplicate as a delivery.
            delivered: news.delivered.saturating_sub(news.duplicates),
            acked_without_sack: (!flags.has_sack()).then_some(self.cumulatively_acked),
            lost: news.lost,
            duplicates: news.duplicates,
            reordered: news.reorderings != 0,
            ecn_echo: news.ecn_echoes != 0,
            rtt_us,
            slowest_rtt_us: self
                .stopwatch
                .read(socket, oldest_sent_us)
                .max(newest_rtt_us.unwrap_or(0)),
            rate: measured.rate,
            in_flight: socket.in_flight(),
            oldest_sent_us,
            cwnd_limited: flags.is_cwnd_limited(),
            app_limited: socket.is_app_limited(),
            rto_us: socket.own_rto_us(),
            scoreboard,
        }
    }

    pub(crate) fn on_signal(&mut self, sent: Sent<'_>, signal: Signal) {
        let socket = sent.socket;
        self.close_batch(socket);
        self.held_cwnd = self.held_cwnd.filter(|_| signal != Signal::Timeout);
        self.stop_holding_back(socket);
        self.takeover.disarm_kernel(sent, &self.algorithm);
        if self.is_resending_mtu_probe {
            return;
        }
        let kernel_limits = socket.limits();
        let mut limits = kernel_limits;
        if signal == Signal::Timeout {
            socket.forget_first_retransmission();
            self.takeover.on_timeout(socket);
            // TCP has cut the window already. Show the algorithm what it was.
            limits.cwnd = self.cwnd;
        }
        self.algorithm
            .on_signal(socket.now_us(), signal, &mut limits);
        if signal == Signal::Timeout {
            limits.cwnd = limits.cwnd.min(kernel_limits.cwnd);
        }
        self.conclude(sent, socket.now_us(), limits);
    }

    /// Runs before TCP transmits, and makes sure that a timer covers it.
    #[inline]
    pub(crate) fn before_send(&mut self, sent: Sent<'_>) {
        let socket = sent.socket;
        self.takeover.before_send(socket);
        if socket.outstanding() == 0 {
            self.restart(socket);
        } else if self.stopwatch.is_stopped()
            && self.takeover.is_detecting()
            && !socket.is_repairing()
        {
            // The flight began from idle, so no ACK has noted its oldest packet.
            sent.hold();
            self.stopwatch = Stopwatch::start(socket, sent.oldest_us());
        }
        if self.timer_us == NEVER {
            self.cover_next_packet(sent, socket.now_us());
        }
    }

    #[inline(never)]
    fn restart(&mut self, socket: Socket<'_>) {
        let mut limits = socket.limits();
        self.algorithm.on_restart(&socket.restart(), &mut limits);
        self.apply(socket, limits);
    }

    /// Carries out all that the algorithm wants after a rare event.
    #[inline(never)]
    fn conclude(&mut self, sent: Sent<'_>, now_us: u64, limits: Limits) {
        self.takeover.follow(sent, &self.algorithm, now_us);
        self.takeover.disarm_kernel(sent, &self.algorithm);
        self.apply(sent.socket, limits);
        self.stopwatch = Stopwatch::STOPPED;
        self.schedule(sent, sent.socket.flags(), now_us, sent.oldest_us(), 0);
    }

    #[inline(always)]
    fn apply_after_ack(&mut self, socket: Socket<'_>, limits: Limits) {
        let pacing = self.algorithm.pacing();
        let changes_rate = pacing.is_none() && socket.clamped(limits.cwnd) != self.cwnd;
        if self.acks_until_refresh == 0 || changes_rate || socket.outstanding() == 0 {
            return self.apply(socket, limits);
        }
        self.acks_until_refresh -= 1;
        self.cwnd = socket.set_limits(limits).cwnd;
        if let Some(pacing) = pacing.filter(|pacing| pacing.rate != self.rate) {
            self.rate = pacing.rate;
            socket.pace_at(pacing.rate);
        }
    }

    #[inline(never)]
    fn apply(&mut self, socket: Socket<'_>, limits: Limits) {
        let limits = socket.set_limits(limits);
        self.cwnd = limits.cwnd;
        self.acks_until_refresh = ACKS_PER_REFRESH - 1;
        socket.publish(self.algorithm.status(&limits));
        match self.algorithm.pacing() {
            Some(pacing) => {
                self.rate = pacing.rate;
                socket.pace_by_model(&pacing);
            }
            None if limits.cwnd < limits.ssthresh / 2 => {
                socket.pace_by_window(limits.cwnd, self.slow_start_pacing_percent);
            }
            None => socket.pace_by_window(limits.cwnd, self.avoidance_pacing_percent),
        }
    }
}
