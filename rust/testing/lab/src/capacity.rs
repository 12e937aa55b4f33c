// SPDX-License-Identifier: GPL-2.0
//! What a route can carry, worked out from its description.

use crate::scenario::{Flows, Scenario, Stage};
use lab_agent::job::{Recording, FRAME_BYTES};

/// The payload that the route of `flows` can carry: what one sender reaches on
/// it when nothing is reordered or lost. Averaged over changes of rate.
pub fn in_order_goodput_bps(scenario: &Scenario, flows: &Flows) -> f64 {
    const MOMENTS: u32 = 200;
    let stages = scenario.forward.iter().filter(|stage| flows.crosses(stage));
    let links = Vec::from_iter(stages.flat_map(Stage::branches));
    let steady = links
        .iter()
        .map(|(share, link)| steady_bps(link, scenario) / share);
    let steady_bps = steady.fold(f64::INFINITY, f64::min);
    let narrowest_bps = |moment: u32| {
        let progress = (f64::from(moment) + 0.5) / f64::from(MOMENTS);
        let time_s = scenario.warmup.0 + progress * scenario.duration.0;
        let limits = links
            .iter()
            .filter_map(|(share, link)| Some(link.at(time_s).rate?.0 / share));
        limits.fold(steady_bps, f64::min)
    };
    let mean_bps = (0..MOMENTS).map(narrowest_bps).sum::<f64>() / f64::from(MOMENTS);
    mean_bps * scenario.segment_bytes() / FRAME_BYTES
}

/// The tightest of a stage's limits that `changes` cannot touch.
fn steady_bps(link: &Stage, scenario: &Scenario) -> f64 {
    let slots_bps = link.slots.and_then(|slots| {
        let mean_s = (slots.min.0 + slots.max.0) / 2.0;
        Some(f64::from(slots.packets?) * FRAME_BYTES * 8.0 / mean_s)
    });
    let recording = link.recording.as_ref();
    let limits_bps = [
        link.police.map(|police| police.rate.0),
        recording.map(|recording| recorded_bps(recording, scenario)),
        slots_bps,
    ];
    limits_bps
        .into_iter()
        .flatten()
        .fold(f64::INFINITY, f64::min)
}

/// The mean rate of a recorded link after the warm-up.
pub fn recorded_bps(recording: &Recording, scenario: &Scenario) -> f64 {
    let replay = recording
        .replay()
        .take_while(|&(time_s, _)| time_s <= scenario.end_s());
    let measured = replay.filter(|&(time_s, _)| time_s > scenario.warmup.0);
    let chances: f64 = measured.map(|(_, chances)| f64::from(chances)).sum();
    // Never 0: callers divide by it.
    chances.max(1.0) * FRAME_BYTES * 8.0 / scenario.duration.0
}

#[cfg(test)]
mod tests {
    use super::*;

    fn in_order_link_mbps(forward: &str) -> f64 {
        let scenario: Scenario = toml::from_str(&format!("forward = [{forward}]")).unwrap();
        (in_order_goodput_bps(&scenario, &scenario.flows[0]) / 1448.0 * 1514.0 / 1e6).round()
    }

    #[test]
    fn the_first_path_to_fill_limits_parallel_paths() {
        assert_eq!(
            in_order_link_mbps("{paths = [{rate = '10mbit'}, {rate = '90mbit'}]}"),
            20.0
        );
        assert_eq!(
            in_order_link_mbps("{paths = [{rate = '10mbit'}, {rate = '90mbit', weight = 9}]}"),
            100.0
        );
    }

    #[test]
    fn a_policer_or_full_slots_limit_a_faster_link() {
        let link = |more| in_order_link_mbps(&format!("{{rate = '90mbit', {more}}}"));
        assert_eq!(link("police = {rate = '5mbit', burst = '1MB'}"), 5.0);
        assert_eq!(
            link("slots = {min = '1ms', max = '3ms', packets = 4}"),
            24.0
        );
        assert_eq!(link("slots = {min = '1ms', max = '3ms'}"), 90.0);
    }

    #[test]
    fn a_change_of_rate_counts_for_the_time_it_lasts() {
        assert_eq!(
            in_order_link_mbps("{rate = '10mbit', changes = [{at = '20s', rate = '30mbit'}]}"),
            20.0
        );
    }
}
