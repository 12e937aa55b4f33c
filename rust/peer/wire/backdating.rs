// SPDX-License-Identifier: GPL-2.0
//! Backdated retransmissions must harm neither the path nor the transfer,
//! whatever the receiver makes of old timestamps.

use crate::case::Case;
use crate::flight::{first_is_lost, next_packet, show_reordering};
use crate::property;
use std::time::Duration;
use tcp_pr_peer::{check, check_eq, ms, namespace, violated};
use tcp_pr_peer::{Connection, Paws, Setup, Transmission};

pub const CASES: &[Case] = &[
    property!(a_lost_backdated_copy_is_followed_by_a_fresh_one),
    property!(two_failures_end_the_backdating),
    property!(a_success_between_two_failures_keeps_it),
    property!(a_lateness_is_learned_without_a_dsack),
];

/// How far a timestamp is behind the clock, by the flow's first. It includes
/// any time that the packet spent in the sender's queue.
fn lag(flow: &Connection, sent: &Transmission) -> Duration {
    let first = flow.trace.transmissions[0];
    (sent.at - first.at).saturating_sub(ms(ticks(flow, sent).into()))
}

fn ticks(flow: &Connection, sent: &Transmission) -> u32 {
    let stamp = |sent: &Transmission| sent.timestamp.expect("a timestamp");
    stamp(sent).wrapping_sub(stamp(&flow.trace.transmissions[0]))
}

/// No packet is overdue in less than a round trip. The original is copy 0.
#[track_caller]
pub fn is_backdated(flow: &Connection, packet: u64, copy: usize) -> bool {
    let copies = flow.trace.transmissions.iter();
    match copies.filter(|sent| sent.packet == packet).nth(copy) {
        Some(sent) => lag(flow, sent) > Setup::RTT,
        None => violated(format!("copy {copy} of packet {packet} was never sent")),
    }
}

fn backdating_flow(setup: Setup) -> Connection {
    let mut flow = Setup {
        initial_window: 40,
        ..setup
    }
    .connect();
    show_reordering(&mut flow);
    flow.set_paws(Paws::InSequence);
    // RACK ignores a copy that is acknowledged within the least round trip.
    flow.path.rtt += ms(2);
    flow
}

/// Loses the first of a flight so many times. Returns which of its copies were backdated.
fn lose_and_repair(flow: &mut Connection, times: usize) -> Vec<bool> {
    // From a small window, pr would leave the repair to a timeout.
    flow.write(30);
    flow.deliver_within(ms(5000));
    let lost = next_packet(flow);
    flow.path.lose(vec![lost; times]);
    flow.write(1);
    // The rest carry newer timestamps than any backdated copy.
    flow.run_for(ms(10));
    flow.write(4);
    flow.deliver_within(ms(10_000));
    let resent = flow.trace.resent();
    let copies = resent.iter().filter(|&&packet| packet == lost).count();
    (1..=copies)
        .map(|copy| is_backdated(flow, lost, copy))
        .collect()
}

/// New data keeps coming, so that it is not a timeout that finds the second loss.
fn a_lost_backdated_copy_is_followed_by_a_fresh_one(setup: Setup) {
    let mut flow = backdating_flow(setup);
    flow.set_paws(Paws::Newest);
    let lost = next_packet(&flow);
    flow.path.lose([lost]);
    for _ in 0..60 {
        flow.write(1);
        flow.run_for(ms(20));
    }
    flow.deliver_within(ms(10_000));
    check_eq!(
        [1, 2].map(|copy| is_backdated(&flow, lost, copy)),
        [true, false]
    );
    check_eq!(flow.paws_drops(), 1);
}

fn two_failures_end_the_backdating(setup: Setup) {
    let mut flow = backdating_flow(setup);
    flow.set_paws(Paws::Newest);
    for _ in 0..2 {
        check_eq!(lose_and_repair(&mut flow, 1), [true, false]);
    }
    for _ in 0..2 {
        check_eq!(lose_and_repair(&mut flow, 1), [false]);
    }
    check_eq!(flow.paws_drops(), 2);
}

fn a_success_between_two_failures_keeps_it(setup: Setup) {
    let mut flow = backdating_flow(setup);
    for _ in 0..2 {
        check_eq!(lose_and_repair(&mut flow, 2), [true, false]);
        check_eq!(lose_and_repair(&mut flow, 1), [true]);
    }
}

/// The original arrives first, then newer data, and then the copy, which PAWS drops.
fn a_lateness_is_learned_without_a_dsack(setup: Setup) {
    let mut flow = backdating_flow(setup);
    let lost = first_is_lost(&mut flow, 4);
    let deadline = flow.trace.resent_after(lost);
    let late = deadline + ms(50);
    for _ in 0..5 {
        flow.path.delay(next_packet(&flow), late);
        flow.write(4);
        flow.run_for(late - Setup::RTT + ms(10));
        flow.write(1);
        flow.run_for(ms(500));
    }
    check!(flow.paws_drops() > 0, "PAWS dropped no copy");
    check_eq!(namespace::counter("TcpExtTCPDSACKRecv"), 0);
    check_eq!(flow.trace.resent(), [lost, lost + 4]);
}
