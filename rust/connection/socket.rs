// SPDX-License-Identifier: GPL-2.0

//! What a connection needs of its TCP socket. Names are those of `struct tcp_sock`,
//! and docs/kernel-fields.md gives the assumption behind each write.

use super::SNDBUF_WINDOWS;
use crate::algorithm::{segments_of, Limits, Rate, Status, MAX_CWND};
use crate::event::{Flight, Packet};

/// A locked TCP socket. No method calls back into the connection.
pub trait Socket {
    /// What most events need.
    fn read(&self) -> Tcp;
    /// [`Tcp::packets_out`] alone.
    fn packets_out(&self) -> u32;
    /// [`Tcp::sacked_out`] alone.
    fn sacked_out(&self) -> u32;
    /// [`Tcp::totals`] alone.
    fn totals(&self) -> Totals;
    /// The present.
    fn clock_us(&self) -> u64;
    /// When the packet being handled arrived, or the transmission began.
    fn tcp_mstamp_us(&self) -> u64;
    /// The time that a packet would be stamped with now. Pacing can put it ahead.
    fn departure_us(&self) -> u64;
    /// The unit of its timestamps.
    fn timestamp_tick_us(&self) -> u32;
    /// The time since data was last sent.
    fn idle_us(&self) -> u32;
    /// What the operator and the application have set.
    fn config(&self) -> Config;
    /// The timestamp that the ACK being handled echoes.
    fn echo(&self) -> Option<Echo>;
    /// The data on either side of `snd_nxt`.
    fn tail(&self) -> Tail;
    /// How long TCP's timer has left to run.
    fn timer_remaining_us(&self) -> u32;
    /// The time since the first retransmission of this recovery.
    fn retransmitting_us(&self) -> u32;
    /// When the first unacknowledged packet was last sent. `None` if there is none, or
    /// if the receiver has reneged on it.
    fn head_sent_us(&self) -> Option<u64>;
    /// Whether that packet is a probe for a larger MTU.
    fn is_mtu_probe_first(&self) -> bool;

    /// Takes what has been sent since the last call away from RACK, and stamps it with any `cwnd`.
    fn hide_sent(&mut self, cwnd: Option<u32>);
    /// Gives all of it back.
    fn unhide_sent(&mut self);
    /// That packet, if it is in flight.
    fn packet(&mut self, which: Which) -> Option<Packet>;
    /// Shows RACK that packet alone, for [`super::Transmit::Lost`] to mark and resend.
    fn show_to_rack(&mut self, which: Which);
    /// Takes back the mark that NewReno has just put on the first unacknowledged packet.
    fn unmark_first_unacked(&mut self);
    /// Stops counting an earlier retransmission of that packet as in flight.
    fn forget_first_retransmission(&mut self);
    /// Narrows the search for the path's MTU.
    fn fail_mtu_probe(&mut self);

    /// Writes `snd_cwnd` and `snd_ssthresh`.
    fn set_limits(&mut self, limits: Limits);
    /// Writes `snd_cwnd_cnt`.
    fn set_cwnd_cnt(&mut self, count: u32);
    /// Writes `sk_pacing_rate`, up to the socket's maximum.
    fn set_pacing_rate(&mut self, bytes_per_second: u64);
    /// Turns TCP's own pacing on or off. Returns whether that was a change: fq may
    /// be pacing the socket already.
    fn switch_pacing(&mut self, on: bool) -> bool;
    /// Writes `reordering`, the dupthresh of a socket that counts duplicate ACKs.
    fn set_reordering(&mut self, segments: u32);
    /// Writes `sk_gso_max_segs`, and returns what it was.
    fn swap_gso_max_segs(&mut self, segments: u16) -> u16;
    /// Writes `tlp_high_seq`. Unless that is 0, TCP sends no tail loss probe.
    fn set_tlp_high_seq(&mut self, seq: u32);
    /// Ends any tail loss probe's episode.
    fn forget_probe(&mut self);
    /// Clears `undo_marker` and `frto`.
    fn forbid_undo(&mut self);
    /// Writes `icsk_rto`, and returns it as rounded to the kernel's ticks.
    fn set_rto_us(&mut self, rto_us: u32) -> u32;
    /// Writes the estimate, and the timeout that follows from it.
    fn set_rtt_estimate(&mut self, estimate: RttEstimate);
    /// Writes [`Tcp::rcv_rtt_us`], and keeps the ACK's echo from changing it.
    fn keep_rcv_rtt_us(&mut self, rtt_us: u32);
    /// Sets TCP's timer for a retransmission timeout.
    fn start_rto(&mut self, delay_us: u32);
    /// Writes `retrans_stamp`, unless TCP has.
    fn start_retrans_stamp(&mut self, time_us: u64);
    /// Writes it if TCP has, and with an earlier time.
    fn advance_retrans_stamp(&mut self, time_us: u64);

    /// Starts or moves the connection's own timer.
    fn wake_at(&mut self, time_us: u64);
    /// Shows the connection in `/proc`.
    fn publish(&mut self, status: Status);
    /// Adds to one of the namespace's counters.
    fn count(&mut self, counter: Counter, amount: u32);
}

/// The socket at one instant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs, reason = "most are the kernel's fields of the same name")]
pub struct Tcp {
    /// False during the handshake, after the close, and once the kernel has closed a
    /// socket of its own. Those times are TCP's business.
    pub is_transferring: bool,
    pub has_sack: bool,
    /// Whether `reordering` decides loss: without SACK, or where `tcp_recovery=0` turns RACK off.
    pub counts_dupacks: bool,
    pub is_cwnd_limited: bool,
    pub is_app_limited: bool,
    /// Whether TCP is in fast recovery, or answering ECN.
    pub is_reducing: bool,

    pub snd_cwnd: u32,
    pub snd_cwnd_cnt: u32,
    pub snd_cwnd_clamp: u32,
    pub snd_ssthresh: u32,
    pub snd_una: u32,
    pub snd_nxt: u32,
    pub snd_wnd: u32,
    /// Where the highest data that is known to have arrived ends.
    pub fack: u32,
    pub mss_bytes: u16,

    pub packets_out: u32,
    pub sacked_out: u32,
    pub lost_out: u32,
    pub retrans_out: u32,
    pub reordering: u32,
    pub total_retrans: u32,
    pub totals: Totals,

    pub rtt: RttEstimate,
    /// The round trip by which the receive buffer is sized.
    pub rcv_rtt_us: u32,
    pub rto_us: u32,
    pub backoff: u8,
    /// Timeouts since `snd_una` last advanced.
    pub retransmits: u8,
    pub pending: Pending,
    /// When the newest packet known to have arrived was sent.
    pub rack_sent_us: u64,
    /// When the newest packet of this ACK was sent, if the ACK has a rate sample.
    pub first_tx_us: u64,
}

impl Tcp {
    /// The segments that are still in the network.
    pub fn in_flight(&self) -> u32 {
        (self.packets_out.wrapping_add(self.retrans_out))
            .wrapping_sub(self.sacked_out)
            .wrapping_sub(self.lost_out)
    }

    /// Whether nothing outstanding is SACKed, lost or resent.
    pub(crate) fn is_in_order(&self) -> bool {
        self.sacked_out | self.lost_out | self.retrans_out == 0
    }

    pub(crate) fn outstanding_bytes(&self) -> u32 {
        self.snd_nxt.wrapping_sub(self.snd_una)
    }

    pub(crate) fn is_window_full(&self) -> bool {
        self.snd_wnd.saturating_sub(self.outstanding_bytes()) < self.mss_bytes.into()
    }

    /// The segments below the highest SACK that have not arrived.
    #[inline(always)]
    pub(crate) fn missing(&self) -> u32 {
        if self.sacked_out == 0 {
            return 0;
        }
        let span = segments_of(self.fack.wrapping_sub(self.snd_una), self.mss_bytes.into());
        span.saturating_sub(self.sacked_out)
    }

    /// The rate of `cwnd` segments in each round trip.
    pub(crate) fn window_rate(&self, cwnd: u32) -> Rate {
        Rate::of(cwnd, self.rtt.smoothed_us().unwrap_or(0))
    }

    /// A send buffer that covers all that is outstanding, in TCP's unit: the window, or
    /// `reordering` if that is larger.
    pub(crate) fn sndbuf_windows(&self) -> u32 {
        const INITIAL_CWND: u32 = 10;
        let unit = self.snd_cwnd.max(self.reordering).max(INITIAL_CWND);
        let packets = self.packets_out.saturating_mul(SNDBUF_WINDOWS);
        packets.div_ceil(unit).max(SNDBUF_WINDOWS)
    }

    /// The nearest window that the socket allows.
    pub(crate) fn clamped(&self, cwnd: u32) -> u32 {
        cwnd.min(self.snd_cwnd_clamp).clamp(1, MAX_CWND)
    }

    /// Which packet may be missing, and what the ACKs say of those that follow it.
    #[inline(always)]
    pub(crate) fn evidence(&self) -> (Which, Flight) {
        let mut flight = Flight {
            beyond_gap: self.sacked_out,
            is_lone: self.outstanding_bytes() / 2 < self.mss_bytes.into(),
            newest_delivered_sent_us: self.rack_sent_us,
        };
        if self.has_sack || self.sacked_out == 0 {
            return (Which::OldestHidden, flight);
        }
        // Whatever caused the duplicate ACKs came after the missing packet. They
        // say nothing of its retransmission, which a dead peer would draw for ever.
        if self.retrans_out == 0 {
            flight.newest_delivered_sent_us = u64::MAX;
        }
        (Which::FirstUnacked, flight)
    }
}

/// The socket's running totals, which wrap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs, reason = "the kernel's fields of the same name")]
pub struct Totals {
    pub delivered: u32,
    pub delivered_ce: u32,
    pub lost: u32,
    pub dsack_dups: u32,
    pub reord_seen: u32,
}

/// The kernel's estimate of the round trip (RFC 6298), in its own scales.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs, reason = "the kernel's fields of the same name")]
pub struct RttEstimate {
    /// Eight times the smoothed round trip; 0 before the first sample.
    pub srtt_us: u32,
    pub mdev_us: u32,
    pub mdev_max_us: u32,
    pub rttvar_us: u32,
}

impl RttEstimate {
    pub(crate) fn smoothed_us(&self) -> Option<u32> {
        (self.srtt_us != 0).then_some((self.srtt_us >> 3).max(1))
    }

    /// Linux's timeout, before any back-off.
    pub(crate) fn rto_us(&self) -> u32 {
        (self.srtt_us >> 3).saturating_add(self.rttvar_us)
    }
}

/// What TCP's timer is set for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Pending {
    /// The retransmission timeout.
    Rto,
    /// The tail loss probe.
    LossProbe,
    /// Something else, or nothing.
    #[default]
    Other,
}

/// What the operator and the application have set.
#[derive(Clone, Copy, Debug, Default)]
pub struct Config {
    /// The route's, or Linux's.
    pub initial_cwnd: u32,
    /// `tcp_slow_start_after_idle`.
    pub validate_cwnd: bool,
    /// `tcp_pacing_ss_ratio`.
    pub slow_start_pacing_percent: u32,
    /// `tcp_pacing_ca_ratio`.
    pub avoidance_pacing_percent: u32,
    /// Whether `SO_MAX_PACING_RATE` is set.
    pub has_max_pacing_rate: bool,
    /// `tcp_rto_max_ms`, or two minutes in a kernel without it.
    pub rto_max_us: u32,
    /// `TCP_USER_TIMEOUT`, or 0.
    pub user_timeout_ms: u32,
    /// `tcp_retries2`.
    pub retries2: u8,
}

/// The timestamp that an ACK echoes.
#[derive(Clone, Copy, Debug)]
pub struct Echo {
    /// The round trip that TCP would make of it.
    pub age_us: u32,
    /// Whether it is older than the first retransmission's, and so an original's (RFC 3522).
    pub is_of_original: bool,
}

/// The data on either side of `snd_nxt`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tail {
    /// The length of the next packet to be sent, if any.
    pub unsent_bytes: Option<u32>,
    /// Whether the last packet sent is neither acknowledged nor marked lost.
    pub is_last_in_flight: bool,
}

/// A packet that may be missing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Which {
    /// The one sent longest ago, of those that RACK may not see.
    OldestHidden,
    /// The one at `snd_una`. Duplicate ACKs without SACK speak of no other.
    FirstUnacked,
}

/// A counter in `/proc/net/tcp_pr_stat`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Counter {
    /// `losses_declared`.
    Losses,
    /// `needless_retransmissions`.
    Spurious,
    /// `reordered_waited_out`.
    WaitedOut,
    /// `extreme_loss_backoffs`.
    Backoffs,
}
