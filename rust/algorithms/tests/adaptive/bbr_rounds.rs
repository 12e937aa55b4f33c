// SPDX-License-Identifier: GPL-2.0

//! Rounds from which `pr_bbr` could draw a wrong rate.

use tcp_pr_algorithms::algorithm::{Controller, Limits, Pacing, State, Timeout};
use tcp_pr_algorithms::event::{Ack, Event, RateSample, Scoreboard, Signal, Start};
use tcp_pr_algorithms::pr_bbr::PrBbr;

const RTT_US: u32 = 10_000;
const SECOND_US: u32 = 1_000_000;

/// One ACK each millisecond.
struct Flow {
    controller: PrBbr,
    now_us: u64,
    books: Scoreboard,
}

fn delivery() -> Ack {
    Ack {
        delivered: 1,
        in_flight: 9,
        rate: Some(RateSample {
            delivered: 10,
            interval_us: RTT_US,
            app_limited: false,
        }),
        ..Ack::default()
    }
}

impl Flow {
    fn new() -> Self {
        let start = Start {
            rtt_us: Some(RTT_US),
            ..Start::default()
        };
        let limits = Limits {
            cwnd: 10,
            ssthresh: u32::MAX,
        };
        Self {
            controller: PrBbr::new(&Default::default(), &start, limits),
            now_us: RTT_US.into(),
            books: Scoreboard {
                has_sack: true,
                segment_bytes: 1,
                ..Scoreboard::default()
            },
        }
    }

    /// After a second at 1,000 packets a second.
    fn cruising(lateness_us: u32) -> Self {
        let mut flow = Self::new();
        for packet in 1..=1_000 {
            let rtt_us = RTT_US + if packet % 50 == 0 { lateness_us } else { 0 };
            (flow.books.highest_acked_seq, flow.books.sent_seq) = (packet, packet + 10);
            flow.feed(Ack {
                reordered: rtt_us > RTT_US,
                rtt_us: Some(rtt_us),
                slowest_rtt_us: rtt_us,
                ..delivery()
            });
        }
        flow
    }

    fn feed(&mut self, mut ack: Ack) {
        self.now_us += 1_000;
        (ack.now_us, ack.rto_us, ack.scoreboard) = (self.now_us, SECOND_US, self.books);
        let limits = self.controller.policy().limits;
        self.controller.on_event(&Event::Ack(&ack), limits);
    }

    /// Acknowledges one more packet, which took `rtt_us`.
    fn deliver(&mut self, rtt_us: u32, is_late: bool) {
        self.books.highest_acked_seq += 1;
        self.feed(Ack {
            reordered: is_late,
            rtt_us: Some(rtt_us),
            slowest_rtt_us: rtt_us,
            ..delivery()
        });
    }

    fn signal(&mut self, signal: Signal) {
        let (now_us, limits) = (self.now_us, self.controller.policy().limits);
        self.controller
            .on_event(&Event::Signal { now_us, signal }, limits);
    }

    /// The least window over 30 rounds of `packets`, each with an RTT of `rtt_us` and some `lost`.
    /// The ACKs of a round come evenly, or all at its end.
    fn least_cwnd(&mut self, packets: u32, rtt_us: u32, lost: u32, is_bunched: bool) -> u32 {
        let mut least = u32::MAX;
        for packet in 0..30 * packets {
            let is_first = packet % packets == 0;
            self.now_us -= 1_000;
            self.now_us += u64::from(match is_bunched {
                true => rtt_us * u32::from(is_first),
                false => rtt_us / packets,
            });
            self.books.highest_acked_seq += 1;
            self.feed(Ack {
                lost: lost * u32::from(is_first && packet / packets % 10 == 9),
                rtt_us: Some(rtt_us),
                in_flight: packets - 1,
                rate: Some(RateSample {
                    delivered: packets,
                    interval_us: rtt_us,
                    app_limited: false,
                }),
                ..delivery()
            });
            if packet >= 9 * packets {
                least = least.min(self.cwnd());
            }
        }
        least
    }

    fn cwnd(&self) -> u32 {
        self.controller.policy().limits.cwnd
    }

    fn pacing(&self) -> Pacing {
        self.controller.policy().pacing.unwrap()
    }
}

#[test]
fn rounds_that_only_repair_holes_still_measure_the_path() {
    let mut flow = Flow::cruising(5_000);
    for _ in 0..300 {
        flow.books.total_retransmitted += 1;
        flow.books.total_answered += 1;
        flow.feed(delivery());
    }
    let packets = flow.pacing().bandwidth.segments_in(SECOND_US);
    assert!((990..=1_010).contains(&packets), "{packets}");
}

#[test]
fn losses_without_any_delivery_give_no_policers_rate() {
    let mut flow = Flow::cruising(0);
    for _ in 0..70 {
        flow.feed(Ack {
            lost: 10,
            ..Ack::default()
        });
    }
    let packets = flow.pacing().rate.segments_in(SECOND_US);
    assert!(packets > 700, "{packets}");
}

#[test]
fn a_copy_that_is_answered_at_once_ends_no_round() {
    let mut flow = Flow::cruising(5_000);
    // Each bunch of ACKs ends in an original's, which TCP times from its copy.
    for _ in 0..5 {
        flow.now_us += 8_000;
        for (delivered, since_sent) in [(5, 5), (5, 1)] {
            flow.books.highest_acked_seq += delivered;
            flow.feed(Ack {
                delivered,
                rate: Some(RateSample {
                    delivered: since_sent,
                    interval_us: 0,
                    app_limited: false,
                }),
                ..delivery()
            });
        }
    }
    let packets = flow.pacing().bandwidth.segments_in(SECOND_US);
    assert!((990..=1_010).contains(&packets), "{packets}");
}

#[test]
fn a_full_queue_passes_for_a_new_route_only_once() {
    let mut flow = Flow::cruising(0);
    let (mut probes, mut was_probing) = (0, false);
    for _ in 0..9_000 {
        let is_probing = flow.controller.status().state == State::ProbeRtt;
        probes += u32::from(is_probing && !was_probing);
        was_probing = is_probing;
        let rtt_us = if is_probing { RTT_US } else { 2 * RTT_US };
        flow.books.highest_acked_seq += 1;
        flow.books.sent_seq += 1;
        flow.feed(Ack {
            rtt_us: Some(rtt_us),
            slowest_rtt_us: rtt_us,
            in_flight: if is_probing { 3 } else { 9 },
            ..delivery()
        });
    }
    assert_eq!(probes, 1);
}

#[test]
fn on_a_slow_link_startup_doubles_the_window_and_then_goes_by_what_it_measures() {
    let mut flow = Flow::new();
    for _ in 0..100 {
        flow.now_us += 4_000;
        flow.feed(Ack {
            rate: Some(RateSample {
                delivered: 200,
                interval_us: SECOND_US,
                app_limited: false,
            }),
            ..delivery()
        });
    }
    assert_eq!(flow.cwnd(), 20);
}

#[test]
fn startup_makes_room_for_acks_that_come_in_bunches() {
    let mut flow = Flow::new();
    for _ in 0..3 {
        flow.now_us += 20_000;
        flow.feed(Ack {
            delivered: 20,
            ..delivery()
        });
    }
    // 2.89 times the product, three bursts, and one bunch.
    assert_eq!(flow.cwnd(), 28 + 3 * 2 + 20);
}

#[test]
fn behind_a_queue_heavy_loss_cuts_the_window_and_light_loss_does_not() {
    let least_cwnd = |lost| Flow::cruising(0).least_cwnd(20, 2 * RTT_US, lost, false);
    assert_eq!(least_cwnd(1), least_cwnd(0));
    assert_eq!(least_cwnd(4), 20 * 7 / 10);
}

#[test]
fn lasting_overflows_cut_the_window_to_two_packets() {
    let mut flow = Flow::cruising(0);
    for _ in 0..100 {
        flow.now_us += 10 * u64::from(RTT_US);
        flow.feed(Ack {
            lost: 1,
            in_flight: 1,
            rtt_us: Some(10 * RTT_US),
            rate: Some(RateSample {
                delivered: 1,
                interval_us: 10 * RTT_US,
                app_limited: false,
            }),
            ..delivery()
        });
    }
    assert_eq!(flow.cwnd(), 2);
}

#[test]
fn a_recovery_that_follows_on_another_conserves_packets_only_behind_a_queue() {
    for (rtt_us, conserves) in [(2 * RTT_US, true), (RTT_US, false)] {
        let mut flow = Flow::cruising(0);
        flow.least_cwnd(20, rtt_us, 0, false);
        flow.signal(Signal::Recovery { in_flight: 15 });
        assert_eq!(flow.cwnd(), 16);
        flow.signal(Signal::Recovery { in_flight: 9 });
        assert_eq!(flow.cwnd(), if conserves { 10 } else { 16 });
    }
}

#[test]
fn the_wait_for_a_slot_is_no_queue() {
    let least_cwnd = |lost| Flow::cruising(0).least_cwnd(20, 2 * RTT_US, lost, true);
    assert!(least_cwnd(4) >= least_cwnd(0) - 4, "{}", least_cwnd(4));
}

#[test]
fn a_spurious_loss_restarts_only_a_startup_that_built_no_queue() {
    for (startup_rtt_us, restarts) in [(RTT_US, true), (2 * RTT_US, false)] {
        let mut flow = Flow::new();
        let feed = |flow: &mut Flow, rtt_us| {
            flow.feed(Ack {
                rtt_us: Some(rtt_us),
                ..delivery()
            });
        };
        while flow.controller.status().state == State::Startup {
            feed(&mut flow, startup_rtt_us);
        }
        (0..30).for_each(|_| feed(&mut flow, RTT_US));
        flow.signal(Signal::Undo);
        assert_eq!(flow.controller.status().state == State::Startup, restarts);
    }
}

#[test]
fn the_window_is_twice_the_product_rounded_up_and_three_bursts() {
    // The product is just under ten packets, and two more allow for uneven ACKs.
    assert_eq!(Flow::cruising(0).cwnd(), 2 * 10 + 3 * 2 + 2);
}

#[test]
fn a_growing_queue_does_not_pass_for_lateness() {
    let mut flow = Flow::cruising(2_000);
    for packet in 0..500 {
        let (is_late, fast_rtt_us) = (packet % 2 == 1, RTT_US + 500 * packet);
        let rtt_us = fast_rtt_us + if is_late { 2_000 } else { 0 };
        flow.deliver(rtt_us, is_late);
    }
    let rtt_us = flow.pacing().rtt_us;
    assert!(rtt_us <= RTT_US + 2_500, "{rtt_us}");
}

#[test]
fn a_queue_on_the_faster_path_leaves_none_on_the_slower() {
    const SLOW_RTT_US: u32 = 5 * RTT_US;
    let mut flow = Flow::cruising(0);
    // The round trip that the model ends with, after a second in which every other packet is late.
    let model_rtt_us = |fast_rtt_us| {
        for is_late in [false, true].repeat(500) {
            let rtt_us = if is_late { SLOW_RTT_US } else { fast_rtt_us };
            flow.deliver(rtt_us, is_late);
        }
        flow.pacing().rtt_us
    };
    let [before_us, _, after_us] = [RTT_US, 4 * RTT_US, RTT_US].map(model_rtt_us);
    for rtt_us in [before_us, after_us] {
        assert!(rtt_us.abs_diff(3 * RTT_US) < 1_000, "{rtt_us}");
    }
}

#[test]
fn a_bunch_of_acks_gets_no_room_that_lateness_has_had() {
    let mut flow = Flow::cruising(0);
    for is_late in [false, true].repeat(500) {
        flow.deliver(if is_late { 5 * RTT_US } else { RTT_US }, is_late);
    }
    let cwnd = flow.cwnd();
    flow.feed(Ack {
        delivered: 10,
        ..delivery()
    });
    assert!(flow.cwnd() <= cwnd, "{} from {cwnd}", flow.cwnd());
}

#[test]
fn without_sack_a_lucky_round_trip_makes_no_queue_of_the_others() {
    let mut flow = Flow::new();
    flow.books.has_sack = false;
    for packet in 0..1_000 {
        let rtt_us = if packet == 500 { RTT_US } else { 3 * RTT_US };
        flow.books.sent_seq += 1;
        flow.feed(Ack {
            reordered: packet % 2 == 1,
            rtt_us: Some(rtt_us),
            slowest_rtt_us: rtt_us + RTT_US * (packet % 2),
            ..delivery()
        });
    }
    let rtt_us = flow.pacing().rtt_us;
    assert!(rtt_us.abs_diff(3 * RTT_US) < 3_000, "{rtt_us}");
}

impl Flow {
    /// In a recovery without SACK, after five partial ACKs, of which the first came at that time.
    fn repairing() -> (Self, u64) {
        let mut flow = Self::cruising(0);
        (flow.books.has_sack, flow.books.is_reducing) = (false, true);
        flow.books.outstanding = 100;
        let first_us = flow.now_us + 1_000;
        for _ in 0..5 {
            flow.books.sent_seq += 1;
            flow.acknowledge(2, 1);
        }
        (flow, first_us)
    }

    fn acknowledge(&mut self, acked: u32, lost: u32) {
        self.feed(Ack {
            acked_without_sack: Some(acked),
            lost,
            ..delivery()
        });
    }

    fn timer_start_us(&self) -> Option<u64> {
        match self.controller.policy().timeout {
            Timeout::At { time_us } => Some(time_us - u64::from(SECOND_US)),
            Timeout::AtLeast { .. } => None,
        }
    }
}

#[test]
fn without_sack_a_repair_restarts_the_timeout_only_once_new_data_has_left() {
    let (mut flow, first_us) = Flow::repairing();
    assert_eq!(flow.timer_start_us(), Some(first_us));
    let last_us = flow.now_us;
    flow.books.sent_seq += flow.cwnd();
    flow.acknowledge(0, 0);
    assert_eq!(flow.timer_start_us(), Some(last_us));
    flow.signal(Signal::Timeout);
    assert_eq!(flow.timer_start_us(), None);
}

#[test]
fn without_sack_a_flow_that_idles_in_a_recovery_keeps_no_timeout() {
    let (mut flow, _) = Flow::repairing();
    flow.books.outstanding = 0;
    flow.acknowledge(100, 0);
    assert_eq!(flow.timer_start_us(), None);
}

#[test]
fn without_sack_the_end_of_a_recovery_is_no_bunch_of_acks() {
    let mut flow = Flow::cruising(0);
    let cwnd = flow.cwnd();
    (flow.books.has_sack, flow.books.is_reducing) = (false, true);
    flow.feed(Ack {
        delivered: 20,
        acked_without_sack: Some(20),
        ..delivery()
    });
    assert_eq!(flow.cwnd(), cwnd);
}

#[test]
fn under_slight_reordering_one_packets_flight_shows_the_bandwidth_but_a_copys_does_not() {
    for (is_copy, packets) in [(false, 1_200), (true, 1_000)] {
        let mut flow = Flow::cruising(500);
        flow.books.newest_was_retransmitted = is_copy;
        let mut ack = delivery();
        ack.rate.as_mut().unwrap().delivered = 12;
        flow.feed(ack);
        let found = flow.pacing().bandwidth.segments_in(SECOND_US);
        assert!(found.abs_diff(packets) <= 10, "{found}");
    }
}

#[test]
fn a_startup_that_overflows_ends_after_one_round_without_growth() {
    let mut flow = Flow::new();
    for _ in 0..35 {
        flow.feed(Ack {
            lost: 1,
            rtt_us: Some(RTT_US + flow.now_us as u32 / 8),
            ..delivery()
        });
    }
    assert_ne!(flow.controller.status().state, State::Startup);
}

impl Flow {
    /// A round of 100 packets. Returns whether the flow then sends slower than its probes' lowest gain.
    fn is_slowed_after(&mut self, lost: u32) -> bool {
        self.now_us += u64::from(RTT_US) - 1_000;
        self.books.highest_acked_seq += 100;
        self.feed(Ack {
            delivered: 100 - lost,
            lost,
            rtt_us: Some(RTT_US),
            rate: Some(RateSample {
                delivered: 100 - lost,
                interval_us: RTT_US,
                app_limited: false,
            }),
            ..delivery()
        });
        let pacing = self.pacing();
        u64::from(pacing.rate.0) * 256 + 256
            < u64::from(pacing.bandwidth.0) * u64::from(pacing.rate_gain)
    }
}

#[test]
fn an_overflow_that_has_ended_is_no_policer() {
    let mut flow = Flow::cruising(0);
    let losses = [60, 60].into_iter().chain([3; 20]);
    assert_eq!(losses.filter(|&lost| flow.is_slowed_after(lost)).count(), 0);
}

#[test]
fn heavy_loss_gets_another_trial_soon_after_one_that_found_nothing() {
    let mut flow = Flow::cruising(0);
    let slowed = (0..22).filter(|_| flow.is_slowed_after(18)).count();
    // Each follows six rounds, and takes four.
    assert_eq!(slowed, 2 * 4);
}

#[test]
fn undoing_a_recovery_that_was_only_a_copy_lifts_no_bound() {
    let mut flow = Flow::cruising(500);
    flow.feed(Ack {
        ecn_echo: true,
        ..delivery()
    });
    (0..10).for_each(|_| flow.deliver(RTT_US, false));
    let cwnd = flow.cwnd();
    flow.signal(Signal::Recovery { in_flight: 9 });
    flow.signal(Signal::Undo);
    flow.deliver(RTT_US, false);
    assert_eq!((cwnd, flow.cwnd()), (7, 7));
}
