// SPDX-License-Identifier: GPL-2.0
//! What a peer can make the sender wait for, and what it cannot.

use crate::case::Case;
use crate::flight::{next_packet, show_reordering};
use crate::property;
use crate::table::column;
use std::io::ErrorKind;
use std::time::Duration;
use tcp_pr_peer::{check, check_eq, ms, Ack, Connection, Setup};

pub const CASES: &[Case] = &[
    property!(a_dead_peer_times_out, NO_SACK),
    property!(a_peer_that_dies_while_reordering_times_out, NO_SACK),
    property!(the_user_timeout_holds, NO_SACK),
    property!(a_short_outage_after_long_repairs_ends_nothing),
    property!(duplicate_acks_do_not_keep_a_connection_alive, NO_SACK),
    property!(a_slow_peer_stretches_no_wait_beyond_two_minutes, NO_SACK),
    property!(a_silent_peer_draws_few_packets_after_a_switch),
];

const MAX_DEADLINE: Duration = ms(60_000);
pub const MAX_RTO: Duration = ms(120_000);

/// Five retries stand for 12.6 s.
const FIVE_RETRIES: &[(&str, &str)] = &[("tcp_retries2", "5")];

#[track_caller]
pub fn check_deadline_is_capped() {
    let deadline_us: u128 = column("deadline_us")
        .parse()
        .expect("the connection has a row");
    check!(
        deadline_us <= MAX_DEADLINE.as_micros(),
        "the deadline is {deadline_us} us"
    );
}

fn error(flow: &Connection) -> Option<ErrorKind> {
    flow.socket
        .take_error()
        .expect("SO_ERROR")
        .map(|error| error.kind())
}

#[track_caller]
fn check_times_out_between(mut flow: Connection, earliest: Duration, latest: Duration) {
    flow.run_until(earliest);
    check_eq!(error(&flow), None);
    flow.run_until(latest);
    check_eq!(error(&flow), Some(ErrorKind::TimedOut));
}

fn unanswered_flow(setup: Setup) -> Connection {
    let mut flow = Setup {
        sysctls: FIVE_RETRIES,
        ..setup
    }
    .connect();
    flow.path.down = true;
    flow.write(10);
    flow
}

/// The peer's last words leave holes, and show reordering with SACK or without.
fn flow_with_holes(setup: Setup) -> Connection {
    let mut flow = unanswered_flow(setup);
    flow.run_for(Setup::RTT);
    flow.send_ack(&Ack::expecting(0).sack(8..10));
    for _ in 0..12 {
        flow.send_ack(&Ack::expecting(0).sack(5..6).sack(8..10));
    }
    flow
}

fn a_dead_peer_times_out(setup: Setup) {
    check_times_out_between(unanswered_flow(setup), ms(12_000), ms(40_000));
}

fn a_peer_that_dies_while_reordering_times_out(setup: Setup) {
    check_times_out_between(flow_with_holes(setup), ms(12_000), ms(40_000));
}

/// Linux counts from the first retransmission.
fn the_user_timeout_holds(setup: Setup) {
    let flow = flow_with_holes(setup);
    flow.socket
        .set_tcp_user_timeout(Some(ms(5000)))
        .expect("TCP_USER_TIMEOUT");
    check_times_out_between(flow, ms(4900), ms(6500));
}

/// So many packets are lost or very late that some retransmission is always outstanding.
fn a_short_outage_after_long_repairs_ends_nothing(setup: Setup) {
    let mut flow = setup.connect();
    show_reordering(&mut flow);
    let first = next_packet(&flow);
    for packet in first..first + 1000 {
        if packet % 5 != 0 {
            flow.path.delay(packet, ms(100 + 60 * (packet % 2)));
        } else if packet % 25 == 0 {
            flow.path.lose([packet]);
        } else {
            flow.path.delay(packet, ms(900));
        }
    }
    (flow.socket.set_tcp_user_timeout(Some(ms(10_000)))).expect("TCP_USER_TIMEOUT");
    flow.write(1000);
    flow.run_for(ms(12_000));
    flow.path.down = true;
    flow.run_for(ms(1500));
    flow.path.down = false;
    flow.deliver_within(5 * MAX_RTO);
    check_eq!(error(&flow), None);
}

fn duplicate_acks_do_not_keep_a_connection_alive(setup: Setup) {
    let mut flow = flow_with_holes(setup);
    while flow.now() < ms(40_000) {
        flow.send_ack(&Ack::expecting(0).sack(5..6).sack(8..10));
        flow.run_for(Setup::RTT);
        if error(&flow) == Some(ErrorKind::TimedOut) {
            return;
        }
    }
    check_eq!(error(&flow), Some(ErrorKind::TimedOut));
}

fn a_slow_peer_stretches_no_wait_beyond_two_minutes(setup: Setup) {
    let mut flow = setup.connect();
    for round in 0..11 {
        let rtt = Setup::RTT * (1 << round);
        flow.path.rtt = rtt / 2;
        flow.path.delay(4 * round, rtt);
        flow.write(4);
        flow.deliver_within(5 * MAX_RTO);
        flow.run_for(rtt);
        check_deadline_is_capped();
    }

    let death = flow.now();
    flow.path.down = true;
    flow.write(4);
    flow.run_for(12 * MAX_RTO);
    check_eq!(error(&flow), Some(ErrorKind::TimedOut));
    let times: Vec<_> = flow.trace.since(death).map(|sent| sent.at).collect();
    let longest = times.windows(2).map(|pair| pair[1] - pair[0]).max();
    // The timer wheel rounds up by as much as an eighth.
    check!(
        longest.is_some_and(|gap| (MAX_DEADLINE..=MAX_RTO * 9 / 8).contains(&gap)),
        "the longest silence was {longest:.1?}"
    );
}

/// The algorithm's first ACK tells of a hole, and delivers nothing.
fn a_silent_peer_draws_few_packets_after_a_switch(setup: Setup) {
    let mut flow = unanswered_flow(Setup {
        algorithm: "reno",
        ..setup
    });
    let hole = Ack::expecting(0).sack(1..2);
    flow.write(100);
    flow.run_for(Setup::RTT);
    flow.send_ack(&hole);
    flow.switch_to(setup.algorithm);
    flow.send_ack(&hole);
    flow.run_for(ms(3000));
    let sent = flow.trace.transmissions.len();
    check!(
        sent <= 30,
        "a window of 10 and one SACK drew {sent} packets"
    );
}
