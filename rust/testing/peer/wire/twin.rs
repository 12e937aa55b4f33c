// SPDX-License-Identifier: GPL-2.0
//! Asleep and watching, a wrapped algorithm sends what the kernel's own does, when it does.

use crate::case::Case;
use crate::flight::{first_is_late, next_packet, twin_of};
use crate::property;
use crate::table::column;
use std::time::Duration;
use tcp_pr_peer::{check, check_eq, check_timeout, ms, sockopt};
use tcp_pr_peer::{Bottleneck, Connection, Setup, Transmission};

#[rustfmt::skip]
pub const CASES: &[Case] = &[
    property!(losses_are_answered_as_by_the_twin, NO_SACK, GSO, GSO_NO_SACK, DELAYED_ACKS),
    property!(marks_are_answered_as_by_the_twin, NO_SACK, GSO),
    property!(a_policer_is_answered_as_by_the_twin, NO_SACK, GSO),
    property!(a_lost_tail_and_idle_time_are_answered_as_by_the_twin, NO_SACK, GSO),
];

pub const FALLBACK_CASES: &[Case] = &[property!(without_ecn_it_falls_back_as_its_twin_does, GSO)];

/// RACK waits for this packet, but TCP counts it as reordered.
fn wake(flow: &mut Connection) {
    first_is_late(flow, 2, ms(110));
}

/// Plays `script` to both algorithms, in both stages.
#[track_caller]
fn check_like_twin(setup: Setup, script: fn(&mut Connection, u64)) {
    let twin = twin_of(setup.algorithm).expect("a wrapped algorithm");
    for stage in ["asleep", "watching"] {
        let play = |algorithm| {
            let mut flow = Setup { algorithm, ..setup }.connect();
            if stage == "watching" {
                wake(&mut flow);
            }
            let first = next_packet(&flow);
            script(&mut flow, first);
            flow.deliver_within(ms(10_000));
            let info = sockopt::info(&flow.socket);
            let limits = (info.tcpi_snd_ssthresh, info.tcpi_total_retrans);
            (flow.trace.transmissions.clone(), limits, column("state"))
        };
        let (mut stock, mut own) = (play(twin), play(setup.algorithm));
        // The twin's own answer depends on where the kernel's ticks fall, now and then by a packet.
        for _ in 0..3 {
            if own.1 != stock.1 || rounds(&own.0) != rounds(&stock.0) {
                (stock, own) = (play(twin), play(setup.algorithm));
            }
        }
        // RACK ignores a retransmission that is acknowledged in less than the least round trip. Its
        // ACK then looks like a duplicate ACK, which wakes the connection.
        let has_resent = own.0.iter().any(|sent| sent.resent);
        if !(setup.sack && has_resent && own.2 == "watching") {
            check_eq!(own.2, if setup.sack { stage } else { "asleep" });
        }
        check_eq!(own.1, stock.1);
        check_same(&own.0, &stock.0);
    }
}

/// The round trip in which each packet left.
fn rounds(trace: &[Transmission]) -> Vec<u128> {
    let round =
        |sent: &Transmission| (sent.at + Setup::RTT / 4).as_micros() / Setup::RTT.as_micros();
    trace.iter().map(round).collect()
}

#[track_caller]
fn check_same(own: &[Transmission], stock: &[Transmission]) {
    let what = |sent: &Transmission| (sent.packet, sent.resent, sent.ecn_capable);
    let sorted = |trace: &[Transmission]| {
        let mut trace = trace.to_vec();
        trace.sort_by_key(|sent| (sent.packet, sent.at));
        trace
    };
    let (own, stock) = (sorted(own), sorted(stock));
    check_eq!(
        Vec::from_iter(own.iter().map(what)),
        Vec::from_iter(stock.iter().map(what))
    );
    // Either time may be the one that the timer wheel rounded up.
    for (own, stock) in own.iter().zip(stock) {
        check_timeout(own.at.max(stock.at), own.at.min(stock.at));
    }
}

/// It ends before bbr first draws a random number.
fn lose_some(flow: &mut Connection, first: u64) {
    flow.path.lose([3, 3, 14, 15].map(|packet| first + packet));
    flow.write(40);
}

fn losses_are_answered_as_by_the_twin(setup: Setup) {
    check_like_twin(setup, lose_some);
}

fn marks_are_answered_as_by_the_twin(setup: Setup) {
    check_like_twin(Setup { ecn: true, ..setup }, |flow, first| {
        flow.path.mark([4, 5, 30].map(|packet| first + packet));
        flow.write(70);
    });
}

/// A bucket of eight packets, which takes a round trip to fill.
fn a_policer_is_answered_as_by_the_twin(setup: Setup) {
    check_like_twin(setup, |flow, _| {
        flow.path.bottleneck = Some(Bottleneck {
            time_per_packet: Duration::from_micros(12_500),
            queue_packets: 7,
        });
        flow.write(16);
    });
}

fn a_lost_tail_and_idle_time_are_answered_as_by_the_twin(setup: Setup) {
    check_like_twin(setup, |flow, first| {
        flow.path.lose([first + 28, first + 29]);
        flow.write(30);
        flow.run_for(ms(4000));
        flow.write(30);
    });
}

fn without_ecn_it_falls_back_as_its_twin_does(setup: Setup) {
    let setup = Setup {
        ecn: false,
        ..setup
    };
    check_like_twin(setup, lose_some);
    let mut flow = setup.connect();
    check_eq!(flow.algorithm(), "pr_dctcp-reno");
    crate::flight::show_reordering(&mut flow);
    check_eq!(column("state"), "in-charge");
    let mut sent = flow.trace.transmissions.iter();
    check!(sent.all(|sent| !sent.ecn_capable), "it goes on using ECN");
}
