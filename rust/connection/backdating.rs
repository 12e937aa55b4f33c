// SPDX-License-Identifier: GPL-2.0

//! Which timestamp a retransmission carries, and how many may leave at once.
//!
//! A receiver drops a segment whose timestamp is older than that of the last one to
//! fill its first hole (PAWS, RFC 7323, section 5). A fresh timestamp on a copy would
//! so cost every packet still on a slower path. A backdated copy passes for an
//! original that came late.

use super::socket::{Socket, Tcp};
use crate::algorithm::{elapsed_us, Rate};
use crate::event::Packet;

/// A backdated copy stays a tick ahead of its original, so that echoes tell them apart.
const TICK_US: u64 = 1_000;

/// Backdated copies bypass TCP's pacing, so they leave in bursts of this length.
const BURST_US: u32 = 1_000;

/// Some receivers and firewalls drop all that is older than the newest timestamp they
/// have seen. Until a backdated copy has arrived, this many failures pause backdating.
const FAILURES_TO_PAUSE: u8 = 2;

/// The copies may only have met congestion, so the pause ends: after 16 bursts with
/// fresh timestamps, and four times as many after each further failure.
const PAUSE_BITS_PER_FAILURE: u32 = 2;

/// What is known while no backdated copy has arrived.
#[derive(Clone, Copy, Default)]
struct Trial {
    /// Since then, copies have been stamped older than data that had arrived.
    since_us: Option<u64>,
    failures: u8,
    paused_bursts: u32,
}

pub(super) struct Backdating {
    /// `None` once the receiver has accepted a backdated copy.
    trial: Option<Trial>,
    /// No copy with a fresh timestamp has left since then.
    fresh_us: u64,
    total_retrans: u32,
    /// When the last backdated copy left, or 0, and the time that it claimed.
    resent_us: u64,
    stamp_us: u64,
    /// When the newest packet that got one was first sent. A later echo is a copy's.
    original_us: u64,
    /// When the newest copy that is known to have arrived left.
    delivered_sent_us: u64,
    backdating_us: u32,
    next_burst_us: u64,
}

impl Backdating {
    pub(super) fn new(tcp: &Tcp, now_us: u64) -> Self {
        Self {
            trial: Some(Trial::default()),
            fresh_us: if tcp.total_retrans > 0 { now_us } else { 0 },
            total_retrans: tcp.total_retrans,
            resent_us: 0,
            stamp_us: 0,
            original_us: 0,
            delivered_sent_us: 0,
            backdating_us: 0,
            next_burst_us: 0,
        }
    }

    /// How many segments may be resent now at `rate`.
    pub(super) fn allowance(&self, rate: Rate, now_us: u64) -> u32 {
        if now_us < self.next_burst_us {
            0
        } else {
            rate.segments_in(BURST_US).max(1)
        }
    }

    pub(super) fn next_burst_us(&self) -> u64 {
        self.next_burst_us
    }

    /// By how much to backdate `burst`, unless it is to carry the present time.
    pub(super) fn stamp(
        &mut self,
        socket: &impl Socket,
        burst: &Burst,
        tcp: &Tcp,
        rate: Rate,
        now_us: u64,
    ) -> Option<u32> {
        // The receiver may have moved its check up to any earlier copy's timestamp.
        let stamp_us = (burst.last_sent_us.saturating_add(TICK_US))
            .max(self.fresh_us)
            .max(self.stamp_us);
        if let Some(trial) = &mut self.trial {
            if burst.has_lost_copy || trial.paused_bursts > 0 {
                trial.paused_bursts = trial.paused_bursts.saturating_sub(1);
                return None;
            }
            let is_overtaken = tcp.rack_sent_us > stamp_us.saturating_add(TICK_US);
            trial.since_us = trial.since_us.or(is_overtaken.then_some(now_us));
        }
        self.resent_us = now_us;
        self.original_us = self.original_us.max(burst.last_sent_us);
        let length_us = u64::from(rate.segment_time_us()) * u64::from(burst.segments);
        self.next_burst_us = now_us.saturating_add(length_us);
        // In whole ticks, or two bursts with one stamp could differ by a tick either way.
        self.backdating_us = elapsed_us(
            on_tick(socket, stamp_us),
            on_tick(socket, socket.departure_us()),
        );
        Some(self.backdating_us)
    }

    /// That burst has left, as far as TCP let it.
    pub(super) fn on_resent(&mut self, socket: &impl Socket) {
        self.total_retrans = socket.read().total_retrans;
        self.stamp_us = socket
            .departure_us()
            .saturating_sub(self.backdating_us.into());
    }

    /// Notices what TCP has resent by itself: after a timeout, as a probe, or because
    /// the host's queue was full when the burst was due.
    #[inline(always)]
    pub(super) fn note_fresh_copies(&mut self, socket: &impl Socket, tcp: &Tcp) {
        if tcp.total_retrans != self.total_retrans {
            self.total_retrans = tcp.total_retrans;
            self.fresh_us = socket.departure_us();
        }
    }

    /// A retransmission has been lost, or has timed out.
    pub(super) fn on_copy_lost(&mut self) {
        let Some(trial) = self.trial.as_mut().filter(|trial| trial.since_us.is_some()) else {
            return;
        };
        trial.since_us = None;
        trial.failures = trial.failures.saturating_add(1);
        if trial.failures >= FAILURES_TO_PAUSE {
            let bits = u32::from(trial.failures) * PAUSE_BITS_PER_FAILURE;
            trial.paused_bursts = 1u32.checked_shl(bits).unwrap_or(u32::MAX);
        }
    }

    pub(super) fn has_resent(&self) -> bool {
        self.resent_us != 0
    }

    /// Whether a timestamp of that time can be a backdated one.
    pub(super) fn may_have_stamped(&self, stamp_us: u64) -> bool {
        stamp_us < self.resent_us
    }

    /// The newest packet that an ACK reports had been resent.
    #[inline(never)]
    pub(super) fn on_copy_delivered(&mut self, socket: &impl Socket) {
        let tcp = socket.read();
        let sent_us = tcp.first_tx_us;
        if sent_us <= self.fresh_us {
            return;
        }
        let since_us = self.trial.and_then(|trial| trial.since_us);
        if since_us.is_some_and(|since_us| sent_us >= since_us) {
            self.trial = None;
        }
        let is_echoed = socket.echo().is_some_and(|echo| {
            let echoed_us = socket.tcp_mstamp_us().saturating_sub(echo.age_us.into());
            on_tick(socket, echoed_us) > self.original_us
        });
        if is_echoed && tcp.has_sack {
            self.delivered_sent_us = self.delivered_sent_us.max(sent_us);
        }
    }

    /// Tells `tcp` of the copies that have arrived. RACK takes their echoes for those of the
    /// originals, so a lost tail that they have overtaken would be left to the timeout.
    #[inline(always)]
    pub(super) fn correct(&self, mut tcp: Tcp) -> Tcp {
        tcp.rack_sent_us = tcp.rack_sent_us.max(self.delivered_sent_us);
        tcp
    }
}

/// `time_us`, rounded down to a tick of the socket's timestamps.
fn on_tick(socket: &impl Socket, time_us: u64) -> u64 {
    time_us.saturating_sub(time_us % u64::from(socket.timestamp_tick_us().max(1)))
}

/// The packets that one run of the timer has declared lost.
#[derive(Clone, Copy, Default)]
pub(super) struct Burst {
    pub(super) segments: u32,
    /// When the newest original left; 0 if all are copies.
    last_sent_us: u64,
    /// Whether any of them had been resent before.
    pub(super) has_lost_copy: bool,
}

impl Burst {
    /// A further copy needs no newer stamp than the last. With the time at which that
    /// left, it would cost all that is on a slower path.
    pub(super) fn add(&mut self, packet: &Packet) {
        self.segments = self.segments.saturating_add(packet.segments.max(1));
        if packet.is_retransmission {
            self.has_lost_copy = true;
        } else {
            self.last_sent_us = packet.sent_us;
        }
    }
}
