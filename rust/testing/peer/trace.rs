// SPDX-License-Identifier: GPL-2.0
//! The record of what the sender put on the wire.

use crate::violated;
use std::cell::RefCell;
use std::fmt;
use std::time::Duration;

#[derive(Clone, Copy, Debug)]
pub struct Transmission {
    pub at: Duration,
    pub packet: u64,
    pub bytes: usize,
    pub resent: bool,
    pub timestamp: Option<u32>,
    pub ecn_capable: bool,
    /// ECN's CWR flag.
    pub window_reduced: bool,
}

#[derive(Default)]
pub struct Trace {
    pub transmissions: Vec<Transmission>,
    /// ACKs, window probes and the like.
    pub empty_segments_at: Vec<Duration>,
}

thread_local! {
    static OF_FAILED_TEST: RefCell<Vec<Trace>> = const { RefCell::new(Vec::new()) };
}

impl Trace {
    pub(crate) fn keep_for_report(self) {
        OF_FAILED_TEST.with_borrow_mut(|traces| traces.push(self));
    }

    /// The traces of the connections that were open when this thread panicked.
    pub fn take_failed() -> Vec<Self> {
        OF_FAILED_TEST.take()
    }

    /// The packets that were sent again, in the order of sending.
    pub fn resent(&self) -> Vec<u64> {
        self.transmissions
            .iter()
            .filter(|sent| sent.resent)
            .map(|sent| sent.packet)
            .collect()
    }

    /// When this copy of a packet left; the original is copy 0.
    #[track_caller]
    pub fn sent_at(&self, packet: u64, copy: usize) -> Duration {
        match self
            .transmissions
            .iter()
            .filter(|sent| sent.packet == packet)
            .nth(copy)
        {
            Some(sent) => sent.at,
            None => violated(format!("copy {copy} of packet {packet} was never sent")),
        }
    }

    /// The time between this copy of a packet and the one before it.
    #[track_caller]
    pub fn gap_before(&self, packet: u64, copy: usize) -> Duration {
        self.sent_at(packet, copy) - self.sent_at(packet, copy - 1)
    }

    #[track_caller]
    pub fn resent_after(&self, packet: u64) -> Duration {
        self.gap_before(packet, 1)
    }

    /// How far the timestamp of a packet's first copy is ahead of the original's.
    #[track_caller]
    pub fn ticks_until_resent(&self, packet: u64) -> u32 {
        let copies = self
            .transmissions
            .iter()
            .filter(|sent| sent.packet == packet);
        match Vec::from_iter(copies.filter_map(|sent| sent.timestamp))[..] {
            [first, second, ..] => second.wrapping_sub(first),
            _ => violated(format!("packet {packet} has no two timestamps")),
        }
    }

    pub fn since(&self, start: Duration) -> impl Iterator<Item = &Transmission> {
        self.transmissions
            .iter()
            .filter(move |sent| sent.at >= start)
    }

    /// The packets sent in each of `N` round trips from `start`. The path has no
    /// bottleneck, so a sender with data to spare sends one window in each.
    pub fn rounds<const N: usize>(&self, start: Duration, rtt: Duration) -> [usize; N] {
        std::array::from_fn(|round| {
            let start = start + rtt * round as u32;
            self.since(start)
                .take_while(|sent| sent.at < start + rtt)
                .count()
        })
    }
}

/// A line for each run of consecutive packets that left together.
impl fmt::Display for Trace {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let together = |earlier: &Transmission, later: &Transmission| {
            later.packet == earlier.packet + 1
                && later.resent == earlier.resent
                && later.at - earlier.at < crate::ms(2)
        };
        for run in self.transmissions.chunk_by(together) {
            let (first, at_ms) = (run[0], run[0].at.as_secs_f64() * 1e3);
            let verb = if first.resent { "resent" } else { "sent" };
            let end = first.packet + run.len() as u64;
            writeln!(out, "{at_ms:9.1} ms  {verb} {}..{end}", first.packet)?;
        }
        Ok(())
    }
}
