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

/// Of each algorithm, in search of a matching pair.
const MAX_RUNS: usize = 8;

/// RACK waits for this packet, but TCP counts it as reordered.
fn wake(flow: &mut Connection) {
    first_is_late(flow, 2, ms(110));
}

/// What one connection did.
struct Run {
    /// Ordered by packet, and then by time.
    sent: Vec<Transmission>,
    ssthresh: u32,
    total_retrans: u32,
    stage: String,
}

impl Run {
    fn play(setup: Setup, stage: &str, script: fn(&mut Connection, u64)) -> Self {
        let mut flow = setup.connect();
        if stage == "watching" {
            wake(&mut flow);
        }
        let first = next_packet(&flow);
        script(&mut flow, first);
        flow.deliver_within(ms(10_000));
        let mut sent = flow.trace.transmissions.clone();
        sent.sort_by_key(|sent| (sent.packet, sent.at));
        let info = sockopt::info(&flow.socket);
        Self {
            sent,
            ssthresh: info.tcpi_snd_ssthresh,
            total_retrans: info.tcpi_total_retrans,
            stage: column("state"),
        }
    }

    /// The threshold, and each packet with the round trip in which it left.
    fn outline(&self) -> (u32, Vec<(u64, u128)>) {
        let round = |at: Duration| (at + Setup::RTT / 4).as_micros() / Setup::RTT.as_micros();
        let rounds = self.sent.iter().map(|sent| (sent.packet, round(sent.at)));
        (self.ssthresh, rounds.collect())
    }
}

/// The twin itself has several answers to one script: a tick, or on a slow machine the order of
/// two events, can move a packet to the next round trip. So both algorithms play until a run of
/// ours matches any of the twin's. Returns that pair, or else the last.
fn matching_runs(setup: Setup, stage: &str, script: fn(&mut Connection, u64)) -> [Run; 2] {
    let twin = twin_of(setup.algorithm).expect("a wrapped algorithm");
    let (mut own, mut stock) = (Vec::new(), Vec::new());
    loop {
        for (runs, algorithm) in [(&mut stock, twin), (&mut own, setup.algorithm)] {
            runs.push(Run::play(Setup { algorithm, ..setup }, stage, script));
        }
        let count = own.len();
        let mut pairs = (0..count).flat_map(|i| (0..count).map(move |j| (i, j)));
        let pair = pairs.find(|&(i, j)| own[i].outline() == stock[j].outline());
        if let Some((i, j)) = pair.or((count == MAX_RUNS).then_some((count - 1, count - 1))) {
            return [own.swap_remove(i), stock.swap_remove(j)];
        }
    }
}

/// Plays `script` to both algorithms, in both stages.
#[track_caller]
fn check_like_twin(setup: Setup, script: fn(&mut Connection, u64)) {
    for stage in ["asleep", "watching"] {
        let [own, stock] = matching_runs(setup, stage, script);
        // RACK ignores a retransmission that is acknowledged in less than the least round trip. Its
        // ACK then looks like a duplicate ACK, which wakes the connection.
        let has_resent = own.sent.iter().any(|sent| sent.resent);
        if !(setup.sack && has_resent && own.stage == "watching") {
            check_eq!(own.stage, if setup.sack { stage } else { "asleep" });
        }
        check_eq!(own.ssthresh, stock.ssthresh);
        check_eq!(own.total_retrans, stock.total_retrans);
        check_same(&own.sent, &stock.sent);
    }
}

#[track_caller]
fn check_same(own: &[Transmission], stock: &[Transmission]) {
    let what = |sent: &Transmission| (sent.packet, sent.resent, sent.ecn_capable);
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
