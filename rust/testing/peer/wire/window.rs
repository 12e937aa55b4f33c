// SPDX-License-Identifier: GPL-2.0
//! How much may be sent: Table III, lines 1 to 19, 26, 27 and 31 to 43.

use crate::case::Case;
use crate::parameter::Parameter;
use crate::{property, rule};
use std::time::Duration;
use tcp_pr_peer::{check, check_eq, check_time, ms, Connection, Setup};

const RTT: Duration = Setup::RTT;
/// The deadline of a flow from [`bulk_flow`].
pub const BULK_MXRTT: Duration = ms(250);

pub const CASES: &[Case] = &[
    rule!(slow_start_goes_on_past_a_late_packet, IPV6),
    rule!(
        a_drop_halves_the_window_the_packet_was_sent_with,
        IPV6,
        NO_RACK
    ),
    rule!(each_packet_remembers_its_own_window),
    rule!(a_dropped_packet_waits_for_the_window_and_goes_first),
    rule!(a_burst_of_drops_halves_the_window_once, GSO),
    rule!(the_window_stands_still_until_memorize_is_empty),
    rule!(after_a_drop_the_window_grows_by_one_per_round_trip),
    rule!(a_drop_outside_memorize_halves_the_window_again),
    rule!(a_needless_halving_is_not_undone),
    property!(an_unused_window_does_not_grow),
    property!(an_idle_connection_restarts_from_the_initial_window),
];

/// A sender that always has data. Its deadlines fall midway between two rounds
/// of ACKs, so that the two never race.
pub fn bulk_flow(setup: Setup) -> Connection {
    let setup = setup.unhurried();
    let _beta = Parameter::set("beta", "2.5");
    let _floor = Parameter::set("backoff_floor_ms", &(1000 * setup.slowdown).to_string());
    let mut flow = setup.connect();
    flow.write(400);
    flow
}

/// Runs for `N` round trips, and counts the packets sent in each.
pub fn run_rounds<const N: usize>(flow: &mut Connection) -> [usize; N] {
    let start = flow
        .trace
        .transmissions
        .first()
        .map_or(flow.now(), |first| first.at);
    flow.run_until(start + RTT * N as u32);
    flow.trace.rounds(start, RTT)
}

fn slow_start_goes_on_past_a_late_packet(setup: Setup) {
    let mut flow = bulk_flow(setup);
    flow.path.delay(2, ms(230));
    // Packet 2 releases its two in the third round instead of the second.
    check_eq!(run_rounds(&mut flow), [10, 18, 36 + 2, 76]);
}

fn a_drop_halves_the_window_the_packet_was_sent_with(setup: Setup) {
    let mut flow = bulk_flow(setup);
    flow.path.lose([2]);
    check_eq!(run_rounds(&mut flow), [10, 18, 36, 10 / 2]);
}

/// Each ACK of the first round adds one to the window and releases two packets.
fn each_packet_remembers_its_own_window(setup: Setup) {
    for (packet, window) in [(19, 15), (20, 16)] {
        let mut flow = bulk_flow(setup);
        flow.path.lose([packet]);
        check_eq!(run_rounds(&mut flow), [10, 20, 38, 76, window / 2]);
    }
}

fn a_dropped_packet_waits_for_the_window_and_goes_first(setup: Setup) {
    let mut flow = bulk_flow(setup);
    flow.path.lose([2]);
    flow.run_for(4 * RTT);
    // At the deadline 36 packets are in flight, until their ACKs come.
    check_time(flow.trace.resent_after(2), 3 * RTT);
    let deadline = flow.trace.sent_at(2, 0) + BULK_MXRTT;
    check_eq!(
        flow.trace.since(deadline).next().map(|sent| sent.packet),
        Some(2)
    );
}

fn a_burst_of_drops_halves_the_window_once(setup: Setup) {
    let mut flow = bulk_flow(setup);
    flow.path.lose([2, 4, 6]);
    // Only the last round is exact: until the drop, GSO holds packets back.
    let [.., after_the_drops] = run_rounds::<4>(&mut flow);
    check_eq!(after_the_drops, 10 / 2);
    check_eq!(flow.trace.resent(), [2, 4, 6]);
}

/// Packet 40 leaves in the third round, so it is the last of `memorize` until
/// its own drop in the fifth. Meanwhile it takes up one place of the five.
fn the_window_stands_still_until_memorize_is_empty(setup: Setup) {
    let mut flow = bulk_flow(setup);
    flow.path.lose([2, 40]);
    check_eq!(run_rounds(&mut flow), [10, 18, 36, 4, 4 + 1]);
    check_time(flow.trace.resent_after(40), BULK_MXRTT);
}

fn after_a_drop_the_window_grows_by_one_per_round_trip(setup: Setup) {
    let mut flow = bulk_flow(setup);
    flow.path.lose([2]);
    let rounds: [_; 12] = run_rounds(&mut flow);
    // Adding 1/cwnd per packet comes to a little under one per window.
    let linear = (5..)
        .zip(&rounds[3..])
        .all(|(most, sent)| (most - 1..=most).contains(sent));
    check!(linear, "the rounds are {rounds:?}");
}

/// Packet 136 leaves in the fourth round, with the window at 10.
fn a_drop_outside_memorize_halves_the_window_again(setup: Setup) {
    let mut flow = bulk_flow(Setup {
        initial_window: 20,
        ..setup
    });
    flow.path.lose([2, 136]);
    let [.., first_halving, _, _, second_halving] = run_rounds::<7>(&mut flow);
    check_eq!([first_halving, second_halving], [10, 5]);
}

fn a_needless_halving_is_not_undone(setup: Setup) {
    let mut flow = bulk_flow(setup);
    flow.path.delay(2, ms(350));
    let rounds: [_; 7] = run_rounds(&mut flow);
    check_eq!(tcp_pr_peer::namespace::undos(), 0);
    check_eq!(flow.trace.resent(), [2]);
    check!(
        rounds[3..].iter().all(|&sent| sent <= 9),
        "the rounds are {rounds:?}"
    );
}

/// Offers more than any window here, and counts what leaves before an ACK.
fn measure_window(flow: &mut Connection) -> usize {
    let start = flow.now();
    flow.write(200);
    flow.run_for(RTT / 2);
    flow.trace.since(start).count()
}

fn an_unused_window_does_not_grow(setup: Setup) {
    let mut flow = setup.connect();
    for _ in 0..10 {
        flow.write(3);
        flow.deliver_within(2 * RTT);
    }
    check_eq!(measure_window(&mut flow), 10);
}

fn an_idle_connection_restarts_from_the_initial_window(setup: Setup) {
    for (idle, window) in [(ms(0), 40), (ms(5000), 10)] {
        let mut flow = setup.connect();
        flow.write(10 + 20);
        flow.deliver_within(3 * RTT);
        flow.run_for(idle);
        check_eq!(measure_window(&mut flow), window);
    }
}
