// SPDX-License-Identifier: GPL-2.0
//! pr and rr answer a timeout by their papers' rules, so F-RTO must not take it back.

use crate::case::Case;
use crate::rule;
use tcp_pr_peer::{check, check_eq, ms, namespace, sockopt, Ack, Connection, Setup};

pub const CASES: &[Case] = &[
    rule!(an_ack_of_everything_undoes_no_timeout, NO_TIMESTAMPS),
    rule!(an_ack_of_a_part_undoes_no_timeout, NO_TIMESTAMPS),
    rule!(an_old_ack_with_sacks_undoes_no_timeout, NO_TIMESTAMPS),
];

/// Packets 0 and 1 are acknowledged, and the ACKs of 2 to 9 held up for `timeouts`.
fn timed_out_flow(setup: Setup, timeouts: u8) -> Connection {
    let mut flow = setup.connect();
    flow.write(2);
    flow.deliver_within(ms(1000));
    flow.path.down = true;
    flow.write(8);
    while sockopt::info(&flow.socket).tcpi_retransmits < timeouts {
        check!(flow.now() < ms(20_000), "timeout {timeouts} never came");
        flow.run_for(ms(20));
    }
    flow
}

/// Linux skips F-RTO for a first timeout during a recovery, but not for a second.
#[track_caller]
fn check_not_undone_by(setup: Setup, ack: &Ack) {
    for timeouts in 1..=2 {
        let mut flow = timed_out_flow(setup, timeouts);
        flow.send_ack(ack);
        flow.run_for(ms(20));
        check_eq!(namespace::undos(), 0);
    }
}

fn an_ack_of_everything_undoes_no_timeout(setup: Setup) {
    check_not_undone_by(setup, &Ack::expecting(10));
}

fn an_ack_of_a_part_undoes_no_timeout(setup: Setup) {
    check_not_undone_by(setup, &Ack::expecting(6));
}

/// TCP calls no hook of the algorithm's for such an ACK.
fn an_old_ack_with_sacks_undoes_no_timeout(setup: Setup) {
    check_not_undone_by(setup, &Ack::expecting(1).sack(6..8));
}
