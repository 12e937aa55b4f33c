// SPDX-License-Identifier: GPL-2.0

//! When the connection's timer fires, and what it does then.

use super::acceptance::Burst;
use super::refusal::Refusal;
use super::socket::{Counter, Pending, Socket, Tcp, Which};
use super::{Alarm, Connection, Moment, Reading, Stopwatch, NEVER};
use crate::algorithm::{elapsed_us, Controller, Policy, Probe, Timeout};
use crate::detector::sweep::{declare_overdue_lost, Suspects};
use crate::event::{Event, Flight, Packet, Stall};

/// In a burst of drops the timer rests for this part of the packet's age, but
/// no longer than [`MAX_REST_US`], so as not to fire for every packet.
const REST_DIVISOR: u32 = 32;
const MAX_REST_US: u32 = 1_000;

/// What TCP is to send for the timer. That makes callbacks, so the caller sees to it,
/// and then calls [`Connection::after_timer`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transmit {
    /// Mark what RACK has been shown as lost, and resend what the window allows.
    Lost {
        /// If set: without pacing, and with timestamps that are older by this much.
        backdating_us: Option<u32>,
    },
    /// One new segment, or else the last.
    Probe,
}

/// What is being resent between [`Connection::on_timer`] and [`Connection::after_timer`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Resending {
    Nothing,
    /// It was too big. That is no congestion, so the algorithm hears nothing of it.
    MtuProbe,
    /// A window of `in_flight` lets a copy take the place of each lost packet, and no more.
    Backdated {
        in_flight: u32,
    },
}

impl<C: Controller> Connection<C> {
    /// Does what has fallen due.
    pub fn on_timer(&mut self, socket: &mut impl Socket) -> Option<Transmit> {
        self.alarm = Alarm::default();
        let reading = self.read(socket, socket.clock_us());
        if !reading.tcp.is_transferring || reading.tcp.packets_out == 0 {
            return None;
        }
        let policy = self.policy_with(self.takeover.limits(&reading.tcp));
        match policy.probe {
            Probe::At { time_us } if time_us <= reading.now_us => self.on_stall(socket, &reading),
            _ if !self.takeover.is_hiding() || is_waiting(&policy) => None,
            _ if self.is_mtu_probe_lost(socket, &reading) => {
                self.resending = Resending::MtuProbe;
                self.takeover.apply(socket, &reading.tcp, &policy);
                socket.show_to_rack(Which::FirstUnacked);
                socket.fail_mtu_probe();
                Some(Transmit::Lost {
                    backdating_us: None,
                })
            }
            _ => self.sweep(socket, &reading, &policy),
        }
    }

    /// Runs after [`Self::on_timer`], and after what that asked for.
    pub fn after_timer(&mut self, socket: &mut impl Socket) {
        if let Resending::Backdated { .. } = self.resending {
            self.backdating.on_resent(socket);
        }
        self.resending = Resending::Nothing;
        self.refresh(socket, socket.clock_us(), Moment::Timer);
    }

    fn on_stall(&mut self, socket: &mut impl Socket, reading: &Reading) -> Option<Transmit> {
        let stall = Stall {
            now_us: reading.now_us,
            in_flight: reading.tcp.in_flight(),
            can_probe: can_probe(socket, &reading.tcp),
            patience_us: patience_us(socket),
        };
        let limits = self.deliver(&Event::Stall(&stall), self.takeover.limits(&reading.tcp));
        self.apply_rarely(socket, reading, limits, Moment::Timer);
        stall.can_probe.then_some(Transmit::Probe)
    }

    /// A probe that is overdue while later packets arrive was too big (RFC 4821, section 7.6.2).
    fn is_mtu_probe_lost(&self, socket: &mut impl Socket, reading: &Reading) -> bool {
        let (_, flight) = reading.tcp.evidence();
        flight.beyond_gap > 0
            && socket.is_mtu_probe_first()
            && (socket.packet(Which::FirstUnacked))
                .and_then(|probe| self.controller.loss_time_us(&probe, &flight))
                .is_some_and(|time_us| time_us <= reading.now_us)
    }

    /// Declares what is overdue lost. Nothing may hide those packets again before TCP
    /// has marked them, so this applies the policy but leaves the timers for later.
    fn sweep(
        &mut self,
        socket: &mut impl Socket,
        reading: &Reading,
        before: &Policy,
    ) -> Option<Transmit> {
        let (now_us, tcp) = (reading.now_us, &reading.tcp);
        let rate = before.pacing.unwrap_or(tcp.window_rate(before.limits.cwnd));
        let max_segments = if before.backdates {
            self.backdating.allowance(rate, now_us)
        } else {
            u32::MAX
        };
        let (which, flight) = tcp.evidence();
        let mut lineup = Lineup {
            socket,
            refusal: &self.refusal,
            which,
            max_segments,
            first: None,
            lost: Burst::default(),
        };
        let limits = declare_overdue_lost(
            &mut self.controller,
            now_us,
            &mut lineup,
            &flight,
            before.limits,
        );
        let lost = lineup.lost;

        let policy = self.policy_with(limits);
        self.takeover.apply(socket, tcp, &policy);
        if is_waiting(&policy) {
            socket.count(Counter::Backoffs, 1);
        }
        if lost.segments == 0 {
            return None;
        }
        self.rto.on_resend(now_us);
        self.refusal.end(now_us);
        self.backdating.note_fresh_copies(socket, tcp);
        let backdating_us = policy
            .backdates
            .then(|| self.backdating.stamp(socket, &lost, tcp, now_us))
            .flatten();
        if backdating_us.is_some() {
            self.backdating.pace(&lost, rate, now_us);
            let in_flight = socket.read().in_flight();
            self.resending = Resending::Backdated { in_flight };
            self.takeover.override_cwnd(socket, in_flight);
        }
        Some(Transmit::Lost { backdating_us })
    }

    /// Makes sure that a timer fires no later than the algorithm's next step.
    #[inline(always)]
    pub(super) fn schedule<S: Socket>(
        &mut self,
        socket: &mut S,
        tcp: &Tcp,
        oldest: Option<Packet>,
        policy: &Policy,
        now_us: u64,
        moment: Moment,
    ) {
        let is_hiding = self.takeover.is_hiding();
        let oldest_sent_us = oldest.map(|packet| packet.sent_us);
        self.stopwatch = Stopwatch::start(tcp, oldest_sent_us);
        self.is_flight_timed =
            tcp.is_transferring && tcp.packets_out > 0 && (oldest.is_some() || !is_hiding);

        let is_sending = moment == Moment::Send;
        let head_sent_us = |socket: &S| match oldest_sent_us {
            _ if tcp.packets_out == 0 => is_sending.then_some(now_us),
            Some(sent_us) if tcp.is_in_order() => Some(sent_us),
            _ => socket.head_sent_us(),
        };
        let mut wake_us = self
            .rto
            .apply(socket, tcp, policy.timeout, now_us, head_sent_us);
        if !tcp.is_transferring || tcp.packets_out == 0 && !is_sending {
            return;
        }

        if let Probe::At { time_us } = policy.probe {
            wake_us = wake_us.min(time_us);
        }
        // TCP restarts its timer when it resends the head, with no callback.
        if let Timeout::At { time_us } = policy.timeout {
            if time_us > now_us || moment == Moment::Ack {
                wake_us = wake_us.min(time_us);
            }
        }
        if is_hiding {
            let mut loss_us = self.next_loss_us(socket, tcp, oldest, is_sending.then_some(now_us));
            if policy.backdates {
                loss_us = loss_us.max(self.backdating.next_burst_us());
            }
            match moment {
                Moment::Timer => {
                    let age_us = elapsed_us(oldest_sent_us.unwrap_or(0), now_us);
                    let rest_us = (age_us / REST_DIVISOR).min(MAX_REST_US);
                    loss_us = loss_us.max(now_us.saturating_add(rest_us.into()));
                }
                // The timer is about to repair a first loss. New data would take the
                // copy's place in the queue that has just overflowed.
                Moment::Ack if loss_us <= now_us && !tcp.is_reducing => {
                    let cwnd = self.takeover.cwnd().min(tcp.in_flight());
                    self.takeover.override_cwnd(socket, cwnd);
                }
                _ => {}
            }
            wake_us = wake_us.min(loss_us);
        }
        self.alarm.revive(socket, now_us);
        self.alarm.set_by(socket, wake_us);
    }

    /// When the first suspect falls due, or else a packet that leaves at `leaving_us`.
    #[inline(always)]
    fn next_loss_us(
        &self,
        socket: &mut impl Socket,
        tcp: &Tcp,
        oldest: Option<Packet>,
        leaving_us: Option<u64>,
    ) -> u64 {
        let (which, flight) = tcp.evidence();
        let suspect = match which {
            Which::OldestHidden => oldest,
            Which::FirstUnacked => socket.packet(which),
        };
        let loss_us = match (suspect, leaving_us) {
            (Some(packet), _) => self
                .controller
                .loss_time_us(&self.refusal.excuse(packet), &flight),
            (None, Some(sent_us)) => {
                let packet = Packet {
                    sent_us,
                    end_seq: tcp.snd_nxt,
                    ..Packet::default()
                };
                self.controller.loss_time_us(
                    &packet,
                    &Flight {
                        is_lone: false,
                        ..flight
                    },
                )
            }
            (None, None) => None,
        };
        loss_us.unwrap_or(NEVER)
    }
}

fn is_waiting(policy: &Policy) -> bool {
    matches!(policy.timeout, Timeout::At { .. })
}

/// Whether there is a new or a last segment that the peer has yet to report.
fn can_probe(socket: &impl Socket, tcp: &Tcp) -> bool {
    // The probe takes TCP's one timer, and RACK is about to use that for a repair.
    if tcp.pending == Pending::Other {
        return false;
    }
    let (tail, room_bytes) = (
        socket.tail(),
        tcp.snd_wnd.checked_sub(tcp.outstanding_bytes()),
    );
    let next_bytes = tail
        .unsent_bytes
        .map(|bytes| bytes.min(tcp.mss_bytes.into()));
    room_bytes
        .is_some_and(|room| tail.is_last_in_flight || next_bytes.is_some_and(|next| next <= room))
}

/// `TCP_USER_TIMEOUT`, or about what `tcp_retries2` comes to, up to three minutes.
fn patience_us(socket: &impl Socket) -> u32 {
    const RTO_MIN_US: u32 = 200_000;
    let config = socket.config();
    match config.user_timeout_ms {
        0 => ((2u32 << config.retries2.min(9)) - 1).saturating_mul(RTO_MIN_US),
        user_timeout_ms => user_timeout_ms.saturating_mul(1_000),
    }
}

/// The packets that may be missing, oldest first, up to `max_segments`.
struct Lineup<'a, S> {
    socket: &'a mut S,
    refusal: &'a Refusal,
    which: Which,
    max_segments: u32,
    first: Option<Packet>,
    lost: Burst,
}

impl<S: Socket> Suspects for Lineup<'_, S> {
    fn first(&mut self) -> Option<Packet> {
        let has_more = self.lost.segments < self.max_segments;
        self.first = has_more
            .then(|| self.socket.packet(self.which))
            .flatten()
            .map(|packet| self.refusal.excuse(packet));
        if self.which == Which::FirstUnacked {
            // Of a GSO burst, too, only the first segment is known to be missing.
            self.max_segments = self.max_segments.min(1);
            self.first = self.first.map(|packet| Packet {
                segments: 1,
                ..packet
            });
        }
        self.first
    }

    fn declare_first_lost(&mut self) {
        if let Some(packet) = self.first.take() {
            self.socket.show_to_rack(self.which);
            self.lost.add(&packet);
        }
    }
}
