// SPDX-License-Identifier: GPL-2.0

//! What an ACK tells the wrapper. All of it happens in `pkts_acked`: TCP has then updated its
//! scoreboard, but has neither looked for losses nor counted the ACK's deliveries.

use core::mem::replace;

use super::super::socket::{Tcp, Totals};
use super::super::{AckSample, CaState};
use super::start::Start;
use super::{may_take_charge, prior_of, rtt_us, sends_dsacks, window, WrappedSocket, Wrapper};
use crate::algorithm::elapsed_us;
use crate::detector::adaptive::{reordering_window_us, Arrival, Detector};

/// An early retransmission counts as a loss within two deadlines of its original, unless no ACK comes.
const STALE_DEADLINES: u32 = 4;

/// The socket as the last ACK or run of the timer left it, and what the present ACK shows.
pub(super) struct LastAck {
    pub(super) time_us: u64,
    pub(super) total_retrans: u32,
    lost: u32,
    /// The segments that are marked lost, and have yet to be resent.
    unsent: u32,
    srtt_us: u32,
    rack_sent_us: u64,
    snd_wnd: u32,
    /// `rcv_nxt` at the last ACK, if that delivered nothing and opened no window. If it is the same
    /// at the next ACK, that segment carried no data either, and was a duplicate ACK.
    empty_at_seq: Option<u32>,
    /// The round trip of a packet that nothing overtook.
    rtt_us: Option<u32>,
    delivered: u32,
}

impl LastAck {
    pub(super) fn new(socket: &impl WrappedSocket, tcp: &Tcp) -> Self {
        Self {
            time_us: socket.tcp_mstamp_us(),
            total_retrans: tcp.total_retrans,
            lost: tcp.totals.lost,
            unsent: tcp.lost_out.saturating_sub(tcp.retrans_out),
            srtt_us: tcp.rtt.srtt_us,
            rack_sent_us: tcp.rack_sent_us,
            snd_wnd: tcp.snd_wnd,
            empty_at_seq: None,
            rtt_us: None,
            delivered: 0,
        }
    }
}

impl Wrapper {
    /// Comes before the inner algorithm's `pkts_acked`, in place of [`Self::enter`]. Returns
    /// the round trip to show it.
    #[inline(always)]
    pub fn before_ack(
        &mut self,
        socket: &mut impl WrappedSocket,
        sample: AckSample,
    ) -> Option<u32> {
        let tcp = socket.read();
        let deltas = self.take_deltas(socket, &tcp);
        self.room.enter(socket);
        self.last_ack.delivered = deltas.delivered;
        if tcp.totals.dsack_dups == 0 || self.detector.is_none() {
            self.infer_spurious(socket, &tcp, &deltas, sample);
        }
        self.reconsider(socket, &tcp);
        let shown_us = match self.detector {
            Some(_) => self.measure(socket, &tcp, &deltas, sample),
            None => sample.rtt_us,
        };
        // A backdated copy can outlast the hand-back.
        if self.backdating.has_resent() && sample.acked > 0 {
            self.backdating.review_echo(socket, sample.rtt_us);
        }
        // `review_echo` may have restored the RTT estimate, so read it anew.
        let reviewed = socket.read();
        self.backdating.save_estimates(&reviewed);
        self.last_ack.time_us = socket.tcp_mstamp_us();
        self.last_ack.rack_sent_us = tcp.rack_sent_us;
        self.last_ack.srtt_us = reviewed.rtt.srtt_us;
        shown_us
    }

    /// Comes after it, in place of [`Self::leave`]. Returns whether TCP is to reduce the
    /// window, for a loss that it has not seen because it was repaired early.
    #[inline(always)]
    pub fn after_ack(&mut self, socket: &mut impl WrappedSocket) -> bool {
        let (now_us, tcp) = (socket.tcp_mstamp_us(), socket.read());
        let (mut room, mut overtaken, mut must_reduce) = (0, 0, false);
        if let Some(detector) = &mut self.detector {
            let window = window(socket);
            // A rate-based window is a ceiling of about twice what is sent in a round trip.
            let sent = window >> u32::from(socket.is_rate_based());
            if let Some(losses) = detector.take_losses(now_us, window) {
                // The tally counts them with the next ACK.
                socket.add_lost(losses.segments);
                // After a pause, a loss says nothing about the path any more.
                let is_recent =
                    elapsed_us(losses.sent_us, now_us) / STALE_DEADLINES < detector.deadline_us();
                must_reduce = is_recent && losses.sent_us > self.reduced_us;
            }
            overtaken = tcp.missing().saturating_sub(tcp.lost_out);
            let (min_rtt_us, slow_us) = (socket.min_rtt_us(), detector.slow_path_queue_us());
            self.queue
                .on_ack(now_us, self.last_ack.rtt_us, min_rtt_us, slow_us);
            self.has_excess_holes = overtaken > detector.late_segments(sent);
            room = overtaken.min(detector.room(sent, self.queue.is_on_slow_path()));
            if self.start == Start::Running && socket.is_rate_based() {
                // bbr sizes its window by the least round trip. Early in Startup packets are too
                // far apart to overtake each other, so the slow ones would get no room. Add what
                // the pacing rate sends in the difference between srtt and that least round trip.
                let lateness_us = rtt_us(&tcp).saturating_sub(min_rtt_us);
                room = room.max(socket.paced_segments(lateness_us));
            }
            room = room.min(tcp.snd_cwnd_clamp.saturating_sub(tcp.snd_cwnd));
            if self.start != Start::Over {
                self.start.on_ack(socket, &self.queue);
            }
        }
        if room > 0 || !self.room.is_empty() {
            let added = self
                .room
                .resize(socket, room, overtaken, self.last_ack.delivered);
            self.tally.skip_delivered(added);
        }
        self.room.leave(socket);
        self.schedule(socket, &socket.read(), now_us, false);
        must_reduce
    }

    /// Hands what TCP has counted since the last call to the detector or the evidence.
    #[inline(always)]
    pub(super) fn take_deltas(&mut self, socket: &mut impl WrappedSocket, tcp: &Tcp) -> Totals {
        let dsacks = self.tally.new_dsacks(tcp);
        let deltas = self.tally.take_deltas(socket, tcp, self.detector.is_some());
        if deltas.reord_seen != 0 {
            self.evidence.on_reordering();
        }
        let last = &self.last_ack;
        if tcp.total_retrans != last.total_retrans
            || tcp.totals.lost != last.lost
            || last.unsent > 0
        {
            self.count_tcp_retrans(socket);
        }
        if dsacks > 0
            && self.duplicates.are_credible(
                socket.tcp_mstamp_us(),
                rtt_us(tcp),
                tcp.total_retrans,
                dsacks,
            )
        {
            self.on_dsacks(socket, dsacks);
        }
        deltas
    }

    /// Notes what TCP has marked lost or resent by itself.
    #[inline(never)]
    pub(super) fn count_tcp_retrans(&mut self, socket: &mut impl WrappedSocket) {
        let (tcp, last) = (socket.read(), &mut self.last_ack);
        let resent =
            (tcp.total_retrans).wrapping_sub(replace(&mut last.total_retrans, tcp.total_retrans));
        let marked = (tcp.totals.lost).wrapping_sub(replace(&mut last.lost, tcp.totals.lost));
        let was_unsent = replace(
            &mut last.unsent,
            tcp.lost_out.saturating_sub(tcp.retrans_out),
        );
        self.backdating.note_fresh_copies(socket, &tcp);
        if self.detector.is_some() || socket.ca_state() != Some(CaState::Recovery) {
            return self.evidence.on_timer_retrans(resent);
        }
        self.evidence.on_declared(socket.tcp_mstamp_us(), marked);
        // The window or the host's queue can hold a retransmission back until its original arrives.
        let arrived_late =
            (was_unsent.saturating_add(marked)).saturating_sub(resent.saturating_add(last.unsent));
        if arrived_late > 0 {
            self.evidence.on_spurious(arrived_late);
            self.consider_trial(socket);
        }
    }

    #[inline(never)]
    fn on_dsacks(&mut self, socket: &mut impl WrappedSocket, mut segments: u32) {
        if let Some(detector) = &mut self.detector {
            segments = detector.on_dsack(socket.tcp_mstamp_us(), segments);
            if sends_dsacks(&socket.read()) {
                detector.expect_dsacks();
            }
        }
        // No hook runs for a DSACK that finds nothing outstanding, so it may date from the last ACK.
        self.evidence.on_dsacks(self.last_ack.time_us, segments);
        self.consider_trial(socket);
    }

    /// Looks for spurious retransmissions that no DSACK reports.
    #[inline(always)]
    fn infer_spurious(
        &mut self,
        socket: &mut impl WrappedSocket,
        tcp: &Tcp,
        deltas: &Totals,
        sample: AckSample,
    ) {
        // Without DSACK, a receiver answers a duplicate with an ACK that says nothing new.
        let was_empty = self.last_ack.empty_at_seq == Some(socket.rcv_nxt());
        let is_empty = deltas.delivered == 0 && tcp.snd_wnd <= self.last_ack.snd_wnd;
        self.last_ack.empty_at_seq =
            (is_empty && tcp.totals.dsack_dups == 0).then(|| socket.rcv_nxt());
        self.last_ack.snd_wnd = tcp.snd_wnd;
        let now_us = socket.tcp_mstamp_us();
        let is_late = |rtt_us: u32| {
            let lateness_us = rtt_us.saturating_sub(elapsed_us(tcp.rack_sent_us, now_us));
            sample.rtt_us.is_some() && lateness_us > reordering_window_us(socket.min_rtt_us())
        };
        let is_late =
            self.detector.is_none() && self.late_rtt_us(tcp, deltas, now_us).is_some_and(is_late);
        // If one ACK covers both a late packet and the newest, the late packet's own ACK has been
        // overtaken on the way back. That one will fail PAWS, and any DSACK in it is lost.
        let is_merged = is_late && self.reports_newest(tcp, deltas);
        if is_merged || was_empty {
            self.evidence.on_missing_dsacks();
        }
        if was_empty {
            self.evidence.on_spurious(1);
            self.consider_trial(socket);
        }
    }

    /// Takes charge, or lengthens the deadline, if the evidence calls for it.
    #[inline(never)]
    pub(super) fn consider_trial(&mut self, socket: &mut impl WrappedSocket) {
        let (tcp, detector) = (socket.read(), self.detector.as_ref());
        let is_possible = tcp.is_transferring && may_take_charge(socket, &tcp);
        // Behind a queue, the detector's mistakes are not what holds the connection back.
        if !is_possible || detector.is_some_and(|it| it.is_on_trial() || self.queue.is_standing()) {
            return;
        }
        let known_us = detector.map_or(0, Detector::peak_lateness_us);
        let Some(lateness_us) = self.evidence.take_trial(rtt_us(&tcp), known_us) else {
            return;
        };
        if self.detector.is_none() {
            let prior = prior_of(&tcp, lateness_us);
            self.take_charge(socket, prior);
            socket.remember(Some(prior));
        }
        if let Some(detector) = &mut self.detector {
            detector.start_trial(socket.tcp_mstamp_us(), lateness_us, rtt_us(&tcp));
        }
    }

    /// Whether this ACK reports a packet that nothing overtook. The packets of a burst share
    /// one time, and then TCP's count of reordering decides.
    #[inline(always)]
    fn reports_newest(&self, tcp: &Tcp, deltas: &Totals) -> bool {
        let is_new_burst = tcp.first_tx_us > self.last_ack.rack_sent_us;
        tcp.first_tx_us >= tcp.rack_sent_us && (is_new_burst || deltas.reord_seen == 0)
    }

    /// The round trip of the oldest packet that this ACK reports, if that was overtaken.
    ///
    /// TCP shows an algorithm only the newest packet's, but its own estimate has just taken in the
    /// oldest's: srtt becomes 7/8 srtt + 1/8 sample (RFC 6298), and is kept times eight.
    #[inline(always)]
    fn late_rtt_us(&self, tcp: &Tcp, deltas: &Totals, now_us: u64) -> Option<u32> {
        let before_us = self.last_ack.srtt_us;
        // A stall holds up all packets alike.
        let has_stalled = elapsed_us(self.last_ack.time_us, now_us) > tcp.rto_us;
        (deltas.reord_seen != 0 && !has_stalled)
            .then(|| tcp.rtt.srtt_us.saturating_sub(before_us - before_us / 8))
    }

    /// Times the packets of an ACK, and returns the round trip of one that nothing overtook.
    ///
    /// A sample is the time from a packet's only transmission until an ACK that no retransmission
    /// drew. With more holes than SACK blocks, a packet can arrive unreported, and stay so until
    /// an earlier one is repaired. That wait includes the deadline, which would feed itself. TCP
    /// times no packet that is acknowledged cumulatively together with a resent one (Karn's
    /// rule), and here an ACK whose newest packet was resent gives no sample at all.
    #[inline(always)]
    fn measure(
        &mut self,
        socket: &mut impl WrappedSocket,
        tcp: &Tcp,
        deltas: &Totals,
        sample: AckSample,
    ) -> Option<u32> {
        let now_us = socket.tcp_mstamp_us();
        let newest_us = elapsed_us(tcp.first_tx_us, now_us);
        let is_original = sample.rtt_us == Some(newest_us);
        if sample.rtt_us.is_some() {
            self.rto.on_rtt_sample();
        }
        if deltas.delivered > 0 {
            self.has_probed = false;
        }
        if sample.acked > 0 {
            self.rto.on_progress(now_us);
            if self.backdating.has_resent() && !is_original {
                self.backdating.on_copy_delivered(socket);
            }
        }

        let rtt_us = (is_original && self.reports_newest(tcp, deltas)).then_some(newest_us);
        let late_rtt_us = self
            .late_rtt_us(tcp, deltas, now_us)
            .filter(|_| is_original);
        // An early retransmission whose DSACK goes missing counts as a loss. That can cost a
        // window-based algorithm more than a full buffer does.
        let is_blocked = socket.is_rate_based() && tcp.sacked_out > 0 && socket.is_buffer_limited();
        let arrival = Arrival {
            now_us,
            delivered: deltas.delivered.saturating_sub(deltas.dsack_dups),
            rtt_us,
            late_rtt_us,
            srtt_us: self::rtt_us(tcp),
            min_rtt_us: socket.min_rtt_us(),
            has_queue: self.queue.is_standing(),
            full_buffer: is_blocked.then_some(tcp.packets_out),
        };
        if (self.detector.as_mut()).is_some_and(|detector| detector.on_ack(&arrival)) {
            self.on_trial_success();
        }
        self.last_ack.rtt_us = rtt_us;
        rtt_us
    }

    /// Packets are later than was allowed for, so the earlier losses were mistaken.
    #[cold]
    fn on_trial_success(&mut self) {
        self.evidence.on_success();
        if self.start == Start::Over && self.reduced_us != 0 {
            self.start = Start::Pending;
        }
    }
}
