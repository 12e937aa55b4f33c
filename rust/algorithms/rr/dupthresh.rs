// SPDX-License-Identifier: GPL-2.0

//! RR-TCP's detector: a packet is lost once enough later ones have arrived, and
//! "enough" is a percentile of the reordering that the path has shown. Section
//! numbers are the paper's.

use super::cost::FaRatio;
use super::histogram::{Histogram, Memory};
use super::pairing::Pairing;
use crate::detector::fack::Fack;
use crate::event::{Ack, Flight, Packet};
use crate::settings::Settings;

const MIN_THRESHOLD: u32 = 3;

/// The paper's dupthresh, and the measurements behind it.
#[derive(Clone, Debug)]
pub struct AdaptiveThreshold<M> {
    fack: Fack,
    histogram: Histogram<M>,
    pairing: Pairing,
    ratio: FaRatio,
    threshold: u32,
}

impl<M: Memory> AdaptiveThreshold<M> {
    /// Starts at three.
    pub fn new(settings: &Settings) -> Self {
        Self {
            fack: Fack::default(),
            histogram: Histogram::default(),
            pairing: Pairing::default(),
            ratio: FaRatio::new(settings.rr_fa_ratio_millionths, settings.rr_adapt),
            threshold: MIN_THRESHOLD,
        }
    }

    /// Section 4.1. Returns the round trip of a spuriously resent packet, if
    /// this ACK completes one.
    pub fn on_ack(&mut self, ack: &Ack) -> Option<u32> {
        let board = &ack.scoreboard;
        let before = core::mem::replace(&mut self.fack, Fack::after(ack));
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
        self.fack.has_passed(packet, flight, self.threshold)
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
