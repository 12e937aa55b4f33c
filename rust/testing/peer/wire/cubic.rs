// SPDX-License-Identifier: GPL-2.0
//! CUBIC's window while the module is in charge. No test here can be `unhurried`: the curve
//! and the detector's epochs go by the clock, and not by round trips.

use crate::case::Case;
use crate::flight::{next_packet, show_reordering};
use crate::{property, rule};
use tcp_pr_peer::{check, check_eq, ms, Connection, Setup};

const RTT: std::time::Duration = Setup::RTT;

pub const CASES: &[Case] = &[
    rule!(under_reordering_a_loss_leaves_seven_tenths_too),
    rule!(under_reordering_a_mark_leaves_seven_tenths_too),
    rule!(a_late_packet_costs_no_window),
    property!(
        the_cut_for_a_packet_that_outlives_its_deadline_is_undone,
        NO_TIMESTAMPS
    ),
];

/// A flow that a mark has put into congestion avoidance.
fn steady_flow(setup: Setup) -> Connection {
    let mut flow = Setup {
        ecn: true,
        initial_window: 30,
        ..setup
    }
    .connect();
    show_reordering(&mut flow);
    flow.path.mark([next_packet(&flow)]);
    flow.write(400);
    flow.run_for(4 * RTT + RTT / 2);
    flow
}

/// The least that a later round sends, in percent of the last. It leaves out the two rounds
/// in which a loss is found.
fn narrowest_window_pct(flow: &mut Connection) -> usize {
    let start = flow.now() - RTT;
    flow.run_for(8 * RTT);
    let [before, _, _, later @ ..]: [_; 9] = flow.trace.rounds(start, RTT);
    100 * later.into_iter().min().unwrap_or(0) / before
}

/// The window grows a little before the cut.
fn check_one_cut(flow: &mut Connection) {
    let pct = narrowest_window_pct(flow);
    check!((65..=82).contains(&pct), "the window fell to {pct}%");
}

fn under_reordering_a_loss_leaves_seven_tenths_too(setup: Setup) {
    let mut flow = steady_flow(setup);
    flow.path.lose([next_packet(&flow)]);
    check_one_cut(&mut flow);
}

fn under_reordering_a_mark_leaves_seven_tenths_too(setup: Setup) {
    let mut flow = steady_flow(setup);
    flow.path.mark([next_packet(&flow)]);
    check_one_cut(&mut flow);
}

fn a_late_packet_costs_no_window(setup: Setup) {
    let mut flow = steady_flow(setup);
    flow.path.delay(next_packet(&flow), ms(180));
    let pct = narrowest_window_pct(&mut flow);
    check!(pct >= 100, "the window fell to {pct}%");
    check_eq!(flow.trace.resent(), [0; 0]);
}

fn the_cut_for_a_packet_that_outlives_its_deadline_is_undone(setup: Setup) {
    let mut flow = steady_flow(setup);
    let (late, start) = (next_packet(&flow), flow.now() - RTT);
    flow.path.delay(late, ms(330));
    flow.run_for(6 * RTT);
    let [before, .., after]: [_; 7] = flow.trace.rounds(start, RTT);
    check!(after > before, "the window went from {before} to {after}");
    check_eq!(flow.trace.resent(), [late]);
}
