// SPDX-License-Identifier: GPL-2.0
//! `lab versus`: is one algorithm worse than its twin in any of these cases?

use crate::results::{Results, Run};
use crate::verdict::{Comparison, Verdict};
use crate::{files, pair::Pair, report, runner::progress_bar, selection::Selection, standings};
use anyhow::Result;
use std::path::PathBuf;

const USUAL_SET: &str = "ordinary";

#[derive(clap::Args)]
pub struct Versus {
    #[command(flatten)]
    pair: Pair,
    /// Seeds for each case; one that looks worse gets up to eight times as many
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u16).range(2..))]
    seeds: u16,
    /// The first seed
    #[arg(long, default_value_t = 1)]
    seed: u32,
    /// Save every run in this file
    #[arg(long, value_name = "FILE.json")]
    json: Option<PathBuf>,
    /// Print Markdown
    #[arg(long)]
    markdown: bool,
    #[command(flatten)]
    selection: Selection,
}

/// How many seeds a case should have in all, if it needs more. A few seeds can
/// agree by chance, so no case is called worse on the first ones alone.
fn seeds_wanted(comparison: &Comparison, first_seeds: usize) -> Option<usize> {
    let seeds = comparison.ours.len();
    match comparison.verdict() {
        _ if seeds == 0 => Some(first_seeds),
        Verdict::Worse if seeds == first_seeds => Some(2 * seeds),
        Verdict::WithinSpread if seeds < 8 * first_seeds => Some(2 * seeds),
        _ => None,
    }
}

impl Versus {
    /// Returns whether no case is worse, and no run failed.
    pub fn run(&self) -> Result<bool> {
        let cases = self.selection.cases(Some(USUAL_SET))?;
        self.json
            .iter()
            .try_for_each(|path| files::check_output(path, "json"))?;
        let mut comparisons = Vec::from_iter(cases.iter().map(|_| Comparison::default()));
        let seed = |count: usize| u64::from(self.seed) + count as u64;
        loop {
            let (mut open, mut requests) = (Vec::new(), Vec::new());
            for (case, comparison) in cases.iter().zip(&mut comparisons) {
                if let Some(wanted) = seeds_wanted(comparison, self.seeds.into()) {
                    requests.push((case, seed(comparison.ours.len())..seed(wanted)));
                    open.push(comparison);
                }
            }
            let note = match open.first() {
                None => break,
                Some(first) if first.ours.is_empty() => String::new(),
                Some(_) => format!(" to settle {} cases", open.len()),
            };
            let more = self.pair.run(&requests, progress_bar(&note)?)?;
            for (comparison, more) in open.into_iter().zip(more) {
                comparison.extend(more);
            }
            self.pair
                .add_twin_in_order(cases.iter().zip(&mut comparisons))?;
        }

        let names = cases.iter().map(|case| case.name.as_str());
        let table = standings::table(names.zip(&comparisons).collect());
        let table = if self.markdown {
            table.markdown()
        } else {
            table.plain()
        };
        report::print(&format!("{table}\n{}\n", self.summary(&comparisons)))?;
        let passed = comparisons
            .iter()
            .all(|each| each.verdict() > Verdict::Worse);
        let ran_in_order = cases
            .iter()
            .zip(&comparisons)
            .filter(|(_, each)| !each.twin_in_order.is_empty());
        let ordered = Vec::from_iter(ran_in_order.map(|(case, _)| case.in_order()));
        let runs = Vec::from_iter(
            comparisons
                .into_iter()
                .flat_map(|each| [each.ours, each.twin, each.twin_in_order])
                .flatten(),
        );
        for complaint in runs.iter().filter_map(Run::complaint) {
            eprintln!("lab: {complaint}");
        }
        if let Some(path) = &self.json {
            Results::of(&[cases, ordered].concat(), runs)?.write(path)?;
        }
        Ok(passed)
    }

    fn summary(&self, comparisons: &[Comparison]) -> String {
        let count = |verdict| {
            comparisons
                .iter()
                .filter(|each| each.verdict() == verdict)
                .count()
        };
        format!(
            "{} against {}: {} worse, {} within the seeds' spread, {} ok, {} failed.",
            self.pair.ours,
            self.pair.twin,
            count(Verdict::Worse),
            count(Verdict::WithinSpread),
            count(Verdict::Ok),
            count(Verdict::Failed)
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::verdict::{tests::runs, Criterion::Goodput};

    /// The seeds that a case ends with, if our goodput repeats `pattern` beside 10.
    fn seeds_spent(pattern: &[f64]) -> usize {
        let mut comparison = Comparison::default();
        while let Some(seeds) = seeds_wanted(&comparison, 3) {
            comparison.ours = runs(Goodput, &pattern.repeat(seeds)[..seeds]);
            comparison.twin = runs(Goodput, &vec![10.0; seeds]);
        }
        comparison.ours.len()
    }

    #[test]
    fn a_loss_is_confirmed_and_doubt_gets_the_most_seeds() {
        assert_eq!(seeds_spent(&[10.0]), 3);
        assert_eq!(seeds_spent(&[5.0]), 6);
        assert_eq!(seeds_spent(&[5.0, 13.0]), 24);
    }
}
