// SPDX-License-Identifier: GPL-2.0

//! TCP-PR's detector on its own.

use tcp_pr_algorithms::algorithm::MAX_DEADLINE_US;
use tcp_pr_algorithms::event::{Ack, Flight};
use tcp_pr_algorithms::pr::peak::PeakDeadline;
use tcp_pr_algorithms::settings::Settings;

fn ack(delivered: u32, slowest_rtt_us: u32) -> Ack {
    Ack {
        delivered,
        slowest_rtt_us,
        ..Ack::default()
    }
}

/// Section IV-A: after a packet on the long path, another can time out only
/// once log β / −log α round trips on the short path have passed.
#[test]
fn spurious_timeouts_are_as_far_apart_as_the_paper_bounds_them() {
    const SHORT_US: u32 = 10_000;
    const LONG_US: u32 = 500_000;
    for (alpha, beta) in [(0.999, 3.0), (0.99, 2.0), (0.9, 10.0f64)] {
        let settings = Settings {
            alpha_millionths: (alpha * 1e6) as u32,
            beta_millionths: (beta * 1e6) as u32,
            ..Settings::default()
        };
        let bound = beta.ln() / -f64::ln(alpha);
        // Also under delayed and stretched ACKs.
        for (cwnd, per_ack) in [(1, 1), (10, 2), (300, 1), (100_000, 1_000)] {
            let mut detector = PeakDeadline::new(&settings, Some(LONG_US));
            let mut packets = 0;
            while detector.deadline_us() >= LONG_US {
                detector.on_ack(&ack(per_ack, SHORT_US), cwnd);
                packets += per_ack;
            }
            let rounds = f64::from(packets) / f64::from(cwnd);
            assert!(
                (bound * 0.999..bound * 1.001 + 1.0).contains(&rounds),
                "alpha {alpha}, beta {beta}, cwnd {cwnd}: {rounds} round trips, bound {bound}"
            );
        }
    }
}

#[test]
fn a_delayed_ack_is_waited_for_unless_the_receiver_has_a_gap() {
    let detector = PeakDeadline::new(&Settings::default(), Some(100));
    let due_us = |beyond_gap, is_lone| {
        let flight = Flight {
            beyond_gap,
            is_lone,
            ..Flight::default()
        };
        detector.due_us(0, &flight)
    };
    assert_eq!(due_us(1, false), 300);
    assert_eq!(due_us(0, false), 50_100);
    assert_eq!(due_us(0, true), 220_100);
    assert!(u64::from(detector.min_rto_us()) > due_us(0, true));
}

#[test]
fn the_deadline_is_one_second_until_the_first_sample_and_no_longer() {
    let mut detector = PeakDeadline::new(&Settings::default(), None);
    detector.on_ack(&ack(1, 0), 10);
    assert_eq!(detector.deadline_us(), 1_000_000);
    detector.on_ack(&ack(1, 10_000), 10);
    assert_eq!(detector.deadline_us(), 30_000);
}

#[test]
fn a_duplicate_raises_the_peak_once_and_only_after_a_drop() {
    let duplicate = Ack {
        duplicates: 1,
        ..Ack::default()
    };
    let mut detector = PeakDeadline::new(&Settings::default(), Some(10_000));
    detector.on_ack(&duplicate, 10);
    assert_eq!(detector.peak_rtt_us(), 10_000);

    detector.on_drop();
    for _ in 0..2 {
        detector.on_ack(&duplicate, 10);
        assert_eq!(detector.peak_rtt_us(), 30_000);
    }
}

#[test]
fn duplicates_alone_stretch_the_deadline_to_a_second_or_by_beta() {
    let duplicate = Ack {
        duplicates: 1,
        ..Ack::default()
    };
    for (rtt_us, deadline_us) in [(1_000, 999_999), (500_000, 4_500_000)] {
        let mut detector = PeakDeadline::new(&Settings::default(), Some(rtt_us));
        for _ in 0..20 {
            detector.on_drop();
            detector.on_ack(&duplicate, 10);
        }
        assert_eq!(detector.deadline_us(), deadline_us);
    }
}

#[test]
fn no_sample_stretches_the_deadline_past_its_cap() {
    let mut detector = PeakDeadline::new(&Settings::default(), Some(10_000));
    detector.on_ack(&ack(u32::MAX, u32::MAX), 10);
    assert_eq!(detector.deadline_us(), MAX_DEADLINE_US);
}
