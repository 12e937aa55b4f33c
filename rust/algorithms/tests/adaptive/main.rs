// SPDX-License-Identifier: GPL-2.0

//! The adaptive detector, fed whole round trips of 100 ms.

mod deadline;
mod odds;
mod slow_path;
mod suspects;
mod trials;

use tcp_pr_algorithms::detector::adaptive::{Arrival, Detector, Prior};

const RTT_US: u32 = 100_000;
const SECOND_US: u64 = 1_000_000;
/// The packets of one round trip.
const WINDOW: u32 = 100;

struct Path {
    detector: Detector,
    now_us: u64,
    has_queue: bool,
    full_buffer: Option<u32>,
    /// How often an ACK has proved a trial right.
    successes: u32,
}

impl Path {
    fn on_trial(lateness_us: u32, sends_dsacks: bool) -> Self {
        let prior = Prior {
            lateness_us,
            sends_dsacks,
        };
        Self {
            detector: Detector::new(SECOND_US, RTT_US, prior),
            now_us: SECOND_US,
            has_queue: false,
            full_buffer: None,
            successes: 0,
        }
    }

    /// It has measured that a quarter of the packets are `lateness_us` late.
    fn skewed(lateness_us: u32) -> Self {
        let mut path = Self::on_trial(lateness_us, true);
        path.rounds(30, &[(WINDOW / 4, lateness_us)], 0);
        assert!(!path.detector.is_on_trial());
        path
    }

    /// One packet straggles, the other late ones are close behind, and each round has a loss.
    fn straggling(sends_dsacks: bool) -> Self {
        let mut path = Self::on_trial(8 * RTT_US, sends_dsacks);
        path.rounds(1, &[(1, 8 * RTT_US)], 0);
        path.rounds(30, &[(WINDOW / 4, RTT_US / 2)], 1);
        path
    }

    fn ack(&mut self, delivered: u32, lateness_us: Option<u32>) {
        let arrival = Arrival {
            now_us: self.now_us,
            delivered,
            rtt_us: lateness_us.is_none().then_some(RTT_US),
            late_rtt_us: lateness_us.map(|lateness_us| RTT_US.saturating_add(lateness_us)),
            srtt_us: RTT_US,
            min_rtt_us: RTT_US,
            has_queue: self.has_queue,
            full_buffer: self.full_buffer,
        };
        self.successes += u32::from(self.detector.on_ack(&arrival));
    }

    /// In each, `late` says how many packets are how late, and `lost` outlive the deadline.
    fn rounds(&mut self, rounds: u32, late: &[(u32, u32)], lost: u32) {
        for _ in 0..rounds {
            let mut on_time = WINDOW;
            for &(packets, lateness_us) in late {
                (0..packets).for_each(|_| self.ack(1, Some(lateness_us)));
                on_time -= packets;
            }
            if lost > 0 {
                self.detector.on_loss(self.now_us, lost);
            }
            self.now_us += u64::from(RTT_US);
            self.ack(on_time, None);
        }
    }
}
