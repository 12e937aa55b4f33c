// SPDX-License-Identifier: GPL-2.0

//! When the wrapper takes charge, and when it hands back.

use std::collections::BTreeSet;

use tcp_pr_algorithms::algorithm::State::{Asleep, InCharge, Watching};

use super::flow::{every, prior, skewed, Flow, Path, GAP_US, RACK_US, SECOND_US, SKEW_US};
use super::inner::{window, Kind, KINDS, MAX_WINDOW};
use crate::borrowing::{borrowed, Own};

/// The socket's fields that the wrapper has changed and not restored.
fn kept(flow: &Flow) -> Vec<&'static str> {
    let own = Own {
        reordering: 3,
        gso_max_segs: 64,
        is_paced: false,
    };
    let mut names = borrowed(&flow.socket, own);
    names.extend((flow.socket.tcp.snd_cwnd != window(&flow.socket)).then_some("snd_cwnd"));
    names
}

#[test]
fn until_racks_mistakes_outnumber_losses_the_socket_is_as_without_the_wrapper() {
    let paths: [(_, Path, _); 6] = [
        ("in order", |n| (n % 50 != 9).then_some(0), Asleep),
        ("1 us late", |n| every(u32::MAX, GAP_US + 1, n), Watching),
        ("within RACK's wait", |n| every(3, 20_000, n), Watching),
        (
            "that, and loss",
            |n| every(3, 20_000, n).filter(|_| n % 50 != 9),
            Watching,
        ),
        ("one mistake", |n| every(u32::MAX, SKEW_US, n), Watching),
        (
            "more losses",
            |n| every(60, SKEW_US, n + 5).filter(|_| n % 20 != 9),
            Watching,
        ),
    ];
    for ((name, path, stage), kind) in paths
        .into_iter()
        .flat_map(|row| KINDS.map(|kind| (row, kind)))
    {
        let mut flows = [true, false].map(|may_wake| {
            let mut flow = Flow::new(kind, path, None);
            flow.may_wake = may_wake;
            flow
        });
        for step in 0..200 {
            let [ours, twins] = flows.each_mut().map(|flow| {
                (flow.is_marked, flow.is_down) = (step == 60, (150..160).contains(&step));
                flow.run_for(30_000);
                let status = flow.socket.status.take();
                let seen = format!("{:?} {:?} {:?}", flow.socket, flow.inner, flow.copies);
                flow.socket.status = status;
                seen
            });
            assert!(
                ours == twins,
                "{name}, {kind:?}, step {step}:\n{ours}\n{twins}"
            );
        }
        assert_eq!(
            (flows[0].stage(), flows[0].socket.wake_us),
            (stage, None),
            "{name}, {kind:?}"
        );
    }
}

fn check_taking_charge(sends_dsacks: bool) {
    for kind in KINDS {
        let mut flow = Flow::new(kind, skewed, None);
        flow.sends_dsacks = sends_dsacks;
        flow.run_until(10 * SECOND_US, |flow| flow.stage() == InCharge);
        let copies = std::mem::take(&mut flow.copies).len();
        assert_eq!(flow.stage(), InCharge, "{kind:?}, after {copies} copies");
        assert!(copies > 0 && flow.socket.prior.is_some());
        flow.run_for(SECOND_US);
        flow.copies.clear();
        flow.run_for(4 * SECOND_US);
        assert_eq!(
            (flow.stage(), flow.copies.len(), window(&flow.socket)),
            (InCharge, 0, MAX_WINDOW)
        );
    }
}

#[test]
fn once_dsacks_show_that_they_do_it_takes_charge_and_the_needless_copies_end() {
    check_taking_charge(true);
}

#[test]
fn without_dsacks_the_empty_acks_that_duplicates_draw_put_it_in_charge() {
    check_taking_charge(false);
}

#[test]
fn it_takes_no_charge_while_disabled_or_where_tcp_counts_duplicate_acks() {
    for is_disabled in [true, false] {
        let mut flow = Flow::new(Kind::Reno, skewed, None);
        (flow.socket.is_disabled, flow.socket.tcp.counts_dupacks) = (is_disabled, !is_disabled);
        assert!(!flow.run_until(3 * SECOND_US, |flow| flow.stage() == InCharge));
        assert!(flow.copies.len() > 10 && flow.socket.wake_us.is_none());
    }
}

#[test]
fn it_hands_back_and_forgets_the_destination_when_reordering_ends_or_losses_win() {
    let paths: [Path; 2] = [
        |_| Some(0),
        |n| every(100, SKEW_US, n).filter(|_| n % 10 != 5),
    ];
    for (path, kind) in paths
        .into_iter()
        .flat_map(|path| KINDS.map(|kind| (path, kind)))
    {
        let mut flow = Flow::new(kind, skewed, prior(SKEW_US));
        assert!(!flow.run_until(SECOND_US, |flow| flow.stage() != InCharge));
        flow.path = path;
        assert!(flow.run_until(60 * SECOND_US, |flow| flow.stage() == Watching));
        assert_eq!((kept(&flow), flow.socket.prior), (vec![], None), "{kind:?}");
    }
}

#[test]
fn whenever_it_is_disabled_or_released_all_that_it_borrowed_is_given_back() {
    let mut seen = BTreeSet::new();
    for seed in 0..80 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut flow = Flow::new(rng.choice(KINDS).unwrap(), skewed, prior(4 * SKEW_US));
        flow.fates = Vec::from_iter(
            (0..60).map(|n| Some(rng.u64(..500_000) * (n % 2)).filter(|_| rng.u32(..50) > 0)),
        );
        flow.run_for(rng.u64(..2 * SECOND_US));
        seen.extend(kept(&flow));
        if rng.bool() {
            flow.wrapper.take().unwrap().release(&mut flow.socket);
        } else {
            flow.socket.is_disabled = true;
            assert!(
                flow.run_until(SECOND_US, |flow| flow.stage() == Watching),
                "seed {seed}"
            );
        }
        assert_eq!(kept(&flow), [""; 0], "seed {seed}");
    }
    assert_eq!(
        Vec::from_iter(seen),
        ["icsk_rto", "packets", "snd_cwnd", "timer", "tlp_high_seq"]
    );
}

#[test]
fn taking_charge_restarts_an_algorithm_that_mistakes_held_back_but_keeps_an_ecn_cut() {
    for is_marked in [false, true] {
        let mut flow = Flow::new(Kind::Reno, skewed, None);
        flow.is_marked = is_marked;
        assert!(flow.run_until(3 * SECOND_US, |flow| flow.stage() == InCharge));
        let is_uncut = flow.run_until(2 * SECOND_US, |flow| flow.socket.tcp.snd_ssthresh > 1_000);
        assert_eq!(
            (is_uncut, flow.socket.restarts > 0),
            (!is_marked, !is_marked)
        );
    }
}

#[test]
fn a_prior_starts_it_in_charge_and_a_release_leaves_the_measured_one() {
    for kind in KINDS {
        let mut flow = Flow::new(kind, skewed, prior(3 * SKEW_US));
        assert!(!flow.run_until(3 * SECOND_US, |flow| flow.stage() != InCharge));
        assert_eq!((flow.copies.len(), flow.inner.reductions), (0, 0));
        flow.wrapper.take().unwrap().release(&mut flow.socket);
        assert_eq!(flow.socket.prior, prior(SKEW_US));
    }
}

#[test]
fn a_stale_prior_costs_one_late_repair() {
    for kind in KINDS {
        let mut flow = Flow::new(kind, |n| (n % 200 != 5).then_some(0), prior(3 * SKEW_US));
        flow.run_for(8 * SECOND_US);
        let is_late = Vec::from_iter(flow.copies.iter().map(|&(_, wait_us)| wait_us > RACK_US));
        assert_eq!(is_late[..4], [true, false, false, false], "{kind:?}");
        assert_eq!((flow.stage(), flow.socket.prior), (Watching, None));
    }
}
