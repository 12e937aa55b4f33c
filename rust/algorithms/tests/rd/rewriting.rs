// SPDX-License-Identifier: GPL-2.0

//! Writing an option into a packet.

use crate::packets::{data, header, notice, sack_options, Packet, TIMESTAMPS};
use tcp_pr_algorithms::rd::bytes::{add, sum};
use tcp_pr_algorithms::rd::dupthresh::Verdict;
use tcp_pr_algorithms::rd::options::{self, Written};
use tcp_pr_algorithms::rd::segment::{Envelope, Segment};

fn a_notice() -> Written {
    Written::Notice(notice(2..=3).unwrap())
}

fn with(packet: &Packet, option: Written) -> Option<Packet> {
    Some(packet.rewritten(&packet.segment().with(option)?))
}

#[test]
fn the_wire_format_is_the_documented_one() {
    let tail = |option| options::with(&TIMESTAMPS, option).unwrap()[12..].to_vec();
    assert_eq!(
        tail(a_notice()),
        [253, 12, 0x52, 0x44, 0xff, 0xff, 0xfa, 0x24, 0, 0, 0x01, 0xf4]
    );
    assert_eq!(
        tail(Written::Verdict(Verdict::Dropped)),
        [253, 4, 0x52, 0x44]
    );
    assert_eq!(
        tail(Written::Verdict(Verdict::Reordered)),
        [254, 4, 0x52, 0x44]
    );
}

#[test]
fn lengths_and_checksums_stay_right() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..2000 {
        let options = &TIMESTAMPS[..if random.bool() { 12 } else { 0 }];
        let old = Packet::new(
            random.bool(),
            header(random.u32(..9999), options),
            random.u32(..1400),
        );
        let new = with(&old, a_notice()).unwrap();
        assert!(new.has_good_checksums());
        assert_eq!(new.0.len(), old.0.len() + 12);
        assert_eq!(new.tcp().1, old.tcp().1);
        assert_eq!(new.segment().found.notice, notice(2..=3));
    }
}

#[test]
fn a_bad_checksum_stays_bad() {
    let mut old = data(4);
    old.0[500] ^= 1;
    assert!(!with(&old, a_notice()).unwrap().has_good_checksums());
}

#[test]
fn a_checksum_that_is_left_to_the_device_comes_out_right() {
    const CHECKSUM: std::ops::Range<usize> = 36..38;
    let mut old = data(4);
    let pseudo = add(sum(&old.0[12..20]), 6 + old.0.len() as u16 - 20);
    old.0[CHECKSUM].copy_from_slice(&pseudo.to_be_bytes());
    let envelope = Envelope {
        is_checksum_partial: true,
        ..old.envelope()
    };
    let mut new = old.rewritten(
        &Segment::parse(&old.0, envelope)
            .unwrap()
            .with(a_notice())
            .unwrap(),
    );
    let finished = !sum(&new.0[20..]);
    new.0[CHECKSUM].copy_from_slice(&finished.to_be_bytes());
    assert!(new.has_good_checksums());
}

#[test]
fn a_verdict_fits_beside_timestamps_and_three_sack_blocks() {
    let old = Packet::new(false, header(0, &sack_options(3)), 0);
    let new = with(&old, Written::Verdict(Verdict::Reordered)).unwrap();
    let known = |packet: &Packet| {
        let all = Vec::from_iter(packet.tcp().0.options_iterator().map_while(Result::ok));
        Vec::from_iter(
            all.into_iter()
                .filter(|option| *option != etherparse::TcpOptionElement::Noop),
        )
    };
    assert_eq!((known(&new), known(&new).len()), (known(&old), 2));
    assert_eq!(new.segment().found.verdict, Some(Verdict::Reordered));
    assert!(new.has_good_checksums());
}

#[test]
fn a_full_option_space_takes_no_notice() {
    let with_blocks = |blocks| Packet::new(false, header(4, &sack_options(blocks)), 100);
    assert!(with(&with_blocks(2), a_notice()).is_some());
    assert!(with(&with_blocks(3), a_notice()).is_none());
}

#[test]
fn no_packet_grows_past_the_mtu() {
    for (is_ipv6, most_bytes) in [(false, 1436), (true, 1416)] {
        let of = |bytes| Packet::new(is_ipv6, header(4, &TIMESTAMPS), bytes);
        assert_eq!(with(&of(most_bytes), a_notice()).unwrap().0.len(), 1500);
        assert!(with(&of(most_bytes + 1), a_notice()).is_none());
    }
}

#[test]
fn a_gso_burst_is_judged_by_its_segments_and_by_ips_limit() {
    let fits = |payload_bytes, gso_bytes| {
        let burst = Packet::new(false, header(4, &TIMESTAMPS), payload_bytes);
        let envelope = Envelope {
            gso_bytes,
            ..burst.envelope()
        };
        Segment::parse(&burst.0, envelope)
            .unwrap()
            .with(a_notice())
            .is_some()
    };
    assert!(fits(10_000, 1436));
    assert!(!fits(10_000, 1437));
    assert!(!fits(65_535 - 52, 1000));
}

#[test]
fn signed_segments_are_left_alone() {
    for (kind, is_signed) in [(19, true), (29, true), (30, false)] {
        let options = [&[1, 1, kind, 18][..], &[0; 16]].concat();
        assert_eq!(
            Packet::new(false, header(4, &options), 100)
                .parse()
                .is_none(),
            is_signed
        );
    }
}

#[test]
fn fragments_and_other_protocols_are_left_alone() {
    for (is_ipv6, offset, byte) in [
        (false, 6, 0x20),
        (false, 7, 1),
        (false, 9, 17),
        (true, 6, 44),
    ] {
        let mut packet = Packet::new(is_ipv6, header(4, &TIMESTAMPS), 100);
        packet.0[offset] = byte;
        assert!(packet.parse().is_none(), "byte {offset} = {byte}");
    }
}

#[test]
fn malformed_lists_are_refused_and_malformed_notices_ignored() {
    for list in [&[253][..], &[253, 0], &[253, 1], &[253, 12, b'R', b'D']] {
        assert_eq!(options::read(list), None, "{list:?}");
    }
    for range in [
        [0, 0, 0, 5, 0, 0, 0, 5],
        [0, 0, 0, 5, 0, 0, 0, 4],
        [0, 0, 0, 0, 0x40, 0, 0, 1],
    ] {
        let list = [&[253, 12, b'R', b'D'][..], &range].concat();
        assert_eq!(options::read(&list).unwrap().notice, None, "{range:?}");
    }
}
