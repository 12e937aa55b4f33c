// SPDX-License-Identifier: GPL-2.0

//! What a connection tells an algorithm. Counts are in segments, and
//! instants are microseconds on the socket's clock.

/// Something that happened to the connection.
#[derive(Clone, Copy, Debug)]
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
    /// The time for the algorithm's own probe has come.
    Stall(&'a Stall),
}

/// Compares sequence numbers, which wrap.
#[inline(always)]
pub fn is_before(seq: u32, other_seq: u32) -> bool {
    (seq.wrapping_sub(other_seq) as i32) < 0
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
    /// Reported as received twice (DSACK); in all, no more than were resent.
    pub duplicates: u32,
    /// Whether a packet arrived after one that was sent later.
    pub reordered: bool,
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
    /// The kernel's retransmission timeout.
    pub rto_us: u32,
    /// The kernel's scoreboard after this ACK.
    pub scoreboard: Scoreboard,
}

impl Ack {
    /// The deliveries that a window may grow by. However often the peer repeats
    /// itself, each packet counts once.
    pub fn proven(&self) -> u32 {
        self.acked_without_sack.unwrap_or(self.delivered)
    }
}

/// The kernel's scoreboard after an ACK.
#[derive(Clone, Copy, Debug, Default)]
pub struct Scoreboard {
    /// Whether the peer agreed to send SACKs.
    pub has_sack: bool,
    /// Whether the kernel is in fast recovery, or answering ECN.
    pub is_reducing: bool,
    /// Whether anything is marked lost and not yet resent.
    pub owes_retransmission: bool,
    /// Sent and not cumulatively acknowledged.
    pub outstanding: u32,
    /// Of those, how many have arrived.
    pub beyond_gap: u32,
    /// The segments resent in the connection's life. It wraps.
    pub total_retransmitted: u32,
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
