// SPDX-License-Identifier: GPL-2.0

//! `pr` and a literal model of Table III, side by side on random paths.

#[path = "../common/mod.rs"]
mod common;
mod model;
mod sender;

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use model::{Mode, Model};
use sender::Sender;
use tcp_pr_algorithms::algorithm::State;
use tcp_pr_algorithms::settings::Settings;

const TICK_US: u64 = 2_000;
const TICKS: u64 = 8_000;

/// Loses, delays and reorders, with outages and a drop-tail limit.
struct Path {
    rng: fastrand::Rng,
    rtt_us: u64,
    skew_us: u64,
    late_share: f64,
    loss_share: f64,
    capacity: usize,
    down_until_us: u64,
    arrivals: BinaryHeap<Reverse<(u64, u32)>>,
}

impl Path {
    fn new(mut rng: fastrand::Rng) -> Self {
        let rtt_us = rng.u64(10_000..80_000);
        Self {
            rtt_us,
            skew_us: rng.u64(0..6 * rtt_us),
            late_share: rng.f64().powi(3),
            loss_share: rng.f64().powi(4) / 10.0,
            capacity: rng.usize(4..50),
            down_until_us: 0,
            arrivals: BinaryHeap::new(),
            rng,
        }
    }

    fn carry(&mut self, now_us: u64, n: u32) {
        if self.rng.u32(..1_000) == 0 {
            self.down_until_us = now_us + self.rng.u64(..4_000_000);
        }
        let is_full = self.arrivals.len() >= self.capacity;
        if is_full || now_us < self.down_until_us || self.rng.f64() < self.loss_share {
            return;
        }
        let skew_us = self.skew_us * u64::from(self.rng.f64() < self.late_share);
        let at_us = now_us + self.rtt_us + skew_us + self.rng.u64(..3_000);
        self.arrivals.push(Reverse((at_us, n)));
    }

    fn next_arrival(&mut self, now_us: u64) -> Option<u32> {
        self.arrivals.peek().filter(|next| next.0 .0 <= now_us)?;
        self.arrivals.pop().map(|Reverse((_, n))| n)
    }
}

fn compare_and_send(
    model: &mut Model,
    sender: &mut Sender,
    path: &mut Path,
    now_us: u64,
    seed: u64,
) {
    let place = ("seed", seed, "us", now_us);
    let status = sender.status();
    let mxrtt = f64::from(status.deadline_us);
    assert!((mxrtt / model.mxrtt - 1.0).abs() < 1e-3, "mxrtt, {place:?}");
    // Or a difference in rounding would now and then move a drop by a tick.
    model.mxrtt = mxrtt;

    assert_eq!(
        f64::from(sender.limits.cwnd),
        model.cwnd(),
        "cwnd, {place:?}"
    );
    assert_eq!(
        sender.limits.ssthresh, model.ssthr as u32,
        "ssthr, {place:?}"
    );
    assert_eq!(
        status.state == State::Waiting,
        model.mode == Mode::Waiting,
        "mode, {place:?}"
    );

    let sent = sender.transmit(now_us);
    assert_eq!(sent, model.flush_cwnd(now_us as f64), "packets, {place:?}");
    sent.into_iter().for_each(|n| path.carry(now_us, n));
}

/// Returns how often each trigger of extreme loss fired alone.
fn run(seed: u64) -> [u32; 3] {
    let mut rng = fastrand::Rng::with_seed(seed);
    let settings = Settings {
        alpha_millionths: rng.choice([500_000, 900_000, 999_000]).unwrap(),
        beta_millionths: rng.u32(1_200_000..4_000_000),
        pr_literal: true,
        backoff_floor_ms: 1_000,
        ..Settings::default()
    };
    let mut path = Path::new(rng);
    let mut sender = Sender::new(&settings, path.rtt_us as u32);
    let mut model = Model::new(
        f64::from(settings.alpha_millionths) / 1e6,
        f64::from(settings.beta_millionths) / 1e6,
        path.rtt_us as f64,
    );

    let mut acked = BTreeSet::new();
    for tick in 1..TICKS {
        let mut now_us = tick * TICK_US;
        model.tick(now_us as f64);
        sender.tick(now_us);
        compare_and_send(&mut model, &mut sender, &mut path, now_us, seed);

        while let Some(n) = path.next_arrival(now_us) {
            now_us += 1;
            if acked.insert(n) {
                model.ack_received(now_us as f64, n);
                sender.ack(now_us, n);
                compare_and_send(&mut model, &mut sender, &mut path, now_us, seed);
            }
        }
    }
    model.triggers
}

#[test]
fn pr_sends_the_same_packets_at_the_same_times_as_table_iii() {
    let mut triggers = [0; 3];
    for seed in 0..100 {
        for (total, count) in triggers.iter_mut().zip(run(seed)) {
            *total += count;
        }
    }
    assert!(
        triggers.iter().all(|&count| count >= 10),
        "too few of some trigger: {triggers:?}"
    );
}
