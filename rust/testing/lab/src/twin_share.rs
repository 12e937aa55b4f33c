// SPDX-License-Identifier: GPL-2.0
//! The metric that needs runs of its own: goodput as a share of what the
//! algorithm's twin gets on the same path with the reordering taken out.

use crate::algorithms::twin_of;
use crate::results::{distinct, Run};
use crate::runner::{progress_bar, Purpose, Runner, Trial};
use anyhow::Result;
use lab_agent::statistics::Distribution;
use std::collections::BTreeMap;

pub const METRIC: &str = "of_twin_in_order_pct";
const GOODPUT: &str = "goodput_mbps";

pub fn is_among<'a>(metrics: impl IntoIterator<Item = &'a String>) -> bool {
    metrics.into_iter().any(|name| name.ends_with(METRIC))
}

/// Run the twins in order, with the same seeds, and add the metric to these runs.
pub fn add(runner: &Runner, runs: Vec<(&Trial, &mut Run)>) -> Result<()> {
    let mut ordered = BTreeMap::new();
    for (Trial { case, .. }, _) in &runs {
        ordered.entry(&case.name).or_insert_with(|| case.in_order());
    }
    let wanted = runs
        .iter()
        .map(|(trial, _)| (&trial.case.name, twin_of(trial.algorithm), trial.seed));
    let trials =
        Vec::from_iter(
            distinct(wanted)
                .into_iter()
                .map(|(name, algorithm, seed)| Trial {
                    case: &ordered[name],
                    algorithm,
                    seed,
                    purpose: Purpose::Measure,
                }),
        );
    if trials.is_empty() {
        return Ok(());
    }
    let all_twins = runner.run(&trials, progress_bar(" of the twins in order")?)?;
    for (trial, run) in runs {
        let name = &ordered[&trial.case.name].name;
        let is_twin =
            |twin: &&Run| twin.scenario == *name && twin.algorithm == twin_of(trial.algorithm);
        set_share(run, &Vec::from_iter(all_twins.iter().filter(is_twin)));
    }
    Ok(())
}

fn set_share(run: &mut Run, twins: &[&Run]) {
    if let Some(complaint) = twins.iter().find_map(|twin| twin.complaint()) {
        run.error.get_or_insert(complaint);
        run.metrics.clear();
    }
    let share = |(name, mbps): (&String, &f64)| {
        let table = name.strip_suffix(GOODPUT)?;
        let twin = Distribution::of(
            twins
                .iter()
                .filter_map(|twin| twin.metrics.get(name).copied()),
        )?;
        (twin.mean > 0.0).then(|| (format!("{table}{METRIC}"), 100.0 * mbps / twin.mean))
    };
    let shares = Vec::from_iter(run.metrics.iter().filter_map(share));
    run.metrics.extend(shares);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::verdict::{tests::runs, Criterion::Goodput};

    #[test]
    fn the_share_is_of_the_twins_mean_and_fails_with_any_of_its_runs() {
        let (mut run, mut twins) = (runs(Goodput, &[9.0]).remove(0), runs(Goodput, &[8.0, 12.0]));
        set_share(&mut run, &Vec::from_iter(&twins));
        assert_eq!(run.metrics[METRIC], 90.0);
        twins[1].error = Some("panic".into());
        set_share(&mut run, &Vec::from_iter(&twins));
        assert!(run.error.unwrap().contains("panic") && run.metrics.is_empty());
    }
}
