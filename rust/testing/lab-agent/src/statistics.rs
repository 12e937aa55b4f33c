// SPDX-License-Identifier: GPL-2.0
//! Summaries of samples.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Distribution {
    pub count: usize,
    pub mean: f64,
    pub min: f64,
    pub median: f64,
    pub p99: f64,
    pub max: f64,
}

impl Distribution {
    /// No samples have no distribution, rather than one of zeros.
    pub fn of(samples: impl IntoIterator<Item = f64>) -> Option<Self> {
        let mut sorted: Vec<f64> = samples.into_iter().collect();
        sorted.sort_by(f64::total_cmp);
        let count = sorted.len();
        Some(Self {
            count,
            min: *sorted.first()?,
            max: *sorted.last()?,
            mean: sorted.iter().sum::<f64>() / count as f64,
            median: (sorted[(count - 1) / 2] + sorted[count / 2]) / 2.0,
            p99: sorted[(count * 99).div_ceil(100) - 1],
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_do_not_depend_on_the_order_of_samples() {
        let found = Distribution::of((1..=200).rev().map(f64::from)).unwrap();
        assert_eq!((found.min, found.median, found.p99), (1.0, 100.5, 198.0));
    }

    #[test]
    fn no_samples_are_not_zero() {
        assert!(Distribution::of([]).is_none());
    }
}
