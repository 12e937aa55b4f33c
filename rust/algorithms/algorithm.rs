// SPDX-License-Identifier: GPL-2.0

//! The interface between a connection and its algorithm: events go in, and one
//! [`Policy`] comes out.

use core::ffi::CStr;

use crate::event::{Event, Flight, Packet, Start};

pub use crate::status::{State, Status};
pub use crate::units::{elapsed_us, narrow, Rate};

/// The largest window: a packet has 20 bits in which to remember its cwnd(n).
pub const MAX_CWND: u32 = (1 << 20) - 1;

/// The longest deadline or wait, whatever a peer does. One of each makes
/// Linux's longest retransmission timeout.
pub const MAX_DEADLINE_US: u32 = 60_000_000;

/// A congestion control algorithm with its own idea of loss.
pub trait Controller: Send {
    /// Its module's parameters.
    type Settings;

    /// The name by which users select it.
    const NAME: &'static CStr;

    /// Takes over a connection that has these `limits`.
    fn new(settings: &Self::Settings, start: &Start, limits: Limits) -> Self;

    /// Learns from `event`. The `limits` are those of the last policy, unless TCP
    /// has changed them since, as it does for a clamp or a larger MTU.
    fn on_event(&mut self, event: &Event<'_>, limits: Limits);

    /// What the socket is to do until the next event.
    fn policy(&self) -> Policy;

    /// When `packet`, the oldest in flight, counts as lost. `None` means not before
    /// another ACK comes. It is asked only under [`LossDetection::Controller`].
    fn loss_time_us(&self, packet: &Packet, flight: &Flight) -> Option<u64>;

    /// What an operator sees.
    fn status(&self) -> Status;
}

/// All that an algorithm asks of the socket.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Policy {
    /// How much may be sent.
    pub limits: Limits,
    /// How fast. With `None` the socket is paced as under Reno: only by fq.
    pub pacing: Option<Rate>,
    /// Who decides that a packet is lost.
    pub loss_detection: LossDetection,
    /// Whether what the algorithm declares lost is resent whatever the window, with
    /// a timestamp just after the original's. A fresh one would move the receiver's
    /// PAWS check (RFC 7323, section 5) past the packets on a slower path.
    pub backdates: bool,
    /// Whether Linux may undo a reduction, by DSACK, timestamp or F-RTO (RFC 5682).
    pub allows_undo: bool,
    /// What is sent into a silence.
    pub probe: Probe,
    /// When the retransmission timer fires.
    pub timeout: Timeout,
    /// Whether ACKs may feed Linux's estimate of the round trip.
    pub samples_rtt: bool,
}

impl Policy {
    /// Leaves everything but the window to Linux, and keeps that from 1 to [`MAX_CWND`].
    pub fn stock(limits: Limits) -> Self {
        Self {
            limits: Limits {
                cwnd: limits.cwnd.clamp(1, MAX_CWND),
                ..limits
            },
            pacing: None,
            loss_detection: LossDetection::Kernel,
            backdates: false,
            allows_undo: true,
            probe: Probe::Kernel,
            timeout: Timeout::AtLeast { rto_us: 0 },
            samples_rtt: true,
        }
    }
}

/// How much may be sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The most segments in flight.
    pub cwnd: u32,
    /// Where slow start ends.
    pub ssthresh: u32,
}

impl Limits {
    /// Whether `in_flight` segments come near the window. Linux goes on growing one
    /// that is only half full.
    pub fn is_in_use(&self, in_flight: u32) -> bool {
        in_flight >= self.cwnd - self.cwnd / 4
    }
}

/// Who decides that a packet is lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LossDetection {
    /// RACK (RFC 8985), or NewReno (RFC 6582) without SACK.
    Kernel,
    /// [`Controller::loss_time_us`].
    Controller,
}

/// What is sent into a silence: one new segment or else the last, whatever the window.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Probe {
    /// Linux's tail loss probe (RFC 8985, section 7).
    Kernel,
    /// Nothing.
    Off,
    /// The algorithm's own, which follows an [`Event::Stall`].
    At {
        /// When.
        time_us: u64,
    },
}

/// When the retransmission timer fires. The operator's `tcp_rto_max_ms` and the
/// application's `TCP_USER_TIMEOUT` can bring either forward.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timeout {
    /// After Linux's own timeout (RFC 6298), or this one if it is longer.
    AtLeast {
        /// The shortest timeout that does not pre-empt the algorithm.
        rto_us: u32,
    },
    /// At the end of a wait, during which nothing is resent.
    At {
        /// When.
        time_us: u64,
    },
}

/// How many segments `bytes` fill, the last perhaps in part. Unlike `div_ceil`, it compiles
/// with no way to panic.
#[inline(always)]
pub fn segments_of(bytes: u32, segment_bytes: u32) -> u32 {
    bytes.saturating_add(segment_bytes.saturating_sub(1)) / segment_bytes.max(1)
}
