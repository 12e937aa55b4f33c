// SPDX-License-Identifier: GPL-2.0

//! The sender's rules. Packet 0 is missing, and was sent at time 0.

use crate::common::deliver;
use tcp_pr_algorithms::algorithm::{Controller, Limits, LossDetection};
use tcp_pr_algorithms::event::{Ack, Event, Flight, Packet, Scoreboard, Start};
use tcp_pr_algorithms::rd::dupthresh::Verdict::{self, Dropped, Reordered};
use tcp_pr_algorithms::rd::{sender::Rd, settings::Settings};

const RTO_US: u32 = 300_000;
const AT_ONCE: Option<u64> = Some(0);
const AT_THE_TIMEOUT: Option<u64> = Some(RTO_US as u64);

struct Flow {
    rd: Rd,
    limits: Limits,
    flight: Flight,
}

fn packet(number: u32) -> Packet {
    Packet {
        end_seq: (number + 1) * 1000,
        segments: 1,
        ..Packet::default()
    }
}

impl Flow {
    fn new(settings: Settings) -> Self {
        let limits = Limits {
            cwnd: 20,
            ssthresh: 20,
        };
        let rd = Rd::new(&settings, &Start::default(), limits);
        Self {
            rd,
            limits,
            flight: Flight::default(),
        }
    }

    /// `arrived` packets lie beyond the gap, up to packet `highest`.
    fn ack(&mut self, verdict: Verdict, arrived: u32, highest: u32, duplicates: u32) {
        self.flight.beyond_gap = arrived;
        let scoreboard = Scoreboard {
            has_sack: true,
            beyond_gap: arrived,
            segment_bytes: 1000,
            smoothed_rtt_us: 100_000,
            highest_acked_seq: packet(highest).end_seq,
            ..Scoreboard::default()
        };
        self.rd.on_verdict(verdict, 0);
        let ack = Ack {
            rto_us: RTO_US,
            duplicates,
            scoreboard,
            ..Ack::default()
        };
        deliver(&mut self.rd, Event::Ack(&ack), &mut self.limits);
    }

    fn due_us(&self, number: u32) -> Option<u64> {
        self.rd.loss_time_us(&packet(number), &self.flight)
    }

    fn duplicate_acks_needed(&mut self, verdict: Verdict) -> Option<u32> {
        (1..2000).find(|&count| {
            self.ack(verdict, count, count, 0);
            self.due_us(0) == AT_ONCE
        })
    }

    fn resend_spuriously(&mut self, verdict: Verdict) {
        self.duplicate_acks_needed(verdict);
        deliver(
            &mut self.rd,
            Event::Loss {
                now_us: 1,
                packet: &packet(0),
            },
            &mut self.limits,
        );
        self.ack(Reordered, 0, 0, 1);
    }
}

#[test]
fn linux_detects_loss_until_the_receiver_gives_a_verdict() {
    let mut flow = Flow::new(Settings::default());
    assert_eq!(flow.rd.policy().loss_detection, LossDetection::Kernel);
    flow.rd.on_verdict(Reordered, 0);
    assert_eq!(flow.rd.policy().loss_detection, LossDetection::Controller);
}

#[test]
fn a_drop_takes_three_duplicate_acks_and_reordering_k_more() {
    for k in [0, 3, 10] {
        let mut flow = Flow::new(Settings {
            k,
            ..Settings::default()
        });
        assert_eq!(flow.duplicate_acks_needed(Dropped), Some(3));
        assert_eq!(flow.duplicate_acks_needed(Reordered), Some(3 + k));
    }
}

#[test]
fn the_wait_ends_when_the_mark_clears() {
    let mut flow = Flow::new(Settings::default());
    flow.ack(Reordered, 4, 4, 0);
    assert_eq!(flow.due_us(0), AT_THE_TIMEOUT);
    flow.ack(Dropped, 5, 5, 0);
    assert_eq!(flow.due_us(0), AT_ONCE);
}

/// Packets 0 to 2 are one gap, and packet 4 another.
#[test]
fn after_the_timeout_the_rest_of_that_gap_takes_three() {
    let mut flow = Flow::new(Settings::default());
    flow.ack(Reordered, 5, 8, 0);
    for number in 0..3 {
        assert_eq!(
            flow.due_us(number),
            if number == 0 { AT_THE_TIMEOUT } else { AT_ONCE }
        );
        deliver(
            &mut flow.rd,
            Event::Loss {
                now_us: RTO_US.into(),
                packet: &packet(number),
            },
            &mut flow.limits,
        );
    }
    assert_eq!(flow.due_us(4), AT_THE_TIMEOUT);
    assert_eq!(flow.due_us(9), None);
}

#[test]
fn the_threshold_doubles_up_to_max_k_and_a_timeout_halves_k() {
    let mut flow = Flow::new(Settings { k: 3, max_k: 30 });
    flow.resend_spuriously(Dropped);
    for expected in [6, 12, 24, 33, 33] {
        assert_eq!(flow.duplicate_acks_needed(Reordered), Some(expected));
        flow.resend_spuriously(Reordered);
    }
    flow.ack(Reordered, 4, 4, 0);
    deliver(
        &mut flow.rd,
        Event::Loss {
            now_us: RTO_US.into(),
            packet: &packet(0),
        },
        &mut flow.limits,
    );
    assert_eq!(flow.rd.status().dupthresh, 18);
}

#[test]
fn gaps_behind_a_dropped_one_wait_only_once_the_path_has_reordered() {
    let mut flow = Flow::new(Settings::default());
    flow.ack(Dropped, 5, 7, 0);
    assert_eq!(flow.due_us(4), AT_ONCE);
    flow.resend_spuriously(Reordered);
    flow.ack(Dropped, 5, 7, 0);
    assert_eq!((flow.due_us(0), flow.due_us(4)), (AT_ONCE, AT_THE_TIMEOUT));
}

#[test]
fn k_is_fixed_if_max_k_is_no_larger() {
    let mut flow = Flow::new(Settings { k: 3, max_k: 0 });
    flow.resend_spuriously(Reordered);
    assert_eq!(flow.duplicate_acks_needed(Reordered), Some(6));
}

#[test]
fn a_retransmission_is_lost_only_once_it_is_overtaken() {
    let mut flow = Flow::new(Settings::default());
    flow.ack(Dropped, 9, 9, 0);
    let copy = Packet {
        sent_us: 1,
        is_retransmission: true,
        ..packet(0)
    };
    assert_eq!(flow.rd.loss_time_us(&copy, &flow.flight), None);
    flow.flight.newest_delivered_sent_us = 2;
    assert_eq!(flow.rd.loss_time_us(&copy, &flow.flight), Some(150_001));
}

#[test]
fn lost_retransmissions_halve_the_window_once_for_each_flight() {
    let mut flow = Flow::new(Settings::default());
    for (now_us, sent_us, ssthresh) in [(10, 1, 10), (11, 2, 10), (30, 20, 5)] {
        let copy = Packet {
            sent_us,
            is_retransmission: true,
            ..packet(0)
        };
        deliver(
            &mut flow.rd,
            Event::Loss {
                now_us,
                packet: &copy,
            },
            &mut flow.limits,
        );
        assert_eq!(flow.limits.ssthresh, ssthresh);
    }
}
