// SPDX-License-Identifier: GPL-2.0

//! What ECN marks do to `pr_bbr`.

use std::ops::Range;

use tcp_pr_algorithms::algorithm::{Controller, State};
use tcp_pr_algorithms::event::{Ack, RateSample};

use crate::bbr_script::{delivery, Flow, RTT_US};

const SLIGHT_WAIT_US: u32 = RTT_US / 16;

/// The windows of the first nine rounds, and the state after them.
fn start(marked_rounds: Range<u32>, wait_us: u32, app_limited: bool) -> (Vec<u32>, State) {
    let mut flow = Flow::new();
    let windows = (0..9).map(|round| {
        let (packets, ecn_echo) = (flow.cwnd(), marked_rounds.contains(&round));
        flow.now_us += u64::from(RTT_US) - 1_000;
        flow.feed(Ack {
            delivered: packets,
            ecn_echo,
            rtt_us: Some(RTT_US + if ecn_echo { wait_us } else { 0 }),
            rate: Some(RateSample {
                delivered: packets,
                interval_us: RTT_US,
                app_limited,
            }),
            ..Ack::default()
        });
        packets
    });
    (windows.collect(), flow.controller.status().state)
}

#[test]
fn a_mark_cuts_the_window_but_ends_only_a_startup_that_has_stopped_growing() {
    for (marked_rounds, goes_on) in [(1..2, true), (1..9, false)] {
        let (windows, state) = start(marked_rounds, SLIGHT_WAIT_US, false);
        assert_eq!(windows[..3], [10, 20, 14]);
        assert_eq!(state == State::Startup, goes_on, "{windows:?}");
    }
}

#[test]
fn a_mark_costs_nothing_while_the_queue_empties_in_each_round() {
    assert_eq!(start(1..3, 0, false), start(0..0, 0, false));
}

#[test]
fn replies_that_never_leave_startup_answer_every_mark() {
    assert_eq!(start(1..2, 0, true).0[..3], [10, 20, 14]);
}

#[test]
fn a_mark_takes_no_more_than_the_queue() {
    // The path holds just under ten packets, and the hosts a burst of two.
    for (in_flight, cwnd) in [(20, 14), (13, 11)] {
        let mut flow = Flow::cruising(0);
        flow.books.highest_acked_seq += 1;
        flow.feed(Ack {
            ecn_echo: true,
            in_flight: in_flight - 1,
            ..delivery()
        });
        (0..10).for_each(|_| flow.deliver(RTT_US, false));
        assert_eq!(flow.cwnd(), cwnd);
    }
}

#[test]
fn a_cut_leaves_the_room_that_bunches_of_acks_need() {
    let mut flow = Flow::cruising(0);
    // Forty packets are acknowledged at once, every four round trips.
    for ecn_echo in [false, false, true] {
        flow.now_us += u64::from(4 * RTT_US) - 1_000;
        flow.books.highest_acked_seq += 40;
        flow.feed(Ack {
            delivered: 40,
            ecn_echo,
            rtt_us: Some(RTT_US),
            in_flight: 20,
            ..delivery()
        });
    }
    assert_eq!(flow.cwnd(), 10 + 40);
}
