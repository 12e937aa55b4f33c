// SPDX-License-Identifier: GPL-2.0
//! The wait and the back-off: Table III, lines 10, 20 to 25, 28, 39 and 45 to 50.

use crate::case::Case;
use crate::deadline::MXRTT;
use crate::parameter::Parameter;
use crate::peak_rtt::measure_deadline;
use crate::rule;
use crate::table::column;
use crate::window::{bulk_flow, run_rounds, BULK_MXRTT};
use std::time::Duration;
use tcp_pr_peer::{check, check_eq, check_time, check_timeout, ms, Connection, Setup};

const FLOOR: Duration = ms(1000);

pub const CASES: &[Case] = &[
    rule!(
        a_burst_of_more_than_cwnd_plus_one_drops_starts_the_wait,
        IPV6,
        GSO,
        NO_RACK
    ),
    rule!(a_burst_of_cwnd_plus_one_drops_does_not),
    rule!(a_drop_from_a_window_of_three_starts_the_wait, NO_SACK),
    rule!(a_drop_from_a_window_of_four_does_not),
    rule!(a_dropped_retransmission_starts_the_wait, GSO, NO_SACK),
    rule!(slow_start_from_one_packet_follows_the_wait),
    rule!(each_further_drop_doubles_deadline_and_wait, NO_SACK),
    rule!(the_wait_is_twice_the_deadline_or_the_floor),
    rule!(the_back_off_stops_at_a_minute),
    rule!(an_ack_after_the_wait_ends_the_back_off),
    rule!(the_wait_ends_once_everything_is_acknowledged),
    rule!(with_extreme_loss_off_a_large_burst_only_halves),
    rule!(with_extreme_loss_off_only_a_window_of_one_backs_off),
    rule!(proc_shows_each_mode_in_turn),
];

/// Ten packets, of which packet 2 is lost this many times and then arrives.
#[track_caller]
fn lose_one_packet_repeatedly(setup: Setup, times: usize) -> Connection {
    let mut flow = setup.connect();
    flow.path.lose(vec![2; times]);
    flow.write(10);
    flow.deliver_within(ms(600_000));
    flow
}

/// The window halves to 5, so 7 drops are the fewest that count.
fn a_burst_of_more_than_cwnd_plus_one_drops_starts_the_wait(setup: Setup) {
    let mut flow = bulk_flow(setup);
    flow.path.lose(1..8);
    // The third round is acknowledged during the wait, and releases nothing.
    let [_, _, third, waiting @ ..] = run_rounds::<12>(&mut flow);
    check!(third > 0, "nothing was in flight when the wait began");
    check_eq!(waiting, [0; 9]);
    flow.run_for(ms(300));
    check_timeout(flow.trace.resent_after(1), BULK_MXRTT + FLOOR);
}

fn a_burst_of_cwnd_plus_one_drops_does_not(setup: Setup) {
    let mut flow = bulk_flow(setup);
    flow.path.lose(1..7);
    check_eq!(run_rounds(&mut flow), [10, 8, 16, 5]);
}

fn a_drop_from_a_window_of_three_starts_the_wait(setup: Setup) {
    let mut flow = Setup {
        initial_window: 3,
        ..setup
    }
    .connect();
    flow.path.lose([0]);
    flow.write(3);
    flow.deliver_within(ms(5000));
    check_timeout(flow.trace.resent_after(0), MXRTT + FLOOR);
}

fn a_drop_from_a_window_of_four_does_not(setup: Setup) {
    let mut flow = Setup {
        initial_window: 4,
        ..setup
    }
    .connect();
    check_time(measure_deadline(&mut flow, 0), MXRTT);
}

fn a_dropped_retransmission_starts_the_wait(setup: Setup) {
    let flow = lose_one_packet_repeatedly(setup, 2);
    check_time(flow.trace.gap_before(2, 1), MXRTT);
    check_timeout(flow.trace.gap_before(2, 2), MXRTT + FLOOR);
}

/// It ends at the threshold that the first drop set: half of 20.
fn slow_start_from_one_packet_follows_the_wait(setup: Setup) {
    let mut flow = bulk_flow(Setup {
        initial_window: 20,
        ..setup
    });
    flow.path.lose(0..20);
    flow.run_for(ms(2200));
    check_timeout(flow.trace.resent_after(0), BULK_MXRTT + FLOOR);
    let [slow_start @ .., at_threshold, after] =
        flow.trace.rounds::<6>(flow.trace.sent_at(0, 1), Setup::RTT);
    check_eq!(slow_start, [1, 2, 4, 8]);
    check!(
        (10..=11).contains(&at_threshold),
        "{at_threshold} packets at the threshold"
    );
    check_eq!(after, at_threshold + 1);
}

/// Between two copies lie a deadline and then a wait of twice that.
fn each_further_drop_doubles_deadline_and_wait(setup: Setup) {
    let flow = lose_one_packet_repeatedly(setup, 5);
    for (copy, mxrtt) in [(3, FLOOR), (4, 2 * FLOOR), (5, 4 * FLOOR)] {
        check_timeout(flow.trace.gap_before(2, copy), mxrtt + 2 * mxrtt);
    }
}

fn the_wait_is_twice_the_deadline_or_the_floor(setup: Setup) {
    for (floor_ms, wait) in [("1", 2 * MXRTT), ("2500", ms(2500))] {
        let _floor = Parameter::set("backoff_floor_ms", floor_ms);
        let flow = lose_one_packet_repeatedly(setup, 2);
        check_timeout(flow.trace.gap_before(2, 2), MXRTT + wait);
    }
}

fn the_back_off_stops_at_a_minute(setup: Setup) {
    let _floor = Parameter::set("backoff_floor_ms", "40000");
    let flow = lose_one_packet_repeatedly(setup, 4);
    check_timeout(flow.trace.gap_before(2, 3), ms(40_000) + ms(60_000));
    check_timeout(flow.trace.gap_before(2, 4), ms(60_000) + ms(60_000));
}

fn an_ack_after_the_wait_ends_the_back_off(setup: Setup) {
    let mut flow = lose_one_packet_repeatedly(setup, 3);
    // Enough to open the window, so that the next drop is an ordinary one.
    flow.write(20);
    flow.deliver_within(ms(2000));
    check_time(measure_deadline(&mut flow, 30), MXRTT);
}

fn the_wait_ends_once_everything_is_acknowledged(setup: Setup) {
    let mut flow = Setup {
        initial_window: 3,
        ..setup
    }
    .connect();
    flow.path.delay(0, ms(500));
    flow.write(3);
    flow.run_until(ms(400));
    flow.write(1);
    flow.deliver_within(ms(5000));
    check_time(flow.trace.sent_at(3, 0) - flow.trace.sent_at(0, 0), ms(500));
    check_eq!(flow.trace.resent(), [0; 0]);
}

fn with_extreme_loss_off_a_large_burst_only_halves(setup: Setup) {
    let _off = Parameter::set("extreme_loss", "0");
    let mut flow = bulk_flow(setup);
    flow.path.lose(1..8);
    check_eq!(run_rounds(&mut flow), [10, 6, 12, 5]);
}

/// The copies leave with windows of 10, 5, 2 and 1.
fn with_extreme_loss_off_only_a_window_of_one_backs_off(setup: Setup) {
    let _off = Parameter::set("extreme_loss", "0");
    let flow = lose_one_packet_repeatedly(setup, 4);
    for copy in 1..=3 {
        check_time(flow.trace.gap_before(2, copy), MXRTT);
    }
    check_timeout(flow.trace.gap_before(2, 4), MXRTT + FLOOR);
}

fn proc_shows_each_mode_in_turn(setup: Setup) {
    let mut flow = bulk_flow(setup);
    // Packet 66 leaves in the fourth round, and its copy is dropped in the ninth.
    flow.path.lose([2, 66, 66]);
    for (at_ms, mode) in [
        (150, "slow-start"),
        (280, "memorize"),
        (450, "avoidance"),
        (1200, "waiting"),
    ] {
        flow.run_until(ms(at_ms));
        check_eq!(column("state"), mode);
    }
}
