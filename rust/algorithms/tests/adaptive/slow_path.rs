// SPDX-License-Identifier: GPL-2.0

//! The room for late packets covers the slower path, and not its queue.

use crate::{Path, RTT_US, WINDOW};

#[test]
fn the_room_covers_the_late_packets_that_are_under_way_and_not_many_more() {
    for rtts in [1, 2, 8] {
        let detector = Path::skewed(rtts * RTT_US).detector;
        let under_way = rtts * WINDOW / 4;
        let rooms = [
            detector.room(WINDOW, true),
            detector.room(WINDOW, false),
            detector.late_segments(WINDOW),
        ];
        assert!(
            rooms.is_sorted() && rooms[0] >= under_way && rooms[2] < 3 * under_way,
            "{rooms:?}"
        );
        assert_eq!(detector.slow_path_queue_us(), 0);
    }
}

#[test]
fn a_queue_on_the_slower_path_is_measured_and_earns_no_room() {
    let mut path = Path::skewed(RTT_US);
    let before = (
        path.detector.room(WINDOW, true),
        path.detector.late_segments(WINDOW),
    );
    path.rounds(10, &[(25, 3 * RTT_US)], 0);
    assert_eq!(path.detector.slow_path_queue_us(), 2 * RTT_US);
    assert!(path.detector.room(WINDOW, true) <= before.0 + 1);
    assert!(path.detector.late_segments(WINDOW) > before.1);
}

#[test]
fn a_path_that_stays_slower_is_learnt_anew() {
    let mut path = Path::skewed(RTT_US);
    path.rounds(400, &[(25, 3 * RTT_US)], 0);
    assert_eq!(path.detector.slow_path_queue_us(), 0);
    assert!(path.detector.room(WINDOW, true) >= 3 * WINDOW / 4);
}

#[test]
fn lateness_that_only_varies_is_no_queue() {
    let mut path = Path::on_trial(4 * RTT_US, true);
    for _ in 0..50 {
        path.rounds(1, &[(3, RTT_US), (3, 3 * RTT_US)], 0);
        assert_eq!(path.detector.slow_path_queue_us(), 0);
    }
}
