// SPDX-License-Identifier: GPL-2.0

//! `pr` with a stand-in for the kernel around it.

use crate::common::deliver;
use std::collections::{BTreeMap, BTreeSet};

use tcp_pr_algorithms::algorithm::{Controller, Limits, Status, Timeout};
use tcp_pr_algorithms::detector::sweep::{declare_overdue_lost, Suspects};
use tcp_pr_algorithms::event::{Ack, Event, Flight, Packet, Signal, Start};
use tcp_pr_algorithms::pr::Pr;
use tcp_pr_algorithms::settings::Settings;

#[derive(Default)]
struct Scoreboard {
    in_flight: Vec<(u32, Packet)>,
    lost: BTreeSet<u32>,
}

impl Suspects for Scoreboard {
    fn first(&mut self) -> Option<Packet> {
        self.in_flight.first().map(|&(_, packet)| packet)
    }

    fn declare_first_lost(&mut self) {
        self.lost.insert(self.in_flight.remove(0).0);
    }
}

pub struct Sender {
    pr: Pr,
    pub limits: Limits,
    board: Scoreboard,
    sent_us: BTreeMap<u32, u64>,
}

impl Sender {
    pub fn new(settings: &Settings, rtt_us: u32) -> Self {
        let start = Start {
            rtt_us: Some(rtt_us),
            ..Start::default()
        };
        let limits = Limits {
            cwnd: 1,
            ssthresh: u32::MAX,
        };
        Self {
            pr: Pr::new(settings, &start, limits),
            limits,
            board: Scoreboard::default(),
            sent_us: BTreeMap::new(),
        }
    }

    pub fn status(&self) -> Status {
        self.pr.status()
    }

    pub fn tick(&mut self, now_us: u64) {
        // The paper's receiver never delays an ACK.
        let flight = Flight {
            beyond_gap: 1,
            ..Flight::default()
        };
        self.limits =
            declare_overdue_lost(&mut self.pr, now_us, &mut self.board, &flight, self.limits);
        if matches!(self.pr.policy().timeout, Timeout::At { time_us } if time_us <= now_us) {
            self.board
                .lost
                .extend(self.board.in_flight.drain(..).map(|(n, _)| n));
            deliver(
                &mut self.pr,
                Event::Signal {
                    now_us,
                    signal: Signal::Timeout,
                },
                &mut self.limits,
            );
        }
    }

    pub fn ack(&mut self, now_us: u64, n: u32) {
        self.board.in_flight.retain(|&(k, _)| k != n);
        self.board.lost.remove(&n);
        let ack = Ack {
            now_us,
            delivered: 1,
            slowest_rtt_us: (now_us - self.sent_us[&n]) as u32,
            in_flight: self.board.in_flight.len() as u32,
            oldest_sent_us: self.board.first().map(|packet| packet.sent_us),
            cwnd_limited: true,
            ..Ack::default()
        };
        deliver(&mut self.pr, Event::Ack(&ack), &mut self.limits);
    }

    /// Fills the window, and returns what that sent.
    pub fn transmit(&mut self, now_us: u64) -> Vec<u32> {
        let mut sent = Vec::new();
        while self.board.in_flight.len() < self.limits.cwnd as usize {
            let n = self
                .board
                .lost
                .pop_first()
                .unwrap_or(self.sent_us.len() as u32);
            let packet = Packet {
                sent_us: now_us,
                cwnd_when_sent: self.limits.cwnd,
                end_seq: n,
                segments: 1,
                is_retransmission: self.sent_us.insert(n, now_us).is_some(),
            };
            self.board.in_flight.push((n, packet));
            sent.push(n);
        }
        sent
    }
}
