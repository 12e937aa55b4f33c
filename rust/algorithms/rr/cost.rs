// SPDX-License-Identifier: GPL-2.0

//! What each mistake costs in packets not sent, and how the FA ratio follows
//! those costs (section 4.3).

use crate::algorithm::{narrow, MAX_CWND};

/// Costs and ratios of times are in 256ths.
pub const UNIT: u64 = 256;

/// The paper's S.
const STEP_MILLIONTHS: u32 = 10_000;

/// Rises stop here, so that one freak sample does not set the threshold.
const MAX_RATIO_MILLIONTHS: u32 = 990_000;

/// The paper's k: limited transmit may send one extra window.
pub const LIMITED_TRANSMIT_WINDOWS: u32 = 1;

/// The paper's W and R.
#[derive(Clone, Copy, Debug)]
pub struct Steady {
    /// The window before the mistake.
    pub cwnd: u32,
    /// The smoothed round trip.
    pub rtt_us: u32,
}

impl Steady {
    fn window(&self) -> u64 {
        self.cwnd.clamp(1, MAX_CWND).into()
    }

    fn in_rtts(&self, time_us: u32) -> u64 {
        u64::from(time_us) * UNIT / u64::from(self.rtt_us.max(1))
    }

    /// W·(T/R + log₂W − k − 2) + 1
    pub fn timeout_cost(&self, rto_us: u32) -> u64 {
        let window = self.window();
        // Straight between powers of two, which is right to 0.09.
        let whole = window.checked_ilog2().unwrap_or(0);
        let log2 = (u64::from(whole) * UNIT)
            .saturating_add((window * UNIT) >> whole)
            .saturating_sub(UNIT);
        let rtts = self
            .in_rtts(rto_us)
            .saturating_add(log2)
            .saturating_sub(u64::from(LIMITED_TRANSMIT_WINDOWS + 2) * UNIT);
        window.saturating_mul(rtts).saturating_add(UNIT)
    }

    /// k·(W − k + 1)/2, for a window halved during k round trips; straight
    /// between whole k. At least one packet, because it is a divisor.
    pub fn false_retransmit_cost(&self, duration_us: u32) -> u64 {
        let window = self.window();
        let rtts = self.in_rtts(duration_us).min(window * UNIT / 2);
        let twice_cost = |k: u64| k.saturating_mul((window + 1).saturating_sub(k));
        let (low, part) = (rtts / UNIT, rtts % UNIT);
        let blend = twice_cost(low)
            .saturating_mul(UNIT - part)
            .saturating_add(twice_cost(low + 1).saturating_mul(part));
        (blend / 2).max(UNIT)
    }

    /// I/R·W − d
    pub fn idle_cost(&self, idle_us: u32, duplicate_acks: u32) -> u64 {
        self.in_rtts(idle_us)
            .saturating_mul(self.window())
            .saturating_sub(u64::from(duplicate_acks) * UNIT)
    }
}

/// The share of reorderings for which a fast retransmit is to be avoided.
#[derive(Clone, Debug)]
pub struct FaRatio {
    millionths: u32,
    adapts: bool,
    /// The paper's D: how long a false fast retransmit keeps the window halved.
    false_duration_us: Option<u32>,
}

impl FaRatio {
    /// Starts at `millionths`, and stays there unless it `adapts`.
    pub fn new(millionths: u32, adapts: bool) -> Self {
        Self {
            millionths,
            adapts,
            false_duration_us: None,
        }
    }

    /// The ratio.
    pub fn millionths(&self) -> u32 {
        self.millionths
    }

    /// A fast retransmit proved false after `duration_us`.
    pub fn on_false_retransmit(&mut self, duration_us: u32) {
        let mean_us = self.false_duration_us.unwrap_or(duration_us);
        self.false_duration_us = Some(narrow(
            (7 * u64::from(mean_us) + u64::from(duration_us)) / 8,
        ));
        if self.adapts && self.millionths < MAX_RATIO_MILLIONTHS {
            self.millionths = (self.millionths + STEP_MILLIONTHS).min(MAX_RATIO_MILLIONTHS);
        }
    }

    /// The retransmission timer fired after `rto_us`.
    pub fn on_timeout(&mut self, steady: Steady, rto_us: u32) {
        self.lower(steady.timeout_cost(rto_us), steady);
    }

    /// Limited transmit ran out, and the sender stood still for `idle_us`.
    pub fn on_idle(&mut self, steady: Steady, idle_us: u32, duplicate_acks: u32) {
        let cost = steady.idle_cost(idle_us, duplicate_acks);
        if cost > self.false_retransmit_cost(steady) {
            self.lower(cost, steady);
        }
    }

    fn lower(&mut self, cost: u64, steady: Steady) {
        if self.adapts {
            let step = cost
                .saturating_mul(STEP_MILLIONTHS.into())
                .checked_div(self.false_retransmit_cost(steady))
                .unwrap_or(0);
            self.millionths = self.millionths.saturating_sub(narrow(step));
        }
    }

    fn false_retransmit_cost(&self, steady: Steady) -> u64 {
        steady.false_retransmit_cost(self.false_duration_us.unwrap_or(steady.rtt_us))
    }
}
