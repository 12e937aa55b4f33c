// SPDX-License-Identifier: GPL-2.0

//! The examples of section 3, and each case of section 3.1.

use crate::gateway::Gateway;
use crate::packets::{data, duplicate_ack, header, notice, seq, Packet, PAYLOAD_BYTES};
use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use tcp_pr_algorithms::rd::dupthresh::Verdict::{self, Dropped, Reordered};
use tcp_pr_algorithms::rd::mailbox::Gap;
use tcp_pr_algorithms::rd::options::Written;
use tcp_pr_algorithms::rd::receiver::{on_arrival, on_departure, Flows, Lists};
use tcp_pr_algorithms::rd::spans::{Spans, MAX_SPANS};

fn verdict_after(arrivals: &[Packet], expected_packet: u32) -> Option<Verdict> {
    let mut flows = Flows::EMPTY;
    for packet in arrivals {
        on_arrival(&mut flows, 0, &packet.segment());
    }
    match on_departure(&mut flows, 0, &duplicate_ack(expected_packet).segment())? {
        Written::Verdict(verdict) => Some(verdict),
        other => panic!("an ACK got {other:?}"),
    }
}

#[test]
fn p2_and_p3_are_dropped() {
    let p4 = Gateway::that_dropped(&[data(2), data(3)]).forward(data(4));
    assert_eq!(verdict_after(&[data(1), p4.clone()], 2), Some(Dropped));
    assert_eq!(
        verdict_after(&[data(1), p4, data(5), data(2)], 3),
        Some(Dropped)
    );
}

#[test]
fn p2_is_reordered_and_p3_dropped() {
    let p4 = Gateway::that_dropped(&[data(3)]).forward(data(4));
    assert_eq!(verdict_after(&[data(1), p4.clone()], 2), Some(Reordered));
    assert_eq!(verdict_after(&[data(1), p4, data(2)], 3), Some(Dropped));
}

#[test]
fn drops_on_another_path_pass_for_reordering_until_its_next_packet() {
    assert_eq!(
        verdict_after(&[data(1), data(4), data(5)], 2),
        Some(Reordered)
    );
    let p6 = Gateway::that_dropped(&[data(2), data(3)]).forward(data(6));
    assert_eq!(
        verdict_after(&[data(1), data(4), data(5), p6], 2),
        Some(Dropped)
    );
}

#[test]
fn the_first_packet_of_a_connection_may_be_the_late_one() {
    assert_eq!(verdict_after(&[data(2)], 1), Some(Reordered));
    assert_eq!(verdict_after(&[], 1), None);
}

#[test]
fn a_syn_keeps_room_for_a_notice() {
    for (mss, expected) in [(1460u16, Some(Written::Mss(1448))), (540, None)] {
        let mut syn = header(0, &[[2, 4], mss.to_be_bytes()].concat());
        syn.syn = true;
        let (syn, mut flows) = (Packet::new(false, syn, 0), Flows::EMPTY);
        assert_eq!(on_departure(&mut flows, 0, &syn.segment()), expected);
    }
}

#[test]
fn a_verdict_reaches_only_its_own_gap() {
    let gap = Gap::of(&duplicate_ack(2).segment()).unwrap();
    assert_eq!((gap.ports, gap.seq), ([5001, 5002], seq(2)));
    for verdict in [Dropped, Reordered] {
        assert_eq!(gap.open(gap.seal(verdict)), Some(verdict));
        assert_eq!(Gap { seq: seq(3), ..gap }.open(gap.seal(verdict)), None);
        assert_eq!(
            Gap {
                ports: [5003, 5002],
                ..gap
            }
            .open(gap.seal(verdict)),
            None
        );
    }
    assert_eq!(gap.open(0), None);
}

fn packets(spans: &Spans) -> Vec<u32> {
    Vec::from_iter(
        spans
            .iter()
            .flat_map(|span| span.start / PAYLOAD_BYTES..span.end / PAYLOAD_BYTES),
    )
}

fn receive(lists: &mut Lists, packet: u32, named: Option<RangeInclusive<u32>>) {
    lists.on_data(seq(packet)..seq(packet + 1), named.and_then(notice));
}

/// PNO_k is 4, and 1 to 3 are on the reordered list.
#[test]
fn each_case_of_section_3_1() {
    type Case = (
        u32,
        Option<RangeInclusive<u32>>,
        &'static [u32],
        &'static [u32],
    );
    let cases: [Case; 9] = [
        // PNO_i, its notice, and the reordered list and the drop list afterwards.
        (7, None, &[1, 2, 3, 5, 6], &[]),
        (2, None, &[1, 3], &[]),
        (9, Some(6..=7), &[1, 2, 3, 5, 8], &[6, 7]),
        (7, Some(6..=9), &[1, 2, 3, 5], &[6, 8, 9]),
        (7, Some(2..=3), &[1, 5, 6], &[2, 3]),
        (6, Some(3..=8), &[1, 2], &[3, 4, 5, 7, 8]),
        (2, Some(6..=7), &[1, 3, 5], &[6, 7]),
        (2, Some(3..=6), &[1], &[3, 4, 5, 6]),
        (3, Some(1..=1), &[2], &[1]),
    ];
    for (packet, named, reordered, dropped) in cases {
        let mut lists = Lists::new(seq(0));
        receive(&mut lists, 0, None);
        receive(&mut lists, 4, None);
        receive(&mut lists, packet, named.clone());
        let found = (packets(lists.reordered()), packets(lists.dropped()));
        assert_eq!(
            found,
            (reordered.into(), dropped.into()),
            "{packet} with {named:?}"
        );
    }
}

#[test]
fn a_gap_that_was_named_in_advance_is_no_reordering() {
    let mut lists = Lists::new(seq(0));
    receive(&mut lists, 0, Some(2..=3));
    receive(&mut lists, 5, None);
    assert_eq!(packets(lists.reordered()), [1, 4]);
}

#[test]
fn too_many_gaps_blur_only_the_last() {
    let mut lists = Lists::new(seq(0));
    (0..100).for_each(|pair| receive(&mut lists, 2 * pair + 1, None));
    assert_eq!(lists.reordered().iter().count(), MAX_SPANS);
    assert_eq!(packets(lists.reordered())[..3], [0, 2, 4]);
    for pair in 0..100 {
        assert_eq!(lists.on_ack(seq(2 * pair)), Reordered);
    }
}

#[test]
fn verdicts_match_a_receiver_that_remembers_every_packet() {
    for seed in 0..500 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut order = Vec::from_iter(0..30);
        random.shuffle(&mut order);
        let mut lists = Lists::new(seq(0));
        let (mut arrived, mut dropped) = (BTreeSet::new(), BTreeSet::new());
        for packet in order {
            let first = random.u32(..30);
            let named = (random.u8(..4) == 0).then(|| first..=first + random.u32(..3));
            dropped.extend(named.clone().into_iter().flatten());
            arrived.insert(packet);
            receive(&mut lists, packet, named);

            let missing = (0..).find(|packet| !arrived.contains(packet)).unwrap();
            let verdict = lists.on_ack(seq(missing));
            if arrived.last() > Some(&missing) {
                assert_eq!(
                    verdict == Dropped,
                    dropped.contains(&missing),
                    "seed {seed}"
                );
            }
        }
    }
}
