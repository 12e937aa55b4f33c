// SPDX-License-Identifier: GPL-2.0

//! RR-TCP against the paper's rules and formulas.

mod common;

use common::deliver;
use tcp_pr_algorithms::algorithm::{Controller, Limits, Timeout};
use tcp_pr_algorithms::event::{Ack, Event, Packet, RateSample, Scoreboard, Signal, Start};
use tcp_pr_algorithms::rr::cost::{FaRatio, Steady, UNIT};
use tcp_pr_algorithms::rr::histogram::{Histogram, Memory, MAX_EVENTS};
use tcp_pr_algorithms::rr::Rr;
use tcp_pr_algorithms::settings::Settings;

const RTT_US: u32 = 100_000;

struct Heap<const WORKS: bool = true>(Box<[u32; MAX_EVENTS]>);

impl<const WORKS: bool> AsMut<[u32; MAX_EVENTS]> for Heap<WORKS> {
    fn as_mut(&mut self) -> &mut [u32; MAX_EVENTS] {
        &mut self.0
    }
}

impl<const WORKS: bool> Memory for Heap<WORKS> {
    fn allocate() -> Option<Self> {
        WORKS.then(|| Self(Box::new([0; MAX_EVENTS])))
    }
}

/// Packets are one byte long, so that packet n ends at n.
struct Flow<M = Heap> {
    rr: Rr<M>,
    limits: Limits,
    now_us: u64,
    board: Scoreboard,
}

impl<M: Memory> Flow<M> {
    fn new(settings: Settings) -> Self {
        let limits = Limits {
            cwnd: 20,
            ssthresh: 15,
        };
        let start = Start {
            rtt_us: Some(RTT_US),
            ..Start::default()
        };
        Self {
            rr: Rr::new(&settings, &start, limits),
            limits,
            now_us: RTT_US.into(),
            board: Scoreboard {
                has_sack: true,
                segment_bytes: 1,
                smoothed_rtt_us: RTT_US,
                ..Scoreboard::default()
            },
        }
    }

    fn feed(&mut self, ack: Ack) {
        let ack = Ack {
            now_us: self.now_us,
            rto_us: 10 * RTT_US,
            scoreboard: self.board,
            ..ack
        };
        deliver(&mut self.rr, Event::Ack(&ack), &mut self.limits);
    }

    fn ack_covering(&mut self, newest: u32, delivered: u32) {
        self.board.newest_end_seq = newest;
        self.board.highest_acked_seq = self.board.highest_acked_seq.max(newest);
        self.feed(Ack {
            delivered,
            rate: Some(RateSample::default()),
            ..Ack::default()
        });
    }

    fn acks(&mut self, packets: impl IntoIterator<Item = u32>) {
        packets
            .into_iter()
            .for_each(|packet| self.ack_covering(packet, 1));
    }

    fn dsack(&mut self) {
        self.feed(Ack {
            duplicates: 1,
            ..Ack::default()
        });
    }

    fn fast_retransmit(&mut self, end_seq: u32) {
        deliver(
            &mut self.rr,
            Event::Loss {
                now_us: self.now_us,
                packet: &Packet {
                    end_seq,
                    ..Packet::default()
                },
            },
            &mut self.limits,
        );
        deliver(
            &mut self.rr,
            Event::Signal {
                now_us: self.now_us,
                signal: Signal::Recovery { in_flight: 16 },
            },
            &mut self.limits,
        );
        self.board.total_retransmitted += 1;
    }

    fn ack_of_retransmitted(&mut self, packet: u32) {
        self.board.newest_was_retransmitted = true;
        self.acks([packet]);
        self.board.newest_was_retransmitted = false;
    }

    fn threshold(&self) -> u32 {
        self.rr.detector().threshold()
    }
}

fn flow() -> Flow {
    Flow::new(Settings::default())
}

#[test]
fn figure_2_is_a_reordering_of_four() {
    let mut flow = flow();
    flow.acks([2, 3, 4, 5, 1]);
    assert_eq!(flow.threshold(), 5);
}

#[test]
fn an_ack_that_closes_two_holes_is_no_sample() {
    let mut flow = flow();
    flow.acks(3..10);
    flow.ack_covering(2, 2);
    assert_eq!(flow.threshold(), 3);
}

#[test]
fn the_threshold_stops_at_64() {
    let mut flow = flow();
    flow.acks([500, 1]);
    assert_eq!(flow.threshold(), 64);
}

#[test]
fn a_failed_allocation_only_loses_the_sample() {
    let mut flow = Flow::<Heap<false>>::new(Settings::default());
    flow.acks([2, 3, 4, 5, 1]);
    assert_eq!(flow.threshold(), 3);
}

/// Packet 1 leaves at 0 and again at 100 ms. It is answered at 900 ms behind 6
/// packets, and at 1000 ms behind 12.
fn false_fast_retransmit(settings: Settings) -> Flow {
    let mut flow = Flow::new(settings);
    flow.acks(2..=4);
    flow.fast_retransmit(1);
    flow.acks(5..=7);
    flow.now_us = 900_000;
    flow.ack_of_retransmitted(1);
    flow.acks(8..=13);
    assert_eq!((flow.threshold(), flow.limits.cwnd), (3, 10));
    flow.now_us = 1_000_000;
    flow.dsack();
    flow
}

#[test]
fn a_dsack_gives_the_mean_length_restores_the_window_and_raises_the_ratio() {
    let flow = false_fast_retransmit(Settings::default());
    assert_eq!(flow.threshold(), (6 + 12) / 2 + 1);
    assert_eq!(
        flow.limits,
        Limits {
            cwnd: 20,
            ssthresh: 15
        }
    );
    assert_eq!(flow.rr.detector().ratio_millionths(), 910_000);
}

#[test]
fn a_dsack_gives_the_timeout_the_mean_round_trip() {
    let flow = false_fast_retransmit(Settings::default());
    // RFC 6298, from 100 ms with no deviation, after a sample of 900 ms.
    assert_eq!(
        flow.rr.policy().timeout,
        Timeout::AtLeast {
            rto_us: 200_000 + 4 * 200_000
        }
    );
}

#[test]
fn the_parameters_give_the_simpler_variants() {
    let flow = false_fast_retransmit(Settings {
        rr_adapt: false,
        rr_extra_samples: false,
        ..Settings::default()
    });
    assert_eq!(flow.rr.detector().ratio_millionths(), 900_000);
    assert_eq!(flow.rr.policy().timeout, Timeout::AtLeast { rto_us: 0 });
}

#[test]
fn one_real_loss_in_the_window_keeps_it_halved() {
    let mut flow = flow();
    flow.acks(3..=5);
    flow.fast_retransmit(1);
    flow.board.total_retransmitted += 1;
    flow.ack_of_retransmitted(1);
    flow.dsack();
    assert_eq!(flow.limits.cwnd, 10);
}

#[test]
fn limited_transmit_allows_one_extra_window_and_its_idle_time_lowers_the_ratio() {
    let mut flow = flow();
    for (beyond_gap, cwnd) in [(20, 20), (30, 10), (39, 1)] {
        (flow.board.beyond_gap, flow.board.outstanding) = (beyond_gap, 40);
        flow.acks([beyond_gap + 1]);
        assert_eq!(flow.limits.cwnd, cwnd);
    }
    (flow.board.beyond_gap, flow.board.outstanding) = (0, 0);
    flow.now_us += 2 * u64::from(RTT_US);
    flow.acks([1]);
    assert_eq!(flow.limits.cwnd, 20);
    // (2·20 − 2) packets, against 10 for a false fast retransmit.
    assert_eq!(flow.rr.detector().ratio_millionths(), 900_000 - 38_000);
}

#[test]
fn the_costs_are_the_papers() {
    let steady = Steady {
        cwnd: 32,
        rtt_us: RTT_US,
    };
    assert_eq!(
        steady.timeout_cost(10 * RTT_US),
        (32 * (10 + 5 - 1 - 2) + 1) * UNIT
    );
    assert_eq!(steady.false_retransmit_cost(RTT_US), 16 * UNIT);
    assert_eq!(steady.false_retransmit_cost(3 * RTT_US), 45 * UNIT);
    assert_eq!(
        steady.false_retransmit_cost(5 * RTT_US / 2),
        (31 + 45) / 2 * UNIT
    );
    assert_eq!(steady.false_retransmit_cost(u32::MAX), 16 * 17 / 2 * UNIT);
    assert_eq!(steady.idle_cost(3 * RTT_US, 6), 90 * UNIT);

    let mut ratio = FaRatio::new(900_000, true);
    ratio.on_idle(steady, RTT_US / 2, 0);
    assert_eq!(ratio.millionths(), 900_000);
    ratio.on_timeout(steady, 10 * RTT_US);
    assert_eq!(ratio.millionths(), 900_000 - 10_000 * 385 / 16);
}

#[test]
fn the_histogram_agrees_with_a_sorted_list_of_the_last_80_seconds() {
    let mut rng = fastrand::Rng::with_seed(1);
    let (mut histogram, mut list) = (Histogram::<Heap>::default(), Vec::new());
    // The histogram's clock wraps on the way.
    let mut now_us = (1 << 42) - (100 << 20);
    for step in 0..4_000 {
        // At first the count is the limit, and later the age.
        now_us += rng.u64(..if step < 2_000 { 2 } else { 20 }) << 16;
        let length = rng.u32(1..=63);
        histogram.expire(now_us);
        histogram.insert(now_us, length);
        list.push((now_us, length));
        list.retain(|&(then_us, _)| now_us - then_us <= 80_000_000);
        list.drain(..list.len().saturating_sub(MAX_EVENTS));

        let mut lengths: Vec<_> = list.iter().map(|&(_, length)| length).collect();
        lengths.sort_unstable();
        assert_eq!(
            histogram.percentile(900_000),
            lengths[(lengths.len() * 9).div_ceil(10) - 1]
        );
    }
}
