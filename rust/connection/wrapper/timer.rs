// SPDX-License-Identifier: GPL-2.0

//! When the wrapper resends a packet, and how.

use super::super::acceptance::Burst;
use super::super::alarm::Alarm;
use super::super::socket::{Tcp, Which};
use super::super::takeover::hold_probe;
use super::super::{CaState, NEVER};
use super::{rtt_us, set_cwnd, window, WrappedSocket, Wrapper};
use crate::algorithm::Timeout;
use crate::detector::adaptive::Verdict;
use crate::event::{is_before, Packet};

/// The longest that a receiver is taken to delay the ACK of a lone packet, as in Linux.
const ACK_DELAY_US: u32 = 200_000;

/// If TCP could not send what was due, the timer tries again after this long.
const RETRY_US: u64 = 1_000;

/// What TCP is to resend of the packets that RACK has been shown. That makes callbacks, so
/// the caller sees to it, and then calls [`Wrapper::after_timer`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resend {
    /// Mark them as lost, and enter recovery. If there is a time, resend them without pacing,
    /// and with timestamps that are older by that many microseconds.
    Lost(Option<u32>),
    /// Resend the one packet likewise, but mark nothing. The copy takes the original's place
    /// in flight.
    Suspect(u32),
}

/// Why a packet falls due.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Cause {
    /// A later one has arrived.
    Overtaken(Verdict),
    /// The ACKs have stopped. This stands in for the tail loss probe, which would not wait
    /// for a late tail.
    Silence,
    /// It was a probe for a larger MTU (RFC 4821, section 7.6.2), which is no congestion.
    TooBig,
}

/// What is being resent between [`Wrapper::on_timer`] and [`Wrapper::after_timer`].
#[derive(Clone, Copy)]
pub(super) struct Resending {
    cause: Cause,
    sent_us: u64,
    is_backdated: bool,
    /// How many segments may leave whatever the window. Each takes the place of its original.
    segments: u32,
    /// The window that TCP had set, while that is overridden.
    saved_cwnd: Option<u32>,
}

impl Wrapper {
    /// Runs before TCP transmits, and makes sure that the timer covers what leaves.
    #[inline(always)]
    pub fn before_send(&mut self, socket: &mut impl WrappedSocket) {
        let is_covered = self.is_flight_timed && !self.alarm.is_due(socket.tcp_mstamp_us());
        if self.detector.is_some() && !is_covered {
            self.prepare_to_send(socket);
        }
    }

    #[inline(never)]
    fn prepare_to_send(&mut self, socket: &mut impl WrappedSocket) {
        let (now_us, tcp) = (socket.tcp_mstamp_us(), socket.read());
        match &mut self.resending {
            // TCP has marked the packets and entered any recovery, and is about to resend.
            Some(resending) if resending.segments > 0 && resending.saved_cwnd.is_none() => {
                resending.saved_cwnd = Some(tcp.snd_cwnd);
                set_cwnd(socket, tcp.in_flight().saturating_add(resending.segments));
            }
            Some(_) => {}
            None => {
                self.reconsider(socket, &tcp);
                self.schedule(socket, &tcp, now_us, true);
            }
        }
    }

    /// Shows RACK what has fallen due.
    pub fn on_timer(&mut self, socket: &mut impl WrappedSocket) -> Option<Resend> {
        (self.alarm, self.is_flight_timed) = (Alarm::default(), false);
        let (now_us, tcp) = (socket.clock_us(), self.backdating.correct(socket.read()));
        self.take_deltas(socket, &tcp);
        self.detector.as_ref().filter(|_| tcp.is_transferring)?;
        socket.hide_sent(None);
        let (first, mut cause) = self.overdue(socket, &tcp, now_us)?;
        if tcp.sacked_out > 0 && socket.is_mtu_probe_first() {
            socket.fail_mtu_probe();
            cause = Cause::TooBig;
        }

        // Other packets may be waiting for the window, and TCP would resend those first.
        let is_next = tcp.lost_out <= tcp.retrans_out;
        let backdates = self.may_backdate && is_next && matches!(cause, Cause::Overtaken(_));
        let rate = tcp.window_rate(window(socket).max(tcp.in_flight()));
        let is_loss = cause == Cause::Overtaken(Verdict::Lost);
        let max_segments = match is_loss {
            true if is_next => self.backdating.allowance(rate, now_us),
            true => u32::MAX,
            false => 0,
        };
        let mut burst = Burst::default();
        let mut next = Some((first, cause));
        while let Some((packet, _)) = next {
            socket.show_to_rack(Which::OldestHidden);
            burst.add(&packet);
            next = (burst.segments < max_segments)
                .then(|| self.overdue(socket, &tcp, now_us))
                .flatten()
                .filter(|&(_, next_cause)| next_cause == cause);
        }

        if cause == Cause::Silence {
            self.has_probed = true;
            self.backdating.on_timeout(&tcp);
        }
        self.rto.on_resend(now_us);
        let backdating_us = backdates
            .then(|| self.backdating.stamp(socket, &burst, &tcp, now_us))
            .flatten();
        if is_next {
            self.backdating.pace(&burst, rate, now_us);
        }
        if is_loss {
            self.detector.as_mut()?.on_loss(now_us, burst.segments);
        }
        self.resending = Some(Resending {
            cause,
            sent_us: first.sent_us,
            is_backdated: backdating_us.is_some(),
            segments: match cause {
                Cause::Silence => 1,
                _ if !is_next => 0,
                _ => u16::MAX.into(),
            },
            saved_cwnd: None,
        });
        Some(match is_loss {
            true => Resend::Lost(is_next.then_some(backdating_us.unwrap_or(0))),
            false => Resend::Suspect(backdating_us.unwrap_or(0)),
        })
    }

    /// Runs after [`Self::on_timer`], and after what that asked for.
    pub fn after_timer(&mut self, socket: &mut impl WrappedSocket) {
        let (now_us, tcp) = (socket.clock_us(), socket.read());
        if let Some(resending) = self.resending.take() {
            if self.on_resent(socket, &tcp, resending) == 0 {
                self.backdating.pause_until(now_us.saturating_add(RETRY_US));
            }
        }
        self.reconsider(socket, &tcp);
        self.schedule(socket, &socket.read(), now_us, false);
    }

    /// Returns how many segments have left.
    fn on_resent(&mut self, socket: &mut impl WrappedSocket, tcp: &Tcp, resent: Resending) -> u32 {
        let now_us = socket.clock_us();
        if let Some(cwnd) = resent.saved_cwnd {
            set_cwnd(socket, cwnd);
        }
        match resent.is_backdated {
            true => self.backdating.on_resent(socket),
            false => self.backdating.note_fresh_copies(socket, tcp),
        }
        let segments = tcp.total_retrans.wrapping_sub(self.last_ack.total_retrans);
        self.last_ack.total_retrans = tcp.total_retrans;
        match (resent.cause, &mut self.detector) {
            (Cause::Overtaken(Verdict::Lost), Some(detector)) => {
                self.evidence.on_declared(now_us, segments);
                // Without DSACKs, only a trial can tell whether they were needless.
                if !detector.gets_dsacks() && detector.beats_rack() && !self.queue.is_standing() {
                    self.evidence.on_spurious(segments);
                    self.consider_trial(socket);
                }
            }
            (Cause::TooBig, _) | (_, None) => {}
            (_, Some(detector)) => detector.on_suspect(now_us, resent.sent_us, segments),
        }
        segments
    }

    /// The oldest packet in flight, if it is due.
    fn overdue(
        &self,
        socket: &mut impl WrappedSocket,
        tcp: &Tcp,
        now_us: u64,
    ) -> Option<(Packet, Cause)> {
        let packet = socket.packet(Which::OldestHidden)?;
        let (due_us, cause) = self.due(socket, tcp, &packet)?;
        (due_us <= now_us).then_some((packet, cause))
    }

    /// When `packet` is to be resent, and why.
    #[inline(always)]
    fn due(&self, socket: &impl WrappedSocket, tcp: &Tcp, packet: &Packet) -> Option<(u64, Cause)> {
        let detector = self.detector.as_ref()?;
        let is_next = tcp.lost_out <= tcp.retrans_out && socket.ca_state() != Some(CaState::Loss);
        // The packets of a burst share one time, and then the sequence numbers decide.
        let is_overtaken = packet.sent_us < tcp.rack_sent_us
            || packet.sent_us == tcp.rack_sent_us && is_before(packet.end_seq, tcp.fack);
        let (since_us, wait_us, cause) = if !is_overtaken {
            if self.has_probed || !is_next {
                return None;
            }
            let delay_us = if tcp.packets_out == 1 {
                ACK_DELAY_US
            } else {
                0
            };
            let usual_us = rtt_us(tcp).saturating_mul(2).saturating_add(delay_us);
            let since_us = packet.sent_us.max(self.last_ack.time_us);
            (
                since_us,
                usual_us.max(detector.resend_timeout_us()),
                Cause::Silence,
            )
        } else if is_next {
            let (wait_us, verdict) = detector.verdict();
            (packet.sent_us, wait_us, Cause::Overtaken(verdict))
        } else {
            let cause = Cause::Overtaken(Verdict::Lost);
            (packet.sent_us, detector.resend_timeout_us(), cause)
        };
        let due_us = since_us.saturating_add(wait_us.into());
        Some((due_us.max(self.backdating.next_burst_us()), cause))
    }

    /// Sets the timer for the oldest packet, or if `is_sending` for the one that is about to
    /// leave, and keeps TCP's own timers from acting first.
    #[inline(always)]
    pub(super) fn schedule(
        &mut self,
        socket: &mut impl WrappedSocket,
        tcp: &Tcp,
        now_us: u64,
        is_sending: bool,
    ) {
        let Some(detector) = &self.detector else {
            return;
        };
        let timeout = Timeout::AtLeast {
            rto_us: detector.resend_timeout_us().saturating_mul(2),
        };
        let tcp = &self.backdating.correct(*tcp);
        socket.hide_sent(None);
        let oldest = socket.packet(Which::OldestHidden);
        self.is_flight_timed = oldest.is_some();
        hold_probe(socket, tcp);

        let leaving = is_sending.then_some(Packet {
            sent_us: now_us,
            end_seq: tcp.snd_nxt,
            ..Packet::default()
        });
        let due = (oldest.or(leaving)).and_then(|packet| self.due(socket, tcp, &packet));
        let guard_us = self.rto.apply(socket, tcp, timeout, now_us, |socket| {
            socket
                .head_sent_us()
                .or(leaving.map(|packet| packet.sent_us))
        });
        let due_us = due.map_or(NEVER, |(due_us, _)| due_us);
        self.alarm.revive(socket, now_us);
        self.alarm.set_by(socket, due_us.min(guard_us));
        self.publish(socket);
    }
}
