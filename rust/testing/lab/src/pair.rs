// SPDX-License-Identifier: GPL-2.0
//! Two algorithms, run side by side.

use crate::runner::{progress_bar, Purpose, Runner, Trial, NO_TRANSFER};
use crate::{results::Run, scenario::Case, verdict::Comparison};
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
                    purpose: Purpose::Compare,
                }));
            }
        }
        let mut runs = self.runner.run(&trials, progress)?.into_iter();
        let comparisons = cases.iter().map(|(_, seeds)| {
            let pairs = seeds.clone().filter_map(|_| runs.next().zip(runs.next()));
            let (ours, twin) = pairs.unzip();
            unless_all_hung(Comparison {
                ours,
                twin,
                ..Comparison::default()
            })
        });
        Ok(comparisons.collect())
    }

    /// Where the verdict can depend on it, run the twin with the reordering taken
    /// out, on each of its seeds that has not run so yet.
    pub fn add_twin_in_order<'a>(
        &self,
        comparisons: impl Iterator<Item = (&'a Case, &'a mut Comparison)>,
    ) -> Result<()> {
        let in_doubt = comparisons
            .filter(|(case, each)| case.scenario.reorders() && each.needs_twin_in_order());
        let (mut ordered, mut open) = (Vec::new(), Vec::new());
        for (case, comparison) in in_doubt {
            comparison.lateness_ms = 1e3 * case.scenario.lateness_s();
            ordered.push(case.in_order());
            open.push(comparison);
        }
        let mut trials = Vec::new();
        for (case, comparison) in ordered.iter().zip(&open) {
            let missing = &comparison.twin[comparison.twin_in_order.len()..];
            trials.extend(missing.iter().map(|run| Trial {
                case,
                algorithm: &self.twin,
                seed: run.seed,
                purpose: Purpose::Compare,
            }));
        }
        if trials.is_empty() {
            return Ok(());
        }
        let progress = progress_bar(" of the twin in order")?;
        let mut runs = self.runner.run(&trials, progress)?.into_iter();
        for comparison in open {
            let missing = comparison.twin.len() - comparison.twin_in_order.len();
            comparison.twin_in_order.extend(runs.by_ref().take(missing));
        }
        Ok(())
    }
}

/// If no run at all finished a transfer, the two sides would only seem level.
fn unless_all_hung(mut comparison: Comparison) -> Comparison {
    let hung = |run: &Run| {
        run.metrics.contains_key("completion_all_ms") && !run.metrics.contains_key("transfers")
    };
    if comparison.ours.iter().chain(&comparison.twin).all(hung) {
        for run in comparison.ours.iter_mut().chain(&mut comparison.twin) {
            (run.error, run.metrics) = (Some(NO_TRANSFER.into()), Default::default());
        }
    }
    comparison
}
