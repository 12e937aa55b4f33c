// SPDX-License-Identifier: GPL-2.0

//! The interface between the kernel layer and an algorithm.

use core::ffi::CStr;

use crate::event::{Ack, Flight, Packet, Restart, RoutineAcks, Signal, Stall, Start};

/// The largest window: a packet has 20 bits in which to remember its cwnd(n).
pub const MAX_CWND: u32 = (1 << 20) - 1;

/// The longest deadline or wait, whatever a peer does. One of each makes
/// Linux's longest retransmission timeout.
pub const MAX_DEADLINE_US: u32 = 60_000_000;

/// How much may be sent. The socket owns these numbers and lends them to the
/// algorithm for the length of an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The most segments in flight.
    pub cwnd: u32,
    /// Where slow start ends.
    pub ssthresh: u32,
}

/// A congestion control algorithm with its own idea of loss.
pub trait Algorithm: Send {
    /// Its module's parameters.
    type Settings;

    /// The name by which users select it.
    const NAME: &'static CStr;

    /// Whether Linux's F-RTO and undo stay on while the algorithm detects loss.
    const KEEPS_UNDO: bool = false;

    /// Whether it reads [`Ack::scoreboard`], which costs time on every ACK.
    const NEEDS_SCOREBOARD: bool = false;

    /// Whether [`Self::due_us`] reads more of a packet than its send time.
    const JUDGES_BY_SEQUENCE: bool = false;

    /// Whether it matters when a DSACK comes. If not, one that finds nothing
    /// outstanding is reported with the next ACK, which saves a callback.
    const TIMES_DUPLICATES: bool = false;

    /// Whether [`Self::routine_segments`] is ever above 0.
    const BATCHES_ACKS: bool = false;

    /// Takes over a connection.
    fn new(settings: &Self::Settings, start: &Start, limits: &mut Limits) -> Self;

    /// An ACK arrived while data was outstanding.
    fn on_ack(&mut self, ack: &Ack, limits: &mut Limits);

    /// How many more segments can be delivered after `ack` with no change to the
    /// limits. Their ACKs may skip [`Self::on_ack`], which saves most of their cost.
    fn routine_segments(&self, _ack: &Ack, _: &Limits, _may_grow: bool) -> u32 {
        0
    }

    /// The ACKs that were skipped, before any event that came after them.
    fn on_routine_acks(&mut self, _: &RoutineAcks, _cwnd: u32) {}

    /// `packet` outlived [`Self::due_us`].
    fn on_drop(&mut self, now_us: u64, packet: &Packet, limits: &mut Limits);

    /// The kernel drew a conclusion of its own.
    fn on_signal(&mut self, now_us: u64, signal: Signal, limits: &mut Limits);

    /// Sending resumes. May be repeated if the receiver's window is shut.
    fn on_restart(&mut self, restart: &Restart, limits: &mut Limits);

    /// Whether the algorithm detects loss at present, rather than the kernel.
    fn detects_loss(&self) -> bool {
        true
    }

    /// Whether Linux may send its tail loss probe. Once false, it stays so.
    fn keeps_tail_probe(&self) -> bool {
        false
    }

    /// When `packet`, the oldest in flight, counts as lost. `None`: not before
    /// another ACK comes.
    fn due_us(&self, packet: &Packet, flight: &Flight) -> Option<u64>;

    /// Whether what [`Self::on_drop`] declares is resent at once, whatever the
    /// window, with a timestamp just after the original's.
    fn backdates(&self) -> bool {
        false
    }

    /// The shortest retransmission timeout that does not pre-empt a deadline.
    fn min_rto_us(&self) -> u32;

    /// The algorithm wants silence until then, and then a timeout.
    fn waits_until_us(&self) -> Option<u64> {
        None
    }

    /// When the algorithm's own timeout runs out, if it keeps one.
    fn stalls_at_us(&self) -> Option<u64> {
        None
    }

    /// That time has come. Returns whether to send one segment, whatever the
    /// window: a new one, else the last.
    fn on_stall(&mut self, _: &Stall, _: &mut Limits) -> bool {
        false
    }

    /// Whether ACKs are stale at present, and must not feed the kernel's timers.
    fn distrusts_rtt(&self) -> bool {
        false
    }

    /// The algorithm's rate model. Without one the socket is not paced.
    fn pacing(&self) -> Option<Pacing> {
        None
    }

    /// What an operator sees.
    fn status(&self, limits: &Limits) -> Status;
}

/// How fast to send, and why.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Pacing {
    /// The rate to send at.
    pub rate: Rate,
    /// The estimate of the bottleneck.
    pub bandwidth: Rate,
    /// The estimate of the round trip with empty queues.
    pub rtt_us: u32,
    /// `rate` over `bandwidth`, in 256ths.
    pub rate_gain: u16,
    /// The window over the bandwidth-delay product, in 256ths.
    pub cwnd_gain: u16,
}

/// Segments in 2²⁴ microseconds: from one in 17 s to 3 Tbit/s in 32 bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rate(pub u32);

impl Rate {
    const TIME_BITS: u32 = 24;

    /// The rate of `segments` in `interval_us`.
    pub fn of(segments: u32, interval_us: u32) -> Self {
        let scaled = u64::from(segments) << Self::TIME_BITS;
        Self(narrow(scaled / u64::from(interval_us.max(1))))
    }

    /// The whole segments that pass in `interval_us`.
    pub fn segments_in(self, interval_us: u32) -> u32 {
        narrow((u64::from(self.0) * u64::from(interval_us)) >> Self::TIME_BITS)
    }

    /// The time that one segment takes; 0 at a rate of 0, which means unknown.
    pub fn segment_time_us(self) -> u32 {
        (1u32 << Self::TIME_BITS).checked_div(self.0).unwrap_or(0)
    }

    /// In the unit of `sk_pacing_rate`.
    pub fn bytes_per_second(self, segment_bytes: u16) -> u64 {
        // 10⁶ / 2²⁴ in lowest terms, so that the product fits.
        (u64::from(self.0) * u64::from(segment_bytes) * 15_625) >> 18
    }
}

/// `value`, or the nearest number that fits.
pub fn narrow(value: u64) -> u32 {
    u32::try_from(value).unwrap_or(u32::MAX)
}

/// The time from `then_us` to `now_us`; 0 if `then_us` is yet to come.
pub fn elapsed_us(then_us: u64, now_us: u64) -> u32 {
    narrow(now_us.saturating_sub(then_us))
}

/// One connection's row in `/proc/net/tcp_pr`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Status {
    /// What the window is doing.
    pub state: State,
    /// How long a packet may take; 0 while no deadline decides that.
    pub deadline_us: u32,
    /// The estimate of the longest round trip; 0 if there is none.
    pub peak_rtt_us: u32,
    /// How many later packets make one lost; 0 if no such count decides that.
    pub dupthresh: u32,
}

/// What a window is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum State {
    /// Doubling each round trip.
    SlowStart,
    /// Growing by a segment each round trip.
    Avoidance,
    /// Frozen until the packets of a burst of drops are accounted for.
    Memorize,
    /// Silent after extreme loss.
    Waiting,
    /// Doubling the rate each round trip.
    Startup,
    /// Emptying the queue that Startup built.
    Drain,
    /// Sending at the bandwidth.
    Cruise,
    /// Sending faster, to look for more.
    ProbeUp,
    /// Sending slower, to empty the queue again.
    ProbeDown,
    /// Halving the window to measure the round trip.
    ProbeRtt,
    /// Shrinking to half, after a loss or a mark.
    Recovery,
    /// Silent but for probes, after a timeout.
    Stalled,
}

impl State {
    /// The name of the state whose discriminant is `code`.
    pub fn name(code: u32) -> &'static CStr {
        const NAMES: [&CStr; 12] = [
            c"slow-start",
            c"avoidance",
            c"memorize",
            c"waiting",
            c"startup",
            c"drain",
            c"cruise",
            c"probe-up",
            c"probe-down",
            c"probe-rtt",
            c"recovery",
            c"stalled",
        ];
        NAMES.get(code as usize).copied().unwrap_or(c"unknown")
    }
}
