// SPDX-License-Identifier: GPL-2.0

//! What a connection tells an algorithm. Counts are in segments, and
//! instants are microseconds on the socket's clock.

#[cfg(not(MODULE))]
pub use crate::compat::event::*;

/// Something that happened to the connection.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// An ACK arrived.
    Ack(&'a Ack),
    /// A packet outlived its [loss time](crate::algorithm::Controller::loss_time_us).
    Loss {
        /// The present.
        now_us: u64,
        /// That packet.
        packet: &'a Packet,
    },
    /// The kernel drew a conclusion of its own.
    Signal {
        /// The present.
        now_us: u64,
        /// That conclusion.
        signal: Signal,
    },
    /// Sending resumes. It may be repeated while the receiver's window is shut.
    Restart(&'a Restart),
    /// The pause that this restart ends was for lack of data. A flow with one packet to a
    /// round trip has nothing outstanding either, and is not idle.
    Idle(&'a Restart),
    /// The time for the algorithm's own probe has come.
    Stall(&'a Stall),
    /// The kernel's own detector has marked packets lost, other than for a timeout. Only
    /// under [`matches_dsacks`](crate::algorithm::Policy::matches_dsacks).
    KernelLoss {
        /// The present.
        now_us: u64,
        /// The first to be resent.
        packet: &'a Packet,
        /// How many there are in all.
        segments: u32,
    },
    /// Data needed no copy. It follows the ACK that showed so, and comes only under
    /// [`matches_dsacks`](crate::algorithm::Policy::matches_dsacks).
    Spurious(&'a Spurious),
}

/// Compares sequence numbers, which wrap.
#[inline(always)]
pub fn is_before(seq: u32, other_seq: u32) -> bool {
    (seq.wrapping_sub(other_seq) as i32) < 0
}

/// The sequence numbers from `start_seq` up to `end_seq`, which wrap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SeqRange {
    /// The first.
    pub start_seq: u32,
    /// The one after the last.
    pub end_seq: u32,
}

impl SeqRange {
    /// Whether they have a byte in common.
    pub fn overlaps(self, other: Self) -> bool {
        [self, other].iter().all(|range| {
            is_before(range.start_seq, self.end_seq) && is_before(range.start_seq, other.end_seq)
        })
    }
}

/// Data that the receiver had without a copy, whether or not one was sent.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spurious {
    /// The present.
    pub now_us: u64,
    /// That data.
    pub range: SeqRange,
    /// True if it has arrived twice (RFC 2883). False if the original has just filled
    /// the hole, as its timestamp shows (RFC 3522).
    pub is_duplicate: bool,
    /// The age of that timestamp, or 0.
    pub echo_age_us: u32,
    /// Whether more duplicates have been reported than packets resent.
    pub outnumbers_copies: bool,
}

/// The connection as an algorithm finds it, which may be in mid-transfer.
#[derive(Clone, Copy, Debug, Default)]
pub struct Start {
    /// The present.
    pub now_us: u64,
    /// The kernel's smoothed round trip, if it has measured one.
    pub rtt_us: Option<u32>,
    /// The window that a new or long idle connection gets.
    pub initial_cwnd: u32,
    /// The segments resent so far. It wraps.
    pub total_retransmitted: u32,
    /// Whether an unused window shrinks (`tcp_slow_start_after_idle`).
    pub validate_cwnd: bool,
}

/// What happened since the last ACK that the algorithm saw. The kernel has no
/// hook for an ACK that a newer one overtook; its news come with the next.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ack {
    /// The present.
    pub now_us: u64,
    /// Newly acknowledged, cumulatively or selectively.
    pub delivered: u32,
    /// Without SACK, `delivered` is a guess that counts duplicate ACKs, and this
    /// is what the cumulative ACK newly covers.
    pub acked_without_sack: Option<u32>,
    /// Newly declared lost, by whichever detector.
    pub lost: u32,
    /// Reported as received twice (DSACK); in all, no more than were resent.
    pub duplicates: u32,
    /// Whether a packet arrived after one that was sent later.
    pub reordered: bool,
    /// Whether the receiver echoed a congestion mark.
    pub ecn_echo: bool,
    /// The round trip of the newest packet acknowledged.
    pub rtt_us: Option<u32>,
    /// The longest round trip among the packets acknowledged; 0 if unknown.
    pub slowest_rtt_us: u32,
    /// The kernel's measurement of the delivery rate.
    pub rate: Option<RateSample>,
    /// Still in the network.
    pub in_flight: u32,
    /// When the oldest packet still in the network was sent.
    pub oldest_sent_us: Option<u64>,
    /// Whether the window is what has held the sender back lately.
    pub cwnd_limited: bool,
    /// Whether the sender has run out of data lately.
    pub app_limited: bool,
    /// Whether TCP or the fq qdisc paces the socket.
    pub is_paced: bool,
    /// The kernel's retransmission timeout.
    pub rto_us: u32,
    /// The kernel's books after this ACK.
    pub scoreboard: Scoreboard,
}

impl Ack {
    /// The deliveries that a window may grow by. However often the peer repeats
    /// itself, each packet counts once.
    pub fn proven(&self) -> u32 {
        self.acked_without_sack.unwrap_or(self.delivered)
    }
}

/// The kernel's books after an ACK.
#[derive(Clone, Copy, Debug, Default)]
pub struct Scoreboard {
    /// Whether the peer agreed to send SACKs.
    pub has_sack: bool,
    /// Whether the kernel is in fast recovery, or answering ECN.
    pub is_reducing: bool,
    /// Whether anything is marked lost and not yet resent.
    pub owes_retransmission: bool,
    /// Whether the receiver's window has no room for another segment.
    pub is_window_full: bool,
    /// Sent and not cumulatively acknowledged.
    pub outstanding: u32,
    /// Of those, how many have arrived.
    pub beyond_gap: u32,
    /// How many have been overtaken, and are not marked lost. Unknown without SACK.
    pub overtaken: u32,
    /// The segments resent in the connection's life. It wraps.
    pub total_retransmitted: u32,
    /// Those of them that are no longer in flight.
    pub total_answered: u32,
    /// The kernel's smoothed round trip.
    pub smoothed_rtt_us: u32,
    /// The bytes in a full segment.
    pub segment_bytes: u32,
    /// Where the data sent so far ends.
    pub sent_seq: u32,
    /// Where the highest data that is known to have arrived ends.
    pub highest_acked_seq: u32,
    /// Where the newest packet of this ACK ends.
    pub newest_end_seq: u32,
    /// Whether that packet had been resent.
    pub newest_was_retransmitted: bool,
}

/// What was delivered during the flight of the newest packet acknowledged.
#[derive(Clone, Copy, Debug, Default)]
pub struct RateSample {
    /// How many segments.
    pub delivered: u32,
    /// In what time; 0 if that is too short to trust.
    pub interval_us: u32,
    /// Whether the sender lacked data, so that the path may be faster.
    pub app_limited: bool,
}

/// What the receiver has told about the outstanding data.
#[derive(Clone, Copy, Debug, Default)]
pub struct Flight {
    /// The segments that it holds beyond a gap. If any, it does not delay ACKs.
    pub beyond_gap: u32,
    /// Whether less than two full segments are outstanding.
    pub is_lone: bool,
    /// When the newest packet known to have arrived was sent.
    pub newest_delivered_sent_us: u64,
    /// How many segments it lacks below the highest that it holds, if no new data can
    /// leave: there is none, or a buffer is full.
    pub missing_while_idle: Option<u32>,
}

/// One transmission, of a segment or of a GSO burst.
#[derive(Clone, Copy, Debug, Default)]
pub struct Packet {
    /// The paper's time(n).
    pub sent_us: u64,
    /// The paper's cwnd(n).
    pub cwnd_when_sent: u32,
    /// The sequence number after its last byte.
    pub end_seq: u32,
    /// How many segments it carries.
    pub segments: u32,
    /// Whether its data had been sent before.
    pub is_retransmission: bool,
}

/// A conclusion that the kernel drew by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signal {
    /// An ECN echo or a full local queue; at most one for each window.
    Congestion,
    /// Fast recovery begins.
    Recovery {
        /// What is left in flight without the packets marked lost.
        in_flight: u32,
    },
    /// The retransmission timer fired, and everything outstanding is lost.
    Timeout,
    /// The last recovery or timeout was spurious.
    Undo,
}

/// The sender is about to transmit with nothing outstanding.
#[derive(Clone, Copy, Debug, Default)]
pub struct Restart {
    /// The present.
    pub now_us: u64,
    /// The time since it last sent data.
    pub idle_us: u32,
    /// The kernel's retransmission timeout.
    pub rto_us: u32,
}

/// The algorithm's own timeout has run out.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stall {
    /// The present.
    pub now_us: u64,
    /// Still in the network, for all that the sender knows.
    pub in_flight: u32,
    /// Whether a probe can be sent whose ACK would be news.
    pub can_probe: bool,
    /// How long the kernel would retransmit before it gave the peer up.
    pub patience_us: u32,
}
