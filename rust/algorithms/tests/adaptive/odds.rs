// SPDX-License-Identifier: GPL-2.0

//! When a missing packet is resent before its deadline.

use tcp_pr_algorithms::detector::adaptive::Verdict;

use crate::{Path, RTT_US, WINDOW};

/// Of each round's packets, `late` are `lateness_us` late, and hold up a buffer of five windows.
fn blocked(late: u32, lateness_us: u32, has_queue: bool) -> Path {
    let mut path = Path::on_trial(lateness_us, true);
    path.rounds(30, &[(late, lateness_us)], 0);
    assert_eq!(path.detector.verdict().1, Verdict::Lost);
    (path.full_buffer, path.has_queue) = (Some(5 * WINDOW), has_queue);
    path.rounds(30, &[(late, lateness_us)], 0);
    path
}

#[test]
fn where_loss_is_likelier_than_a_straggler_a_copy_waits_only_for_the_usual_lateness() {
    let detector = Path::straggling(true).detector;
    let (wait_us, verdict) = detector.verdict();
    assert_eq!(
        (verdict, detector.resend_timeout_us()),
        (Verdict::Suspect, wait_us)
    );
    assert!(
        (RTT_US * 3 / 2..3 * RTT_US).contains(&wait_us),
        "{wait_us} us"
    );
    assert!(detector.deadline_us() > 9 * RTT_US);
}

#[test]
fn where_most_missing_packets_turn_up_none_is_resent_early() {
    for lateness_us in [RTT_US / 2, 8 * RTT_US] {
        let mut path = Path::skewed(lateness_us);
        path.rounds(30, &[(25, lateness_us)], 1);
        assert_eq!(path.detector.verdict().1, Verdict::Lost);
    }
}

#[test]
fn a_full_buffer_draws_early_copies_if_they_fill_its_holes_sooner_than_the_originals() {
    for (late, lateness_rtts, verdict) in [
        (1, 3, Verdict::Suspect),
        (25, 8, Verdict::Suspect),
        // The copies would be late too, and need several rounds.
        (25, 3, Verdict::Lost),
        (60, 8, Verdict::Lost),
    ] {
        let detector = blocked(late, lateness_rtts * RTT_US, false).detector;
        let case = format!("{late}% by {lateness_rtts} round trips");
        assert_eq!(detector.verdict().1, verdict, "{case}");
        let is_prompt = detector.resend_timeout_us() < RTT_US * 5 / 4;
        assert_eq!(is_prompt, verdict == Verdict::Suspect, "{case}");
    }
}

#[test]
fn a_full_buffer_draws_no_copy_behind_a_queue_or_once_it_has_room_again() {
    let queued = blocked(5, 4 * RTT_US, true);
    assert_eq!(queued.detector.verdict().1, Verdict::Lost);

    let mut path = blocked(5, 4 * RTT_US, false);
    assert_eq!(path.detector.verdict().1, Verdict::Suspect);
    path.full_buffer = None;
    path.rounds(300, &[(5, 4 * RTT_US)], 0);
    assert_eq!(path.detector.verdict().1, Verdict::Lost);
}

#[test]
fn an_early_copy_needs_a_receiver_that_sends_dsacks_and_no_trial_under_way() {
    let Path {
        mut detector,
        now_us,
        ..
    } = Path::straggling(false);
    assert_eq!(detector.verdict(), (detector.deadline_us(), Verdict::Lost));
    detector.expect_dsacks();
    assert_eq!(detector.verdict().1, Verdict::Suspect);
    detector.start_trial(now_us, 20 * RTT_US, RTT_US);
    assert_eq!(detector.verdict(), (detector.deadline_us(), Verdict::Lost));
}

#[test]
fn one_overflow_does_not_pass_for_a_lossy_path() {
    let mut path = Path::skewed(RTT_US);
    path.rounds(1, &[(25, RTT_US)], 5_000);
    assert!(path.detector.beats_rack());
}
