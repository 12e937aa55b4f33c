// SPDX-License-Identifier: GPL-2.0
//! RR-TCP's duplicate ACK threshold.

use crate::case::Case;
use crate::flight::{first_is_late, first_is_lost};
use crate::parameter::Parameter;
use crate::table::column;
use crate::window::{bulk_flow, run_rounds};
use crate::{property, rule};
use tcp_pr_peer::{check, check_eq, check_time, ms, namespace, Connection, Setup};

pub const CASES: &[Case] = &[
    rule!(
        figure_2_measures_a_reordering_of_four,
        IPV6,
        NO_TIMESTAMPS,
        NO_RACK
    ),
    rule!(two_duplicate_acks_leave_a_loss_to_the_timeout),
    property!(the_third_duplicate_ack_resends_at_once, GSO),
    rule!(a_reordering_is_forgotten_after_80_seconds),
    rule!(the_fa_ratio_picks_the_percentile),
    property!(a_real_loss_halves_the_window, NO_SACK),
    property!(a_dsack_restores_the_window, NO_TIMESTAMPS),
    rule!(linux_does_not_undo_a_needless_timeout, NO_TIMESTAMPS),
    rule!(limited_transmit_stops_after_one_extra_window),
];

/// The first of `length` + 1 packets arrives last, though before a copy could.
fn reorder_by(flow: &mut Connection, length: u64) -> u64 {
    first_is_late(flow, length + 1, ms(190))
}

/// The receiver sees 2 3 4 5 1, and sends S2 S3 S4 S5 C5.
fn figure_2_measures_a_reordering_of_four(setup: Setup) {
    let mut flow = setup.connect();
    let first = reorder_by(&mut flow, 4);
    check_eq!(flow.trace.resent(), [first]);

    reorder_by(&mut flow, 4);
    check_eq!(flow.trace.resent(), [first]);
    check_eq!(column("dupthresh"), "5");

    let third = reorder_by(&mut flow, 5);
    check_eq!(flow.trace.resent(), [first, third]);
    check_time(flow.trace.resent_after(third), Setup::RTT);
}

fn two_duplicate_acks_leave_a_loss_to_the_timeout(setup: Setup) {
    let mut flow = setup.connect();
    let lost = first_is_lost(&mut flow, 3);
    let waited = flow.trace.resent_after(lost);
    check!(waited >= ms(290), "it was resent after {waited:?}");
}

fn the_third_duplicate_ack_resends_at_once(setup: Setup) {
    let mut flow = setup.connect();
    let lost = first_is_lost(&mut flow, 4);
    check_time(flow.trace.resent_after(lost), Setup::RTT);
    check_eq!(flow.trace.resent(), [lost]);
}

fn a_reordering_is_forgotten_after_80_seconds(setup: Setup) {
    let mut flow = setup.connect();
    reorder_by(&mut flow, 6);
    for (idle_ms, dupthresh) in [(75_000, "7"), (5_000, "3")] {
        flow.run_for(ms(idle_ms));
        first_is_late(&mut flow, 1, Setup::RTT);
        check_eq!(column("dupthresh"), dupthresh);
    }
}

fn the_fa_ratio_picks_the_percentile(setup: Setup) {
    let _half = (
        Parameter::set("rr_fa_ratio", "0.5"),
        Parameter::set("rr_adapt", "0"),
    );
    let mut flow = setup.connect();
    for length in [8, 6, 4, 4, 4] {
        reorder_by(&mut flow, length);
    }
    check_eq!(column("dupthresh"), "5");
}

fn a_real_loss_halves_the_window(setup: Setup) {
    let mut flow = bulk_flow(Setup {
        initial_window: 20,
        ..setup
    });
    flow.path.lose([0]);
    let rounds: [_; 5] = run_rounds(&mut flow);
    check!((10..=14).contains(&rounds[3]), "the rounds are {rounds:?}");
    check_eq!(flow.trace.resent(), [0]);
}

fn a_dsack_restores_the_window(setup: Setup) {
    let mut flow = bulk_flow(Setup {
        initial_window: 20,
        ..setup
    });
    flow.path.delay(0, ms(150));
    let rounds: [_; 4] = run_rounds(&mut flow);
    check!(rounds[3] >= 20, "the rounds are {rounds:?}");
    check_eq!(flow.trace.resent(), [0]);
}

fn linux_does_not_undo_a_needless_timeout(setup: Setup) {
    let mut flow = bulk_flow(setup);
    (0..12).for_each(|packet| flow.path.delay(packet, ms(700 + packet)));
    flow.path.rtt = ms(700);
    flow.run_for(ms(1300));
    check!(
        namespace::counter("TcpExtTCPTimeouts") > 0,
        "no timeout came"
    );
    check_eq!(namespace::undos(), 0);
}

fn limited_transmit_stops_after_one_extra_window(setup: Setup) {
    let _fixed = (
        Parameter::set("rr_fa_ratio", "1"),
        Parameter::set("rr_adapt", "0"),
    );
    let mut flow = Setup {
        initial_window: 50,
        rtt: ms(20),
        ..setup
    }
    .connect();
    // A threshold of 50; then timeouts, which leave a window of a few.
    first_is_late(&mut flow, 50, ms(30));
    for _ in 0..4 {
        first_is_lost(&mut flow, 1);
    }
    let (start, hole) = (flow.now(), 54);
    flow.path.lose([hole]);
    flow.write(100);
    flow.run_for(ms(1000));

    let before_resend = flow.trace.since(start).take_while(|sent| !sent.resent);
    let (count, last_at) = before_resend.fold((0, start), |(count, _), sent| (count + 1, sent.at));
    let idle = flow.trace.sent_at(hole, 1) - last_at;
    check!(
        count < 20 && idle > ms(40),
        "it sent {count}, and then idled for {idle:?}"
    );
}
