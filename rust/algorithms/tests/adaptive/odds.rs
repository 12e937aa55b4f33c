// SPDX-License-Identifier: GPL-2.0

//! When the detector resends, mostly under a steady 500 packets a second.

use std::ffi::CStr;

use tcp_pr_algorithms::algorithm::{Controller, Limits, Pacing, Policy, Rate, State, Status};
use tcp_pr_algorithms::detector::adaptive::AdaptiveDeadline;
use tcp_pr_algorithms::event::{Ack, Event, Flight, Packet, Start};

use crate::link::{self, Link, Outcome, PLAIN};
use crate::script::{Flow, RTT_US};

struct Steady(AdaptiveDeadline);

impl Controller for Steady {
    type Settings = ();

    const NAME: &'static CStr = c"steady";

    fn new(_: &(), start: &Start, _: Limits) -> Self {
        Self(AdaptiveDeadline::new(start.now_us, start.rtt_us))
    }

    fn on_event(&mut self, event: &Event<'_>, _: Limits) {
        if let Event::Ack(ack) = event {
            self.0.on_ack(ack);
        }
        self.0.on_event(event);
    }

    fn policy(&self) -> Policy {
        let (cwnd, ssthresh) = (10_000, 10_000);
        let mut policy = self.0.policy(Limits { cwnd, ssthresh }, false);
        policy.pacing = Some(Pacing {
            rate: Rate::of(1, 2_000),
            ..Pacing::default()
        });
        policy
    }

    fn loss_time_us(&self, packet: &Packet, flight: &Flight) -> Option<u64> {
        self.0.resend_time_us(packet, flight)
    }

    fn status(&self) -> Status {
        self.0.status(State::Cruise)
    }
}

fn run(late_share: f64, lateness_ms: u64, loss: f64) -> Outcome {
    link::run::<Steady>(Link {
        late_share,
        lateness_us: 1_000 * lateness_ms,
        loss,
        ..PLAIN
    })
}

#[test]
fn where_late_packets_outnumber_lost_ones_it_waits_for_them() {
    for (late_share, lateness_ms) in [(0.5, 20), (0.5, 160), (0.1, 80), (0.01, 30)] {
        let lossless = run(late_share, lateness_ms, 0.0);
        assert_eq!(lossless.spurious, 0.0, "{late_share} by {lateness_ms} ms");
        let lossy = run(late_share, lateness_ms, 0.002);
        let late_ms = (41 + lateness_ms) as f64;
        assert!(
            lossy.spurious < 0.001 && (late_ms..1.5 * late_ms).contains(&lossy.resend_ms),
            "{late_share} by {lateness_ms} ms: {lossy:?}"
        );
    }
}

#[test]
fn where_lost_packets_outnumber_late_ones_it_resends_after_a_round_trip() {
    for lateness_ms in [70, 1_000] {
        let outcome = run(0.002, lateness_ms, 0.01);
        assert!(
            outcome.resend_ms < 50.0 && outcome.spurious < 0.004,
            "{outcome:?}"
        );
    }
}

#[test]
fn a_rare_late_packet_does_not_hold_up_the_repair_of_many_losses() {
    let outcome = run(0.002, 30, 0.02);
    assert!(
        outcome.resend_ms < 50.0 && outcome.spurious < 0.005,
        "{outcome:?}"
    );
}

#[test]
fn losses_buy_no_copies_that_would_hardly_shorten_the_wait() {
    let outcome = link::run::<Steady>(Link {
        late_share: 0.1,
        lateness_us: 90_000,
        lateness_varies: true,
        loss: 0.03,
        ..PLAIN
    });
    assert!(outcome.spurious < 0.002, "{outcome:?}");
}

#[test]
fn a_copy_overtakes_a_rare_and_distant_straggler_though_nothing_is_lost() {
    let outcome = run(0.005, 400, 0.0);
    assert!(
        outcome.resend_ms < 50.0 && outcome.spurious < 0.008,
        "{outcome:?}"
    );
}

#[test]
fn a_path_that_duplicates_packets_does_not_pass_for_one_that_reorders() {
    let outcome = link::run::<Steady>(Link {
        loss: 0.01,
        duplicates: 0.01,
        ..PLAIN
    });
    assert!(outcome.resend_ms < 50.0, "{outcome:?}");
}

/// Whether a packet that left `age_ms` ago is resent sooner for an idle link, where one in eight is 200 ms late.
fn gets_a_free_copy(age_ms: u64, missing: u32, in_flight: u32) -> bool {
    let mut flow = Flow::new();
    for _ in 0..200 {
        flow.deliver(7, 0);
        flow.deliver(1, 200_000);
    }
    flow.feed(Ack {
        in_flight,
        ..Ack::default()
    });
    let due_us = |missing_while_idle| {
        let flight = Flight {
            newest_delivered_sent_us: flow.now_us,
            missing_while_idle,
            ..Flight::default()
        };
        flow.detector.due_us(flow.now_us - 1_000 * age_ms, &flight)
    };
    due_us(Some(missing)) < due_us(None)
}

#[test]
fn an_idle_link_carries_no_copy_that_cannot_overtake_its_original() {
    assert!(gets_a_free_copy(190, 1, 0));
    assert!(!gets_a_free_copy(210, 1, 0));
}

#[test]
fn an_idle_link_carries_no_copy_while_many_packets_are_missing_or_will_be() {
    assert!(gets_a_free_copy(100, 8, 0) && gets_a_free_copy(100, 1, 56));
    assert!(!gets_a_free_copy(100, 9, 0));
    assert!(!gets_a_free_copy(100, 1, 64));
}

/// How long a packet is waited for, once a later one has arrived.
fn wait_us(flow: &Flow) -> Option<u64> {
    let flight = Flight {
        newest_delivered_sent_us: flow.now_us,
        ..Flight::default()
    };
    (flow.detector.due_us(flow.now_us - 1, &flight)).map(|due_us| due_us - (flow.now_us - 1))
}

#[test]
fn the_wait_keeps_up_with_a_burst_whose_packets_are_ever_later() {
    let mut flow = Flow::with_lateness(10_000);
    for lateness_us in [20_000, 30_000, 40_000] {
        flow.deliver(1, lateness_us);
        assert_eq!(wait_us(&flow), Some(flow.detector.deadline_us().into()));
    }
}

#[test]
fn without_sack_even_a_rare_and_distant_straggler_is_waited_for() {
    for acked_without_sack in [None, Some(1)] {
        let mut flow = Flow::with_lateness(10 * RTT_US);
        flow.deliver(500, 0);
        for _ in 0..200 {
            flow.feed(Ack {
                delivered: 1,
                acked_without_sack,
                ..Ack::default()
            });
        }
        let is_waited_for = wait_us(&flow) == Some(flow.detector.deadline_us().into());
        assert_eq!(is_waited_for, acked_without_sack.is_some());
    }
}
