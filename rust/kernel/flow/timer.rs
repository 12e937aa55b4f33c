// SPDX-License-Identifier: GPL-2.0

//! When a flow's timer fires, and what it does then.

use super::{Flow, Stopwatch, NEVER};
use crate::algorithm::{elapsed_us, Algorithm};
use crate::event::{Flight, Packet};
use crate::sent::{Scope, Sent};
use crate::socket::{clock_us, Counter, Flags, Socket};
use crate::sweep::{sweep, Suspects};

/// In a burst of drops the timer rests for this part of the packet's age, but
/// no longer than [`MAX_TIMER_REST_US`], so as not to fire for every packet.
const TIMER_REST_DIVISOR: u32 = 32;
const MAX_TIMER_REST_US: u32 = 1_000;

/// A backdated retransmission stays a tick ahead, so that echoes tell it apart.
const TIMESTAMP_TICK_US: u32 = 1_000;

/// Work that the timer leaves for TCP.
pub(crate) enum Errand {
    MarkAndResend { backdating_us: u32 },
    Probe,
}

impl<A: Algorithm> Flow<A> {
    /// Does what has fallen due.
    pub(crate) fn on_timer(&mut self, sent: Sent<'_>) -> Option<Errand> {
        let socket = sent.socket;
        let flags = socket.flags();
        let now_us = clock_us();
        self.timer_us = NEVER;
        self.close_batch(socket);
        self.stop_holding_back(socket);
        self.tally.flush(socket);
        if !flags.is_transferring() || socket.outstanding() == 0 {
            return None;
        }
        self.takeover.disarm_kernel(sent, &self.algorithm);

        let mut limits = socket.limits();
        if self
            .algorithm
            .stalls_at_us()
            .is_some_and(|at_us| at_us <= now_us)
        {
            let wants_probe = self.algorithm.on_stall(&socket.stall(now_us), &mut limits);
            self.conclude(sent, now_us, limits);
            return wants_probe.then_some(Errand::Probe);
        }
        if !self.takeover.is_detecting() {
            return None;
        }

        let was_waiting = self.algorithm.waits_until_us().is_some();
        let (scope, flight) = evidence(socket, flags);
        if self.declare_mtu_probe_lost(sent, &flight, now_us) {
            return Some(Errand::MarkAndResend { backdating_us: 0 });
        }
        let last_lost_sent_us = sweep(
            &mut self.algorithm,
            now_us,
            &mut sent.suspects(scope),
            &flight,
            &mut limits,
        );
        if !was_waiting && self.algorithm.waits_until_us().is_some() {
            socket.count(Counter::Backoffs, 1);
        }
        self.apply(socket, limits);
        let age_us = elapsed_us(last_lost_sent_us?, now_us);
        let backdating_us = if self.algorithm.backdates() {
            age_us.saturating_sub(TIMESTAMP_TICK_US).max(1)
        } else {
            0
        };
        Some(Errand::MarkAndResend { backdating_us })
    }

    /// A probe that is overdue while later packets arrive was too big. That is no
    /// congestion, so the algorithm does not hear of it.
    fn declare_mtu_probe_lost(&mut self, sent: Sent<'_>, flight: &Flight, now_us: u64) -> bool {
        if flight.beyond_gap == 0 || !sent.socket.is_mtu_probe_first() {
            return false;
        }
        let mut probe = sent.suspects(Scope::FirstUnacked);
        self.is_resending_mtu_probe = self.is_first_overdue(&mut probe, flight, now_us);
        if self.is_resending_mtu_probe {
            probe.declare_first_lost();
            sent.socket.fail_mtu_probe();
        }
        self.is_resending_mtu_probe
    }

    /// Runs after [`Self::on_timer`] and its errand.
    pub(crate) fn after_timer(&mut self, sent: Sent<'_>) {
        self.is_resending_mtu_probe = false;
        let flags = sent.socket.flags();
        // With nothing outstanding the timer stops, until `before_send`.
        if !flags.is_transferring() || sent.socket.outstanding() == 0 {
            return;
        }
        self.takeover.disarm_kernel(sent, &self.algorithm);
        let now_us = clock_us();
        let oldest_sent_us = sent.oldest_us();
        let age_us = elapsed_us(oldest_sent_us.unwrap_or(0), now_us);
        let rest_us = (age_us / TIMER_REST_DIVISOR).min(MAX_TIMER_REST_US);
        self.schedule(
            sent,
            flags,
            now_us,
            oldest_sent_us,
            now_us.saturating_add(rest_us.into()),
        );
        // TCP sets its timer only when the ACKs advance. Behind a hole the
        // deadline can outgrow it.
        if self.timer_us != NEVER
            && self.takeover.is_detecting()
            && self.algorithm.waits_until_us().is_none()
        {
            sent.socket
                .keep_timeout_beyond(elapsed_us(now_us, self.timer_us));
        }
    }

    /// Makes sure that a timer fires no later than the algorithm's next step.
    /// `not_before_us` is 0 unless the timer itself is asking.
    #[inline(always)]
    pub(super) fn schedule(
        &mut self,
        sent: Sent<'_>,
        flags: Flags,
        now_us: u64,
        oldest_sent_us: Option<u64>,
        not_before_us: u64,
    ) {
        let socket = sent.socket;
        if !flags.is_transferring() {
            return;
        }
        self.wake_by(sent, self.algorithm.stalls_at_us(), not_before_us);
        if !self.takeover.is_detecting() {
            return;
        }
        // A packet behind a hole may be acknowledged only with its repair. To
        // time that would feed the deadline into itself.
        self.stopwatch =
            Stopwatch::start(socket, oldest_sent_us.filter(|_| !socket.is_repairing()));

        if let Some(until_us) = self.algorithm.waits_until_us() {
            // With nothing outstanding, TCP needs that timer to probe the window.
            if socket.outstanding() > 0 {
                socket.time_out_in(elapsed_us(now_us, until_us));
            }
            return;
        }
        let (scope, flight) = evidence(socket, flags);
        if self.algorithm.keeps_tail_probe() && flight.beyond_gap > 0 {
            // As RACK would: with a gap to wait for, silence is not a lost tail.
            socket.cancel_probe();
        }
        let suspect = if scope == Scope::All && !A::JUDGES_BY_SEQUENCE {
            oldest_sent_us.map(|sent_us| Packet {
                sent_us,
                ..Packet::default()
            })
        } else {
            sent.suspects(scope).first()
        };
        match suspect {
            Some(packet) => {
                self.wake_by(sent, self.algorithm.due_us(&packet, &flight), not_before_us)
            }
            None if not_before_us == 0 => self.cover_next_packet(sent, now_us),
            // The timer must not keep itself going with nothing in flight.
            None => {}
        }
    }

    /// Whether the timer is due, and will find a loss.
    #[inline(always)]
    pub(super) fn has_overdue_packet(&self, sent: Sent<'_>, flags: Flags, now_us: u64) -> bool {
        if self.timer_us > now_us || !self.takeover.is_detecting() {
            return false;
        }
        let (scope, flight) = evidence(sent.socket, flags);
        self.is_first_overdue(&mut sent.suspects(scope), &flight, now_us)
    }

    #[inline(always)]
    fn is_first_overdue(&self, suspects: &mut impl Suspects, flight: &Flight, now_us: u64) -> bool {
        suspects
            .first()
            .and_then(|packet| self.algorithm.due_us(&packet, flight))
            .is_some_and(|due_us| due_us <= now_us)
    }

    /// Sets the timer for a packet that may be about to leave.
    #[inline(never)]
    pub(super) fn cover_next_packet(&mut self, sent: Sent<'_>, now_us: u64) {
        self.wake_by(sent, self.algorithm.stalls_at_us(), now_us);
        if self.takeover.is_detecting() {
            let packet = Packet {
                sent_us: now_us,
                end_seq: sent.socket.sent_seq(),
                ..Packet::default()
            };
            let flight = Flight {
                is_lone: false,
                ..sent.socket.flight()
            };
            self.wake_by(sent, self.algorithm.due_us(&packet, &flight), now_us);
        }
    }

    /// The timer only ever comes forward: to fire early once per deadline is
    /// cheaper than to move it on every ACK.
    #[inline(always)]
    fn wake_by(&mut self, sent: Sent<'_>, due_us: Option<u64>, not_before_us: u64) {
        let at_us = due_us.unwrap_or(NEVER).max(not_before_us);
        if at_us < self.timer_us {
            self.timer_us = at_us;
            sent.wake_at(at_us);
        }
    }
}

/// What the receiver's ACKs allow to be said of the packets in flight.
#[inline(always)]
fn evidence(socket: Socket<'_>, flags: Flags) -> (Scope, Flight) {
    let mut flight = socket.flight();
    if flight.beyond_gap > 0 && !flags.has_sack() {
        // Whatever caused the duplicate ACKs came after the missing packet. They
        // say nothing of its retransmission, which a dead peer would draw for ever.
        if !socket.has_retransmission_in_flight() {
            flight.newest_delivered_sent_us = NEVER;
        }
        (Scope::FirstUnacked, flight)
    } else {
        (Scope::All, flight)
    }
}
