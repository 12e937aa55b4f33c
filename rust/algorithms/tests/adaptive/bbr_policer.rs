// SPDX-License-Identifier: GPL-2.0

//! When `pr_bbr` keeps below its bandwidth for a policer's sake.

use tcp_pr_algorithms::algorithm::{Controller, State};
use tcp_pr_algorithms::event::{Ack, Event, RateSample, Restart};

use crate::bbr_script::{delivery, Flow, RTT_US};

impl Flow {
    /// A round of 100 packets. Returns whether the flow then sends slower than its probes' lowest gain.
    fn is_slowed_after(&mut self, lost: u32) -> bool {
        self.is_slowed_after_round(100, lost, RTT_US, delivery().in_flight)
    }

    /// The same for a round of `packets`, the fastest of which took `rtt_us`.
    fn is_slowed_after_round(
        &mut self,
        packets: u32,
        lost: u32,
        rtt_us: u32,
        in_flight: u32,
    ) -> bool {
        self.now_us += u64::from(RTT_US) - 1_000;
        self.books.highest_acked_seq += packets;
        self.feed(Ack {
            delivered: packets - lost,
            lost,
            in_flight,
            rtt_us: Some(rtt_us),
            rate: Some(RateSample {
                delivered: packets - lost,
                interval_us: RTT_US,
                app_limited: false,
            }),
            ..delivery()
        });
        self.is_rate_bound()
    }
}

#[test]
fn an_overflow_that_has_ended_is_no_policer() {
    let mut flow = Flow::cruising(0);
    let losses = [60, 60].into_iter().chain([3; 20]);
    assert_eq!(losses.filter(|&lost| flow.is_slowed_after(lost)).count(), 0);
}

#[test]
fn loss_in_a_queue_that_others_fill_is_no_policers() {
    for (rtt_us, is_tried) in [(RTT_US, true), (3 * RTT_US, false)] {
        let mut flow = Flow::cruising(0);
        let is_slowed = (0..20).any(|_| flow.is_slowed_after_round(8, 1, rtt_us, 0));
        assert_eq!(is_slowed, is_tried, "{rtt_us}");
    }
}

#[test]
fn a_small_flow_soon_tests_a_first_finding_and_keeps_to_a_second() {
    let mut flow = Flow::cruising(0);
    let rounds_bound = [(); 2].map(|()| {
        assert!((0..40).any(|_| flow.is_slowed_after_round(4, 1, RTT_US, 0)));
        let mut last_slowed = 0;
        for round in 0..400 {
            if flow.is_slowed_after_round(4, 0, RTT_US, 0) {
                last_slowed = round;
            }
        }
        last_slowed
    });
    assert!(
        rounds_bound[0] < 50 && rounds_bound[1] > 100,
        "{rounds_bound:?}"
    );
}

#[test]
fn heavy_loss_gets_another_trial_soon_after_one_that_found_nothing() {
    let mut flow = Flow::cruising(0);
    let slowed = (0..22).filter(|_| flow.is_slowed_after(18)).count();
    // Each follows six rounds, and takes four.
    assert_eq!(slowed, 2 * 4);
}

impl Flow {
    /// On trial, after six rounds that each lost 30%.
    fn on_trial() -> Self {
        let mut flow = Self::cruising(0);
        flow.is_slowed_after(0);
        assert!((0..8).any(|_| flow.is_slowed_after(30)));
        flow
    }

    fn restart(&mut self) {
        self.tell(Event::Idle(&Restart {
            now_us: self.now_us,
            idle_us: 0,
            rto_us: 0,
        }));
    }
}

#[test]
fn after_idle_time_a_policers_rate_rests_until_the_first_loss() {
    let mut flow = Flow::on_trial();
    assert!((0..5).all(|_| flow.is_slowed_after(0)));
    flow.restart();
    assert_eq!(
        [0, 0, 5, 0].map(|lost| flow.is_slowed_after(lost)),
        [false, false, true, true]
    );
}

#[test]
fn a_rate_that_has_rested_for_a_thousand_packets_is_forgotten() {
    let mut flow = Flow::on_trial();
    assert!((0..5).all(|_| flow.is_slowed_after(0)));
    for _ in 0..11 {
        flow.restart();
        flow.is_slowed_after(0);
    }
    assert!(!flow.is_slowed_after(1));
}

#[test]
fn a_trial_outlasts_idle_time() {
    let mut flow = Flow::on_trial();
    flow.restart();
    assert!((0..5).all(|_| flow.is_slowed_after(0)));
}

#[test]
fn no_trial_takes_its_rate_from_probe_rtt() {
    let mut flow = Flow::cruising(0);
    let is_probing = |flow: &Flow| flow.controller.status().state == State::ProbeRtt;
    (0..2_000).any(|_| {
        flow.deliver(2 * RTT_US, false);
        is_probing(&flow)
    });
    assert!(!(0..10).any(|_| flow.is_slowed_after(30)));
    assert!(is_probing(&flow));
}
