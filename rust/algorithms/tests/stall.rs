// SPDX-License-Identifier: GPL-2.0

//! What `pr` learns when the ACK clock stops and then runs again.

mod common;

use common::deliver;
use tcp_pr_algorithms::algorithm::{Controller, Limits};
use tcp_pr_algorithms::event::{Ack, Event, Flight, Packet, Start};
use tcp_pr_algorithms::pr::Pr;
use tcp_pr_algorithms::settings::Settings;

const RTT_MS: u32 = 40;

struct Sender {
    pr: Pr,
    limits: Limits,
    now_us: u64,
}

impl Sender {
    fn new(rtt_ms: u32) -> Self {
        let limits = Limits {
            cwnd: 100,
            ssthresh: 50,
        };
        let mut sender = Self {
            pr: Pr::new(&Settings::default(), &Start::default(), limits),
            limits,
            now_us: 0,
        };
        sender.ack_after(rtt_ms, rtt_ms);
        sender
    }

    fn ack_after(&mut self, pause_ms: u32, rtt_ms: u32) {
        self.now_us += u64::from(pause_ms) * 1_000;
        let ack = Ack {
            now_us: self.now_us,
            delivered: 1,
            in_flight: 10,
            slowest_rtt_us: rtt_ms * 1_000,
            ..Ack::default()
        };
        deliver(&mut self.pr, Event::Ack(&ack), &mut self.limits);
    }

    /// Two packets come through a stall of a second, and then one that was sent after it.
    fn stall(&mut self, later_rtt_ms: u32) {
        self.ack_after(1_000, 1_000);
        self.ack_after(1, 1_000);
        self.ack_after(later_rtt_ms, later_rtt_ms);
    }

    fn wait_ms(&self, beyond_gap: u32) -> u64 {
        let flight = Flight {
            beyond_gap,
            ..Flight::default()
        };
        let wait_us = self.pr.loss_time_us(&Packet::default(), &flight).unwrap();
        (wait_us + 5_000) / 10_000 * 10
    }
}

#[test]
fn a_stall_delays_no_repair_but_the_next_one_is_waited_out() {
    let mut sender = Sender::new(RTT_MS);
    for _ in 0..2 {
        sender.stall(RTT_MS);
        assert_eq!((sender.wait_ms(1), sender.wait_ms(0)), (120, 3_000));
    }
}

#[test]
fn a_stall_that_ends_with_the_ack_of_a_retransmission_is_known_by_its_back_off() {
    let mut sender = Sender::new(RTT_MS);
    let packet = &Packet {
        sent_us: sender.now_us,
        is_retransmission: true,
        ..Packet::default()
    };
    let now_us = sender.now_us + 120_000;
    let loss = Event::Loss { now_us, packet };
    deliver(&mut sender.pr, loss, &mut sender.limits);
    sender.ack_after(1_000, 0);
    sender.ack_after(1, 1_000);
    sender.ack_after(RTT_MS, RTT_MS);
    assert_eq!(sender.wait_ms(1), 120);
}

#[test]
fn a_longer_route_is_no_stall() {
    let mut sender = Sender::new(RTT_MS);
    sender.stall(1_000);
    assert_eq!(sender.wait_ms(1), 3_000);
}

#[test]
fn a_late_packet_among_others_or_an_idle_time_is_no_stall() {
    for (pause_ms, rtt_ms) in [(1, 1_000), (5_000, 100)] {
        let mut sender = Sender::new(RTT_MS);
        sender.ack_after(pause_ms, rtt_ms);
        sender.ack_after(RTT_MS, RTT_MS);
        assert_eq!(sender.wait_ms(1), u64::from(3 * rtt_ms));
    }
}

#[test]
fn a_sudden_queue_on_a_short_path_is_no_stall() {
    let mut sender = Sender::new(1);
    sender.ack_after(100, 10);
    sender.ack_after(1, 1);
    assert_eq!(sender.wait_ms(1), 30);
}
