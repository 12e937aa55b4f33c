// SPDX-License-Identifier: GPL-2.0

//! The wrapper, around a fake inner algorithm.

mod flow;
mod hooks;
mod in_charge;
mod inner;
mod stages;

#[test]
fn no_hooks_or_socket_values_make_it_panic_or_keep_the_packets_hidden() {
    let resends = (0..2_000).map(|seed| {
        let mut bytes = vec![0; 4_000];
        fastrand::Rng::with_seed(seed).fill(&mut bytes);
        hooks::check(&bytes)
    });
    assert!(resends.sum::<u32>() > 500, "the input seldom gets far");
}
