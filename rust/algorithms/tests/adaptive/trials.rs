// SPDX-License-Identifier: GPL-2.0

//! When the evidence calls for a trial, and how a trial ends.

use tcp_pr_algorithms::detector::adaptive::Evidence;

use crate::{Path, RTT_US, SECOND_US};

fn evidence(unattributed: u32, declared: u32, dsacks: u32) -> Evidence {
    let mut evidence = Evidence::default();
    evidence.on_timer_retrans(unattributed);
    evidence.on_declared(SECOND_US, declared);
    evidence.on_dsacks(SECOND_US, dsacks);
    evidence
}

/// Makes mistakes until there is a trial. Returns how many, and the lateness that it tries.
fn next_trial(evidence: &mut Evidence) -> (u32, u32) {
    let trial = (1..100_000).find_map(|mistakes| {
        evidence.on_declared(SECOND_US, 1);
        evidence.on_spurious(1);
        Some((mistakes, evidence.take_trial(RTT_US, 0)?))
    });
    trial.expect("a trial")
}

#[test]
fn a_trial_needs_several_mistakes_of_the_detectors_own_that_outnumber_its_real_losses() {
    for (unattributed, declared, dsacks, is_due) in [
        (0, 1, 1, false),
        (0, 20, 10, false),
        (0, 20, 11, true),
        (0, 0, 20, false),
        (20, 10, 20, false),
        (20, 10, 30, true),
    ] {
        let trial = evidence(unattributed, declared, dsacks).take_trial(RTT_US, 0);
        assert_eq!(
            trial.is_some(),
            is_due,
            "{unattributed}, {declared}, {dsacks}"
        );
    }
}

#[test]
fn where_reports_go_missing_a_minority_of_proven_mistakes_will_do() {
    let mut evidence = evidence(0, 100, 30);
    assert_eq!(evidence.trial_lateness_us(RTT_US, 0), None);
    evidence.on_missing_dsacks();
    assert!(evidence.trial_lateness_us(RTT_US, 0).is_some());
}

#[test]
fn old_losses_fade_so_that_new_reordering_is_noticed() {
    let mut evidence = evidence(0, 10_000, 0);
    assert!((2..60).any(|second| {
        evidence.on_declared(second * SECOND_US, 20);
        evidence.on_spurious(20);
        evidence.take_trial(RTT_US, 0).is_some()
    }));
}

#[test]
fn a_trial_allows_for_more_than_is_known_and_than_a_dsack_took() {
    assert!(evidence(0, 10, 9).trial_lateness_us(RTT_US, 6 * RTT_US) > Some(6 * RTT_US));
    let mut evidence = evidence(0, 10, 0);
    evidence.on_dsacks(SECOND_US + 800_000, 10);
    assert!(evidence.trial_lateness_us(RTT_US, 0) > Some(800_000));
}

#[test]
fn failed_trials_grow_rarer_and_longer_up_to_a_limit_and_a_success_resets_that() {
    let mut evidence = Evidence::default();
    let trials = [(); 10].map(|()| next_trial(&mut evidence));
    assert!(
        trials[1].0 > trials[0].0 && trials[1].1 > trials[0].1,
        "{trials:?}"
    );
    assert!(
        trials[9] == trials[8] && trials[9].1 <= 5_000_000,
        "{trials:?}"
    );
    evidence.on_success();
    assert_eq!(next_trial(&mut evidence), trials[0]);
}

#[test]
fn a_trial_succeeds_once_and_only_on_a_packet_that_rack_would_have_resent() {
    for (lateness_us, successes) in [(1, 0), (RTT_US / 5, 0), (RTT_US, 1)] {
        let mut path = Path::on_trial(4 * RTT_US, true);
        path.rounds(5, &[(10, lateness_us)], 0);
        assert_eq!(
            (path.successes, path.detector.prior().is_some()),
            (successes, successes > 0)
        );
    }
}

#[test]
fn a_trial_ends_with_a_measurement_a_loss_or_time() {
    for (rounds, late, lost, beats_rack) in
        [(10, 25, 0, true), (1, 0, 1, false), (300, 0, 0, false)]
    {
        let mut path = Path::on_trial(10 * RTT_US, true);
        path.rounds(5, &[], 0);
        assert!(path.detector.beats_rack() && path.detector.deadline_us() > 11 * RTT_US);
        path.rounds(rounds, &[(late, RTT_US)], lost);
        assert!(!path.detector.is_on_trial() && path.detector.deadline_us() < 4 * RTT_US);
        assert_eq!(path.detector.beats_rack(), beats_rack);
    }
}

#[test]
fn a_short_connection_passes_on_most_of_the_prior_that_it_began_with() {
    let mut path = Path::on_trial(8 * RTT_US, false);
    path.rounds(1, &[(1, RTT_US)], 0);
    let prior = path.detector.prior().unwrap();
    assert!((4 * RTT_US..8 * RTT_US).contains(&prior.lateness_us) && !prior.sends_dsacks);
}
