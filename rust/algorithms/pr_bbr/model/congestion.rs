// SPDX-License-Identifier: GPL-2.0

//! Is this loss congestion?
//!
//! Loss is congestion if the path would lose less were the flow to send less. So the
//! model keeps the *noise*: the share of packets that the path loses while its queues are
//! empty. Only loss that chance cannot explain at that share is congestion.
//! A policer drops without a queue, so it takes a trial to find one.

use super::losses::{Losses, MAX_NOISE_DIVISOR};
use super::min_rtt::Wait;
use super::policer::{Evidence, Policer, SUSPECT_DIVISOR};
use super::round::Round;

/// BBRLossThresh (section 2.7). Behind a queue that never empties, such as one of ACKs, the
/// noise cannot be measured, so this much is allowed for.
const LOSS_THRESH: Losses = Losses { sent: 50, lost: 1 };

/// How hard the flow pressed on the path during a round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Load {
    /// It kept no queue of its own, and no policer's rate can be drawn from the round.
    Unknown,
    /// It kept no queue, and did little but repair holes without SACK.
    Repairing,
    /// It kept no queue, and had the data to go on with Startup.
    Rising,
    /// It kept no queue, and sent all that it could.
    Full,
    /// It kept a standing queue.
    Queueing,
}

/// What a round calls for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    /// It lost no more than the noise.
    Clear,
    /// It lost more, but not for the flow's queue.
    Lossy,
    /// Less in flight: there was a mark, more loss than the noise behind a queue, or more
    /// than any noise.
    Overflow,
}

#[derive(Clone, Debug)]
pub(super) struct CongestionTest {
    noise: Losses,
    /// The least round trip when the noise began to be counted.
    noise_rtt_us: u32,
    /// With a queue or without.
    recent: Losses,
    pub(super) policer: Policer,
}

impl CongestionTest {
    pub(super) fn new() -> Self {
        Self {
            noise: Losses::default(),
            noise_rtt_us: u32::MAX,
            recent: Losses::default(),
            policer: Policer::new(),
        }
    }

    /// Whether a window of `segments` can be expected to lose one to noise.
    pub(super) fn expects_loss(&self, segments: u32) -> bool {
        !Losses {
            sent: segments,
            lost: 1,
        }
        .exceeds(self.noise)
    }

    /// Whether the noise is so high that it may be a policer's doing.
    pub(super) fn may_be_policed(&self) -> bool {
        self.noise.is_one_in(SUSPECT_DIVISOR)
    }

    /// Whether as much has lately been lost, with a queue or without.
    pub(super) fn is_loss_heavy(&self) -> bool {
        self.recent.is_one_in(SUSPECT_DIVISOR)
    }

    /// A flow that starts behind a queue takes that for part of the path, and its loss for
    /// noise. With such noise it would keep the queue full, and never learn better.
    pub(super) fn check_noise(&mut self, least_rtt_us: u32) {
        if least_rtt_us < self.noise_rtt_us - self.noise_rtt_us / 8 {
            (self.noise, self.noise_rtt_us) = (Losses::default(), least_rtt_us);
        }
    }

    /// Every packet of `round` had to `wait` at least that long. Its losses were counted `lag_us` late.
    pub(super) fn judge(
        &mut self,
        now_us: u64,
        round: &Round,
        load: Load,
        wait: Wait,
        lag_us: u32,
    ) -> Verdict {
        let losses = Losses::of(round);
        let is_excess = losses.exceeds(self.noise);
        let evidence = match load {
            Load::Full => Evidence::Full,
            Load::Repairing => Evidence::Blind,
            _ => Evidence::None,
        };
        (self.policer).end_round(now_us, losses, evidence, lag_us);
        self.recent.blend(losses);
        if wait != Wait::Queue && load != Load::Queueing {
            self.noise.blend(losses);
        } else if self.recent.is_below(self.noise) {
            // Noise is only a part of all loss, so even these rounds bound it.
            self.noise = self.recent;
        }
        // Among many flows, none has enough packets in the queue to call it its own.
        let is_ruinous = wait != Wait::None
            && losses.is_one_in(MAX_NOISE_DIVISOR)
            && self.recent.is_one_in(MAX_NOISE_DIVISOR);
        // CoDel can mark the first bursts on a long path that is still nearly empty.
        let is_marked = round.saw_ecn_echo && (load, wait) != (Load::Rising, Wait::None);
        match load {
            // Without SACK a round shows one loss, however many there were.
            Load::Queueing if round.is_blind && round.lost > 0 => Verdict::Overflow,
            _ if is_marked || is_ruinous => Verdict::Overflow,
            _ if !is_excess => Verdict::Clear,
            Load::Queueing if losses.exceeds(LOSS_THRESH) => Verdict::Overflow,
            _ => Verdict::Lossy,
        }
    }
}
