// SPDX-License-Identifier: GPL-2.0

//! RD-TCP's detector: a packet is lost after three duplicate ACKs, or after 3 + k
//! while the receiver marks them as caused by reordering.

use crate::algorithm::elapsed_us;
use crate::detector::fack::Fack;
use crate::event::{Ack, Flight, Packet};

const PLAIN_THRESHOLD: u32 = 3;

/// What the receiver makes of its first gap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The paper's reordered bit is clear.
    Dropped,
    /// It is set.
    Reordered,
}

/// The paper's dupthresh.
#[derive(Clone, Debug, Default)]
pub struct MarkedThreshold {
    /// The latest, and where its gap begins.
    verdict: Option<(Verdict, u32)>,
    fack: Fack,
    k: u32,
    min_k: u32,
    max_k: u32,
    rtt_us: u32,
    rto_us: u32,
    /// Whether a packet has been resent on a count alone since k last changed.
    has_guessed: bool,
    /// How far a gap that was dropped, or whose timer ran out, has been declared lost.
    lost_gap_seq: Option<u32>,
}

impl MarkedThreshold {
    /// k starts at `k`, and stays there unless `max_k` is larger.
    pub fn new(k: u32, max_k: u32) -> Self {
        Self {
            k,
            min_k: k,
            max_k: max_k.max(k),
            ..Self::default()
        }
    }

    /// Whether the receiver has shown that it takes part.
    pub fn has_verdict(&self) -> bool {
        self.verdict.is_some()
    }

    /// An ACK carried `verdict` on the gap that begins at `gap_seq`.
    pub fn on_verdict(&mut self, verdict: Verdict, gap_seq: u32) {
        match (self.verdict.replace((verdict, gap_seq)), verdict) {
            (Some(old), _) if old == (verdict, gap_seq) => {}
            (_, Verdict::Dropped) => self.lost_gap_seq = Some(gap_seq),
            (Some((Verdict::Dropped, _)), _) => self.lost_gap_seq = None,
            _ => {}
        }
    }

    /// Learns from an ACK.
    pub fn on_ack(&mut self, ack: &Ack) {
        self.fack = Fack::after(ack);
        self.rtt_us = ack.scoreboard.smoothed_rtt_us;
        self.rto_us = ack.rto_us;
        if ack.scoreboard.beyond_gap == 0 {
            self.lost_gap_seq = None;
        }
        // The wait was too short: double it.
        if ack.duplicates > 0 && core::mem::take(&mut self.has_guessed) {
            let doubled = self.k.saturating_mul(2).saturating_add(PLAIN_THRESHOLD);
            self.k = doubled.min(self.max_k);
        }
    }

    /// `packet` has fallen due.
    pub fn on_drop(&mut self, now_us: u64, packet: &Packet) {
        if packet.is_retransmission {
            return;
        }
        if self.is_in_lost_gap(packet) {
            self.lost_gap_seq = Some(packet.end_seq);
        } else if elapsed_us(packet.sent_us, now_us) < self.rto_us {
            self.has_guessed = true;
        } else if self.is_marked() {
            self.lost_gap_seq = Some(packet.end_seq);
            self.k = (self.k / 2).max(self.min_k);
            self.has_guessed = false;
        }
    }

    /// When `packet` counts as lost.
    pub fn due_us(&self, packet: &Packet, flight: &Flight) -> Option<u64> {
        let after = |wait_us: u32| packet.sent_us.saturating_add(wait_us.into());
        if packet.is_retransmission {
            // No count of ACKs says anything of it.
            let is_overtaken = flight.newest_delivered_sent_us > packet.sent_us;
            return is_overtaken.then(|| after(self.rtt_us.saturating_add(self.rtt_us / 2)));
        }
        let threshold = if self.is_in_lost_gap(packet) {
            PLAIN_THRESHOLD
        } else {
            self.threshold()
        };
        if self.fack.has_passed(packet, flight, threshold) {
            Some(packet.sent_us)
        } else {
            // The paper's timeout rule: it ends in fast recovery, not in slow start.
            self.fack
                .has_passed(packet, flight, 1)
                .then(|| after(self.rto_us))
        }
    }

    /// How many later packets make one lost, outside a gap that is known to be.
    pub fn threshold(&self) -> u32 {
        // No verdict covers the gaps behind a dropped one. They wait only for
        // the reordering that the path has shown.
        let waived = if self.is_marked() { 0 } else { self.min_k };
        self.k
            .saturating_sub(waived)
            .saturating_add(PLAIN_THRESHOLD)
    }

    fn is_marked(&self) -> bool {
        matches!(self.verdict, Some((Verdict::Reordered, _)))
    }

    fn is_in_lost_gap(&self, packet: &Packet) -> bool {
        let most_bytes = packet.segments.saturating_mul(self.fack.segment_bytes);
        self.lost_gap_seq
            .is_some_and(|seq| packet.end_seq.wrapping_sub(seq) <= most_bytes)
    }
}
