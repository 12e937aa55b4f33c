// SPDX-License-Identifier: GPL-2.0

//! The deadline follows the peak of lateness, and forgets it.

use tcp_pr_algorithms::algorithm::MAX_DEADLINE_US;
use tcp_pr_algorithms::detector::adaptive::{Arrival, Verdict};

use crate::{Path, RTT_US, SECOND_US};

#[test]
fn it_covers_the_peak_with_a_margin_of_less_than_as_much_again() {
    for lateness_us in [RTT_US / 2, RTT_US, 4 * RTT_US, 10 * RTT_US] {
        let detector = Path::skewed(lateness_us).detector;
        let (peak_us, deadline_us) = (RTT_US + lateness_us, detector.deadline_us());
        assert_eq!(detector.peak_rtt_us(), peak_us);
        assert!(
            (peak_us + 1..2 * peak_us).contains(&deadline_us),
            "{deadline_us} us for {peak_us}"
        );
        assert_eq!(detector.verdict(), (deadline_us, Verdict::Lost));
    }
}

#[test]
fn one_later_packet_raises_it_at_once_but_never_beyond_the_cap() {
    let mut path = Path::skewed(RTT_US);
    path.ack(1, Some(5 * RTT_US));
    assert!(path.detector.deadline_us() > 6 * RTT_US);
    path.ack(1, Some(u32::MAX));
    assert_eq!(path.detector.deadline_us(), MAX_DEADLINE_US);
}

#[test]
fn a_peak_outlasts_thousands_of_packets_and_then_gives_way_to_the_recent_one() {
    let mut path = Path::skewed(RTT_US);
    path.ack(1, Some(5 * RTT_US));
    for (rounds, peak_us) in [(20, 5 * RTT_US), (300, RTT_US)] {
        path.rounds(rounds, &[(25, RTT_US)], 0);
        assert_eq!(path.detector.peak_lateness_us(), peak_us);
    }
}

#[test]
fn a_slow_flow_forgets_within_minutes_too() {
    let mut path = Path::skewed(RTT_US);
    let seconds = (1..120).find(|_| {
        path.now_us += SECOND_US;
        path.ack(1, None);
        path.detector.peak_lateness_us() == 0
    });
    assert!(seconds.is_some_and(|seconds| seconds > 5), "{seconds:?}");
    assert!(!path.detector.beats_rack() && path.detector.prior().is_none());
}

#[test]
fn it_stays_in_charge_only_while_rack_would_make_more_mistakes_than_there_are_losses() {
    for (late, lost, beats_rack) in [
        ((5, RTT_US), 1, true),
        ((1, RTT_US), 5, false),
        ((50, RTT_US / 10), 1, false),
    ] {
        let mut path = Path::on_trial(RTT_US, true);
        path.rounds(100, &[late], lost);
        assert_eq!(
            path.detector.beats_rack(),
            beats_rack,
            "{late:?}, {lost} lost"
        );
    }
}

#[test]
fn a_quick_packet_does_not_make_the_usual_round_trip_overdue() {
    let mut path = Path::skewed(RTT_US / 2);
    path.detector.on_ack(&Arrival {
        now_us: path.now_us,
        delivered: 1,
        rtt_us: Some(100),
        srtt_us: RTT_US,
        ..Arrival::default()
    });
    assert!(path.detector.deadline_us() > RTT_US);
}
