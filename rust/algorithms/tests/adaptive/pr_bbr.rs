// SPDX-License-Identifier: GPL-2.0

//! `pr_bbr` in a closed loop.

use tcp_pr_algorithms::pr_bbr::PrBbr;

use crate::link::{self, Link, Outcome, PLAIN, RTT_US};

fn run(link: Link) -> Outcome {
    link::run::<PrBbr>(link)
}

#[test]
fn it_fills_the_link_with_a_short_queue() {
    let outcome = run(PLAIN);
    assert!(
        outcome.utilization > 0.97 && outcome.queue_ms < 5.0,
        "{outcome:?}"
    );
}

#[test]
fn random_loss_does_not_hold_it_back() {
    for (loss, least) in [(0.02, 0.95), (0.1, 0.9), (0.15, 0.85)] {
        let outcome = run(Link { loss, ..PLAIN });
        assert!(outcome.utilization > least, "{loss}: {outcome:?}");
    }
}

#[test]
fn half_the_packets_four_round_trips_late_do_not_mislead_it() {
    let outcome = run(Link {
        lateness_us: 4 * RTT_US,
        ..PLAIN
    });
    assert!(
        outcome.utilization > 0.95 && outcome.overflow < 0.001,
        "{outcome:?}"
    );
}

#[test]
fn it_follows_the_link_up_and_down() {
    for packet_us in [[4_000, 1_000], [1_000, 4_000]] {
        let outcome = run(Link { packet_us, ..PLAIN });
        assert!(
            outcome.utilization > 0.9 && outcome.overflow < 0.05,
            "{outcome:?}"
        );
    }
}

#[test]
fn marks_make_it_back_off() {
    let slowing = Link {
        packet_us: [1_000, 2_000],
        ..PLAIN
    };
    let outcome = run(Link {
        mark_us: 2_000,
        ..slowing
    });
    let unmarked = run(slowing);
    assert!(
        outcome.queue_ms < 0.8 * unmarked.queue_ms && outcome.utilization > 0.75,
        "{outcome:?} {unmarked:?}"
    );
}

#[test]
fn it_pauses_twice_for_a_receiver_whose_window_is_stuck_under_skew() {
    for (lateness_us, window, pauses) in [(80_000, 40, 2), (3_000, 20, 0), (0, 20, 0)] {
        let outcome = run(Link {
            lateness_us,
            window,
            ..PLAIN
        });
        assert_eq!(outcome.tally.pauses, pauses, "{lateness_us}");
    }
}

#[test]
fn it_soon_follows_a_longer_route() {
    for loss in [0.0, 0.01] {
        let outcome = run(Link {
            detour_us: 100_000,
            loss,
            ..PLAIN
        });
        assert!(outcome.utilization > 0.85, "{loss}: {outcome:?}");
    }
}

#[test]
fn it_fills_a_slow_path_that_no_sample_shows() {
    let outcome = run(Link {
        lateness_us: 300_000,
        hides_lateness: true,
        ..PLAIN
    });
    assert!(outcome.utilization > 0.8, "{outcome:?}");
}

#[test]
fn it_settles_at_a_policers_rate() {
    let outcome = run(Link {
        token_us: 4_000,
        ..PLAIN
    });
    assert!(
        outcome.utilization > 0.9 / 4.0 && outcome.policed < 0.05,
        "{outcome:?}"
    );
}

#[test]
fn rare_stragglers_among_losses_cost_no_rate() {
    let outcome = run(Link {
        loss: 0.01,
        late_share: 0.001,
        lateness_us: 1_000_000,
        ..PLAIN
    });
    assert!(outcome.utilization > 0.95, "{outcome:?}");
}

#[test]
fn an_overflow_does_not_wait_for_a_distant_peak() {
    let outcome = run(Link {
        packet_us: [1_000, 4_000],
        queue_us: 20_000,
        late_share: 0.02,
        lateness_us: 1_500_000,
        ..PLAIN
    });
    assert!(
        outcome.overflow < 0.06 && outcome.utilization > 0.9,
        "{outcome:?}"
    );
}

#[test]
fn it_finds_a_policer_though_stragglers_delay_the_count_of_losses() {
    // One path's drops range from 4% to 12% by chance. Trials that ignore the delay average 10%.
    const PATHS: u32 = 100;
    let policed = (0..PATHS).map(|path| {
        let outcome = run(Link {
            token_us: 3_000,
            late_share: 0.04 + 0.02 * f64::from(path) / f64::from(PATHS),
            lateness_us: 16 * RTT_US,
            ..PLAIN
        });
        assert!(outcome.utilization > 0.9 / 3.0, "{outcome:?}");
        outcome.policed
    });
    let mean = policed.sum::<f64>() / f64::from(PATHS);
    assert!(mean < 0.085, "{mean}");
}
