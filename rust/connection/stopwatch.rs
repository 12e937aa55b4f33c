// SPDX-License-Identifier: GPL-2.0

//! Times the oldest packet in flight. The kernel times the newest packet of an
//! ACK, but a peak is made by the oldest.

use super::socket::Tcp;
use crate::algorithm::elapsed_us;

#[derive(Default)]
pub(super) struct Stopwatch {
    sent_us: Option<u64>,
    /// A retransmission also takes a packet off the front of the list.
    total_retrans: u32,
}

impl Stopwatch {
    /// A packet behind a hole may be acknowledged only with its repair. To time that
    /// would feed the deadline into itself, so nothing is timed during a repair.
    #[inline(always)]
    pub(super) fn start(tcp: &Tcp, oldest_sent_us: Option<u64>) -> Self {
        Self {
            sent_us: oldest_sent_us.filter(|_| tcp.lost_out == 0),
            total_retrans: tcp.total_retrans,
        }
    }

    /// The packet's round trip if an ACK has just removed it, else 0.
    #[inline(always)]
    pub(super) fn read(&self, tcp: &Tcp, oldest_sent_us: Option<u64>, now_us: u64) -> u32 {
        self.sent_us
            .filter(|&sent_us| oldest_sent_us.is_none_or(|oldest_us| oldest_us > sent_us))
            .filter(|_| tcp.total_retrans == self.total_retrans)
            .map_or(0, |sent_us| elapsed_us(sent_us, now_us))
    }
}
