// SPDX-License-Identifier: GPL-2.0

//! `pr_bbr` in a closed loop, on a link of 1,000 packets a second and 40 ms.

mod common;

use common::deliver;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

use tcp_pr_algorithms::algorithm::{Controller, Limits};
use tcp_pr_algorithms::event::{Ack, Event, RateSample, Scoreboard, Start};
use tcp_pr_algorithms::pr_bbr::PrBbr;
use tcp_pr_algorithms::settings::Settings;

const RTT_US: u64 = 40_000;
const STEP_US: u64 = 50;
const WARM_UP_US: u64 = 5_000_000;
const END_US: u64 = 20_000_000;

#[derive(Clone, Copy)]
struct Link {
    /// At the end of the warm-up, it changes to the second.
    packet_us: [u64; 2],
    queue_us: u64,
    mark_us: u64,
    loss: f64,
    /// Of half the packets.
    lateness_us: u64,
    /// The most in flight that the receiver allows.
    window: usize,
    /// Added to the round trip at the end of the warm-up.
    detour_us: u64,
    /// Whether a late packet goes untimed, as when its ACK is overtaken.
    hides_lateness: bool,
}

const PLAIN: Link = Link {
    packet_us: [1_000; 2],
    queue_us: 100_000,
    mark_us: u64::MAX,
    loss: 0.0,
    lateness_us: 0,
    window: usize::MAX,
    detour_us: 0,
    hides_lateness: false,
};

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Sent {
    answer_us: u64,
    seq: u32,
    sent_us: u64,
    delivered_before: u32,
    is_lost: bool,
    is_marked: bool,
}

#[derive(Debug, Default)]
struct Outcome {
    utilization: f64,
    queue_ms: f64,
    overflow: f64,
    /// How often the window fell to 4 packets.
    pauses: u32,
}

/// Lost packets are reported a round trip later, and not resent.
fn run(link: Link) -> Outcome {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut limits = Limits {
        cwnd: 10,
        ssthresh: u32::MAX,
    };
    let start = Start {
        rtt_us: Some(RTT_US as u32),
        ..Start::default()
    };
    let mut sender = PrBbr::new(&Settings::default(), &start, limits);
    let mut flight = BinaryHeap::<Reverse<Sent>>::new();
    let (mut seq, mut highest, mut delivered, mut pauses) = (0, 0, 0, 0);
    let (mut next_send_us, mut link_free_us) = (0u64, 0u64);
    let (mut sent, mut overflowed, mut queued_us) = (0.0, 0.0, 0.0);

    for now_us in (STEP_US..END_US).step_by(STEP_US as usize) {
        while flight.peek().is_some_and(|next| next.0.answer_us <= now_us) {
            let Reverse(packet) = flight.pop().unwrap();
            let mut ack = Ack {
                now_us,
                in_flight: flight.len() as u32,
                rto_us: 300_000,
                ..Ack::default()
            };
            if packet.is_lost {
                ack.lost = 1;
            } else {
                let rtt_us = (now_us - packet.sent_us) as u32;
                delivered += 1;
                (ack.delivered, ack.rtt_us, ack.slowest_rtt_us) = (1, Some(rtt_us), rtt_us);
                (ack.reordered, ack.ecn_echo) = (packet.seq < highest, packet.is_marked);
                ack.rate = Some(RateSample {
                    delivered: delivered - packet.delivered_before,
                    interval_us: rtt_us,
                    app_limited: false,
                });
                if link.hides_lateness && ack.reordered {
                    ack.rtt_us = Some(RTT_US as u32);
                }
                highest = highest.max(packet.seq);
            }
            ack.scoreboard = Scoreboard {
                has_sack: true,
                segment_bytes: 1,
                highest_acked_seq: highest,
                is_window_full: flight.len() + 1 >= link.window,
                ..Scoreboard::default()
            };
            let old_cwnd = limits.cwnd;
            deliver(&mut sender, Event::Ack(&ack), &mut limits);
            pauses += u32::from(old_cwnd > 4 && limits.cwnd == 4);
        }
        if now_us < next_send_us || flight.len() >= link.window.min(limits.cwnd as usize) {
            continue;
        }

        next_send_us = next_send_us.max(now_us - STEP_US)
            + u64::from(sender.policy().pacing.unwrap().rate.segment_time_us());
        let is_measured = now_us >= WARM_UP_US;
        let wait_us = link_free_us.saturating_sub(now_us);
        let overflows = wait_us > link.queue_us;
        if !overflows {
            link_free_us = link_free_us.max(now_us) + link.packet_us[usize::from(is_measured)];
        }
        if is_measured {
            sent += 1.0;
            overflowed += f64::from(overflows);
            queued_us += wait_us as f64;
        }
        seq += 1;
        flight.push(Reverse(Sent {
            answer_us: link_free_us
                + RTT_US
                + link.detour_us * u64::from(is_measured)
                + link.lateness_us * u64::from(rng.bool()),
            seq,
            sent_us: now_us,
            delivered_before: delivered,
            is_lost: overflows || rng.f64() < link.loss,
            is_marked: wait_us > link.mark_us,
        }));
    }
    Outcome {
        pauses,
        utilization: (sent - overflowed) * link.packet_us[1] as f64 / (END_US - WARM_UP_US) as f64,
        queue_ms: queued_us / sent / 1e3,
        overflow: overflowed / sent,
    }
}

#[test]
fn it_fills_the_link_with_a_short_queue() {
    let outcome = run(PLAIN);
    assert!(
        outcome.utilization > 0.97 && outcome.queue_ms < 5.0,
        "{outcome:?}"
    );
}

#[test]
fn random_loss_does_not_hold_it_back() {
    let outcome = run(Link {
        loss: 0.02,
        ..PLAIN
    });
    assert!(outcome.utilization > 0.95, "{outcome:?}");
}

#[test]
fn half_the_packets_four_round_trips_late_do_not_mislead_it() {
    let outcome = run(Link {
        lateness_us: 4 * RTT_US,
        ..PLAIN
    });
    assert!(
        outcome.utilization > 0.95 && outcome.overflow < 0.001,
        "{outcome:?}"
    );
}

#[test]
fn it_follows_the_link_up_and_down() {
    for packet_us in [[4_000, 1_000], [1_000, 4_000]] {
        let outcome = run(Link { packet_us, ..PLAIN });
        assert!(
            outcome.utilization > 0.9 && outcome.overflow < 0.05,
            "{outcome:?}"
        );
    }
}

#[test]
fn marks_make_it_back_off() {
    let outcome = run(Link {
        mark_us: 2_000,
        ..PLAIN
    });
    let unmarked = run(PLAIN);
    assert!(
        outcome.queue_ms < 0.8 * unmarked.queue_ms && outcome.utilization > 0.75,
        "{outcome:?} {unmarked:?}"
    );
}

#[test]
fn it_pauses_twice_for_a_receiver_whose_window_is_stuck_under_reordering() {
    let skewed = Link {
        lateness_us: 80_000,
        ..PLAIN
    };
    assert_eq!(
        run(Link {
            window: 40,
            ..skewed
        })
        .pauses,
        2
    );
    assert_eq!(
        run(Link {
            window: 20,
            ..PLAIN
        })
        .pauses,
        0
    );
}

#[test]
fn it_soon_follows_a_longer_route() {
    let outcome = run(Link {
        detour_us: 100_000,
        ..PLAIN
    });
    assert!(outcome.utilization > 0.85, "{outcome:?}");
}

#[test]
fn it_fills_a_slow_path_that_no_sample_shows() {
    let outcome = run(Link {
        lateness_us: 300_000,
        hides_lateness: true,
        ..PLAIN
    });
    assert!(outcome.utilization > 0.8, "{outcome:?}");
}
