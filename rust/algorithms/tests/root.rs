// SPDX-License-Identifier: GPL-2.0

//! The fixed-point root against f64.

use tcp_pr_algorithms::pr::fraction::{from_millionths, ONE};
use tcp_pr_algorithms::pr::root::Root;

const ALPHAS_MILLIONTHS: [u32; 6] = [1_000, 50_000, 500_000, 990_000, 999_000, 999_999];

fn check(alpha_millionths: u32, degrees: impl Iterator<Item = u32>) {
    let mut root = Root::new(from_millionths(alpha_millionths));
    let log_alpha = (f64::from(alpha_millionths) / 1e6).ln();
    for degree in degrees {
        let gap = (ONE - root.get(degree)) as f64 / ONE as f64;
        let exact_gap = -(log_alpha / f64::from(degree)).exp_m1();
        let error = (gap / exact_gap - 1.0).abs();
        assert!(
            error < 1e-3,
            "alpha {alpha_millionths}e-6, cwnd {degree}: {error}"
        );
    }
}

#[test]
fn one_minus_the_root_is_within_a_thousandth_for_every_window_to_a_million() {
    check(999_000, 1..=1_000_000);
}

#[test]
fn the_warm_start_survives_any_jump_of_the_window_for_any_alpha() {
    let mut rng = fastrand::Rng::with_seed(1);
    for alpha in ALPHAS_MILLIONTHS {
        check(alpha, (0..20_000).map(|_| 1e6f64.powf(rng.f64()) as u32));
        check(alpha, [1, 1_000_000, 1, 2, 1_000_000, 2].into_iter());
    }
}
