// SPDX-License-Identifier: GPL-2.0
//! Backdated retransmissions must harm neither the path nor the transfer,
//! whatever the receiver makes of old timestamps.

use crate::case::Case;
use crate::flight::{first_is_lost, next_packet, show_reordering};
use crate::property;
use crate::table;
use std::time::Duration;
use tcp_pr_peer::{check, check_eq, ms, namespace, violated};
use tcp_pr_peer::{Connection, Paws, Setup, Transmission};

pub const CASES: &[Case] = &[
    property!(copies_that_fall_due_together_are_paced),
    property!(no_copy_is_older_than_one_that_a_full_queue_held_back),
    property!(no_copy_is_older_than_a_probe),
    property!(no_copy_is_older_than_another_on_a_rough_path),
    property!(the_second_copy_of_a_packet_is_fresh),
    property!(two_failures_pause_the_backdating_however_well_it_began),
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

/// Any copy, fresh or not, may be the one that moves the receiver's check.
#[track_caller]
fn check_timestamps_never_go_back(flow: &Connection) {
    let mut newest_ticks = 0;
    for sent in flow.trace.transmissions.iter().filter(|sent| sent.resent) {
        let ticks = ticks(flow, sent);
        check!(
            ticks >= newest_ticks,
            "the copy of {} at {:.1?} is {} ticks older than the copy before it",
            sent.packet,
            sent.at,
            newest_ticks - ticks
        );
        newest_ticks = ticks;
    }
}

/// Loses `packets`. The packet that shows this follows so late that all are overdue
/// together, even if they were paced, but too early for a tail loss probe.
fn lose_together(flow: &mut Connection, packets: u64) -> u64 {
    let first = next_packet(flow);
    flow.path.lose(first..first + packets);
    flow.write(packets);
    flow.run_for(ms(150));
    flow.write(1);
    first
}

/// Either algorithm's rate comes to about one packet in a millisecond here.
fn copies_that_fall_due_together_are_paced(setup: Setup) {
    let mut flow = backdating_flow(setup);
    let first = lose_together(&mut flow, 16);
    flow.deliver_within(ms(3000));
    check_timestamps_never_go_back(&flow);
    let lost = Vec::from_iter(first..first + 16);
    check_eq!(flow.trace.resent(), lost);
    check!(
        lost.iter().all(|&packet| is_backdated(&flow, packet, 1)),
        "not every copy was backdated"
    );
    for five in lost.windows(5) {
        let took = flow.trace.sent_at(five[4], 1) - flow.trace.sent_at(five[0], 1);
        check!(took >= ms(1), "packets {five:?} were resent in {took:.1?}");
    }
}

/// Behind it TCP Small Queues lets only a few packets wait. Each takes 3 ms.
fn slow_down_the_device() {
    namespace::tc("qdisc add dev peer0 root tbf rate 2800kbit burst 1600 limit 100000");
}

fn no_copy_is_older_than_one_that_a_full_queue_held_back(setup: Setup) {
    let mut flow = backdating_flow(setup);
    let first = next_packet(&flow);
    // The thirteenth is sent last, and falls due after the others are resent.
    flow.path.lose(first..first + 13);
    flow.write(12);
    flow.run_for(ms(140));
    flow.write(2);
    flow.run_for(ms(20));
    slow_down_the_device();
    flow.deliver_within(ms(10_000));
    check!(is_backdated(&flow, first, 1), "nothing was backdated");
    check_timestamps_never_go_back(&flow);
    check_eq!(flow.paws_drops(), 0);
    check_eq!(flow.trace.resent(), Vec::from_iter(first..first + 13));
}

/// Only pr_bbr sends one; pr must repair the same tail without.
fn no_copy_is_older_than_a_probe(setup: Setup) {
    let mut flow = backdating_flow(setup);
    let first = next_packet(&flow);
    flow.path.lose(first..first + 3);
    flow.write(3);
    // Or pr_bbr would take the silence for a stall, and leave the rest to a timeout.
    flow.run_for(ms(200));
    flow.reply();
    flow.deliver_within(ms(3000));
    check_timestamps_never_go_back(&flow);
    check_eq!(flow.trace.resent().len(), 3);
    check_eq!(flow.paws_drops(), 0);
}

/// Losses, lost copies and outages, so that deadlines, probes and timeouts mix.
fn no_copy_is_older_than_another_on_a_rough_path(setup: Setup) {
    let mut random = fastrand::Rng::with_seed(1);
    let mut flow = backdating_flow(setup);
    let first = next_packet(&flow);
    for packet in first..first + 600 {
        match random.u8(..100) {
            0..3 => flow.path.lose([packet]),
            3..4 => flow.path.lose([packet, packet]),
            4..20 => flow.path.delay(packet, ms(random.u64(100..160))),
            _ => {}
        }
    }
    for _ in 0..4 {
        flow.write(150);
        flow.run_for(ms(random.u64(300..900)));
        flow.path.down = true;
        flow.run_for(ms(1000));
        flow.path.down = false;
        flow.deliver_within(ms(200_000));
    }
    let mut copies = flow.trace.transmissions.iter().filter(|sent| sent.resent);
    check!(
        copies.any(|sent| lag(&flow, sent) > Setup::RTT),
        "nothing was backdated"
    );
    check!(
        namespace::counter("TcpExtTCPTimeouts") > 0,
        "no timeout came"
    );
    check_timestamps_never_go_back(&flow);
}

/// Loses the first of a flight. Returns which of its copies were backdated.
fn lose_and_repair(flow: &mut Connection) -> Vec<bool> {
    // From a small window, pr would leave the repair to a timeout.
    flow.write(30);
    flow.deliver_within(ms(5000));
    let lost = next_packet(flow);
    flow.path.lose([lost]);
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

/// New data keeps coming, so that it is not a timeout that finds the further losses.
fn the_second_copy_of_a_packet_is_fresh(setup: Setup) {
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

fn two_failures_pause_the_backdating_however_well_it_began(setup: Setup) {
    let mut flow = backdating_flow(setup);
    check_eq!(lose_and_repair(&mut flow), [true]);
    flow.set_paws(Paws::Newest);
    for _ in 0..2 {
        let copies = lose_and_repair(&mut flow);
        check!(copies[0] && copies.len() == 2, "the copies are {copies:?}");
    }
    for _ in 0..2 {
        check_eq!(lose_and_repair(&mut flow), [false]);
    }
}

/// The original arrives first, then newer data, and then the copy, which PAWS drops.
fn a_lateness_is_learned_without_a_dsack(setup: Setup) {
    let mut flow = backdating_flow(setup);
    let lost = first_is_lost(&mut flow, 4);
    let deadline = flow.trace.resent_after(lost);
    let late = deadline + ms(50);
    let dsacks = namespace::counter("TcpExtTCPDSACKRecv");
    for _ in 0..5 {
        flow.path.delay(next_packet(&flow), late);
        flow.write(4);
        flow.run_for(late - Setup::RTT + ms(10));
        flow.write(1);
        flow.run_for(ms(500));
    }
    check!(flow.paws_drops() > 0, "PAWS dropped no copy");
    check_eq!(namespace::counter("TcpExtTCPDSACKRecv"), dsacks);
    let learned = table::deadline();
    check!(learned > late, "the deadline is {learned:?}");
}
