// SPDX-License-Identifier: GPL-2.0

//! RR-TCP's detector: a packet is lost once enough later ones have arrived, and
//! "enough" is a percentile of the reordering that the path has shown. Section
//! numbers are the paper's.

pub mod cost;
pub mod histogram;
pub mod pairing;

use cost::FaRatio;
use histogram::{Histogram, Memory};
use pairing::Pairing;

use crate::event::{Ack, Flight, Packet};
use crate::settings::Settings;

const MIN_THRESHOLD: u32 = 3;

/// Counts how far the receiver has got beyond a packet.
#[derive(Clone, Copy, Debug, Default)]
pub struct Frontier {
    /// `None` before the first ACK.
    highest_acked_seq: Option<u32>,
    pub(super) segment_bytes: u32,
}

impl Frontier {
    /// Needs the ACK's scoreboard.
    pub fn after(ack: &Ack) -> Self {
        Self {
            highest_acked_seq: Some(ack.scoreboard.highest_acked_seq),
            segment_bytes: ack.scoreboard.segment_bytes,
        }
    }

    /// The paper's m − h, for the packet that ends at `end_seq`.
    pub fn length_beyond(&self, end_seq: u32) -> u32 {
        let bytes = self
            .highest_acked_seq
            .map_or(0, |seq| seq.wrapping_sub(end_seq) as i32);
        u32::try_from(bytes)
            .unwrap_or(0)
            .div_ceil(self.segment_bytes.max(1))
    }

    /// Whether `packet` has drawn `threshold` duplicate ACKs. Those say nothing
    /// about a retransmission, which is left to the timeout.
    pub fn has_passed(&self, packet: &Packet, flight: &Flight, threshold: u32) -> bool {
        !packet.is_retransmission
            && flight.beyond_gap >= threshold
            && self.length_beyond(packet.end_seq) >= threshold
    }
}

/// The paper's dupthresh, and the measurements behind it.
#[derive(Clone, Debug)]
pub struct AdaptiveThreshold<M> {
    frontier: Frontier,
    histogram: Histogram<M>,
    pairing: Pairing,
    ratio: FaRatio,
    threshold: u32,
}

impl<M: Memory> AdaptiveThreshold<M> {
    /// Starts at three.
    pub fn new(settings: &Settings) -> Self {
        Self {
            frontier: Frontier::default(),
            histogram: Histogram::default(),
            pairing: Pairing::default(),
            ratio: FaRatio::new(settings.rr_fa_ratio_millionths, settings.rr_adapt),
            threshold: MIN_THRESHOLD,
        }
    }

    /// Section 4.1. Returns the round trip of a needlessly resent packet, if
    /// this ACK completes one. Needs the ACK's scoreboard.
    pub fn on_ack(&mut self, ack: &Ack) -> Option<u32> {
        let board = &ack.scoreboard;
        let before = core::mem::replace(&mut self.frontier, Frontier::after(ack));
        if self.histogram.expire(ack.now_us) {
            self.update_threshold();
        }

        if ack.rate.is_some() {
            let length = before.length_beyond(board.newest_end_seq);
            if board.newest_was_retransmitted {
                self.pairing
                    .on_first_answer(ack.now_us, board.newest_end_seq, length);
            } else if ack.delivered == 1 {
                // If it fills more holes, an ACK before it was lost or is late.
                self.record(ack.now_us, length);
            }
        }

        if ack.duplicates == 0 {
            return None;
        }
        let paired = self
            .pairing
            .on_duplicate(ack.now_us, ack.rto_us, |seq| before.length_beyond(seq))?;
        self.record(ack.now_us, paired.length);
        Some(paired.rtt_us)
    }

    /// A packet that was sent at `sent_us` is about to be resent.
    pub fn on_resend(&mut self, now_us: u64, sent_us: u64, end_seq: Option<u32>) {
        self.pairing.on_resend(now_us, sent_us, end_seq);
    }

    /// Lets `event` move the FA ratio.
    pub fn adapt(&mut self, event: impl FnOnce(&mut FaRatio)) {
        event(&mut self.ratio);
        self.update_threshold();
    }

    /// Whether `packet` is lost.
    pub fn is_lost(&self, packet: &Packet, flight: &Flight) -> bool {
        self.frontier.has_passed(packet, flight, self.threshold)
    }

    /// dupthresh, from 3 to 64.
    pub fn threshold(&self) -> u32 {
        self.threshold
    }

    /// The FA ratio.
    pub fn ratio_millionths(&self) -> u32 {
        self.ratio.millionths()
    }

    fn record(&mut self, now_us: u64, length: u32) {
        if length > 0 {
            self.histogram.insert(now_us, length);
            self.update_threshold();
        }
    }

    /// Section 4.2.
    fn update_threshold(&mut self) {
        let length = self.histogram.percentile(self.ratio.millionths());
        self.threshold = length.saturating_add(1).max(MIN_THRESHOLD);
    }
}
