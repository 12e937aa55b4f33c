// SPDX-License-Identifier: GPL-2.0

//! What `pr` keeps of Linux's window: the ECN response and validation.

mod common;

use common::deliver;
use tcp_pr_algorithms::algorithm::{Controller, Limits};
use tcp_pr_algorithms::event::{Ack, Event, Packet, Restart, Signal, Start};
use tcp_pr_algorithms::pr::Pr;
use tcp_pr_algorithms::settings::Settings;

const RTO_US: u32 = 300_000;

fn start(validate_cwnd: bool) -> (Pr, Limits) {
    let start = Start {
        now_us: 0,
        rtt_us: Some(100_000),
        initial_cwnd: 10,
        validate_cwnd,
        ..Start::default()
    };
    let limits = Limits {
        cwnd: 100,
        ssthresh: 50,
    };
    let settings = Settings {
        backoff_floor_ms: 1_000,
        ..Settings::default()
    };
    (Pr::new(&settings, &start, limits), limits)
}

#[test]
fn a_mark_and_a_drop_in_one_window_halve_it_once() {
    let (mut pr, mut limits) = start(true);
    deliver(
        &mut pr,
        Event::Signal {
            now_us: 2_000,
            signal: Signal::Congestion,
        },
        &mut limits,
    );
    assert_eq!((limits.cwnd, limits.ssthresh), (50, 50));

    let packet = Packet {
        sent_us: 1_000,
        cwnd_when_sent: 60,
        segments: 1,
        ..Packet::default()
    };
    deliver(
        &mut pr,
        Event::Loss {
            now_us: 400_000,
            packet: &packet,
        },
        &mut limits,
    );
    assert_eq!((limits.cwnd, limits.ssthresh), (50, 50));
}

#[test]
fn an_idle_window_halves_for_each_timeout_down_to_the_initial_window() {
    for (validate, idle_us, cwnd) in [
        (true, RTO_US, 100),
        (true, 2 * RTO_US + 1, 25),
        (true, u32::MAX, 10),
        (false, u32::MAX, 100),
    ] {
        let (mut pr, mut limits) = start(validate);
        let restart = Restart {
            now_us: idle_us.into(),
            idle_us,
            rto_us: RTO_US,
        };
        deliver(&mut pr, Event::Restart(&restart), &mut limits);
        assert_eq!(limits.cwnd, cwnd, "after {idle_us} us");
    }
}

#[test]
fn a_window_that_the_application_does_not_fill_decays_towards_its_use() {
    let (mut pr, mut limits) = start(true);
    for now_us in (1_000..=RTO_US.into()).step_by(1_000) {
        assert_eq!(limits.cwnd, 100);
        let ack = Ack {
            now_us,
            delivered: 1,
            in_flight: 19,
            app_limited: true,
            rto_us: RTO_US,
            ..Ack::default()
        };
        deliver(&mut pr, Event::Ack(&ack), &mut limits);
    }
    assert_eq!((limits.cwnd, limits.ssthresh), (60, 75));
}

#[test]
fn a_timeout_that_was_not_asked_for_halves_the_threshold_and_backs_off() {
    let (mut pr, mut limits) = start(true);
    for deadline_us in [1_000_000, 2_000_000] {
        deliver(
            &mut pr,
            Event::Signal {
                now_us: 1_000,
                signal: Signal::Timeout,
            },
            &mut limits,
        );
        assert_eq!((limits.cwnd, limits.ssthresh), (1, 50));
        assert_eq!(pr.status().deadline_us, deadline_us);
    }
}
