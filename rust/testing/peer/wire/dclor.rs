// SPDX-License-Identifier: GPL-2.0
//! DCLOR's answer to a timeout. The draft's examples have P(1) to P(20) in flight.

use crate::case::Case;
use crate::flight::first_is_late;
use crate::{property, rule};
use std::time::Duration;
use tcp_pr_peer::{check, check_eq, check_time, ms, Connection, Setup};

pub const CASES: &[Case] = &[
    rule!(example_7_1_timeout_due_to_congestion, IPV6, NO_RACK),
    rule!(
        example_7_2_timeout_due_to_pure_stalling,
        IPV6,
        GSO,
        NO_TIMESTAMPS
    ),
    rule!(example_7_3_timeout_due_to_stalling_and_loss, NO_RACK),
    rule!(probes_are_new_segments_and_back_off),
    rule!(without_new_data_the_probe_is_the_last_segment),
    rule!(stale_acks_do_not_lengthen_the_timeout),
    property!(probes_count_towards_the_user_timeout),
    property!(
        a_peer_that_never_sent_a_sack_gets_the_first_segment,
        NO_SACK
    ),
];

/// The round trip and Linux's least margin.
const RTO: Duration = ms(300);

/// The number of the draft's P(`index`): two packets go before the examples.
const fn p(index: u64) -> u64 {
    index + 1
}

/// Has drawn one SACK from the peer, and may send 20 packets.
fn armed_flow(setup: Setup) -> Connection {
    let sysctls = [setup.sysctls, &[("tcp_slow_start_after_idle", "0")]]
        .concat()
        .leak();
    let mut flow = Setup {
        initial_window: 20,
        sysctls,
        ..setup
    }
    .connect();
    first_is_late(&mut flow, 2, ms(102));
    flow
}

/// Holds P(1) to P(20) until `release` after they leave, and the probe behind them.
fn stall(flow: &mut Connection, release: Duration) {
    for index in 1..=20 {
        flow.path.delay(p(index), release + ms(index));
    }
    flow.path.delay(p(21), release + ms(60) - RTO);
}

/// Sends, and returns what followed P(20) in the first `time`.
fn packets_after_the_flight(flow: &mut Connection, time: Duration) -> Vec<u64> {
    let start = flow.now();
    flow.write(200);
    flow.run_for(time);
    flow.trace
        .since(start)
        .skip(20)
        .map(|sent| sent.packet)
        .collect()
}

/// The windows of the round trips from when this copy of `packet` left.
fn rounds_from(flow: &mut Connection, packet: u64, copy: usize) -> [usize; 5] {
    let start = flow.trace.sent_at(packet, copy);
    flow.run_until(start + Setup::RTT * 5);
    flow.trace.rounds(start, Setup::RTT)
}

fn example_7_1_timeout_due_to_congestion(setup: Setup) {
    let mut flow = armed_flow(setup);
    flow.path.lose(p(1)..=p(20));
    check_eq!(
        packets_after_the_flight(&mut flow, RTO + ms(150)),
        [p(21), p(1), p(2)]
    );
    check_time(
        flow.trace.sent_at(p(21), 0) - flow.trace.sent_at(p(1), 0),
        RTO,
    );
    // Slow start ends at half of the 20.
    check_eq!(rounds_from(&mut flow, p(1), 1), [2, 4, 8, 10, 11]);
    check_eq!(flow.trace.resent(), Vec::from_iter(p(1)..=p(20)));
}

fn example_7_2_timeout_due_to_pure_stalling(setup: Setup) {
    let mut flow = armed_flow(setup);
    stall(&mut flow, ms(500));
    check_eq!(
        packets_after_the_flight(&mut flow, ms(600)),
        [p(21), p(22), p(23)]
    );
    check_time(
        flow.trace.sent_at(p(22), 0) - flow.trace.sent_at(p(1), 0),
        ms(560),
    );
    // ssthresh is untouched.
    check_eq!(rounds_from(&mut flow, p(22), 0), [2, 4, 8, 16, 32]);
    check_eq!(flow.trace.resent(), [0; 0]);
}

fn example_7_3_timeout_due_to_stalling_and_loss(setup: Setup) {
    let mut flow = armed_flow(setup);
    stall(&mut flow, ms(500));
    flow.path.lose([p(10)]);
    check_eq!(
        packets_after_the_flight(&mut flow, ms(600)),
        [p(21), p(10), p(22)]
    );
    check_time(flow.trace.resent_after(p(10)), ms(560));
    check_time(
        flow.trace.sent_at(p(22), 0) - flow.trace.sent_at(p(10), 1),
        ms(0),
    );
}

fn probes_are_new_segments_and_back_off(setup: Setup) {
    let mut flow = armed_flow(setup);
    flow.path.down = true;
    check_eq!(
        packets_after_the_flight(&mut flow, RTO * 8),
        [p(21), p(22), p(23)]
    );
    let gap = |index| flow.trace.sent_at(p(index), 0) - flow.trace.sent_at(p(index - 1), 0);
    check_time(gap(22), RTO * 2);
    check_time(gap(23), gap(22) * 2);
}

fn without_new_data_the_probe_is_the_last_segment(setup: Setup) {
    let mut flow = armed_flow(setup);
    flow.path.lose([p(1), p(2), p(3), p(3)]);
    flow.write(3);
    flow.run_for(ms(2000));
    check_eq!(flow.trace.resent(), [p(3), p(3), p(1), p(2)]);
}

fn stale_acks_do_not_lengthen_the_timeout(setup: Setup) {
    let mut flow = armed_flow(setup);
    stall(&mut flow, ms(800));
    flow.path.lose([p(22), p(23)]);
    packets_after_the_flight(&mut flow, ms(2000));
    check_time(
        flow.trace.sent_at(p(24), 0) - flow.trace.sent_at(p(23), 0),
        RTO,
    );
}

fn a_peer_that_never_sent_a_sack_gets_the_first_segment(setup: Setup) {
    let mut flow = setup.connect();
    flow.path.down = true;
    flow.write(100);
    flow.run_for(ms(1000));
    let resent = flow.trace.resent();
    check!(resent.first() == Some(&0), "it resent {resent:?}");
}

fn probes_count_towards_the_user_timeout(setup: Setup) {
    let mut flow = armed_flow(setup);
    flow.socket
        .set_tcp_user_timeout(Some(ms(5000)))
        .expect("TCP_USER_TIMEOUT");
    flow.path.down = true;
    flow.write(100);
    flow.run_for(ms(6500));
    let error = flow
        .socket
        .take_error()
        .expect("SO_ERROR")
        .map(|error| error.kind());
    check_eq!(error, Some(std::io::ErrorKind::TimedOut));
}
