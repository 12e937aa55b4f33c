// SPDX-License-Identifier: GPL-2.0
//! The response to congestion marks, which is Linux's own.

use crate::case::Case;
use crate::property;
use crate::window::{bulk_flow, run_rounds};
use tcp_pr_peer::{check, check_eq, Connection, Setup};

pub const CASES: &[Case] = &[
    property!(marks_in_one_window_halve_it_once, IPV6, ACCEPTED, NO_SACK),
    property!(a_mark_in_a_later_window_halves_it_again),
];

fn marked_flow(setup: Setup, marks: &[u64]) -> Connection {
    let mut flow = bulk_flow(Setup {
        ecn: true,
        initial_window: 20,
        ..setup
    });
    flow.path.mark(marks.iter().copied());
    flow
}

fn reductions_announced(flow: &Connection) -> usize {
    flow.trace
        .transmissions
        .iter()
        .filter(|sent| sent.window_reduced)
        .count()
}

fn marks_in_one_window_halve_it_once(setup: Setup) {
    let mut flow = marked_flow(setup, &[0, 5, 10]);
    let rounds: [_; 5] = run_rounds(&mut flow);
    check!(
        flow.trace.transmissions.iter().all(|sent| sent.ecn_capable),
        "a packet lacks ECT"
    );
    check!((10..=11).contains(&rounds[2]), "the rounds are {rounds:?}");
    check!((11..=13).contains(&rounds[4]), "the rounds are {rounds:?}");
    check_eq!(reductions_announced(&flow), 1);
    check_eq!(flow.trace.resent(), [0; 0]);
}

fn a_mark_in_a_later_window_halves_it_again(setup: Setup) {
    let mut flow = marked_flow(setup, &[0, 45]);
    let rounds: [_; 6] = run_rounds(&mut flow);
    check!((5..=7).contains(&rounds[5]), "the rounds are {rounds:?}");
    check_eq!(reductions_announced(&flow), 2);
}
