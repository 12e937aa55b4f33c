// SPDX-License-Identifier: GPL-2.0
//! What the default form of pr adds to Table III.

use crate::case::Case;
use crate::deadline::MXRTT;
use crate::rule;
use crate::table::column;
use tcp_pr_peer::{
    check, check_eq, check_time, check_timeout, ms, namespace, sockopt, Ack, Bottleneck, Setup,
};

pub const CASES: &[Case] = &[
    rule!(
        a_lost_packet_still_waits_for_its_deadline_and_halves_the_window,
        NO_SACK
    ),
    rule!(slow_start_pauses_while_a_packet_is_overdue),
    rule!(slow_start_ends_before_a_deep_queue_overflows),
    rule!(slow_start_is_paced),
    rule!(a_large_burst_of_drops_brings_no_silence_while_acks_come),
    rule!(silence_follows_once_the_ack_clock_has_stopped),
    rule!(an_ack_ends_the_silence),
];

fn a_lost_packet_still_waits_for_its_deadline_and_halves_the_window(setup: Setup) {
    let mut flow = setup.connect();
    flow.path.lose([2]);
    flow.write(10);
    flow.deliver_within(ms(1000));
    check_time(flow.trace.resent_after(2), MXRTT);
    check_eq!(sockopt::info(&flow.socket).tcpi_snd_ssthresh, 5);
}

fn slow_start_pauses_while_a_packet_is_overdue(setup: Setup) {
    let mut flow = setup.unhurried().connect();
    flow.path.lose([2]);
    flow.write(400);
    let mut windows = [0; 2];
    for (window, at) in windows.iter_mut().zip([ms(180), ms(280)]) {
        flow.run_until(at);
        *window = sockopt::info(&flow.socket).tcpi_snd_cwnd;
    }
    check!(
        windows[0] > 10 && windows[0] == windows[1],
        "the windows are {windows:?}"
    );
}

/// The path holds 10 packets, and its queue 300.
fn slow_start_ends_before_a_deep_queue_overflows(setup: Setup) {
    let mut flow = setup.connect();
    flow.path.bottleneck = Some(Bottleneck {
        time_per_packet: ms(10),
        queue_packets: 300,
    });
    flow.write(1000);
    flow.run_for(ms(7000));
    check_eq!(flow.trace.resent(), [0; 0]);
    check_eq!(column("state"), "avoidance");
}

/// At two windows in each round trip, the second flight takes a quarter to a half of one.
fn slow_start_is_paced(setup: Setup) {
    let mut flow = setup.unhurried().connect();
    flow.write(30);
    flow.deliver_within(ms(1000));
    let took = flow.trace.sent_at(29, 0) - flow.trace.sent_at(10, 0);
    check!(
        (ms(25)..ms(75)).contains(&took),
        "20 packets took {took:.1?}"
    );
}

/// Table III would wait: seven drops are more than the halved window and one.
fn a_large_burst_of_drops_brings_no_silence_while_acks_come(setup: Setup) {
    let mut flow = setup.connect();
    flow.path.lose(1..8);
    flow.write(10);
    flow.deliver_within(MXRTT + 3 * Setup::RTT);
    check_time(flow.trace.resent_after(1), MXRTT);
    check_eq!(namespace::counter("TcpExtTCPTimeouts"), 0);
}

fn silence_follows_once_the_ack_clock_has_stopped(setup: Setup) {
    let mut flow = setup.connect();
    flow.path.down = true;
    flow.write(10);
    let start = MXRTT + Setup::RTT / 2;
    flow.run_until(start + 3 * MXRTT);
    let resumed = flow.trace.since(start).next().map(|sent| sent.at);
    check_timeout(resumed.unwrap_or_default(), MXRTT + 2 * MXRTT);
}

fn an_ack_ends_the_silence(setup: Setup) {
    let mut flow = setup.connect();
    flow.path.down = true;
    flow.write(10);
    flow.run_until(ms(450));
    check_eq!(column("state"), "waiting");
    flow.path.down = false;
    flow.send_lie(&Ack::expecting(1));
    flow.run_until(ms(460));
    check!(column("state") != "waiting", "it still waits");
    flow.deliver_within(ms(10_000));
}
