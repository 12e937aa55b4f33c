// SPDX-License-Identifier: GPL-2.0

//! How `pr`'s first slow start ends, on a link of 1,000 packets a second.

mod common;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use common::deliver;
use tcp_pr_algorithms::algorithm::{Controller, Limits};
use tcp_pr_algorithms::event::{Ack, Event, Packet, RateSample, Start};
use tcp_pr_algorithms::pr::Pr;
use tcp_pr_algorithms::settings::Settings;

const PACKET_US: u64 = 1_000;
const RTT_US: u64 = 400_000;
const BDP: u32 = (RTT_US / PACKET_US) as u32;

/// Runs through an endless queue until `is_done`, or the end of slow start. `late_share`
/// of the packets take `RTT_US` longer.
fn run(seed: u64, late_share: f64, is_done: fn(Limits) -> bool) -> (Pr, Limits) {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut limits = Limits {
        cwnd: 10,
        ssthresh: u32::MAX,
    };
    let start = Start {
        rtt_us: Some(RTT_US as u32),
        ..Start::default()
    };
    let mut pr = Pr::new(&Settings::default(), &start, limits);
    let mut flight = BinaryHeap::<Reverse<(u64, u64, u32)>>::new();
    let (mut next_send_us, mut link_free_us, mut delivered, mut newest_us) = (0, 0, 0u32, 0);

    for now_us in (1..60_000_000).step_by(100) {
        while flight
            .peek()
            .is_some_and(|&Reverse((at_us, _, _))| at_us <= now_us)
        {
            let Reverse((_, sent_us, delivered_before)) = flight.pop().unwrap();
            let rtt_us = (now_us - sent_us) as u32;
            delivered += 1;
            let mut ack = Ack {
                now_us,
                delivered: 1,
                in_flight: flight.len() as u32,
                reordered: sent_us < newest_us,
                rtt_us: Some(rtt_us),
                slowest_rtt_us: rtt_us,
                rate: Some(RateSample {
                    delivered: delivered - delivered_before,
                    interval_us: rtt_us,
                    app_limited: false,
                }),
                cwnd_limited: true,
                ..Ack::default()
            };
            ack.scoreboard.smoothed_rtt_us = RTT_US as u32;
            newest_us = newest_us.max(sent_us);
            deliver(&mut pr, Event::Ack(&ack), &mut limits);
            if is_done(limits) || limits.cwnd >= limits.ssthresh {
                return (pr, limits);
            }
        }
        if flight.len() < limits.cwnd as usize && now_us >= next_send_us {
            next_send_us = now_us + u64::from(pr.policy().pacing.unwrap().segment_time_us());
            link_free_us = link_free_us.max(now_us) + PACKET_US;
            let lateness_us = RTT_US * u64::from(rng.f64() < late_share);
            flight.push(Reverse((
                link_free_us + RTT_US + lateness_us,
                now_us,
                delivered,
            )));
        }
    }
    panic!("slow start never ends");
}

fn drop_at(pr: &mut Pr, limits: &mut Limits, cwnd_when_sent: u32) {
    let packet = &Packet {
        sent_us: 1,
        cwnd_when_sent,
        segments: 1,
        ..Packet::default()
    };
    deliver(
        pr,
        Event::Loss {
            now_us: 60_000_000,
            packet,
        },
        limits,
    );
}

/// The queue shows two round trips after it begins, and five conservative rounds then
/// triple the window.
#[test]
fn rising_delay_ends_it_and_late_packets_do_not() {
    for late_share in [0.0, 0.01, 0.5, 0.8] {
        let full = f64::from(BDP) * (1.0 + late_share);
        for seed in 0..5 {
            let windows = f64::from(run(seed, late_share, |_| false).1.ssthresh) / full;
            assert!(
                (1.0..12.0).contains(&windows),
                "{windows} with {late_share} late, seed {seed}"
            );
        }
    }
}

#[test]
fn after_an_overflow_in_order_it_resumes_to_just_over_what_the_path_holds() {
    let (mut pr, mut limits) = run(0, 0.0, |limits| limits.cwnd >= 5 * BDP / 2);
    drop_at(&mut pr, &mut limits, BDP);
    assert_eq!(limits.cwnd, BDP / 2);
    assert!((BDP..BDP * 5 / 4).contains(&limits.ssthresh), "{limits:?}");
}

#[test]
fn a_drop_without_a_queue_or_among_several_paths_only_halves() {
    let early = run(0, 0.0, |limits| limits.cwnd >= BDP / 2);
    let reordered = run(0, 0.1, |limits| limits.cwnd >= 3 * BDP);
    for (mut pr, mut limits) in [early, reordered] {
        drop_at(&mut pr, &mut limits, 100);
        assert_eq!((limits.cwnd, limits.ssthresh), (50, 50));
    }
}

#[test]
fn a_delay_that_does_not_follow_the_window_slows_it_but_does_not_end_it() {
    let mut limits = Limits {
        cwnd: 20,
        ssthresh: u32::MAX,
    };
    let mut pr = Pr::new(&Settings::default(), &Start::default(), limits);
    let mut now_us = 0;
    for round in 0..12 {
        let (cwnd, rtt_us) = (limits.cwnd, if round < 2 { 40_000 } else { 100_000 });
        now_us += u64::from(rtt_us);
        for _ in 0..cwnd {
            let ack = Ack {
                now_us,
                delivered: 1,
                rtt_us: Some(rtt_us),
                cwnd_limited: true,
                ..Ack::default()
            };
            deliver(&mut pr, Event::Ack(&ack), &mut limits);
        }
        assert!(
            round < 3 || limits.cwnd.abs_diff(cwnd + cwnd / 4) <= 1,
            "round {round}: {cwnd} to {limits:?}"
        );
    }
}
