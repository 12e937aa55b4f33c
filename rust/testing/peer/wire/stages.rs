// SPDX-License-Identifier: GPL-2.0
//! When a wrapper takes charge and hands back, and when it then resends a packet.

use crate::case::Case;
use crate::flight::{first_is_late, first_is_lost, mislead_rack, next_packet, show_reordering};
use crate::parameter::Parameter;
use crate::table::{column, deadline};
use crate::variant::NO_SACK;
use crate::{property, rule};
use tcp_pr_peer::{check, check_eq, check_time, ms, namespace, sockopt, Connection, Setup};

#[rustfmt::skip]
pub const CASES: &[Case] = &[
    rule!(racks_mistakes_put_it_in_charge, IPV6, NO_TIMESTAMPS, ACCEPTED),
    rule!(a_packet_that_rack_waits_for_leaves_it_watching),
    rule!(more_losses_than_mistakes_leave_it_watching),
    rule!(duplicates_that_the_path_made_leave_it_watching),
    rule!(without_sack_it_sleeps_on),
    rule!(the_deadline_is_a_quarter_above_the_lateness, IPV6),
    rule!(later_packets_lengthen_the_deadline, NO_TIMESTAMPS),
    rule!(a_stall_does_not_stretch_the_deadline),
    property!(a_lost_tail_is_probed_in_charge_too),
    rule!(a_retransmission_is_backdated_unless_that_is_off),
    rule!(it_hands_back_when_the_reordering_has_ended),
    rule!(it_hands_back_when_losses_outnumber_the_late_packets),
    rule!(the_off_switch_hands_back_an_open_connection),
    property!(taking_charge_leaves_the_cut_for_a_mark),
    rule!(its_row_counts_what_it_waited_out),
];

/// A packet has been 60 ms late, so the deadline is 100 + 60 * 5/4 + 100/8 + 1 ms.
fn taught_flow(setup: Setup) -> Connection {
    let mut flow = setup.connect();
    show_reordering(&mut flow);
    check_eq!(column("state"), "in-charge");
    flow
}

const TAUGHT_DEADLINE_MS: u64 = 188;

#[track_caller]
fn check_rack_repairs(flow: &mut Connection, state: &str) {
    check_eq!(column("state"), state);
    check_eq!(column("deadline_us"), "0");
    let lost = first_is_lost(flow, 6);
    let later = flow.trace.ticks_until_resent(lost);
    check!(
        later >= 100,
        "the copy is {later} ticks later, so it was backdated"
    );
}

fn racks_mistakes_put_it_in_charge(setup: Setup) {
    let mut flow = setup.connect();
    check_eq!(column("state"), "asleep");
    mislead_rack(&mut flow);
    check_eq!(column("state"), "in-charge");
    let resent = flow.trace.resent();
    check!(resent.len() <= 3, "it took the copies of {resent:?}");
    first_is_late(&mut flow, 4, ms(400));
    check_eq!(flow.trace.resent(), resent);
}

fn a_packet_that_rack_waits_for_leaves_it_watching(setup: Setup) {
    let mut flow = setup.connect();
    for _ in 0..10 {
        first_is_late(&mut flow, 3, ms(110));
    }
    check_rack_repairs(&mut flow, "watching");
}

fn more_losses_than_mistakes_leave_it_watching(setup: Setup) {
    let mut flow = setup.connect();
    first_is_late(&mut flow, 3, ms(110));
    for _ in 0..6 {
        for _ in 0..4 {
            first_is_lost(&mut flow, 4);
        }
        first_is_late(&mut flow, 4, ms(400));
        check_eq!(column("state"), "watching");
    }
    check!(column("needless") != "0", "RACK made no mistake");
}

fn duplicates_that_the_path_made_leave_it_watching(setup: Setup) {
    let mut flow = setup.connect();
    for _ in 0..6 {
        let first = next_packet(&flow);
        flow.path.duplicate(first + 1, ms(400));
        flow.path.duplicate(first + 2, ms(400));
        first_is_lost(&mut flow, 6);
    }
    check_eq!(namespace::counter("TcpExtTCPDSACKRecv"), 12);
    check_rack_repairs(&mut flow, "watching");
}

fn without_sack_it_sleeps_on(setup: Setup) {
    let mut flow = NO_SACK.1(setup).connect();
    show_reordering(&mut flow);
    check_eq!(column("state"), "asleep");
}

fn the_deadline_is_a_quarter_above_the_lateness(setup: Setup) {
    let mut flow = taught_flow(setup);
    let lost = first_is_lost(&mut flow, 4);
    check_time(flow.trace.resent_after(lost), ms(TAUGHT_DEADLINE_MS));
}

fn later_packets_lengthen_the_deadline(setup: Setup) {
    let mut flow = taught_flow(setup);
    for _ in 0..8 {
        first_is_late(&mut flow, 4, ms(330));
    }
    check!(deadline() > ms(330), "the deadline is {:?}", deadline());
    check_eq!(column("state"), "in-charge");
}

fn a_stall_does_not_stretch_the_deadline(setup: Setup) {
    let mut flow = taught_flow(setup);
    flow.path.rtt = ms(3000);
    first_is_late(&mut flow, 4, ms(3010));
    flow.run_for(ms(6000));
    flow.path.rtt = Setup::RTT;
    for _ in 0..2 {
        first_is_late(&mut flow, 2, Setup::RTT);
    }
    check!(
        deadline() <= ms(TAUGHT_DEADLINE_MS + 15),
        "the deadline is {:?}",
        deadline()
    );
    check_eq!(column("state"), "in-charge");
}

fn a_lost_tail_is_probed_in_charge_too(setup: Setup) {
    let mut flow = taught_flow(setup);
    let first = next_packet(&flow);
    flow.path.lose([first, first + 1]);
    flow.write(2);
    flow.deliver_within(ms(1000));
    check_eq!(flow.trace.resent(), [first, first + 1]);
    check_eq!(namespace::counter("TcpExtTCPTimeouts"), 0);
}

fn a_retransmission_is_backdated_unless_that_is_off(setup: Setup) {
    for (switch, ticks) in [("1", 1..=3), ("0", 180..=210)] {
        let _backdate =
            ["pr_bbr_backdate", "pr_cubic_backdate"].map(|name| Parameter::set(name, switch));
        let mut flow = taught_flow(setup);
        let undos = namespace::undos();
        let lost = first_is_lost(&mut flow, 4);
        let later = flow.trace.ticks_until_resent(lost);
        check!(ticks.contains(&later), "the copy is {later} ticks later");
        check_eq!(namespace::undos(), undos);
    }
}

fn it_hands_back_when_the_reordering_has_ended(setup: Setup) {
    let mut flow = taught_flow(setup);
    for _ in 0..32 {
        first_is_late(&mut flow, 2, Setup::RTT);
    }
    check_rack_repairs(&mut flow, "watching");
}

fn it_hands_back_when_losses_outnumber_the_late_packets(setup: Setup) {
    let mut flow = taught_flow(setup);
    for _ in 0..15 {
        for _ in 0..3 {
            first_is_lost(&mut flow, 2);
        }
        // Keep some reordering, so that only the losses can explain the hand-back.
        first_is_late(&mut flow, 2, ms(120));
    }
    check_rack_repairs(&mut flow, "watching");
}

fn the_off_switch_hands_back_an_open_connection(setup: Setup) {
    let mut flow = taught_flow(setup);
    let off = Parameter::set("enabled", "0");
    check_rack_repairs(&mut flow, "watching");
    for _ in 0..4 {
        first_is_late(&mut flow, 4, ms(400));
    }
    check_eq!(column("state"), "watching");
    drop(off);
    mislead_rack(&mut flow);
    check_eq!(column("state"), "in-charge");
}

fn taking_charge_leaves_the_cut_for_a_mark(setup: Setup) {
    let mut flow = Setup { ecn: true, ..setup }.connect();
    flow.path.mark([2]);
    flow.write(40);
    flow.deliver_within(ms(2000));
    let ssthresh = sockopt::info(&flow.socket).tcpi_snd_ssthresh;
    show_reordering(&mut flow);
    check_eq!(column("state"), "in-charge");
    let now = sockopt::info(&flow.socket).tcpi_snd_ssthresh;
    check!(
        now / 2 <= ssthresh,
        "the threshold went from {ssthresh} to {now}"
    );
}

fn its_row_counts_what_it_waited_out(setup: Setup) {
    let mut flow = taught_flow(setup);
    let counts =
        || ["waited_out", "needless", "lost"].map(|name| column(name).parse().unwrap_or(0));
    let [waited_out, needless, lost]: [u32; 3] = counts();
    first_is_late(&mut flow, 4, ms(150));
    first_is_lost(&mut flow, 4);
    // An early copy counts as a loss once its DSACK is overdue.
    first_is_late(&mut flow, 4, Setup::RTT);
    check_eq!(counts(), [waited_out + 1, needless, lost + 1]);
}
