// SPDX-License-Identifier: GPL-2.0

//! Counts of lost packets, and whether chance explains them.

use super::round::Round;

/// A probe's 5/4 cannot make up for more loss than one packet in this many.
pub(super) const MAX_NOISE_DIVISOR: u32 = 5;

/// An average covers about this many rounds.
const AVERAGE_ROUNDS: u32 = 16;

/// How many packets met which fate.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Losses {
    pub(super) sent: u32,
    pub(super) lost: u32,
}

impl Losses {
    pub(super) fn of(round: &Round) -> Self {
        Self {
            sent: round.delivered.saturating_add(round.lost),
            lost: round.lost,
        }
    }

    pub(super) fn add(&mut self, other: Self) {
        self.sent = self.sent.saturating_add(other.sent);
        self.lost = self.lost.saturating_add(other.lost);
    }

    /// Adds a round to an average, whose counts are scaled up so that they can decay.
    pub(super) fn blend(&mut self, round: Self) {
        let blend = |old: u32, new: u32| {
            (old - old.div_ceil(AVERAGE_ROUNDS)).saturating_add(new.saturating_mul(AVERAGE_ROUNDS))
        };
        (self.sent, self.lost) = (blend(self.sent, round.sent), blend(self.lost, round.lost));
    }

    pub(super) fn is_one_in(self, packets: u32) -> bool {
        self.lost > 0 && self.lost >= self.sent.div_ceil(packets)
    }

    pub(super) fn is_below(self, other: Self) -> bool {
        u64::from(self.lost) * u64::from(other.sent) < u64::from(other.lost) * u64::from(self.sent)
    }

    pub(super) fn is_half_of(self, other: Self) -> bool {
        u64::from(self.lost) * u64::from(other.sent)
            <= u64::from(other.lost) * u64::from(self.sent) / 2
    }

    /// How many of `sent` would be lost at this share, in 256ths.
    fn expected_of(self, sent: u32) -> u64 {
        let share = (u64::from(self.lost) << 24) / u64::from(self.sent.max(1));
        (share.min((1 << 24) / u64::from(MAX_NOISE_DIVISOR)) * u64::from(sent)) >> 16
    }

    /// By three standard deviations of a Poisson count.
    pub(super) fn exceeds(self, noise: Self) -> bool {
        let expected = noise.expected_of(self.sent);
        let excess = (u64::from(self.lost) << 8).saturating_sub(expected);
        excess.saturating_mul(excess) > expected.saturating_mul(9 << 8)
    }
}
