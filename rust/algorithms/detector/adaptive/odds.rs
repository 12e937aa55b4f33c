// SPDX-License-Identifier: GPL-2.0

//! How long to wait before a missing packet is resent.
//!
//! Let p be the share of packets that are lost, and S(x) the share that are more than
//! x late. A packet that is still missing at x is lost with probability p / (p + S(x)).
//! A copy costs one packet, so it need not wait until that is certain. It costs nothing while
//! the data behind the hole fills a socket buffer, since the link is then idle.

use crate::algorithm::narrow;

/// Two bins to an octave, from 256 µs to 8 s.
const BINS: usize = 32;
const BIN_UNIT_US: u32 = 128;

/// One packet in this many may be resent spuriously where nothing is lost.
const BUDGET_DIVISOR: u32 = 2_048;

/// One more may be for this many real losses. Otherwise one very late packet would set the wait for
/// every repair.
const LOSSES_PER_COPY: u32 = 4;

/// A repair that takes half the time is worth this many spurious copies. A smaller gain is
/// not, since the copies may add to the very queue that is losing packets.
const COPIES_PER_LOSS: u32 = 4;

/// In all, no more than one packet in this many is resent spuriously.
const MAX_SPURIOUS_DIVISOR: u32 = 10;

/// Counts of packets, all decaying alike.
#[derive(Clone, Debug, Default)]
pub(super) struct Odds {
    late: [u32; BINS],
    lateness_sum_us: u64,
    delivered: u32,
    lost: u32,
    /// Those that left the network while a full buffer kept new ones from taking their place.
    unused: u32,
    /// The most that such a buffer has held.
    buffer: u32,
    /// In this round trip.
    recent_delivered: u32,
    recent_lost: u32,
}

/// The least lateness of the bin after `bin`.
fn end_us(bin: usize) -> u32 {
    match bin as u32 {
        bin if bin < BINS as u32 - 1 => (BIN_UNIT_US * (2 + bin % 2)) << (bin / 2),
        _ => u32::MAX,
    }
}

fn bin_of(lateness_us: u32) -> usize {
    let units = (lateness_us / BIN_UNIT_US) | u32::from(lateness_us < BIN_UNIT_US);
    match units.checked_ilog2().and_then(|log| log.checked_sub(1)) {
        Some(octave) => (2 * octave + 1 + (units >> octave) % 2).min(BINS as u32 - 1) as usize,
        None => 0,
    }
}

impl Odds {
    pub(super) fn lost(&self) -> u32 {
        self.lost
    }

    /// The mean lateness of all packets, whether late or not.
    pub(super) fn mean_us(&self) -> u32 {
        narrow(self.lateness_sum_us / u64::from(self.delivered.max(1)))
    }

    /// `time_us` times the share of packets that were later than `lateness_us`.
    pub(super) fn share_of_us(&self, lateness_us: u32, time_us: u32) -> u32 {
        let sum_us = u64::from(self.later_than(lateness_us)) * u64::from(time_us);
        narrow(sum_us / u64::from(self.delivered.max(1)))
    }

    pub(super) fn count_delivered(&mut self, segments: u32) {
        self.recent_delivered = self.recent_delivered.saturating_add(segments);
    }

    pub(super) fn count_unused(&mut self, segments: u32, buffer: u32) {
        self.unused = self.unused.saturating_add(segments);
        self.buffer = self.buffer.max(buffer);
    }

    pub(super) fn count_lost(&mut self, segments: u32) {
        self.recent_lost = self.recent_lost.saturating_add(segments);
    }

    /// Returns the round trip's deliveries. A burst of losses says little about the next packet that
    /// goes missing, so the round trip's count is capped at twice what the loss rate predicts, plus one.
    pub(super) fn end_round(&mut self) -> u32 {
        let delivered = core::mem::take(&mut self.recent_delivered);
        self.delivered = self.delivered.saturating_add(delivered);
        let usual = u64::from(delivered) * u64::from(self.lost) / u64::from(self.delivered.max(1));
        let most = narrow(usual).saturating_mul(2).saturating_add(1);
        self.lost = (self.lost).saturating_add(core::mem::take(&mut self.recent_lost).min(most));
        delivered
    }

    pub(super) fn count_late(&mut self, segments: u32, lateness_us: u32) {
        let sum_us = u64::from(segments) * u64::from(lateness_us);
        self.lateness_sum_us = self.lateness_sum_us.saturating_add(sum_us);
        if let Some(late) = self.late.get_mut(bin_of(lateness_us)) {
            *late = late.saturating_add(segments);
        }
    }

    /// How many packets were later than `lateness_us`, rounded up to the end of its bin.
    pub(super) fn later_than(&self, lateness_us: u32) -> u32 {
        let later = self.late.iter().skip(bin_of(lateness_us).saturating_add(1));
        later.fold(0, |sum, &late| u32::saturating_add(sum, late))
    }

    #[inline(never)]
    pub(super) fn decay(&mut self) {
        self.late.iter_mut().for_each(|late| *late /= 2);
        self.lateness_sum_us /= 2;
        self.delivered /= 2;
        self.lost /= 2;
        self.unused /= 2;
        self.buffer /= 2;
    }

    /// How late a packet may be before it is resent.
    #[inline(never)]
    pub(super) fn tolerance_us(&self, rtt_us: u32) -> u32 {
        let (paid_us, free_us) = (
            self.paid_tolerance_us(rtt_us),
            self.exceeded_by(self.unused),
        );
        match self.repair_us(free_us, rtt_us) {
            Some(repair_us) if repair_us < paid_us => free_us,
            _ => paid_us,
        }
    }

    /// How long copies take to fill every hole in the buffer, if each is sent at `tolerance_us`.
    /// Where one packet in n is later than that, so is one copy in n. Each round of copies
    /// thus divides the holes by n, until less than one is left.
    fn repair_us(&self, tolerance_us: u32, rtt_us: u32) -> Option<u32> {
        let late = self.later_than(tolerance_us.saturating_sub(1));
        let n = self.delivered.checked_div(late).filter(|&n| n > 1)?;
        let round_us = tolerance_us.saturating_add(rtt_us);
        let (mut holes, mut repair_us) = (self.buffer / n, round_us);
        while holes > 0 {
            (holes, repair_us) = (holes / n, repair_us.saturating_add(round_us));
        }
        Some(repair_us)
    }

    /// The tolerance where each copy takes the place of new data. A copy takes a round trip, so it
    /// overtakes no packet that is late by less. Those are always waited for.
    fn paid_tolerance_us(&self, rtt_us: u32) -> u32 {
        let budget = (self.delivered / BUDGET_DIVISOR).saturating_add(self.lost / LOSSES_PER_COPY);
        let least_us = self.exceeded_by(self.later_than(rtt_us).saturating_add(budget));
        let for_copies_us = |copies: u32| {
            self.exceeded_by(copies.min(self.delivered / MAX_SPURIOUS_DIVISOR))
                .max(least_us)
        };
        let lossless_us = for_copies_us(budget);
        let lossy_us = for_copies_us(self.lost.saturating_mul(COPIES_PER_LOSS));
        match lossy_us.saturating_add(rtt_us) <= lossless_us.saturating_add(rtt_us) / 2 {
            true => lossy_us,
            false => lossless_us,
        }
    }

    /// The least lateness that no more than `packets` have exceeded.
    fn exceeded_by(&self, packets: u32) -> u32 {
        let mut beyond = 0u32;
        let bin = self.late.iter().rposition(|&late| {
            beyond = beyond.saturating_add(late);
            beyond > packets
        });
        bin.map_or(0, end_us)
    }
}
