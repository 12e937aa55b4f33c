// SPDX-License-Identifier: GPL-2.0

//! TCP's retransmission timer, mostly under `pr`, whose first deadline is three round trips.

use tcp_pr_algorithms::algorithm::State;
use tcp_pr_algorithms::dclor::Dclor;
use tcp_pr_algorithms::pr::Pr;
use tcp_pr_algorithms::settings::Settings;
use tcp_pr_connection::socket::Pending;
use tcp_pr_connection::CaState;

use crate::fake::socket::FakeSocket;
use crate::fake::{established, Sender, RTO_US, RTT_US};

/// Ten packets have left, with a deadline of 2 s.
fn patient_sender(socket: FakeSocket) -> Sender<Pr> {
    let settings = Settings {
        beta_millionths: 20_000_000,
        ..Settings::default()
    };
    let mut sender = Sender::new(socket, &settings);
    sender.send(10);
    sender
}

#[test]
fn the_timeout_is_tcps_own_until_it_is_about_to_fire_and_once_all_is_acknowledged() {
    let mut sender = patient_sender(established());
    sender.run_for(249_000);
    assert_eq!(sender.socket.tcp.rto_us, RTO_US);
    sender.run_for(1_700_000);
    assert!(sender.socket.tcp.rto_us > 4_000_000);
    assert!(sender.timeouts_us.is_empty() && sender.copies.is_empty());
    (0..10).for_each(|packet| sender.ack(packet, 0));
    assert_eq!(sender.socket.tcp.rto_us, sender.socket.own_rto_us());
}

#[test]
fn a_timer_from_a_shorter_timeout_is_put_off_too() {
    let mut sender = patient_sender(established());
    sender.run_for(240_000);
    sender.socket.tcp.rtt.rttvar_us = 1_000_000;
    sender.ack(5, 0);
    sender.run_for(1_500_000);
    assert_eq!(sender.timeouts_us, []);
}

#[test]
fn no_silence_outlasts_the_operators_longest_timeout() {
    let mut socket = established();
    socket.config.rto_max_us = 1_000_000;
    let mut sender = patient_sender(socket);
    sender.run_for(30_000_000);
    let gaps_us = sender
        .copies
        .windows(2)
        .map(|pair| pair[1].sent_us - pair[0].sent_us);
    assert_eq!(gaps_us.max(), Some(1_000_000));
}

#[test]
fn the_loss_state_costs_the_window_only_after_a_timeout() {
    let mut sender = patient_sender(established());
    sender
        .connection
        .on_state(&mut sender.socket, CaState::Loss);
    assert_eq!(sender.socket.tcp.snd_cwnd, 10);
    sender.time_out();
    assert_eq!(
        (sender.socket.tcp.snd_cwnd, sender.socket.tcp.snd_ssthresh),
        (1, 5)
    );
}

#[test]
fn a_timeout_ends_the_wait_though_tcps_timer_is_still_pending() {
    let mut sender = patient_sender(established());
    sender.run_for(2_100_000);
    assert_eq!(sender.socket.status.unwrap().state, State::Waiting);
    sender.time_out();
    assert_eq!(sender.socket.status.unwrap().state, State::SlowStart);
}

#[test]
fn frto_is_disarmed_again_straight_after_a_timeout() {
    let mut sender = patient_sender(established());
    sender.time_out();
    sender.run_for(0);
    assert!(!sender.socket.can_undo);
}

#[test]
fn a_timer_that_found_the_socket_locked_fires_after_the_next_transmission() {
    let mut sender = Sender::<Pr>::new(established(), &Settings::default());
    sender.send(10);
    sender.run_for(RTT_US);
    (1..10).for_each(|packet| sender.ack(packet, 0));
    sender.run_for(2 * RTT_US - 1);
    sender.socket.wake_us = None;
    sender.run_for(10);
    assert!(sender.copies.is_empty());
    sender.send(0);
    sender.run_for(0);
    assert_eq!(sender.copies.len(), 1);
}

#[test]
fn a_probe_does_not_take_the_timer_from_rack() {
    for (pending, sent) in [(Pending::Rto, 11), (Pending::Other, 10)] {
        let mut sender = Sender::<Dclor>::new(established(), &Settings::default());
        sender.send(10);
        sender.run_for(RTT_US);
        sender.ack(1, 0);
        sender.ack(0, 0);
        sender.socket.tcp.pending = pending;
        sender.run_for(u64::from(sender.socket.status.unwrap().deadline_us) + RTT_US / 2);
        assert_eq!(sender.socket.tcp.snd_nxt, sent, "{pending:?}");
    }
}
