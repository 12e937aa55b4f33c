// SPDX-License-Identifier: GPL-2.0
//! RD-TCP's sender, against a receiver that gives verdicts.

use crate::case::Case;
use crate::flight::{first_is_late, first_is_lost};
use crate::life_cycle::check_fast_retransmit;
use crate::parameter::Parameter;
use crate::table::column;
use crate::{property, rule};
use tcp_pr_peer::Verdict::{self, Dropped, Reordered};
use tcp_pr_peer::{check, check_eq, check_time, ms, namespace, Ack, Connection, Setup};

#[rustfmt::skip]
pub const CASES: &[Case] = &[
    rule!(a_dropped_packet_is_resent_at_the_third_duplicate_ack, IPV6, NO_TIMESTAMPS),
    rule!(a_marked_packet_is_resent_at_the_sixth, IPV6, NO_TIMESTAMPS, NO_RACK, SEQUENCE_WRAP),
    rule!(it_is_resent_at_once_when_the_mark_clears),
    rule!(the_ack_that_shows_a_loss_draws_the_retransmission_alone),
    rule!(k_is_a_parameter),
    rule!(a_timeout_while_waiting_resends_the_gap_in_fast_recovery),
    rule!(false_marks_hold_a_packet_back_for_one_timeout_at_most),
    rule!(a_needless_retransmission_doubles_the_threshold),
    property!(without_verdicts_rack_finds_losses),
];

/// The round trip and Linux's least variance.
const RTO: std::time::Duration = ms(300);

/// Packet 0 is missing. The ACKs come far enough apart for RACK to act between them.
fn resent_at_duplicate_ack(setup: Setup, verdict: fn(u64) -> Verdict) -> Option<u64> {
    let mut flow = setup.connect();
    flow.path.down = true;
    flow.write(10);
    flow.run_for(Setup::RTT);
    (1..10).find(|&count| {
        flow.set_verdict(Some(verdict(count)));
        flow.send_ack(&Ack::expecting(0).sack(count..count + 1));
        flow.run_for(ms(if count == 1 { 50 } else { 10 }));
        !flow.trace.resent().is_empty()
    })
}

fn flow_with_marks(setup: Setup) -> Connection {
    let mut flow = setup.connect();
    flow.set_verdict(Some(Reordered));
    flow
}

fn a_dropped_packet_is_resent_at_the_third_duplicate_ack(setup: Setup) {
    check_eq!(resent_at_duplicate_ack(setup, |_| Dropped), Some(3));
}

fn a_marked_packet_is_resent_at_the_sixth(setup: Setup) {
    check_eq!(resent_at_duplicate_ack(setup, |_| Reordered), Some(6));
}

fn it_is_resent_at_once_when_the_mark_clears(setup: Setup) {
    let verdict = |count| if count < 5 { Reordered } else { Dropped };
    check_eq!(resent_at_duplicate_ack(setup, verdict), Some(5));
}

/// A second packet would overflow the queue that lost the first.
fn the_ack_that_shows_a_loss_draws_the_retransmission_alone(setup: Setup) {
    let mut flow = flow_with_marks(setup);
    flow.path.down = true;
    flow.write(40);
    flow.run_for(Setup::RTT);
    let drawn = (1..=6).map(|count| {
        let start = flow.now();
        flow.send_ack(&Ack::expecting(0).sack(count..count + 1));
        flow.run_for(ms(10));
        Vec::from_iter(flow.trace.since(start).map(|sent| sent.packet))
    });
    check_eq!(Vec::from_iter(drawn)[4..], [vec![18, 19], vec![0]]);
}

fn k_is_a_parameter(setup: Setup) {
    let _k = Parameter::set_in("tcp_rd", "k", "5");
    check_eq!(resent_at_duplicate_ack(setup, |_| Reordered), Some(8));
}

fn a_timeout_while_waiting_resends_the_gap_in_fast_recovery(setup: Setup) {
    let mut flow = flow_with_marks(setup);
    flow.path.lose([0, 1, 2]);
    flow.write(7);
    flow.deliver_within(ms(1000));
    check_eq!(flow.trace.resent(), [0, 1, 2]);
    check_time(flow.trace.resent_after(0), RTO);
    check_time(flow.trace.resent_after(2), RTO + Setup::RTT);
    check_eq!(namespace::counter("TcpExtTCPTimeouts"), 0);
    check_eq!(namespace::counter("TcpExtTCPSackRecovery"), 1);
}

fn false_marks_hold_a_packet_back_for_one_timeout_at_most(setup: Setup) {
    let _k = Parameter::set_in("tcp_rd", "k", "1000");
    let mut flow = flow_with_marks(setup);
    let lost = first_is_lost(&mut flow, 100);
    check_time(flow.trace.resent_after(lost), RTO);
}

fn a_needless_retransmission_doubles_the_threshold(setup: Setup) {
    let mut flow = flow_with_marks(setup);
    let first = first_is_late(&mut flow, 8, ms(190));
    first_is_late(&mut flow, 8, ms(190));
    check_eq!(flow.trace.resent(), [first]);
    check_eq!(column("dupthresh"), "12");
}

fn without_verdicts_rack_finds_losses(setup: Setup) {
    let mut flow = setup.connect();
    flow.set_verdict(None);
    let lost = first_is_lost(&mut flow, 2);
    check_fast_retransmit(&flow, lost);
    check!(flow.trace.resent() == [lost], "more was resent");
}
