// SPDX-License-Identifier: GPL-2.0
//! How long the deadline is: Table III, lines 29 and 30.

use crate::case::Case;
use crate::parameter::Parameter;
use crate::rule;
use crate::window::{bulk_flow, BULK_MXRTT};
use std::time::Duration;
use tcp_pr_peer::{check_eq, check_time, ms, Ack, Connection, Setup};

pub const CASES: &[Case] = &[
    rule!(the_first_deadline_comes_from_the_handshake, ACCEPTED),
    rule!(
        one_slow_packet_raises_the_deadline_at_once,
        GSO,
        NO_TIMESTAMPS
    ),
    rule!(a_slow_packet_counts_when_it_is_only_sacked),
    rule!(a_slow_packet_counts_among_routine_acks),
    rule!(an_ack_for_several_packets_counts_the_slowest),
    rule!(the_peak_decays_by_alpha_per_window, WINDOW_40, DELAYED_ACKS),
    rule!(the_deadline_is_beta_times_the_peak),
    rule!(a_connection_keeps_the_parameters_it_began_with),
    rule!(a_dsack_raises_the_peak_to_the_deadline_missed),
];

/// Sends four packets, `next` first, and times the repair of that one.
#[track_caller]
pub fn measure_deadline(flow: &mut Connection, next: u64) -> Duration {
    flow.path.lose([next]);
    flow.write(4);
    flow.deliver_within(ms(5000));
    flow.trace.resent_after(next)
}

fn the_first_deadline_comes_from_the_handshake(setup: Setup) {
    let mut flow = Setup {
        rtt: ms(170),
        ..setup
    }
    .connect();
    flow.path.lose([0, 1]);
    flow.write(2);
    flow.run_for(ms(2000));
    check_time(flow.trace.resent_after(0), 3 * ms(170));
    check_time(flow.trace.resent_after(1), 3 * ms(170));
}

fn one_slow_packet_raises_the_deadline_at_once(setup: Setup) {
    let mut flow = setup.connect();
    flow.path.delay(2, ms(250));
    flow.write(10);
    flow.deliver_within(ms(1000));
    check_time(measure_deadline(&mut flow, 10), 3 * ms(250));
}

fn a_slow_packet_counts_when_it_is_only_sacked(setup: Setup) {
    let mut flow = setup.connect();
    flow.path.delay(2, ms(250));
    check_time(measure_deadline(&mut flow, 0), 3 * ms(250));
}

/// In congestion avoidance most ACKs go into batches, though not the first of a round.
fn a_slow_packet_counts_among_routine_acks(setup: Setup) {
    let lost = 420;
    for slow in 336..340 {
        let mut flow = bulk_flow(Setup {
            initial_window: 40,
            ..setup
        });
        flow.write(200);
        flow.path.lose([2, lost]);
        flow.path.delay(slow, 2 * Setup::RTT);
        flow.run_for(ms(2000));
        check_time(flow.trace.resent_after(lost), 2 * BULK_MXRTT);
    }
}

fn an_ack_for_several_packets_counts_the_slowest(setup: Setup) {
    let mut flow = setup.connect();
    flow.path.down = true;
    flow.write(1);
    flow.run_until(ms(40));
    flow.write(1);
    flow.run_until(ms(140));
    flow.send_ack(&Ack::expecting(2));
    flow.write(2);
    flow.run_for(ms(600));
    check_time(flow.trace.resent_after(2), 3 * ms(140));
}

fn the_peak_decays_by_alpha_per_window(setup: Setup) {
    let _alpha = Parameter::set("alpha", "0.7");
    let (peak, window) = (ms(400), setup.initial_window);
    let mut flow = Setup { rtt: peak, ..setup }.connect();
    flow.path.rtt = Setup::RTT;
    // Flights of under half the window leave it as it is.
    for _ in 0..5 {
        flow.write(window * 2 / 5);
        flow.deliver_within(ms(1000));
    }
    // The measurement itself has three more packets acknowledged.
    let windows_acknowledged = 2.0 + 3.0 / window as f64;
    let decayed = peak.mul_f64(0.7_f64.powf(windows_acknowledged));
    check_time(measure_deadline(&mut flow, 2 * window), 3 * decayed);
}

fn the_deadline_is_beta_times_the_peak(setup: Setup) {
    for (beta, deadline) in [("1.6", ms(160)), ("5.5", ms(550))] {
        let _beta = Parameter::set("beta", beta);
        check_time(measure_deadline(&mut setup.connect(), 0), deadline);
    }
}

fn a_connection_keeps_the_parameters_it_began_with(setup: Setup) {
    let mut flow = setup.connect();
    let _beta = Parameter::set("beta", "10");
    check_time(measure_deadline(&mut flow, 0), 3 * Setup::RTT);
}

/// Without timestamps, the ACK of a resent packet gives no round trip.
fn a_dsack_raises_the_peak_to_the_deadline_missed(setup: Setup) {
    let missed = 3 * Setup::RTT;
    let mut flow = Setup {
        timestamps: false,
        ..setup
    }
    .connect();
    flow.path.delay(2, missed + ms(50));
    flow.write(10);
    flow.run_until(ms(500));
    check_eq!(flow.trace.resent(), [2]);
    check_time(measure_deadline(&mut flow, 10), 3 * missed);
}
