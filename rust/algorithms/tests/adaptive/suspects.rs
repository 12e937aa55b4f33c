// SPDX-License-Identifier: GPL-2.0

//! Early copies are cleared by DSACKs, or else charged as losses.

use tcp_pr_algorithms::detector::adaptive::Losses;

use crate::{Path, RTT_US, SECOND_US, WINDOW};

impl Path {
    fn suspect(&mut self, segments: u32) -> u64 {
        let sent_us = self.now_us - u64::from(2 * RTT_US);
        self.detector.on_suspect(self.now_us, sent_us, segments);
        sent_us
    }

    fn losses_after(&mut self, time_us: u32) -> Option<Losses> {
        self.now_us += u64::from(time_us);
        self.detector.take_losses(self.now_us, WINDOW)
    }
}

#[test]
fn what_no_dsack_has_cleared_within_a_deadline_is_charged_once() {
    for (dsacks, strays, lost) in [(0, 0, 3), (2, 0, 1), (3, 0, 0), (5, 2, 0)] {
        let mut path = Path::straggling(true);
        let (sent_us, deadline_us) = (path.suspect(3), path.detector.deadline_us());
        assert_eq!(path.losses_after(deadline_us), None);
        assert_eq!(path.detector.on_dsack(path.now_us, dsacks), strays);
        let losses = (lost > 0).then_some(Losses {
            segments: lost,
            sent_us,
        });
        assert_eq!(
            (path.losses_after(1), path.losses_after(deadline_us)),
            (losses, None)
        );
    }
}

#[test]
fn far_more_copies_than_stragglers_are_charged_at_once() {
    let mut path = Path::straggling(true);
    path.suspect(WINDOW);
    assert!(path.losses_after(0).unwrap().segments > WINDOW / 2);
}

#[test]
fn every_copy_is_cleared_or_charged_however_many_are_waiting() {
    for seed in 0..100 {
        let (mut rng, mut path) = (fastrand::Rng::with_seed(seed), Path::straggling(true));
        let mut waiting = 0;
        for _ in 0..200 {
            let segments = rng.u32(..4);
            match rng.u32(..30) {
                0 => {
                    waiting -= path
                        .losses_after(rng.u32(..RTT_US))
                        .map_or(0, |it| it.segments)
                }
                1..8 => waiting -= segments - path.detector.on_dsack(path.now_us, segments),
                _ => {
                    path.suspect(segments);
                    waiting += segments;
                }
            }
        }
        let charged = path.losses_after(100 * RTT_US).map_or(0, |it| it.segments);
        assert_eq!(charged, waiting, "seed {seed}");
    }
}

#[test]
fn a_dsack_sustains_the_peak_but_never_raises_it() {
    let mut path = Path::skewed(2 * RTT_US);
    for _ in 0..30 {
        path.suspect(1);
        path.rounds(10, &[], 0);
        path.detector.on_dsack(path.now_us, 1);
        assert_eq!(path.detector.peak_lateness_us(), 2 * RTT_US);
    }
}

#[test]
fn a_receiver_that_never_clears_a_copy_gets_no_more_unless_a_queue_explains_the_losses() {
    for has_queue in [false, true] {
        let mut path = Path::straggling(true);
        path.has_queue = has_queue;
        path.ack(1, None);
        for _ in 0..50 {
            path.suspect(1);
            assert!(path.losses_after(100 * RTT_US).is_some());
        }
        assert_eq!(path.detector.gets_dsacks(), has_queue);
    }
}

#[test]
fn an_entry_is_never_charged_minutes_later_after_reordering_was_forgotten() {
    // The copy leaves in each round trip in turn, up to the one that forgets the peak.
    for quiet_rounds in 0..1_000 {
        let mut path = Path::straggling(true);
        path.rounds(quiet_rounds, &[], 0);
        if path.detector.peak_lateness_us() == 0 {
            return;
        }
        path.suspect(1);
        let mut charged = 0;
        for _ in 0..=path.detector.deadline_us().div_ceil(RTT_US) {
            path.rounds(1, &[], 0);
            charged += path.losses_after(0).map_or(0, |it| it.segments);
        }
        path.now_us += 300 * SECOND_US;
        path.rounds(5, &[(25, RTT_US)], 0);
        assert_eq!((charged, path.losses_after(0)), (1, None), "{quiet_rounds}");
    }
    panic!("the peak is never forgotten");
}
