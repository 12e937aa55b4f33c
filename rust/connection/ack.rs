// SPDX-License-Identifier: GPL-2.0

//! An ACK's way: once before TCP looks for losses, and once after.

use super::socket::{Socket, Tcp};
use super::{Connection, Moment, Reading, Stopwatch, Takeover};
use crate::algorithm::{elapsed_us, Controller};
use crate::event::{Ack, Event, RateSample, Scoreboard};

/// What TCP knows of an ACK before it looks for losses.
#[derive(Clone, Copy, Debug, Default)]
pub struct AckSample {
    /// The segments that the cumulative ACK newly covers.
    pub acked: u32,
    /// The round trip that TCP has drawn from it.
    pub rtt_us: Option<u32>,
}

/// What TCP knows afterwards: its `struct rate_sample`.
#[derive(Clone, Copy, Debug, Default)]
pub struct RateReport {
    /// The round trip of the newest packet acknowledged.
    pub rtt_us: Option<u32>,
    /// The delivery rate during that packet's flight.
    pub rate: Option<RateSample>,
    /// Where that packet ends.
    pub newest_end_seq: u32,
    /// Whether it had been resent.
    pub newest_was_retransmitted: bool,
    /// Whether TCP marked anything lost while it handled this ACK.
    pub marked_lost: bool,
}

impl<C: Controller> Connection<C> {
    /// Runs on each ACK before TCP looks for losses.
    #[inline(always)]
    pub fn before_ack(&mut self, socket: &mut impl Socket, sample: AckSample) {
        self.cumulatively_acked = sample.acked;
        if self.must_review_ack {
            self.review_ack(socket, sample);
        }
        self.takeover.hide_sent(socket);
    }

    /// Takes back what TCP should not have concluded from this ACK, or is about to.
    #[inline(never)]
    fn review_ack(&mut self, socket: &mut impl Socket, sample: AckSample) {
        self.takeover.raise_reordering(socket);
        self.takeover.forbid_undo(socket);
        if sample.rtt_us.is_some() {
            self.rto.on_rtt_sample();
            if self.silent_since_us.is_some() {
                self.backdating.discard_rtt_sample(socket);
            }
        }
        if sample.acked > 0 && self.backdating.has_resent() {
            // Some receivers drop an old-stamped duplicate without a DSACK. The echo is
            // then the only evidence of how late the original was.
            self.original_rtt_us = self.backdating.review_echo(socket, sample.rtt_us);
        }
    }

    /// Runs on each ACK after TCP has looked for losses, and before it transmits.
    #[inline(always)]
    pub fn on_ack(&mut self, socket: &mut impl Socket, report: impl FnOnce() -> RateReport) {
        let is_steady = socket.sacked_out() == 0
            && (self.tally.only_delivered(socket.totals()))
                .is_some_and(|delivered| self.steady.covers(delivered, socket.tcp_mstamp_us()));
        if is_steady {
            self.stopwatch = Stopwatch::default();
            Takeover::keep(socket);
        } else {
            self.hear_ack(socket, report);
        }
    }

    #[inline(never)]
    fn hear_ack(&mut self, socket: &mut impl Socket, report: impl FnOnce() -> RateReport) {
        let report = &report();
        // NewReno answers every partial ACK with a loss, whatever its threshold.
        if report.marked_lost && self.takeover.is_hiding() && !socket.read().has_sack {
            socket.unmark_first_unacked();
        }
        if report.newest_was_retransmitted && self.original_rtt_us.is_none() {
            self.backdating.on_copy_delivered(socket);
        }
        let reading = self.read_hidden(socket, socket.tcp_mstamp_us());
        let ack = self.describe(socket, &reading, report);
        if self.cumulatively_acked > 0 {
            self.rto.on_progress(reading.now_us);
        }
        let limits = self.takeover.limits(&reading.tcp);
        self.controller.on_event(&Event::Ack(&ack), limits);
        self.apply(socket, &reading, self.controller.policy(), Moment::Ack);
    }

    /// Passes on a DSACK that comes when all is acknowledged, for which TCP makes
    /// neither of the other two calls.
    #[inline(never)]
    pub fn on_ack_while_idle(&mut self, socket: &mut impl Socket) {
        let reading = self.read_hidden(socket, socket.tcp_mstamp_us());
        if self.tally.has_only_dsacks(&reading.tcp) {
            self.cumulatively_acked = 0;
            let ack = self.describe(socket, &reading, &RateReport::default());
            let limits = self.deliver(&Event::Ack(&ack), self.takeover.limits(&reading.tcp));
            self.apply_rarely(socket, &reading, limits, Moment::Ack);
        }
    }

    #[inline(always)]
    fn describe(
        &mut self,
        socket: &mut impl Socket,
        reading: &Reading,
        report: &RateReport,
    ) -> Ack {
        let (now_us, tcp) = (reading.now_us, &reading.tcp);
        let deltas = self
            .tally
            .take_deltas(socket, tcp, self.takeover.is_hiding());
        let oldest_sent_us = reading.oldest.map(|packet| packet.sent_us);
        // If an ACK covers a resent packet, the kernel times it by a timestamp
        // that may be backdated, or by a packet whose own SACK went missing.
        let (mut newest_rtt_us, mut rtt_us) = (report.rtt_us, report.rtt_us);
        if tcp.has_sack || self.backdating.has_resent() {
            newest_rtt_us = report.rate.map(|_| elapsed_us(tcp.first_tx_us, now_us));
            rtt_us = newest_rtt_us.filter(|_| !report.newest_was_retransmitted);
        }
        Ack {
            now_us,
            // TCP counts a duplicate as a delivery.
            delivered: deltas.delivered.saturating_sub(deltas.dsack_dups),
            acked_without_sack: (!tcp.has_sack).then_some(self.cumulatively_acked),
            duplicates: deltas.dsack_dups,
            reordered: deltas.reord_seen != 0,
            rtt_us,
            slowest_rtt_us: (self.stopwatch.read(tcp, oldest_sent_us, now_us))
                .max(newest_rtt_us.unwrap_or(0))
                .max(self.original_rtt_us.take().unwrap_or(0)),
            rate: report.rate,
            in_flight: tcp.in_flight(),
            oldest_sent_us,
            cwnd_limited: tcp.is_cwnd_limited,
            app_limited: tcp.is_app_limited,
            rto_us: tcp.rtt.rto_us(),
            scoreboard: scoreboard(tcp, report),
        }
    }
}

#[inline(always)]
fn scoreboard(tcp: &Tcp, report: &RateReport) -> Scoreboard {
    Scoreboard {
        has_sack: tcp.has_sack,
        is_reducing: tcp.is_reducing,
        owes_retransmission: tcp.lost_out > tcp.retrans_out,
        outstanding: tcp.packets_out,
        beyond_gap: tcp.sacked_out,
        total_retransmitted: tcp.total_retrans,
        smoothed_rtt_us: tcp.rtt.smoothed_us().unwrap_or(0),
        segment_bytes: tcp.mss_bytes.into(),
        sent_seq: tcp.snd_nxt,
        highest_acked_seq: tcp.fack,
        newest_end_seq: report.newest_end_seq,
        newest_was_retransmitted: report.newest_was_retransmitted,
    }
}
