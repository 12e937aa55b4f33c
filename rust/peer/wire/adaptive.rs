// SPDX-License-Identifier: GPL-2.0
//! When the adaptive detector resends a packet.

use crate::case::Case;
use crate::flight::{first_is_late, first_is_lost, show_reordering};
use crate::parameter::Parameter;
use crate::table::{column, deadline};
use crate::variant::NO_SACK;
use crate::{property, rule};
use tcp_pr_peer::{check, check_eq, check_time, check_timeout, ms, namespace, Connection, Setup};

pub const CASES: &[Case] = &[
    property!(
        on_an_ordered_path_three_sacks_repair_a_loss_at_once,
        IPV6,
        NO_SACK
    ),
    property!(on_an_ordered_path_a_lost_tail_is_probed),
    property!(a_silent_recovery_is_probed_by_pr_bbr_alone),
    rule!(
        a_late_packet_sets_a_deadline_a_quarter_above_its_lateness,
        IPV6,
        NO_RACK
    ),
    rule!(
        needless_retransmissions_teach_it_to_wait,
        NO_TIMESTAMPS,
        IPV6_NO_TIMESTAMPS,
        SACK_LIKE_TIMESTAMP
    ),
    rule!(
        a_copy_overtakes_a_straggler_while_the_link_is_idle,
        NO_TIMESTAMPS
    ),
    rule!(it_is_quick_again_when_the_reordering_has_ended),
    rule!(a_stall_does_not_stretch_the_deadline),
    rule!(a_retransmission_is_backdated_unless_that_is_off),
    rule!(a_duplicate_that_the_path_made_teaches_it_nothing, IPV6),
    rule!(without_sack_a_hole_that_fills_teaches_it_to_wait),
    property!(a_lost_tail_is_probed_under_reordering_too),
];

/// A packet has been 60 ms late, so the deadline is 100 + 60 * 5/4 + 100/8 + 1 ms.
fn taught_flow(setup: Setup) -> Connection {
    let mut flow = setup.connect();
    show_reordering(&mut flow);
    check_eq!(flow.trace.resent(), [0; 0]);
    flow
}

const TAUGHT_DEADLINE_MS: u64 = 188;

fn on_an_ordered_path_three_sacks_repair_a_loss_at_once(setup: Setup) {
    let mut flow = setup.connect();
    let lost = first_is_lost(&mut flow, 6);
    check_time(flow.trace.resent_after(lost), Setup::RTT);
}

fn on_an_ordered_path_a_lost_tail_is_probed(setup: Setup) {
    let mut flow = setup.connect();
    flow.path.lose([0, 1]);
    flow.write(2);
    flow.run_for(ms(1000));
    check_timeout(flow.trace.resent_after(1), 2 * Setup::RTT);
}

/// The repair is lost, and so is the tail. `pr_cubic` waits for the timeout, as cubic does.
fn a_silent_recovery_is_probed_by_pr_bbr_alone(setup: Setup) {
    let mut flow = setup.connect();
    flow.path.lose([0, 0, 7]);
    flow.write(8);
    // RACK ignores a probe that is acknowledged within the least round trip.
    flow.run_for(ms(150));
    flow.path.rtt += ms(20);
    flow.deliver_within(ms(2000));
    let outcome = (flow.trace.resent(), namespace::counter("TcpExtTCPTimeouts"));
    match setup.algorithm {
        "pr_bbr" => check_eq!(outcome, (vec![0, 7, 0], 0)),
        _ => check_eq!(outcome, (vec![0, 0, 7], 1)),
    }
}

fn a_late_packet_sets_a_deadline_a_quarter_above_its_lateness(setup: Setup) {
    let mut flow = taught_flow(setup);
    let lost = first_is_lost(&mut flow, 4);
    check_time(flow.trace.resent_after(lost), ms(TAUGHT_DEADLINE_MS));
}

fn needless_retransmissions_teach_it_to_wait(setup: Setup) {
    let mut flow = setup.connect();
    for _ in 0..6 {
        first_is_late(&mut flow, 4, ms(180));
    }
    let resent = flow.trace.resent();
    check!(resent == [0] || resent == [0, 4], "it resent {resent:?}");
}

/// The copy arrives 60 ms before the original, whose DSACK sets the deadline.
fn a_copy_overtakes_a_straggler_while_the_link_is_idle(setup: Setup) {
    let mut flow = setup.connect();
    for _ in 0..4 {
        let late = first_is_late(&mut flow, 4, ms(260));
        check!(flow.trace.resent_after(late) < ms(115), "it waited");
    }
    check!(deadline() > ms(260), "the deadline is {:?}", deadline());
}

fn it_is_quick_again_when_the_reordering_has_ended(setup: Setup) {
    let mut flow = taught_flow(setup);
    check!(column("deadline_us").len() == 6, "there is no deadline");
    for _ in 0..32 {
        first_is_late(&mut flow, 2, Setup::RTT);
    }
    check_eq!(column("deadline_us"), "0");
    let lost = first_is_lost(&mut flow, 4);
    check_timeout(flow.trace.resent_after(lost), ms(125));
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
    let lost = first_is_lost(&mut flow, 4);
    check_time(flow.trace.resent_after(lost), ms(TAUGHT_DEADLINE_MS));
}

fn a_lost_tail_is_probed_under_reordering_too(setup: Setup) {
    let mut flow = taught_flow(setup);
    flow.path.lose([8, 9]);
    flow.write(2);
    flow.run_for(ms(1000));
    check_eq!(flow.trace.resent(), [9, 8]);
}

fn a_retransmission_is_backdated_unless_that_is_off(setup: Setup) {
    for (switch, ticks) in [("1", 1..=3), ("0", 180..=210)] {
        let _backdate =
            ["pr_bbr_backdate", "pr_cubic_backdate"].map(|name| Parameter::set(name, switch));
        let mut flow = taught_flow(setup);
        let lost = first_is_lost(&mut flow, 4);
        let later = flow.trace.ticks_until_resent(lost);
        check!(ticks.contains(&later), "the copy is {later} ticks later");
        check_eq!(namespace::undos(), 0);
    }
}

/// The DSACK is for packet 1, and comes soon after packet 0 was resent.
fn a_duplicate_that_the_path_made_teaches_it_nothing(setup: Setup) {
    let mut flow = setup.connect();
    flow.path.duplicate(1, ms(400));
    first_is_lost(&mut flow, 6);
    check_eq!(namespace::counter("TcpExtTCPDSACKRecv"), 1);
    check_eq!(column("deadline_us"), "0");
}

fn without_sack_a_hole_that_fills_teaches_it_to_wait(setup: Setup) {
    let mut flow = taught_flow(NO_SACK.1(setup));
    first_is_late(&mut flow, 8, ms(170));
    check_eq!(flow.trace.resent(), [0; 0]);
}
