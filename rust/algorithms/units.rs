// SPDX-License-Identifier: GPL-2.0

//! Rates and times in whole numbers.

/// Segments in 2²⁴ microseconds: from one in 17 s to 3 Tbit/s in 32 bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rate(pub u32);

impl Rate {
    /// A segment a second: however an algorithm is misled, the flow goes on.
    pub(crate) const MIN_PACING: Self = Self(17);

    const TIME_BITS: u32 = 24;

    /// The rate of `segments` in `interval_us`.
    pub fn of(segments: u32, interval_us: u32) -> Self {
        let scaled = u64::from(segments) << Self::TIME_BITS;
        Self(narrow(scaled / u64::from(interval_us.max(1))))
    }

    /// The whole segments that pass in `interval_us`.
    pub fn segments_in(self, interval_us: u32) -> u32 {
        narrow((u64::from(self.0) * u64::from(interval_us)) >> Self::TIME_BITS)
    }

    /// The time that one segment takes; 0 at a rate of 0, which means unknown.
    pub fn segment_time_us(self) -> u32 {
        (1u32 << Self::TIME_BITS).checked_div(self.0).unwrap_or(0)
    }

    /// In the unit of `sk_pacing_rate`.
    pub fn bytes_per_second(self, segment_bytes: u16) -> u64 {
        // 10⁶ / 2²⁴ in lowest terms, so that the product fits.
        (u64::from(self.0) * u64::from(segment_bytes) * 15_625) >> 18
    }
}

/// `value`, or the nearest number that fits.
pub fn narrow(value: u64) -> u32 {
    u32::try_from(value).unwrap_or(u32::MAX)
}

/// The time from `then_us` to `now_us`; 0 if `then_us` is yet to come.
pub fn elapsed_us(then_us: u64, now_us: u64) -> u32 {
    narrow(now_us.saturating_sub(then_us))
}
