// SPDX-License-Identifier: GPL-2.0

//! Which timestamp a retransmission carries, and how many may leave at once.
//!
//! A receiver drops a segment whose timestamp is older than that of the last one to
//! fill its first hole (PAWS, RFC 7323, section 5). A fresh timestamp on a copy would
//! so cost every packet still on a slower path. A backdated copy passes for an
//! original that came late.

use super::acceptance::{Acceptance, Burst};
use super::socket::{RttEstimate, Socket, Tcp};
use crate::algorithm::{elapsed_us, Rate};

/// A backdated copy stays a tick ahead of its original, so that echoes tell them apart.
const TICK_US: u64 = 1_000;

/// Backdated copies bypass TCP's pacing, so they leave in bursts of this length.
const BURST_US: u32 = 1_000;

pub(super) struct Backdating {
    acceptance: Acceptance,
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
    /// The kernel's estimates before the ACK that is being handled.
    rtt: RttEstimate,
    rcv_rtt_us: u32,
}

impl Backdating {
    pub(super) fn new(tcp: &Tcp, now_us: u64) -> Self {
        Self {
            acceptance: Acceptance::default(),
            fresh_us: if tcp.total_retrans > 0 { now_us } else { 0 },
            total_retrans: tcp.total_retrans,
            resent_us: 0,
            stamp_us: 0,
            original_us: 0,
            delivered_sent_us: 0,
            backdating_us: 0,
            next_burst_us: 0,
            rtt: tcp.rtt,
            rcv_rtt_us: tcp.rcv_rtt_us,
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

    /// The next burst waits for as long as `burst` takes at `rate`.
    pub(super) fn pace(&mut self, burst: &Burst, rate: Rate, now_us: u64) {
        let length_us = u64::from(rate.segment_time_us()) * u64::from(burst.segments);
        self.next_burst_us = now_us.saturating_add(length_us);
    }

    pub(super) fn pause_until(&mut self, time_us: u64) {
        self.next_burst_us = self.next_burst_us.max(time_us);
    }

    /// By how much to backdate `burst`, unless it is to carry the present time.
    pub(super) fn stamp(
        &mut self,
        socket: &impl Socket,
        burst: &Burst,
        tcp: &Tcp,
        now_us: u64,
    ) -> Option<u32> {
        if !self.acceptance.allows(burst, tcp.snd_una) {
            return None;
        }
        // The receiver may have moved its check up to any earlier copy's timestamp.
        let stamp_us = (burst.last_sent_us.saturating_add(TICK_US))
            .max(self.fresh_us)
            .max(self.stamp_us);
        self.resent_us = now_us;
        self.original_us = self.original_us.max(burst.last_sent_us);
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

    /// The retransmission timer has fired.
    pub(super) fn on_timeout(&mut self, tcp: &Tcp) {
        self.acceptance.on_timeout(tcp.snd_una);
    }

    pub(super) fn has_resent(&self) -> bool {
        self.resent_us != 0
    }

    /// Call it once an ACK has been handled.
    #[inline(always)]
    pub(super) fn save_estimates(&mut self, tcp: &Tcp) {
        (self.rtt, self.rcv_rtt_us) = (tcp.rtt, tcp.rcv_rtt_us);
    }

    /// TCP times an ACK for a resent packet by its echo, and a backdated one would add
    /// the whole deadline to the round trip. So Karn's rule applies (RFC 6298, section 3).
    /// An original's echo stands, and is returned: where every packet is resent, TCP has
    /// no other sample.
    #[inline(never)]
    pub(super) fn review_echo(&self, socket: &mut impl Socket, rtt_us: Option<u32>) -> Option<u32> {
        let echo = socket.echo()?;
        if socket.tcp_mstamp_us().saturating_sub(echo.age_us.into()) >= self.resent_us {
            return None;
        }
        socket.keep_rcv_rtt_us(self.rcv_rtt_us);
        let rtt_us = rtt_us.filter(|&rtt_us| rtt_us == echo.age_us)?;
        if !echo.is_of_original {
            self.discard_rtt_sample(socket);
        }
        echo.is_of_original.then_some(rtt_us)
    }

    /// Takes back what the ACK that is being handled has done to TCP's estimate.
    pub(super) fn discard_rtt_sample(&self, socket: &mut impl Socket) {
        if self.rtt.smoothed_us().is_some() {
            socket.set_rtt_estimate(self.rtt);
        }
    }

    /// The newest packet that an ACK reports had been resent.
    #[inline(never)]
    pub(super) fn on_copy_delivered(&mut self, socket: &impl Socket) {
        let tcp = socket.read();
        let sent_us = tcp.first_tx_us;
        if sent_us <= self.fresh_us {
            return;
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
