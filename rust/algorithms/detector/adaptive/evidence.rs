// SPDX-License-Identifier: GPL-2.0

//! Whether the packets that are declared lost were only late, so that it is time for a trial.
//!
//! A *mistake* is a spurious loss verdict: the packet arrived after all. This counts those of
//! whichever detector is in charge, first RACK and later the module's own.

use crate::algorithm::elapsed_us;

/// The counts are halved this often, once there are enough to halve.
const HALF_LIFE_US: u32 = 1_000_000;
const MIN_HALVED_SEGMENTS: u32 = 16;

/// The first trial follows this many mistakes. It allows for a lateness of this many round
/// trips, or this time if that is longer.
const FIRST_TRIAL_MISTAKES: u32 = 2;
const FIRST_TRIAL_RTTS: u32 = 4;
const FIRST_TRIAL_US: u32 = 100_000;

/// A trial delays the repair of a real loss. So each needs four times the mistakes of the
/// last, and in case that was too short, waits four times as long.
const BITS_PER_TRIAL: u32 = 2;
const MAX_TRIALS: u32 = 6;

/// While TCP has seen no packet out of order, each trial that fails raises the share of verdicts
/// that must be mistakes, from 1/2 to 3/4 and 7/8. It rises this many times.
const MAX_STRICTER_TRIALS: u32 = 2;

/// No trial waits for more than this, or this many round trips if that is longer.
const MAX_TRIAL_US: u32 = 2_000_000;
const MAX_TRIAL_RTTS: u32 = 8;

/// Where PAWS or the receiver suppresses DSACKs, the sender learns of only about a quarter of the
/// mistakes. A majority then shows as half of that: one verdict in this many.
const MISSING_DSACKS_DIVISOR: u32 = 8;

/// The most lateness that a trial allows for, unless more has been measured.
pub fn longest_trial_us(rtt_us: u32) -> u32 {
    MAX_TRIAL_US.max(rtt_us.saturating_mul(MAX_TRIAL_RTTS))
}

/// Recent retransmissions, and what became of them. Counts are in segments.
#[derive(Clone, Debug, Default)]
pub struct Evidence {
    /// Declared lost by the detector.
    declared: u32,
    /// Those that were only late, for all that the sender can tell.
    mistakes: u32,
    /// Retransmissions that this count has no verdict for: those of a timeout or a tail loss probe,
    /// and those before the last trial. DSACKs are set against these first.
    unattributed: u32,
    halved_us: u64,
    declared_us: u64,
    /// The least time from the latest verdict to a DSACK. The original was at least that late.
    dsack_delay_us: Option<u32>,
    /// Since the last trial, without decay.
    total_mistakes: u32,
    trials: u32,
    is_missing_dsacks: bool,
    /// Since the last trial.
    has_seen_reordering: bool,
}

impl Evidence {
    /// The detector has declared `segments` lost.
    pub fn on_declared(&mut self, now_us: u64, segments: u32) {
        if self.declared >= MIN_HALVED_SEGMENTS && elapsed_us(self.halved_us, now_us) > HALF_LIFE_US
        {
            self.halved_us = now_us;
            self.declared /= 2;
            self.mistakes /= 2;
            self.unattributed /= 2;
        }
        self.declared = self.declared.saturating_add(segments);
        if segments > 0 {
            self.declared_us = now_us;
        }
    }

    /// A timeout or a probe has resent `segments`.
    pub fn on_timer_retrans(&mut self, segments: u32) {
        self.unattributed = self.unattributed.saturating_add(segments);
    }

    /// DSACKs for `segments` have come, no earlier than `time_us`.
    pub fn on_dsacks(&mut self, time_us: u64, segments: u32) {
        if self.count_mistakes(segments) > 0 {
            let delay_us = elapsed_us(self.declared_us, time_us);
            self.dsack_delay_us = Some(self.dsack_delay_us.map_or(delay_us, |us| us.min(delay_us)));
        }
    }

    /// Something other than a DSACK, such as an undo, suggests that `segments` were only late.
    pub fn on_spurious(&mut self, segments: u32) {
        self.count_mistakes(segments);
    }

    /// TCP has seen a packet arrive out of order.
    pub fn on_reordering(&mut self) {
        self.has_seen_reordering = true;
    }

    /// The receiver sends no DSACK for some duplicates, or PAWS discards the ACKs that carry them.
    pub fn on_missing_dsacks(&mut self) {
        self.is_missing_dsacks = true;
    }

    /// Returns how many of `segments` can be the detector's.
    fn count_mistakes(&mut self, segments: u32) -> u32 {
        let unattributed = self.unattributed.min(segments);
        self.unattributed -= unattributed;
        let mistakes = (segments - unattributed).min(self.declared.saturating_sub(self.mistakes));
        self.mistakes = self.mistakes.saturating_add(mistakes);
        self.total_mistakes = self.total_mistakes.saturating_add(mistakes);
        mistakes
    }

    /// If mistakes outnumber real losses: the lateness to try, where `known_us` was not enough.
    pub fn trial_lateness_us(&self, rtt_us: u32, known_us: u32) -> Option<u32> {
        let first_us = (rtt_us.saturating_mul(FIRST_TRIAL_RTTS))
            .max(FIRST_TRIAL_US)
            .max(known_us.saturating_mul(2));
        let threshold = match known_us {
            0 if self.is_missing_dsacks => self.declared / MISSING_DSACKS_DIVISOR,
            // A path that duplicates packets also draws DSACKs, and no trial succeeds there.
            0 if !self.has_seen_reordering => self.declared.saturating_sub(
                self.declared
                    .div_ceil(2 << self.trials.min(MAX_STRICTER_TRIALS)),
            ),
            // Packets are reordered by more than a trial's wait. ACKs that late fail PAWS, and
            // their DSACKs are lost with them.
            0 if self.trials > 0 => self.declared / 3,
            _ => self.declared / 2,
        };
        (self.mistakes > threshold).then(|| {
            (first_us.saturating_mul(self.backoff()))
                .max(self.dsack_delay_us.unwrap_or(0).saturating_mul(2))
                .min(longest_trial_us(rtt_us).max(known_us))
        })
    }

    /// [`Self::trial_lateness_us`], once there are enough mistakes for a trial. The count then
    /// starts anew.
    pub fn take_trial(&mut self, rtt_us: u32, known_us: u32) -> Option<u32> {
        if self.total_mistakes / FIRST_TRIAL_MISTAKES < self.backoff() {
            return None;
        }
        let lateness_us = self.trial_lateness_us(rtt_us, known_us)?;
        self.restart(self.trials.saturating_add(1));
        Some(lateness_us)
    }

    /// A trial has found later packets, so the next one need not wait.
    pub fn on_success(&mut self) {
        self.restart(0);
    }

    /// DSACKs may still come for what has been resent so far, and must not count for the next trial.
    fn restart(&mut self, trials: u32) {
        let unanswered = self.declared.saturating_sub(self.mistakes);
        *self = Self {
            trials,
            is_missing_dsacks: self.is_missing_dsacks,
            unattributed: self.unattributed.saturating_add(unanswered),
            ..Self::default()
        };
    }

    fn backoff(&self) -> u32 {
        1 << (self.trials.min(MAX_TRIALS) * BITS_PER_TRIAL)
    }
}
