// SPDX-License-Identifier: GPL-2.0

//! Backdated retransmissions, on a path that has reordered.

use tcp_pr_algorithms::pr::Pr;
use tcp_pr_algorithms::settings::Settings;
use tcp_pr_connection::socket::Socket;

use crate::fake::{established, Copy, Sender, RTT_US};

const DEADLINE_US: u64 = 3 * RTT_US;
/// Between the lost packets and the rest, so that their timestamps differ.
const GAP_US: u64 = 5_000;

fn reordered_sender() -> Sender<Pr> {
    let mut socket = established();
    socket.tcp.snd_cwnd = 100;
    let settings = Settings {
        extreme_loss: false,
        ..Settings::default()
    };
    let mut sender = Sender::new(socket, &settings);
    sender.send(2);
    sender.run_for(RTT_US);
    sender.ack(1, 0);
    sender.ack(0, 0);
    sender
}

/// Sends `packets`, of which the first `lost` are, and runs to just after their deadline.
fn lose(sender: &mut Sender<Pr>, lost: u32, packets: u32) {
    let first = sender.socket.tcp.snd_nxt;
    sender.send(lost);
    sender.run_for(GAP_US);
    sender.send(packets - lost);
    sender.run_for(RTT_US);
    (first + lost..first + packets).for_each(|packet| sender.ack(packet, 0));
    sender.run_for(DEADLINE_US - RTT_US - GAP_US);
}

fn last_copy<C>(sender: &Sender<C>) -> Copy {
    *sender.copies.last().expect("a retransmission")
}

fn is_backdated(copy: Copy) -> bool {
    copy.stamp_us < copy.sent_us
}

/// Answers the last copy with its own timestamp.
fn repair(sender: &mut Sender<Pr>) {
    let copy = last_copy(sender);
    sender.run_for(RTT_US);
    sender.ack(copy.packet, copy.stamp_us);
}

#[test]
fn a_large_loss_is_resent_at_the_windows_rate() {
    let mut sender = reordered_sender();
    lose(&mut sender, 40, 100);
    sender.run_for(RTT_US);
    assert_eq!(sender.copies.len(), 40);
    assert!(sender.copies.iter().all(|&copy| is_backdated(copy)));
    // The window has halved: pr paces 5/4 of 50 packets in 100 ms.
    let took_us = last_copy(&sender).sent_us - sender.copies[0].sent_us;
    assert!((61_000..63_000).contains(&took_us), "{took_us} us");
}

#[test]
fn its_echo_leaves_the_round_trip_as_it_was() {
    let mut sender = reordered_sender();
    lose(&mut sender, 1, 4);
    let before = (sender.socket.tcp.rtt, sender.socket.own_rto_us());
    repair(&mut sender);
    assert_eq!((sender.socket.tcp.rtt, sender.socket.tcp.rto_us), before);
    assert!(sender.socket.status.unwrap().peak_rtt_us <= RTT_US as u32);
}

#[test]
fn the_originals_echo_times_the_round_trip() {
    let mut sender = reordered_sender();
    let sent_us = sender.socket.now_us;
    lose(&mut sender, 1, 4);
    let before_us = sender.socket.tcp.rtt.srtt_us;
    sender.ack(2, sent_us);
    assert!(sender.socket.tcp.rtt.srtt_us > before_us);
}

#[test]
fn the_originals_echo_teaches_its_lateness_without_a_dsack() {
    let mut sender = reordered_sender();
    let sent_us = sender.socket.now_us;
    lose(&mut sender, 1, 4);
    sender.run_for(50_000);
    sender.ack(2, sent_us);
    assert_eq!(sender.socket.status.unwrap().peak_rtt_us, 350_000);
}

#[test]
fn no_copy_is_stamped_older_than_one_that_tcp_sent_by_itself() {
    let mut sender = reordered_sender();
    sender.send(4);
    sender.run_for(RTT_US);
    sender.socket.tcp.total_retrans += 1;
    let fresh_us = sender.socket.now_us;
    (3..6).for_each(|packet| sender.ack(packet, 0));
    sender.run_for(DEADLINE_US - RTT_US);
    assert_eq!(last_copy(&sender).stamp_us, fresh_us);
}

/// Loses a packet, behind a box that drops a backdated copy whenever `drops` says so.
/// Returns the packet's copies, of which the last arrived.
fn lose_behind_a_box(sender: &mut Sender<Pr>, mut drops: impl FnMut() -> bool) -> Vec<Copy> {
    sender.copies.clear();
    sender.socket.tcp.snd_cwnd = 100;
    lose(sender, 1, 2);
    while is_backdated(last_copy(sender)) && drops() {
        assert!(sender.copies.len() < 10, "no fresh copy leaves");
        sender.run_for(DEADLINE_US);
    }
    repair(sender);
    sender.copies.clone()
}

#[test]
fn whenever_a_box_drops_old_stamps_a_repair_is_at_most_a_deadline_late() {
    let mut delayed = 0;
    for seed in 0..200 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (mut sender, mut is_dropping) = (reordered_sender(), false);
        for _ in 0..40 {
            let copies = lose_behind_a_box(&mut sender, || {
                is_dropping ^= rng.u32(..6) == 0;
                is_dropping
            });
            let delay_us = copies[copies.len() - 1].sent_us - copies[0].sent_us;
            assert!(delay_us <= DEADLINE_US, "seed {seed}: {copies:?}");
            delayed += u32::from(delay_us > 0);
        }
    }
    assert!(delayed > 200, "the box dropped only {delayed}");
}

#[test]
fn a_connection_that_keeps_meeting_such_drops_stops_backdating_however_well_it_began() {
    for successes in [0, 1, 50] {
        let mut sender = reordered_sender();
        for _ in 0..successes {
            assert!(is_backdated(lose_behind_a_box(&mut sender, || false)[0]));
        }
        let mut first_copy = || lose_behind_a_box(&mut sender, || true)[0];
        let backdated = Vec::from_iter((0..100).filter(|_| is_backdated(first_copy())));
        assert_eq!(backdated, [0, 1, 18, 83]);
    }
}

#[test]
fn a_failure_now_and_then_does_not_stop_it() {
    let mut sender = reordered_sender();
    for loss in 0..30 {
        let copies = lose_behind_a_box(&mut sender, || loss % 3 == 0);
        assert!(is_backdated(copies[0]), "loss {loss}");
    }
}

#[test]
fn a_dead_peers_time_counts_from_when_the_first_copy_really_left() {
    let mut sender = reordered_sender();
    lose(&mut sender, 1, 2);
    let copy = last_copy(&sender);
    sender.time_out();
    assert_eq!(sender.socket.retrans_stamp_us, Some(copy.sent_us));
}

#[test]
fn copies_that_overlap_for_long_do_not_count_against_a_peer_that_answers() {
    let mut sender = reordered_sender();
    // Each packet is resent before the copy of the last one is answered.
    for _ in 0..250 {
        sender.socket.tcp.snd_cwnd = 100;
        sender.send(1);
        sender.run_for(RTT_US / 2);
        let (oldest, now_us) = (sender.socket.tcp.snd_una, sender.socket.now_us);
        let is_answered = |copy: &&Copy| copy.packet == oldest && copy.sent_us + RTT_US <= now_us;
        if let Some(&copy) = sender.copies.iter().find(is_answered) {
            sender.ack(oldest, copy.stamp_us);
        }
    }
    let progress_us = sender.socket.now_us;
    assert!(sender.socket.retransmitting_us() > 10_000_000);
    sender.time_out();
    assert_eq!(sender.socket.retrans_stamp_us, Some(progress_us));
}
