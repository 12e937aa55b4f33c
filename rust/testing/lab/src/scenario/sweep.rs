// SPDX-License-Identifier: GPL-2.0
//! Random paths. `sweep-N` is the same path in every release.

use super::{quick_path::queue_packets, source::Source, VERSION};
use crate::units::rounded;
use fastrand::Rng;
use lab_agent::job::FRAME_BYTES;

const PATHS_IN_SWEEP: u64 = 48;
const MOST_PATHS: u64 = 10_000;

/// `sweep`, `sweep-N` or `sweep-FIRST..LAST`.
pub fn named(name: &str) -> Option<Vec<Source>> {
    let (first, last) = match name.strip_prefix("sweep")? {
        "" => (1, PATHS_IN_SWEEP),
        numbers => {
            let numbers = numbers.strip_prefix('-')?;
            let (first, last) = numbers.split_once("..").unwrap_or((numbers, numbers));
            (first.parse().ok()?, last.parse().ok()?)
        }
    };
    let source = |number| Source::generated(&format!("sweep-{number}"), path(number));
    (last.checked_sub(first)? < MOST_PATHS).then(|| (first..=last).map(source).collect())
}

fn log_uniform(random: &mut Rng, low: f64, high: f64) -> f64 {
    rounded(low * (high / low).powf(random.f64()))
}

fn path(number: u64) -> String {
    let random = &mut Rng::with_seed(number);
    let rate_mbps = log_uniform(random, 1.0, 1000.0);
    let rtt_ms = log_uniform(random, 0.2, 600.0);
    let skew_ms = rounded(rtt_ms * log_uniform(random, 0.25, 8.0));
    let late_pct = log_uniform(random, 0.1, 50.0);
    let loss_pct = if random.bool() {
        log_uniform(random, 0.01, 2.0)
    } else {
        0.0
    };
    let queue_ms = (rtt_ms + skew_ms * late_pct / 100.0) * log_uniform(random, 0.5, 2.0);
    let link = |share: f64| {
        let mbps = rounded(rate_mbps * share);
        let queue = queue_packets(mbps * 1e6, queue_ms / 1e3);
        format!("rate = \"{mbps}mbit\", queue = {queue}")
    };

    let late = format!("late = \"{late_pct}%\"");
    let steady = format!("{{ delay = \"{skew_ms}ms\", {late} }}");
    let one_way = format!("delay = \"{}ms\"", rtt_ms / 2.0);
    let mut forward = format!("{{ {} }}, {steady}", link(1.0));
    let mut reverse = format!("{{ {one_way} }}");
    let mut slowest_s = (rtt_ms + skew_ms) / 1e3;
    let kind = match random.u64(..4) {
        0 => {
            // netem's Pareto table ends at four times the jitter.
            let (delay_ms, jitter_ms) = (rounded(skew_ms / 3.0), rounded(skew_ms / 6.0));
            forward = format!(
                "{{ {} }}, {{ delay = \"{delay_ms}ms\", jitter = \"{jitter_ms}ms\", distribution = \"pareto\", {late} }}",
                link(1.0)
            );
            ", heavy-tailed"
        }
        1 if late_pct >= 2.0 => {
            forward = format!(
                "{{ paths = [{{ {}, weight = {:.2} }}, {{ {}, weight = {late_pct:.2}, delay = \"{skew_ms}ms\" }}] }}",
                link(1.0 - late_pct / 100.0),
                100.0 - late_pct,
                link(late_pct / 100.0)
            );
            ", two links"
        }
        2 => {
            reverse += &format!(", {steady}");
            slowest_s += skew_ms / 1e3;
            ", ACKs too"
        }
        _ => "",
    };

    // Enough round trips to settle and, on slow links, enough packets to count.
    let packet_s = FRAME_BYTES * 8.0 / (rate_mbps * 1e6);
    let warmup_s = rounded((20.0 * slowest_s).max(300.0 * packet_s).max(0.5));
    let duration_s = rounded((40.0 * slowest_s).max(5000.0 * packet_s).max(1.0));
    format!(
        "version = {VERSION}\n\
         description = \"{rate_mbps} Mbit/s, {rtt_ms} ms, {late_pct}% late by {skew_ms} ms{kind}, {loss_pct}% loss\"\n\
         warmup = \"{warmup_s}s\"\nduration = \"{duration_s}s\"\n\
         metrics = [\"in_order_pct\", \"of_best_pct\", \"retransmitted_pct\", \"needless_pct\", \"timeouts\", \"rwnd_limited_pct\", \"sndbuf_limited_pct\"]\n\
         forward = [{forward}, {{ {one_way}, loss = \"{loss_pct}%\" }}]\n\
         reverse = [{reverse}]\n"
    )
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_numbered_path_never_changes() {
        let text = super::path(4);
        assert!(text.contains("2.34 Mbit/s, 59.9 ms, 12.9% late by 317 ms, two links"));
        assert!(text.contains("duration = \"25.9s\""));
    }
}
