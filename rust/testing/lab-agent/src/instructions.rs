// SPDX-License-Identifier: GPL-2.0
//! Instructions in `tcp_ack()`.

use crate::ftrace;
use anyhow::{Context, Result};
use lab_agent::statistics::Distribution;

const ACK: &str = "tcp_ack";
/// Traced so that its time can be taken out of an ACK that it interrupts.
const INTERRUPT: &str = "__sysvec_apic_timer_interrupt";
/// A dozen instructions long: its time is nearly all the tracer's own.
const TRIVIAL: &str = "tcp_stream_memory_free";

pub fn prepare() -> Result<()> {
    ftrace::prepare(&[ACK, INTERRUPT, TRIVIAL])
}

/// The cost of each of the `acks` that the sender received while counting.
pub fn per_ack(acks: usize) -> Result<Distribution> {
    analyse(&ftrace::take_text()?, acks)
}

#[derive(Default)]
struct Call {
    ns: f64,
    interrupts: u32,
}

/// The calls of `tcp_ack()` without their interrupts, and the times of [`TRIVIAL`].
fn parse(trace: &str) -> (Vec<Call>, Vec<f64>) {
    let (mut calls, mut trivial_ns) = (Vec::new(), Vec::new());
    let mut open = Call::default();
    for (timing, function) in trace.lines().filter_map(|line| line.split_once('|')) {
        let mut words = timing.split_ascii_whitespace().rev();
        let duration_us = words.nth(1).and_then(|word| word.parse::<f64>().ok());
        // A call with others inside takes two lines, and only the second has a time.
        if function.contains(ACK) && !function.contains('}') {
            open = Call::default();
        }
        let Some(ns) = duration_us.map(|us| (us * 1e3).round()) else {
            continue;
        };
        if function.contains(ACK) {
            open.ns += ns;
            calls.push(std::mem::take(&mut open));
        } else if function.contains(TRIVIAL) {
            trivial_ns.push(ns);
        } else {
            open.ns -= ns;
            open.interrupts += 1;
        }
    }
    (calls, trivial_ns)
}

fn analyse(trace: &str, acks: usize) -> Result<Distribution> {
    let (mut calls, trivial_ns) = parse(trace);
    let tracer_ns = Distribution::of(trivial_ns)
        .context("the sender wrote nothing while it was traced")?
        .median;
    // The receiver calls it too, for data out of order. With nothing in flight
    // it returns early, so the costliest calls are the sender's.
    calls.sort_by(|a, b| b.ns.total_cmp(&a.ns));
    calls.truncate(acks);
    // The way into and out of an interrupt cannot be traced. It shows as the
    // difference between typical calls with and without one.
    let median_ns = |interrupts| {
        let alike = calls.iter().filter(|call| call.interrupts == interrupts);
        Some(Distribution::of(alike.map(|call| call.ns))?.median)
    };
    let detour_ns = median_ns(1)
        .zip(median_ns(0))
        .map_or(0.0, |(with, without)| with - without);
    let own_ns = |call: &Call| call.ns - tracer_ns - f64::from(call.interrupts) * detour_ns;
    Distribution::of(calls.iter().map(own_ns)).context("no ACK was traced")
}

#[cfg(test)]
mod tests {
    #[test]
    fn interrupts_the_tracer_and_the_receiver_are_left_out() {
        let trace = "\
 0)   0.200 us    |  tcp_stream_memory_free();
 0)   0.000 us    |  tcp_stream_memory_free();
 0)   0.200 us    |  tcp_stream_memory_free();
 0)   1.200 us    |  tcp_ack();
 0)   0.300 us    |  tcp_ack();
 0)   4.000 us    |  __sysvec_apic_timer_interrupt();
 0)               |  tcp_ack() {
 0) + 10.000 us   |    __sysvec_apic_timer_interrupt();
 0) + 11.700 us   |  } /* tcp_ack */
 0)               |  tcp_ack() {
 0) + 10.000 us   |    __sysvec_apic_timer_interrupt();
 0) + 10.000 us   |    __sysvec_apic_timer_interrupt();
 0) + 31.200 us   |  } /* tcp_ack */";
        let found = super::analyse(trace, 3).unwrap();
        assert_eq!(
            (found.min, found.median, found.max),
            (1000.0, 1000.0, 10_000.0)
        );
    }
}
