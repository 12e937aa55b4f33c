// SPDX-License-Identifier: GPL-2.0

//! Fixed-point numbers between 0 and 1.

/// The bits after the point. α^(1/cwnd) can be within 10⁻¹² of 1, and its
/// distance from 1 must still be right to three digits.
pub const BITS: u32 = 60;

/// The number 1.
pub const ONE: u64 = 1 << BITS;

/// `value`, in any unit, times `fraction`.
pub fn scale(value: u64, fraction: u64) -> u64 {
    ((u128::from(value) * u128::from(fraction)) >> BITS) as u64
}

/// `value` times `fraction` to the power of `exponent`, by squaring.
pub fn scale_by_power(mut value: u64, mut fraction: u64, mut exponent: u32) -> u64 {
    loop {
        if exponent & 1 == 1 {
            value = scale(value, fraction);
        }
        exponent >>= 1;
        if exponent == 0 {
            return value;
        }
        fraction = scale(fraction, fraction);
    }
}

/// `fraction` to the power of `exponent`. This close to 1, the first term of the series
/// gives the distance from 1 to one part in 2¹¹.
#[inline(always)]
pub(super) fn power(fraction: u64, exponent: u32) -> u64 {
    match ONE.saturating_sub(fraction).checked_mul(exponent.into()) {
        Some(gap) if gap <= ONE >> 10 => ONE - gap,
        _ => scale_by_power(ONE, fraction, exponent),
    }
}

/// The fraction nearest below `millionths` / 10⁶, or 1.
pub fn from_millionths(millionths: u32) -> u64 {
    u64::from(millionths.min(1_000_000)) * (ONE / 1_000_000)
}
