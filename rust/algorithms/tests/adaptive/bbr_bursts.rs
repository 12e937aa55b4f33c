// SPDX-License-Identifier: GPL-2.0

//! How long `pr_bbr` lets a GSO burst be.

use tcp_pr_algorithms::algorithm::Controller;
use tcp_pr_algorithms::event::{Ack, RateSample};

use crate::bbr_script::{delivery, Flow, RTT_US};

const TICK_US: u32 = 250;

impl Flow {
    /// The limit after 60 rounds with that many packets in each tick, and one ACK for `ticks`.
    fn burst_limit_after(&mut self, delivered: u32, lost: u32, ticks: u32) -> u16 {
        for _ in 0..60 * RTT_US / TICK_US / ticks {
            self.now_us = self.now_us + u64::from(ticks * TICK_US) - 1_000;
            self.feed(Ack {
                delivered: delivered * ticks,
                lost: lost * ticks,
                rtt_us: Some(RTT_US),
                rate: Some(RateSample {
                    delivered: delivered * RTT_US / TICK_US,
                    interval_us: RTT_US,
                    app_limited: false,
                }),
                ..delivery()
            });
        }
        self.controller.policy().max_burst_segments
    }
}

#[test]
fn heavy_loss_keeps_bursts_to_a_milliseconds_worth_for_ten_seconds() {
    let mut flow = Flow::cruising(0);
    assert_eq!(flow.burst_limit_after(20, 1, 1), u16::MAX);
    for (delivered, lost, expected) in [(20, 3, 80), (20, 0, 80), (30, 0, 120)] {
        let limit = flow.burst_limit_after(delivered, lost, 1);
        assert!(limit.abs_diff(expected) <= 1, "{limit}, not {expected}");
    }
    flow.now_us += 8_000_000;
    assert_ne!(flow.burst_limit_after(30, 0, 1), u16::MAX);
    assert_eq!(flow.burst_limit_after(30, 0, 1), u16::MAX);
}

#[test]
fn a_burst_may_be_as_long_as_a_bunch_that_got_through() {
    let limit = Flow::cruising(0).burst_limit_after(5, 1, 20);
    assert!(limit.abs_diff(100) <= 1, "{limit}");
}
