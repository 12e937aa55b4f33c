// SPDX-License-Identifier: GPL-2.0

//! Times the oldest packet in flight. The kernel times the newest packet of an
//! ACK, but a peak is made by the oldest.

use super::NEVER;
use crate::algorithm::elapsed_us;
use crate::socket::Socket;

pub(super) struct Stopwatch {
    /// `NEVER` while stopped.
    sent_us: u64,
    /// A retransmission also takes a packet off the front of the list.
    retransmissions: u32,
}

impl Stopwatch {
    pub(super) const STOPPED: Self = Self {
        sent_us: NEVER,
        retransmissions: 0,
    };

    pub(super) fn start(socket: Socket<'_>, oldest_sent_us: Option<u64>) -> Self {
        Self {
            sent_us: oldest_sent_us.unwrap_or(NEVER),
            retransmissions: socket.retransmissions(),
        }
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.sent_us == NEVER
    }

    /// The packet's round trip if an ACK has just removed it, else 0.
    pub(super) fn read(&self, socket: Socket<'_>, oldest_sent_us: Option<u64>) -> u32 {
        let is_gone = oldest_sent_us.unwrap_or(NEVER) > self.sent_us;
        if is_gone && socket.retransmissions() == self.retransmissions {
            elapsed_us(self.sent_us, socket.now_us())
        } else {
            0
        }
    }
}
