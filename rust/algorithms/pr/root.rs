// SPDX-License-Identifier: GPL-2.0

//! α^(1/n) by Newton's iteration: the decay per packet that makes α per window.

use core::num::NonZeroU64;

use super::fraction::{self, ONE};

/// From the worst start the iteration gains a factor of e in xⁿ per step, so
/// the least α, 0.001, takes 7 steps and a few more to settle.
const MAX_STEPS: u32 = 16;

/// The iteration stops when 1 − x is right to one part in 2¹² or better.
const TOLERANCE_BITS: u32 = 12;

/// How many of a divisor's low bits are dropped to keep a division in 64 bits.
const DIVISOR_SHIFT: u32 = 40;

/// The n-th root of α, for an n that seldom changes.
#[derive(Clone, Debug)]
pub struct Root {
    alpha: u64,
    degree: u32,
    value: u64,
}

impl Root {
    /// The roots of `alpha`, a [`fraction`] of at least 0.001.
    pub fn new(alpha: u64) -> Self {
        Self {
            alpha,
            degree: 1,
            value: alpha,
        }
    }

    /// α^(1/`degree`), as a [`fraction`].
    pub fn get(&mut self, degree: u32) -> u64 {
        if degree != self.degree {
            self.solve(degree);
        }
        self.value
    }

    #[inline(never)]
    fn solve(&mut self, degree: u32) {
        let n = NonZeroU64::new(degree.into()).unwrap_or(NonZeroU64::MIN);
        // n·(1 − x) hardly depends on n, so the last root is a warm start.
        let mut gap = ONE
            .saturating_sub(self.value)
            .saturating_mul(self.degree.max(1).into())
            / n;
        let alpha_gap = ONE.saturating_sub(self.alpha);

        for _ in 0..MAX_STEPS {
            let x = ONE.saturating_sub(gap);
            let power = fraction::scale_by_power(ONE, x, degree.max(1));
            if power < self.alpha - self.alpha / 4 {
                // A step from this far below would overshoot 1. By Bernoulli's
                // inequality this start lies above the root.
                gap = alpha_gap / n;
                continue;
            }

            // x ← x − x·(xⁿ − α) / (n·xⁿ)
            let divisor = NonZeroU64::new(power >> DIVISOR_SHIFT).unwrap_or(NonZeroU64::MIN);
            let error = (power.abs_diff(self.alpha) / divisor) << (fraction::BITS - DIVISOR_SHIFT);
            if error <= alpha_gap >> TOLERANCE_BITS {
                break;
            }
            let step = fraction::scale(x, error) / n;
            gap = if power > self.alpha {
                gap.saturating_add(step)
            } else {
                gap.saturating_sub(step)
            };
        }
        self.degree = degree;
        self.value = ONE.saturating_sub(gap);
    }
}
