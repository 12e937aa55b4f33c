// SPDX-License-Identifier: GPL-2.0
//! A path with its reordering taken out, and the lateness that went with it.
//!
//! Late packets lose their extra delay, jitter becomes its mean, and a queue
//! stops swapping. Parallel paths become one link with the delay of the fastest.

use super::{Case, Change, Distribution, Police, Scenario, Stage};
use crate::capacity::recorded_bps;
use crate::units::{Rate, Share, Size, Time};
use lab_agent::job::{Recording, FRAME_BYTES};

/// netem's tables of distributions end at four standard deviations.
const TABLE_DEVIATIONS: f64 = 4.0;

impl Case {
    pub fn in_order(&self) -> Case {
        let mut case = self.clone();
        case.name += " (in order)";
        case.table.insert("in_order".into(), true.into());
        case.scenario.take_reordering_out();
        case
    }
}

impl Scenario {
    pub fn reorders(&self) -> bool {
        self.forward.iter().chain(&self.reverse).any(reorders)
    }

    pub fn take_reordering_out(&mut self) {
        let before = self.clone();
        let stages = self.forward.iter_mut().chain(&mut self.reverse);
        for stage in stages.filter(|stage| reorders(stage)) {
            *stage = ordered(stage, &before);
        }
    }

    /// The most that reordering adds to a round trip of the first flows. Late ACKs
    /// count, since a sender must wait for them before it can call a packet lost.
    pub fn lateness_s(&self) -> f64 {
        let stages = self.forward.iter().chain(&self.reverse);
        let crossed = stages.filter(|stage| self.flows[0].crosses(stage) && reorders(stage));
        let worst_s = |stage: &Stage| {
            let times_s = moments_s(stage).into_iter().filter(|&s| s < self.end_s());
            let lateness_s = times_s.map(|time_s| lateness_s(&paths_at(stage, time_s)));
            lateness_s.fold(0.0, f64::max)
        };
        crossed.map(worst_s).sum()
    }
}

/// A path at one moment, with its share of the stage's packets.
type Path = (f64, Stage);

fn paths_at(stage: &Stage, time_s: f64) -> Vec<Path> {
    let branches = stage.branches().into_iter();
    Vec::from_iter(branches.map(|(share, path)| (share, path.at(time_s))))
}

/// The start, and then each time at which one of the stage's paths changes.
fn moments_s(stage: &Stage) -> Vec<f64> {
    let changes = stage
        .branches()
        .into_iter()
        .flat_map(|(_, path)| &path.changes);
    let mut times_s = Vec::from_iter(changes.map(|change| change.at.0).chain([0.0]));
    times_s.sort_by(f64::total_cmp);
    times_s.dedup();
    times_s
}

fn reorders(stage: &Stage) -> bool {
    moments_s(stage).into_iter().any(|time_s| {
        let paths = paths_at(stage, time_s);
        paths.len() > 1 || lateness_s(&paths) > 0.0
    })
}

/// The delay that remains in order.
fn base_delay_s(path: &Stage) -> f64 {
    match path.late {
        Some(Share(share)) if share < 1.0 => 0.0,
        _ => path.delay.0,
    }
}

fn longest_delay_s(path: &Stage) -> f64 {
    let jitter_s = match path.distribution {
        _ if path.keeps_order => 0.0,
        Distribution::Uniform => path.jitter.0,
        _ => TABLE_DEVIATIONS * path.jitter.0,
    };
    let delay_s = match path.late {
        Some(Share(0.0)) => 0.0,
        _ => path.delay.0 + jitter_s,
    };
    // A swap can move a packet from the head of a full queue to its tail.
    let swapping = path.swaps.and(path.rate).zip(path.queue);
    delay_s
        + swapping.map_or(0.0, |(rate, queue)| {
            f64::from(queue) * FRAME_BYTES * 8.0 / rate.0
        })
}

fn lateness_s(paths: &[Path]) -> f64 {
    let longest_s = paths.iter().map(|(_, path)| longest_delay_s(path));
    longest_s.fold(0.0, f64::max) - base_delay_s(&fastest(paths).1)
}

fn fastest(paths: &[Path]) -> &Path {
    let by_delay = |a: &&Path, b: &&Path| base_delay_s(&a.1).total_cmp(&base_delay_s(&b.1));
    paths.iter().min_by(by_delay).expect("a stage has a path")
}

/// The path whose `limit_bps` is reached first, and what all paths then carry.
fn first_to_fill(
    paths: &[Path],
    limit_bps: impl Fn(&Stage) -> Option<f64>,
) -> Option<(&Path, f64)> {
    let limited = paths
        .iter()
        .filter_map(|path| Some((path, limit_bps(&path.1)? / path.0)));
    limited.min_by(|a, b| a.1.total_cmp(&b.1))
}

fn ordered(stage: &Stage, scenario: &Scenario) -> Stage {
    let at = |time_s| merged(&paths_at(stage, time_s), scenario);
    let mut first = at(0.0);
    let change = |time_s: f64| {
        let state = at(time_s);
        Change {
            at: Time(time_s),
            rate: first.rate.and(state.rate),
            delay: Some(state.delay),
            jitter: Some(if first.keeps_order {
                state.jitter
            } else {
                Time(0.0)
            }),
            late: None,
            loss: Some(state.loss),
        }
    };
    first.changes = moments_s(stage).into_iter().skip(1).map(change).collect();
    first.name = stage.name.clone();
    first
}

/// The one ordered path that stands for `paths`.
fn merged(paths: &[Path], scenario: &Scenario) -> Stage {
    let mean =
        |of: fn(&Stage) -> Share| Share(paths.iter().map(|(share, path)| share * of(path).0).sum());
    let (fastest_share, fastest) = fastest(paths);
    let policed = first_to_fill(paths, |path| Some(path.police?.rate.0));
    let mut slots = fastest.slots;
    if let Some(packets) = slots.as_mut().and_then(|slots| slots.packets.as_mut()) {
        *packets = scaled(*packets, 1.0 / fastest_share);
    }
    Stage {
        police: policed.and_then(|((share, path), bps)| {
            Some(Police {
                rate: Rate(bps),
                burst: Size(path.police?.burst.0 / share),
            })
        }),
        slots,
        stalls: fastest.stalls.clone(),
        delay: Time(base_delay_s(fastest)),
        jitter: if fastest.keeps_order {
            fastest.jitter
        } else {
            Time(0.0)
        },
        distribution: fastest.distribution,
        keeps_order: fastest.keeps_order,
        loss: mean(|path| path.loss),
        loss_burst: paths.iter().find_map(|(_, path)| path.loss_burst),
        duplicate: mean(|path| path.duplicate),
        ..merged_link(paths, scenario).unwrap_or_default()
    }
}

/// The link that fills first, widened to carry all paths' packets. Each queue
/// counts as far as its link is then used, which keeps the wait in a full queue.
fn merged_link(paths: &[Path], scenario: &Scenario) -> Option<Stage> {
    let link_bps = |path: &Stage| match &path.recording {
        Some(recording) => Some(recorded_bps(recording, scenario)),
        None => Some(path.rate?.0),
    };
    let ((share, narrowest), usable_bps) = first_to_fill(paths, link_bps)?;
    let usable_packets =
        |(share, path): &Path| Some(f64::from(path.queue?) * share * usable_bps / link_bps(path)?);
    let queue = narrowest.queue?;
    let growth = paths.iter().filter_map(usable_packets).sum::<f64>() / f64::from(queue);
    let mut red = narrowest.red;
    if let Some(red) = &mut red {
        (red.min, red.max) = (scaled(red.min, growth), scaled(red.max, growth));
    }
    let recording = narrowest.recording.as_ref();
    Some(Stage {
        rate: narrowest.rate.map(|_| Rate(usable_bps)),
        trace: narrowest.trace.clone(),
        recording: recording.map(|recording| widened(recording, 1.0 / share).into()),
        queue: Some(scaled(queue, growth)),
        discipline: narrowest.discipline,
        red,
        threshold: narrowest.threshold.map(|packets| scaled(packets, growth)),
        ..Stage::default()
    })
}

fn scaled(packets: u32, factor: f64) -> u32 {
    (f64::from(packets) * factor).round() as u32
}

/// Rounds the running total, so that fractions of a chance add up.
fn widened(recording: &Recording, factor: f64) -> Recording {
    let mut widened = recording.clone();
    let mut total = 0;
    for (_, chances) in &mut widened.chances {
        let before = scaled(total, factor);
        total += *chances;
        *chances = scaled(total, factor) - before;
    }
    widened
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::capacity::in_order_goodput_bps;
    use crate::scenario::catalog;

    /// The first stage in order, and the lateness in milliseconds.
    fn taken_out(stages: &str) -> (Stage, f64) {
        let mut scenario: Scenario = toml::from_str(stages).unwrap();
        let lateness_ms = (scenario.lateness_s() * 1e3).round();
        scenario.take_reordering_out();
        (scenario.forward.remove(0), lateness_ms)
    }

    #[test]
    fn late_packets_lose_their_delay_and_jitter_becomes_its_mean() {
        for (keys, delay_s, jitter_s, lateness_ms) in [
            ("late = '50%'", 0.0, 0.0, 80.0),
            ("late = '1%', jitter = '5ms'", 0.0, 0.0, 85.0),
            ("late = '100%'", 0.08, 0.0, 0.0),
            ("jitter = '5ms'", 0.08, 0.0, 5.0),
            ("jitter = '5ms', distribution = 'normal'", 0.08, 0.0, 20.0),
            ("jitter = '5ms', keeps_order = true", 0.08, 0.005, 0.0),
            (
                "rate = '12.112mbit', queue = 30, swaps = {every = '1s', count = 1}",
                0.08,
                0.0,
                30.0,
            ),
        ] {
            let (stage, found_ms) = taken_out(&format!(
                "forward = [{{delay = '80ms', loss = '1%', {keys}}}]"
            ));
            assert_eq!(
                (stage.delay.0, stage.jitter.0, stage.loss.0, found_ms),
                (delay_s, jitter_s, 0.01, lateness_ms),
                "{keys}"
            );
        }
    }

    #[test]
    fn a_bond_becomes_one_link_of_what_can_be_used() {
        let (link, lateness_ms) = taken_out(
            "forward = [{name = 'bond', balance = 'round-robin', paths = [
                {rate = '50mbit', queue = 500, delay = '15ms'},
                {rate = '30mbit', queue = 200, discipline = 'step', threshold = 20, delay = '70ms', loss = '2%'}]}]
             reverse = [{paths = [{delay = '15ms'}, {delay = '25ms'}]}]",
        );
        assert_eq!((link.rate, link.queue), (Some(Rate(60e6)), Some(300 + 200)));
        assert_eq!(
            (link.delay.0, link.loss.0, lateness_ms),
            (0.015, 0.01, 65.0)
        );
        assert_eq!(link.threshold, Some(50));
        assert_eq!(link.name.unwrap(), "bond");
    }

    #[test]
    fn reordering_that_begins_later_goes_and_other_changes_stay() {
        let (stage, lateness_ms) = taken_out(
            "forward = [{delay = '8ms', changes = [
                {at = '5s', delay = '80ms', late = '50%', loss = '1%'}, {at = '99s', delay = '1s'}]}]",
        );
        let later = stage.at(6.0);
        assert_eq!(
            (stage.delay.0, later.delay.0, later.loss.0),
            (0.008, 0.0, 0.01)
        );
        assert_eq!(lateness_ms, 80.0);
    }

    #[test]
    fn a_recording_widens_by_fractions_too() {
        let recording = Recording {
            period_ms: 4,
            chances: vec![(1, 1), (2, 1), (3, 1), (4, 1)],
        };
        assert_eq!(
            widened(&recording, 1.5).chances,
            [(1, 2), (2, 1), (3, 2), (4, 1)]
        );
    }

    #[test]
    fn every_built_in_path_keeps_its_capacity_and_loses_all_reordering() {
        let capacity_bps = |scenario: &Scenario| in_order_goodput_bps(scenario, &scenario.flows[0]);
        for set in [catalog::built_in_directory().to_str().unwrap(), "sweep"] {
            for case in catalog::cases(set, &Vec::new()).unwrap() {
                let ordered = case.in_order().scenario;
                let kept = capacity_bps(&ordered) / capacity_bps(&case.scenario);
                assert!((kept - 1.0).abs() < 0.001, "{}: {kept}", case.name);
                assert!(!ordered.reorders(), "{}", case.name);
            }
        }
    }
}
