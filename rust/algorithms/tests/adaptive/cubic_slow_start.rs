// SPDX-License-Identifier: GPL-2.0

//! When `pr_cubic` stops doubling on a short path that reorders.

use tcp_pr_algorithms::algorithm::Limits;

use crate::cubic_script::Flow;

const RTT_US: u32 = 8_000;

/// Half its packets are half a round trip late, and their ACKs come all the time.
fn smeared() -> Flow {
    let limits = Limits {
        cwnd: 10,
        ssthresh: u32::MAX,
    };
    let mut flow = Flow::with_limits(limits, RTT_US);
    for packet in 0..60 {
        flow.ack(|ack| {
            ack.reordered = packet % 2 == 1;
            ack.slowest_rtt_us = RTT_US + u32::from(ack.reordered) * RTT_US / 2;
        });
    }
    flow
}

/// By how much 40 more ACKs grow the window, if their packets wait for `queue_us`.
fn growth(flow: &mut Flow, queue_us: u32) -> u32 {
    let cwnd = flow.limits().cwnd;
    (0..40).for_each(|_| flow.ack(|ack| ack.rtt_us = Some(RTT_US + queue_us)));
    flow.limits().cwnd - cwnd
}

#[test]
fn a_train_of_acks_slows_it_as_on_a_path_that_keeps_order() {
    assert_eq!(growth(&mut smeared(), 0), 10);
}

#[test]
fn a_queue_well_below_hystarts_threshold_stops_it() {
    let mut flow = smeared();
    growth(&mut flow, RTT_US / 4);
    assert!(growth(&mut flow, RTT_US / 4) <= 2);
}
