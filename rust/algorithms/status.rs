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
    /// Shrinking to half, after a loss or a mark.
    Recovery,
    /// Silent but for probes, after a timeout.
    Stalled,
    /// Run by the kernel's own algorithm, with no sign of reordering.
    Asleep,
    /// The same, while the module counts RACK's mistakes.
    Watching,
    /// Run by the kernel's own algorithm, on the module's loss detector.
    InCharge,
}

impl State {
    /// The name of the state whose discriminant is `code`.
    pub fn name(code: u32) -> &'static CStr {
        const NAMES: [&CStr; 9] = [
            c"slow-start",
            c"avoidance",
            c"memorize",
            c"waiting",
            c"recovery",
            c"stalled",
            c"asleep",
            c"watching",
            c"in-charge",
        ];
        NAMES.get(code as usize).copied().unwrap_or(c"unknown")
    }
}
