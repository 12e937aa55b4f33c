// SPDX-License-Identifier: GPL-2.0
//! Refuses scenarios whose keys are each valid but make no sense together.

use super::{Balance, Discipline, Distribution, Flows, Receiver, Scenario, Stage};
use anyhow::{ensure, Context, Result};
use lab_agent::job::FRAME_BYTES;
use std::ops::RangeInclusive;

/// Each table gets one value of an address byte.
const MOST_FLOW_TABLES: usize = 200;
const MOST_FLOWS: u32 = 1000;
/// Each start and end of a stall costs the guest a run of `tc`.
const SHORTEST_PERIOD_S: f64 = 0.01;
/// netem keeps jitter in 31 bits of nanoseconds.
const LONGEST_JITTER_S: f64 = 2.0;
/// tc keeps the time that a policer's bucket takes to fill in 32 bits.
const LONGEST_REFILL_S: f64 = 60.0;
/// RED keeps its thresholds in 32 bits of bytes, with some to spare for the average.
const HIGHEST_THRESHOLD: u32 = 100_000;
const MEMORY_BYTES: RangeInclusive<f64> = 1e9..=64e9;
const LARGEST_BURST_BYTES: f64 = 1e9;
const LARGEST_REQUEST_BYTES: f64 = 1e6;

pub fn scenario(scenario: &Scenario) -> Result<()> {
    ensure!(scenario.duration.0 > 0.0, "`duration` must be more than 0");
    ensure!(
        MEMORY_BYTES.contains(&scenario.memory.0),
        "`memory` must be 1GB to 64GB"
    );
    ensure!(
        scenario.gso || !scenario.split_gso,
        "`split_gso` needs gso = true"
    );
    ensure!(
        scenario.timestamps || scenario.receiver != Receiver::Bsd,
        "receiver = \"bsd\" differs only in how it checks timestamps, so it needs timestamps = true"
    );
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
            scenario.flows.len() == 1 && scenario.flows[0].are_long(),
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
    let limited = |stage: &Stage| stage.branches().iter().all(|(_, path)| path.has_link());
    ensure!(
        scenario
            .forward
            .iter()
            .any(|stage| flows.crosses(stage) && limited(stage)),
        "nothing limits these flows: give a `forward` stage that they cross a `rate` or a `trace`"
    );
    ensure!(
        flows.size.is_none() || flows.reply.is_none(),
        "give `size` for new connections or `reply` for a lasting one, not both"
    );
    if let Some(request) = flows.request {
        ensure!(flows.reply.is_some(), "`request` needs a `reply`");
        ensure!(
            request.0 <= LARGEST_REQUEST_BYTES,
            "`request` must be at most 1MB"
        );
    }
    ensure!(
        !flows.are_long() || (flows.pareto_shape.is_none() && flows.pause.0 + flows.every.0 == 0.0),
        "`pareto_shape`, `pause` and `every` need a `size` or a `reply`"
    );
    ensure!(
        flows.are_long() || flows.time_every.is_none(),
        "`time_every` is for flows without a `size` or a `reply`"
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
    gates(stage)?;
    impairments(stage)?;
    if stage.paths.is_empty() {
        ensure!(stage.balance == Balance::Random, "`balance` needs `paths`");
        return Ok(());
    }
    ensure!(
        !stage.has_link()
            && stage.police.is_none()
            && stage.slots.is_none()
            && stage.delay.0 + stage.loss.0 + stage.duplicate.0 == 0.0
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
        link.rate.is_none() || link.trace.is_none(),
        "a link has a `rate` or a `trace`, not both"
    );
    ensure!(
        link.has_link() == link.queue.is_some(),
        "`rate` (or `trace`) and `queue` (in packets) go together"
    );
    ensure!(
        link.queue.is_none_or(|n| (1..=1_000_000).contains(&n)),
        "`queue` must be 1 to 1000000 packets"
    );
    ensure!(
        link.rate.is_some() || link.discipline == Discipline::DropTail && link.swaps.is_none(),
        "`discipline` and `swaps` need a `rate`"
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
    ensure!(
        (link.discipline == Discipline::Step) == link.threshold.is_some(),
        "discipline = \"step\" and `threshold` (in packets) go together"
    );
    ensure!(
        link.threshold
            .is_none_or(|n| (1..=HIGHEST_THRESHOLD).contains(&n) && Some(n) < link.queue),
        "`threshold` must be 1 to {HIGHEST_THRESHOLD} packets, and less than `queue`"
    );
    if let Some(swaps) = link.swaps {
        ensure!(
            swaps.every.0 >= SHORTEST_PERIOD_S,
            "`swaps.every` must be at least 10ms"
        );
        ensure!(
            matches!(link.discipline, Discipline::DropTail | Discipline::Rd),
            "`swaps` needs a drop-tail queue"
        );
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

fn gates(link: &Stage) -> Result<()> {
    if let Some(police) = link.police {
        ensure!(
            (FRAME_BYTES..=LARGEST_BURST_BYTES).contains(&police.burst.0),
            "`police.burst` must be from one packet ({FRAME_BYTES}B) to 1GB"
        );
        ensure!(
            police.burst.0 * 8.0 / police.rate.0 <= LONGEST_REFILL_S,
            "`police.burst` must be at most {LONGEST_REFILL_S}s of `police.rate`"
        );
    }
    if let Some(slots) = link.slots {
        ensure!(
            slots.min <= slots.max && (1e-6..=2.0).contains(&slots.max.0),
            "`slots` needs min <= max, and a max from 1us to 2s"
        );
        ensure!(
            slots.packets.is_none_or(|n| (1..=1_000_000).contains(&n)),
            "`slots.packets` must be 1 to 1000000"
        );
    }
    Ok(())
}

fn impairments(link: &Stage) -> Result<()> {
    let changed = link.changes.iter().map(|change| link.at(change.at.0));
    let states = Vec::from_iter(changed.chain([link.clone()]));
    if link.keeps_order {
        ensure!(
            states.iter().any(|state| state.delay.0 > 0.0),
            "`keeps_order` needs a `delay`"
        );
        ensure!(
            states.iter().all(|state| state.late.is_none()),
            "`late` reorders, so it cannot go with `keeps_order`"
        );
    }
    if let Some(burst) = link.loss_burst {
        ensure!(
            (1.0..=10_000.0).contains(&burst),
            "`loss_burst` must be 1 to 10000 packets"
        );
        let most = states.iter().map(|state| state.loss.0).fold(0.0, f64::max);
        // At least one packet passes between two runs.
        let possible = burst / (burst + 1.0);
        ensure!(
            most <= possible,
            "a `loss_burst` of {burst} allows a `loss` of at most {:.0}%",
            (100.0 * possible).floor()
        );
        ensure!(most > 0.0, "`loss_burst` needs a `loss`");
    }
    Ok(())
}
