// SPDX-License-Identifier: GPL-2.0

//! BBR.inflight_hi (section 4.5.6): the most that may be in flight after congestion.
//! It stands for the draft's short-term bounds too.

use super::control::MIN_PIPE_CWND;
use super::round::Round;
use crate::algorithm::narrow;

/// What a cut leaves, in tenths: BBRBeta (section 2.8).
const BETA_TENTHS: u64 = 7;

/// Without a queue to show for it, loss is taken for noise up to this many
/// packets and one in [`NOISE_DIVISOR`]. Random loss of 2% exceeds that in
/// about one round in a thousand.
const NOISE_PACKETS: u32 = 3;
const NOISE_DIVISOR: u32 = 20;

/// Why a round calls for a cut.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Congestion {
    /// Some loss, and a standing queue to explain it.
    Overflow,
    /// Too much loss to be noise, as from a policer or a tiny buffer.
    HeavyLoss,
    Ecn,
}

impl Congestion {
    pub(super) fn of(round: &Round, saw_queue: bool) -> Option<Self> {
        let noise = NOISE_PACKETS + round.delivered.saturating_add(round.lost) / NOISE_DIVISOR;
        if round.saw_ecn_echo {
            Some(Self::Ecn)
        } else if round.lost > noise {
            Some(Self::HeavyLoss)
        } else {
            (round.lost > 0 && saw_queue).then_some(Self::Overflow)
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct InflightHi {
    segments: u32,
    /// What the next clean round adds; 0 in the round after a cut, whose
    /// losses are still of the old window.
    step: u32,
}

impl InflightHi {
    pub(super) const UNBOUNDED: Self = Self {
        segments: u32::MAX,
        step: 1,
    };

    pub(super) fn get(&self) -> u32 {
        self.segments
    }

    pub(super) fn excuse_next_round(&mut self) {
        self.step = 0;
    }

    /// `carried` is what the path held, outside its queue, during `round`.
    /// Returns whether the bound was cut.
    pub(super) fn end_round(
        &mut self,
        round: &Round,
        congestion: Option<Congestion>,
        carried: u32,
    ) -> bool {
        match congestion {
            _ if self.step == 0 => self.step = 1,
            Some(congestion) => {
                // Behind an old hole little is in flight, whatever the path takes.
                let before = if round.rwnd_limited && self.segments < u32::MAX {
                    self.segments
                } else {
                    round.max_in_flight.min(self.segments)
                };
                let cut = narrow(u64::from(before) * BETA_TENTHS / 10);
                // Loss shows what did get through; a mark asks for less than that.
                let floor = if congestion == Congestion::Ecn {
                    0
                } else {
                    carried
                };
                self.segments = cut.max(floor).max(MIN_PIPE_CWND);
                self.step = 0;
            }
            None => {
                self.segments = self.segments.saturating_add(self.step);
                self.step = self.step.saturating_mul(2);
            }
        }
        self.step == 0
    }
}
