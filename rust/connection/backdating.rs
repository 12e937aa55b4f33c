// SPDX-License-Identifier: GPL-2.0

//! Which timestamp a retransmission carries, and how many may leave at once.
//!
//! A receiver drops a segment whose timestamp is older than that of the last one to
//! fill its first hole (PAWS, RFC 7323, section 5). A fresh timestamp on a copy would
//! so cost every packet still on a slower path. A backdated copy passes for an
//! original that came late.

use super::socket::Tcp;
use crate::algorithm::{elapsed_us, Rate};

/// A backdated copy stays a tick ahead of its original, so that echoes tell them apart.
const TICK_US: u64 = 1_000;

/// Backdated copies bypass TCP's pacing, so they leave in bursts of this length.
const BURST_US: u32 = 1_000;

/// Some receivers and firewalls drop all that is older than the newest timestamp they
/// have seen. Backdating ends after this many failures, unless it has ever worked.
const MAX_FAILURES: u8 = 2;

/// What is known of the receiver's answer to backdated copies.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Receiver {
    Unknown { failures: u8, is_on_trial: bool },
    Accepts,
}

pub(super) struct Backdating {
    receiver: Receiver,
    /// No copy with a fresh timestamp has left since then.
    fresh_us: u64,
    total_retrans: u32,
    /// When the last backdated copy left, or 0, and the time that it claimed.
    resent_us: u64,
    stamp_us: u64,
    next_burst_us: u64,
}

impl Backdating {
    pub(super) fn new(tcp: &Tcp, now_us: u64) -> Self {
        Self {
            receiver: Receiver::Unknown {
                failures: 0,
                is_on_trial: false,
            },
            fresh_us: if tcp.retrans_out > 0 { now_us } else { 0 },
            total_retrans: tcp.total_retrans,
            resent_us: 0,
            stamp_us: 0,
            next_burst_us: 0,
        }
    }

    /// How many segments may be resent now at `rate`; `None` if backdating has ended.
    pub(super) fn allowance(&self, rate: Rate, now_us: u64) -> Option<u32> {
        match self.receiver {
            Receiver::Unknown {
                failures: MAX_FAILURES..,
                ..
            } => None,
            _ if now_us < self.next_burst_us => Some(0),
            _ => Some(rate.segments_in(BURST_US).max(1)),
        }
    }

    pub(super) fn next_burst_us(&self) -> u64 {
        self.next_burst_us
    }

    /// By how much to backdate `burst`, unless it is to carry the present time.
    pub(super) fn stamp(&mut self, burst: &Burst, rate: Rate, now_us: u64) -> Option<u32> {
        if burst.has_lost_copy && self.receiver != Receiver::Accepts {
            return None;
        }
        // The receiver may have moved its check up to any earlier copy's timestamp.
        let stamp_us = (burst.last_sent_us.saturating_add(TICK_US))
            .max(self.fresh_us)
            .max(self.stamp_us);
        if let Receiver::Unknown { is_on_trial, .. } = &mut self.receiver {
            *is_on_trial = true;
        }
        (self.resent_us, self.stamp_us) = (now_us, stamp_us);
        let length_us = u64::from(rate.segment_time_us()) * u64::from(burst.segments);
        self.next_burst_us = now_us.saturating_add(length_us);
        Some(elapsed_us(stamp_us, now_us))
    }

    /// That burst has left, as far as TCP let it.
    pub(super) fn on_resent(&mut self, tcp: &Tcp) {
        self.total_retrans = tcp.total_retrans;
    }

    /// Notices what TCP has resent by itself: after a timeout, as a probe, or because
    /// the host's queue was full when the burst was due.
    #[inline(always)]
    pub(super) fn note_fresh_copies(&mut self, tcp: &Tcp, now_us: u64) {
        if tcp.total_retrans != self.total_retrans {
            self.total_retrans = tcp.total_retrans;
            self.fresh_us = now_us;
        }
    }

    /// A retransmission has been lost, or has timed out.
    pub(super) fn on_copy_lost(&mut self) {
        if let Receiver::Unknown {
            failures,
            is_on_trial: true,
        } = self.receiver
        {
            self.receiver = Receiver::Unknown {
                failures: failures.saturating_add(1),
                is_on_trial: false,
            };
        }
    }

    pub(super) fn has_resent(&self) -> bool {
        self.resent_us != 0
    }

    /// Whether a timestamp of that time can be a backdated one.
    pub(super) fn may_have_stamped(&self, stamp_us: u64) -> bool {
        stamp_us < self.resent_us
    }

    /// The ACK of a resent packet has echoed such a timestamp.
    pub(super) fn on_echo(&mut self, stamp_us: u64) {
        if stamp_us > self.fresh_us.saturating_add(TICK_US) {
            self.receiver = Receiver::Accepts;
        }
    }
}

/// The packets that one run of the timer has declared lost.
#[derive(Clone, Copy, Default)]
pub(super) struct Burst {
    pub(super) segments: u32,
    pub(super) last_sent_us: u64,
    /// Whether any of them had been resent before.
    pub(super) has_lost_copy: bool,
}
