// SPDX-License-Identifier: GPL-2.0

//! What an operator sees of a connection.

use core::ffi::CStr;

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
