// SPDX-License-Identifier: GPL-2.0

//! What `pr_bbr` makes of the end of a reply, which late packets draw out for rounds.

use tcp_pr_algorithms::algorithm::{Controller, State};
use tcp_pr_algorithms::event::{Ack, Event, Packet, RateSample};

use crate::bbr_script::{delivery, Flow, RTT_US, SECOND_US};

impl Flow {
    /// A round with a single late packet.
    fn trickle(&mut self, app_limited: bool) {
        self.now_us += 4 * u64::from(RTT_US);
        self.books.highest_acked_seq += 1;
        self.feed(Ack {
            delivered: 1,
            reordered: true,
            slowest_rtt_us: 3 * RTT_US,
            rate: Some(RateSample {
                delivered: 1,
                interval_us: 3 * RTT_US,
                app_limited: false,
            }),
            app_limited,
            ..Ack::default()
        });
    }

    /// A packet has outlived the deadline.
    fn lose(&mut self, end_seq: u32) {
        let packet = &Packet {
            sent_us: self.now_us - u64::from(self.controller.status().deadline_us),
            end_seq,
            segments: 1,
            ..Packet::default()
        };
        let now_us = self.now_us;
        self.tell(Event::Loss { now_us, packet });
    }

    fn packets_per_second(&self) -> u32 {
        self.pacing().bandwidth.segments_in(SECOND_US)
    }
}

#[test]
fn it_ends_startup_only_if_packets_in_a_row_have_met_a_queue() {
    for (app_limited, queued, goes_on) in [(true, 7, true), (true, 8, false), (false, 0, false)] {
        let mut flow = Flow::new();
        for _ in 0..2 {
            flow.deliver(RTT_US, false);
            (0..queued).for_each(|_| flow.deliver(RTT_US * 3 / 2, false));
        }
        flow.deliver(RTT_US, false);
        (0..10).for_each(|_| flow.trickle(app_limited));
        let is_starting = flow.controller.status().state == State::Startup;
        assert_eq!(is_starting, goes_on, "{app_limited} {queued}");
    }
}

#[test]
fn it_ends_startup_after_a_mark_or_a_loss() {
    for ecn_echo in [true, false] {
        let mut flow = Flow::new();
        flow.trickle(true);
        if !ecn_echo {
            flow.lose(1);
        }
        flow.feed(Ack {
            ecn_echo,
            ..Ack::default()
        });
        (0..5).for_each(|_| flow.trickle(true));
        assert_ne!(flow.controller.status().state, State::Startup);
    }
}

#[test]
fn behind_a_standing_queue_a_full_send_buffer_is_no_lack_of_data() {
    let mut flow = Flow::cruising(RTT_US);
    for packet in 0..200 {
        flow.now_us += 3_000;
        flow.books.highest_acked_seq += 1;
        flow.books.sent_seq += 1;
        let rtt_us = RTT_US * (4 + packet % 2);
        flow.feed(Ack {
            reordered: packet % 2 == 1,
            rtt_us: Some(rtt_us),
            slowest_rtt_us: rtt_us,
            app_limited: true,
            ..delivery()
        });
    }
    assert!(flow.packets_per_second() < 300, "{:?}", flow.pacing());
}

#[test]
fn it_does_not_wear_the_bandwidth_down() {
    for app_limited in [true, false] {
        let mut flow = Flow::cruising(RTT_US);
        let before = flow.packets_per_second();
        (0..20).for_each(|_| flow.trickle(app_limited));
        assert_eq!(flow.packets_per_second() == before, app_limited);
    }
}

#[test]
fn one_packets_flight_shows_the_bandwidth_where_no_round_can() {
    for app_limited in [true, false] {
        let mut flow = Flow::cruising(0);
        (0..200).for_each(|packet| flow.deliver(RTT_US * (1 + packet % 2), packet % 2 == 1));
        let mut ack = Ack {
            app_limited,
            ..delivery()
        };
        ack.rate.as_mut().unwrap().delivered = 20;
        flow.feed(ack);
        assert_eq!(flow.packets_per_second() > 1_900, app_limited);
    }
}

#[test]
fn losses_that_count_only_then_are_no_policers() {
    for app_limited in [true, false] {
        let mut flow = Flow::cruising(RTT_US);
        flow.trickle(app_limited);
        let mut least = u32::MAX;
        for end_seq in 1..=10 {
            flow.lose(end_seq);
            flow.trickle(app_limited);
            least = least.min(flow.pacing().rate.segments_in(SECOND_US));
        }
        assert_eq!(least > 500, app_limited, "{least}");
    }
}
