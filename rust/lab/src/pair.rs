// SPDX-License-Identifier: GPL-2.0
//! Two algorithms, run side by side.

use crate::runner::{Runner, Trial};
use crate::{scenario::Case, verdict::Comparison};
use anyhow::Result;
use indicatif::ProgressBar;
use std::ops::Range;

/// An algorithm set against itself meets other seeds, or the test would be empty.
const OTHER_SEEDS: u64 = 1 << 40;

#[derive(clap::Args)]
pub struct Pair {
    /// The algorithm on trial
    pub ours: String,
    /// The algorithm that it must not be worse than
    pub twin: String,
    #[command(flatten)]
    runner: Runner,
}

impl Pair {
    /// A comparison for each case, over its seeds.
    pub fn run(
        &self,
        cases: &[(&Case, Range<u64>)],
        progress: ProgressBar,
    ) -> Result<Vec<Comparison>> {
        let twin_offset = if self.ours == self.twin {
            OTHER_SEEDS
        } else {
            0
        };
        let mut trials = Vec::new();
        for (case, seeds) in cases {
            for seed in seeds.clone() {
                let sides = [(&self.ours, seed), (&self.twin, seed + twin_offset)];
                trials.extend(sides.map(|(algorithm, seed)| Trial {
                    case,
                    algorithm,
                    seed,
                    is_traced: false,
                }));
            }
        }
        let mut runs = self.runner.run(&trials, progress)?.into_iter();
        let comparisons = cases.iter().map(|(_, seeds)| {
            let pairs = seeds.clone().filter_map(|_| runs.next().zip(runs.next()));
            let (ours, twin) = pairs.unzip();
            Comparison { ours, twin }
        });
        Ok(comparisons.collect())
    }
}
