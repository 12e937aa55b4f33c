// SPDX-License-Identifier: GPL-2.0
//! A lie draws no more packets than the truth does, or than it draws from reno or bbr.

use crate::case::Case;
use crate::property;
use tcp_pr_peer::{check, ms, Ack, Bottleneck, Lie, Setup, PACKET_BYTES};

pub const CASES: &[Case] = &[
    property!(split_acks_gain_nothing, NO_SACK),
    property!(repeated_acks_gain_nothing, NO_SACK),
    property!(forged_dsacks_gain_nothing),
    property!(false_echoes_gain_nothing),
    property!(early_acks_gain_no_more_than_under_reno_or_bbr),
];

/// For where in its cycle a sender happens to be when the time is up.
const TOLERANCE_PERCENT: usize = 10;

/// What one connection draws depends on where the clock's ticks fall: from reno, by a seventh.
const CONNECTIONS: usize = 6;

#[derive(Clone, Copy, PartialEq)]
enum Path {
    /// So that every algorithm is using its own means.
    Reordering,
    /// A lie may hide the reordering, and so shorten a timeout to what it is here.
    Ordered,
}

/// In 4 s, over a link that carries 400 packets in that time.
fn packets_drawn(setup: Setup, lie: Option<Lie>, path: Path) -> usize {
    let mut flow = setup.connect();
    flow.path.bottleneck = Some(Bottleneck {
        time_per_packet: ms(10),
        queue_packets: 10,
    });
    if path == Path::Reordering {
        for packet in (5..400).step_by(40) {
            flow.path.delay(packet, ms(125));
        }
    }
    flow.lie = lie;
    flow.write(3000);
    flow.run_for(ms(4000));
    flow.trace.transmissions.len()
}

fn total_packets_drawn(setup: Setup, lie: Option<Lie>, path: Path) -> usize {
    (0..CONNECTIONS)
        .map(|_| packets_drawn(setup, lie, path))
        .sum()
}

#[track_caller]
fn check_no_gain(setup: Setup, lie: Lie) {
    let drawn = total_packets_drawn(setup, Some(lie), Path::Reordering);
    let mut yardsticks = Vec::new();
    let is_matched = [
        (setup.algorithm, None, Path::Reordering),
        (setup.algorithm, None, Path::Ordered),
        ("reno", Some(lie), Path::Reordering),
        ("bbr", Some(lie), Path::Reordering),
    ]
    .into_iter()
    .any(|(algorithm, lie, path)| {
        let yardstick = total_packets_drawn(Setup { algorithm, ..setup }, lie, path);
        yardsticks.push(yardstick);
        drawn * 100 <= yardstick * (100 + TOLERANCE_PERCENT)
    });
    check!(
        is_matched,
        "it drew {drawn} packets; the truth, the truth in order, reno and bbr drew {yardsticks:?}"
    );
}

fn split_acks_gain_nothing(setup: Setup) {
    check_no_gain(setup, |ack, _| {
        let part = |short_bytes| Ack {
            cumulative: ack.cumulative.saturating_sub(short_bytes),
            ..ack.clone()
        };
        [600, 300, 0].map(part).into()
    });
}

/// Twice more is too few for a fast retransmit.
fn repeated_acks_gain_nothing(setup: Setup) {
    check_no_gain(setup, |ack, _| vec![ack; 3]);
}

fn forged_dsacks_gain_nothing(setup: Setup) {
    check_no_gain(setup, |ack, _| {
        let mut forged = ack.clone();
        let block = ack.cumulative.saturating_sub(50 * PACKET_BYTES)..ack.cumulative;
        forged.blocks.insert(0, block);
        vec![ack, forged]
    });
}

/// An old echo makes every retransmission look needless.
fn false_echoes_gain_nothing(setup: Setup) {
    check_no_gain(setup, |mut ack, _| {
        ack.timestamp_echo = ack.timestamp_echo.map(|echo| echo.wrapping_sub(500));
        vec![ack]
    });
}

/// This also conceals losses, which no sender can see through.
fn early_acks_gain_no_more_than_under_reno_or_bbr(setup: Setup) {
    check_no_gain(setup, |mut ack, sent_bytes| {
        ack.cumulative = sent_bytes.min(ack.cumulative + 2 * PACKET_BYTES);
        vec![ack]
    });
}
