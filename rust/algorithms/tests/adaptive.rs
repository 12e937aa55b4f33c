// SPDX-License-Identifier: GPL-2.0

//! `pr_bbr`'s detector, on a path whose fast packets take 100 ms.

use tcp_pr_algorithms::event::{Ack, Flight, Packet};
use tcp_pr_algorithms::pr_bbr::deadline::AdaptiveDeadline;

const RTT_US: u32 = 100_000;

struct Flow {
    detector: AdaptiveDeadline,
    now_us: u64,
    total_answered: u32,
}

impl Flow {
    fn new() -> Self {
        let now_us = 10_000_000;
        Self {
            detector: AdaptiveDeadline::new(now_us, Some(RTT_US)),
            now_us,
            total_answered: 0,
        }
    }

    fn feed(&mut self, mut ack: Ack) {
        self.now_us += 1_000;
        (ack.now_us, ack.rto_us) = (self.now_us, 300_000);
        ack.scoreboard.total_answered = self.total_answered;
        self.detector.on_ack(&ack);
    }

    fn deliver(&mut self, packets: u32, lateness_us: u32) {
        for _ in 0..packets {
            self.feed(Ack {
                delivered: 1,
                reordered: lateness_us > 0,
                rtt_us: Some(RTT_US + lateness_us),
                slowest_rtt_us: RTT_US + lateness_us,
                ..Ack::default()
            });
        }
    }

    fn with_lateness(lateness_us: u32) -> Self {
        let mut flow = Self::new();
        flow.deliver(1, 0);
        flow.deliver(1, lateness_us);
        flow
    }

    /// Two packets miss the deadline. ACKs then report them, `answered` at a time.
    fn resend_two(&mut self, answered: &[u32]) {
        let sent_us = self.now_us - u64::from(self.detector.deadline_us());
        self.detector.on_drop(&Packet {
            sent_us,
            ..Packet::default()
        });
        self.feed(Ack {
            lost: 2,
            ..Ack::default()
        });
        for &delivered in answered {
            self.total_answered += delivered;
            self.feed(Ack {
                delivered,
                ..Ack::default()
            });
        }
    }

    fn dsack(&mut self) {
        self.feed(Ack {
            duplicates: 1,
            ..Ack::default()
        });
    }

    fn lateness_us(&self) -> u32 {
        self.detector.peak_rtt_us() - RTT_US
    }
}

#[test]
fn loss_alone_leaves_detection_to_the_kernel() {
    let mut flow = Flow::new();
    flow.deliver(100, 0);
    flow.feed(Ack {
        lost: 5,
        ..Ack::default()
    });
    assert!(!flow.detector.is_patient());
}

#[test]
fn the_deadline_runs_only_once_a_later_packet_has_arrived() {
    let flow = Flow::with_lateness(80_000);
    let due_us = |newest_delivered_sent_us| {
        flow.detector.due_us(
            5,
            &Flight {
                newest_delivered_sent_us,
                ..Flight::default()
            },
        )
    };
    assert_eq!(due_us(4), None);
    assert_eq!(due_us(6), Some(5 + 112_500 + 100_000 + 1_000));
}

#[test]
fn reordering_is_forgotten_after_two_epochs_and_more_slowly_the_next_time() {
    let mut flow = Flow::with_lateness(80_000);
    for epoch_packets in [4_096, 8_192] {
        flow.deliver(2 * epoch_packets - 10, 0);
        assert!(flow.detector.is_patient());
        flow.deliver(20, 0);
        assert!(!flow.detector.is_patient());
        flow.deliver(1, 80_000);
    }
}

#[test]
fn under_heavy_tailed_lateness_under_one_packet_in_a_thousand_misses_the_deadline() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut flow = Flow::with_lateness(1_000);
    let mut misses = 0;
    for _ in 0..50_000 {
        let lateness_us = (2_000.0 / rng.f64().powf(1.0 / 1.5)).min(2e6) as u32;
        misses += u32::from(RTT_US + lateness_us > flow.detector.deadline_us());
        flow.deliver(1, lateness_us);
        flow.deliver(1, 0);
    }
    assert!((1..100).contains(&misses), "{misses} of 100,000");
}

#[test]
fn a_spurious_retransmission_doubles_the_peak_once() {
    let mut flow = Flow::with_lateness(80_000);
    flow.resend_two(&[1, 1]);
    for _ in 0..2 {
        flow.dsack();
        assert_eq!(flow.lateness_us(), 160_000);
    }
}

#[test]
fn duplicates_alone_raise_the_peak_to_a_second_at_most() {
    let mut flow = Flow::with_lateness(80_000);
    let mut peak_us = 0;
    for _ in 0..8 {
        flow.resend_two(&[1, 1]);
        flow.dsack();
        peak_us = peak_us.max(flow.lateness_us());
        flow.deliver(2 * flow.detector.deadline_us() / 1_000, 0);
    }
    assert_eq!(peak_us, 1_000_000);
}

#[test]
fn the_duplicate_of_a_packet_that_had_arrived_unreported_changes_nothing() {
    let mut flow = Flow::with_lateness(80_000);
    flow.resend_two(&[2]);
    flow.dsack();
    assert_eq!(flow.lateness_us(), 80_000);
}

#[test]
fn the_duplicates_of_a_timeout_are_no_sign_of_reordering() {
    let mut flow = Flow::new();
    flow.deliver(1, 0);
    flow.detector.on_timeout();
    flow.feed(Ack {
        lost: 3,
        ..Ack::default()
    });
    flow.dsack();
    assert!(!flow.detector.is_patient());
}
