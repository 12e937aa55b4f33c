// SPDX-License-Identifier: GPL-2.0

//! The fuzz targets of rust/testing/fuzz, on seeded input.

mod events;
mod packets;

fn on_seeded_input(runs: u64, length: usize, target: fn(&[u8])) {
    for seed in 0..runs {
        let mut bytes = vec![0; length];
        fastrand::Rng::with_seed(seed).fill(&mut bytes);
        target(&bytes);
    }
}

#[test]
fn no_events_make_an_algorithm_panic_or_exceed_a_cap() {
    on_seeded_input(1000, 8000, events::check);
}

#[test]
fn no_packets_make_a_role_panic_or_spoil_them() {
    on_seeded_input(2000, 1000, packets::check);
}
