// SPDX-License-Identifier: GPL-2.0
//! Refuses scenarios whose keys are each valid but make no sense together.

use super::{Balance, Discipline, Distribution, Flows, Scenario, Stage};
use anyhow::{ensure, Context, Result};

/// Each table gets one value of an address byte.
const MOST_FLOW_TABLES: usize = 200;
const MOST_FLOWS: u32 = 1000;
/// Each start and end of a stall costs the guest a run of `tc`.
const SHORTEST_PERIOD_S: f64 = 0.01;
/// netem keeps jitter in 31 bits of nanoseconds.
const LONGEST_JITTER_S: f64 = 2.0;

pub fn scenario(scenario: &Scenario) -> Result<()> {
    ensure!(scenario.duration.0 > 0.0, "`duration` must be more than 0");
    for (direction, stages) in [
        ("forward", &scenario.forward),
        ("reverse", &scenario.reverse),
    ] {
        for (number, each) in (1..).zip(stages) {
            ensure!(
                each.weight.is_none(),
                "`weight` belongs to one of a stage's `paths`"
            );
            stage(each, scenario).with_context(|| format!("{direction} stage {number}"))?;
        }
    }
    ensure!(
        (1..=MOST_FLOW_TABLES).contains(&scenario.flows.len()),
        "there must be 1 to {MOST_FLOW_TABLES} `flows` tables"
    );
    if scenario.measure_sender {
        ensure!(
            !scenario.measure_cost,
            "`measure_sender` and `measure_cost` cannot share a run"
        );
        ensure!(
            scenario.flows.len() == 1 && scenario.flows[0].size.is_none(),
            "`measure_sender` needs one `flows` table, of long flows"
        );
    }
    for (index, each) in scenario.flows.iter().enumerate() {
        let twin = scenario.flows[..index]
            .iter()
            .any(|other| other.name == each.name);
        ensure!(
            each.name.is_none() || !twin,
            "two `flows` tables have the same `name`"
        );
        flows(each, scenario).with_context(|| format!("flows table {}", index + 1))?;
    }
    Ok(())
}

fn flows(flows: &Flows, scenario: &Scenario) -> Result<()> {
    ensure!(
        (1..=MOST_FLOWS).contains(&flows.count()),
        "`count` must be 1 to {MOST_FLOWS}"
    );
    ensure!(
        flows.start.0 + flows.start_spread.0 < scenario.end_s(),
        "`start` and `start_spread` reach past the end of the run"
    );
    for name in flows.via.iter().flatten() {
        let mut stages = scenario.forward.iter().chain(&scenario.reverse);
        ensure!(
            stages.any(|stage| stage.name.as_ref() == Some(name)),
            "`via`: no stage is named '{name}'"
        );
    }
    let limited = |stage: &Stage| stage.branches().iter().all(|(_, path)| path.rate.is_some());
    ensure!(
        scenario
            .forward
            .iter()
            .any(|stage| flows.crosses(stage) && limited(stage)),
        "nothing limits these flows: give a `forward` stage that they cross a `rate`"
    );
    ensure!(
        flows.size.is_some() || (flows.pareto_shape.is_none() && flows.pause.0 == 0.0),
        "`pareto_shape` and `pause` need a `size`"
    );
    ensure!(
        flows.size.is_none() || flows.time_every.is_none(),
        "`time_every` is for flows without a `size`"
    );
    ensure!(
        flows
            .pareto_shape
            .is_none_or(|shape| shape > 1.0 && shape.is_finite()),
        "`pareto_shape` must be more than 1"
    );
    ensure!(
        flows.time_every.is_none_or(|n| (1..=10_000).contains(&n)),
        "`time_every` must be 1 to 10000"
    );
    ensure!(
        flows.window.is_none_or(|packets| packets >= 2),
        "`window` must be at least 2"
    );
    Ok(())
}

fn stage(stage: &Stage, scenario: &Scenario) -> Result<()> {
    link(stage, scenario)?;
    if stage.paths.is_empty() {
        ensure!(stage.balance == Balance::Random, "`balance` needs `paths`");
        return Ok(());
    }
    ensure!(
        stage.rate.is_none()
            && stage.delay.0 + stage.loss.0 == 0.0
            && stage.stalls.len() + stage.changes.len() == 0,
        "a stage with `paths` has no link of its own: put that in another stage"
    );
    for (number, path) in (1..).zip(&stage.paths) {
        ensure!(
            path.paths.is_empty() && path.name.is_none(),
            "a path cannot have `paths` or a `name`"
        );
        if let Some(weight) = path.weight {
            ensure!(
                weight >= 0.0 && weight.is_finite(),
                "`weight` must be 0 or more"
            );
            ensure!(
                stage.balance == Balance::Random,
                "round-robin takes no `weight`"
            );
        }
        self::stage(path, scenario).with_context(|| format!("path {number}"))?;
    }
    ensure!(!stage.branches().is_empty(), "every path has `weight` 0");
    Ok(())
}

fn link(link: &Stage, scenario: &Scenario) -> Result<()> {
    let red = link.discipline == Discipline::Red;
    ensure!(
        link.rate.is_some() == link.queue.is_some(),
        "`rate` and `queue` (in packets) go together"
    );
    ensure!(
        link.queue.is_none_or(|n| (1..=1_000_000).contains(&n)),
        "`queue` must be 1 to 1000000 packets"
    );
    ensure!(
        link.rate.is_some() || link.discipline == Discipline::DropTail && link.swaps.is_none(),
        "RED, an RD-TCP gateway and `swaps` need a `rate`"
    );
    ensure!(
        !red || link.queue >= Some(5),
        "RED needs a `queue` of at least 5 packets"
    );
    if let Some(limits) = link.red {
        ensure!(red, "`red` needs discipline = \"red\"");
        ensure!(
            0 < limits.min && limits.min < limits.max && Some(limits.max) <= link.queue,
            "`red` needs 0 < min < max <= queue"
        );
    }
    if let Some(swaps) = link.swaps {
        ensure!(
            swaps.every.0 >= SHORTEST_PERIOD_S,
            "`swaps.every` must be at least 10ms"
        );
        ensure!(!red, "`swaps` needs a drop-tail queue");
    }
    for stall in &link.stalls {
        ensure!(
            stall.at.is_some() || stall.every.is_some(),
            "a stall needs `at` or `every`"
        );
        ensure!(
            stall.every.is_none_or(|every| every.0 >= SHORTEST_PERIOD_S),
            "a stall's `every` must be at least 10ms"
        );
    }
    ensure!(
        link.changes.is_sorted_by_key(|change| change.at),
        "`changes` must be in order of time"
    );
    for change in &link.changes {
        ensure!(
            change.rate.is_none() || (link.rate.is_some() && link.swaps.is_none()),
            "only a stage with a `rate` and without `swaps` can change its rate"
        );
    }
    let times_s = link.changes.iter().map(|change| change.at.0);
    for state in times_s.chain([0.0]).map(|time_s| link.at(time_s)) {
        ensure!(
            state.jitter.0 <= LONGEST_JITTER_S,
            "`jitter` must be at most 2s"
        );
        ensure!(
            state.delay.0 > 0.0 || state.jitter.0 == 0.0,
            "`jitter` needs a `delay`"
        );
    }
    let last = link.at(scenario.end_s());
    let changing = !link.changes.is_empty();
    ensure!(
        link.late_correlation.0 == 0.0 || last.late.is_some(),
        "`late_correlation` needs `late`"
    );
    ensure!(
        changing || link.distribution == Distribution::Uniform || link.jitter.0 > 0.0,
        "`distribution` needs `jitter`"
    );
    Ok(())
}
