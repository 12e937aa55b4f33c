// SPDX-License-Identifier: GPL-2.0

//! Table III with real lists and floats, line for line. Where `pr` departs from
//! the paper on purpose, the model does too, and says so.

use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    SlowStart,
    Avoidance,
    Waiting,
}

pub struct Model {
    alpha: f64,
    beta: f64,
    pub mode: Mode,
    cwnd: f64,
    pub ssthr: f64,
    srtt: f64,
    pub mxrtt: f64,
    waituntil: f64,
    cburst: u32,
    next_new: u32,
    to_be_sent: BTreeSet<u32>,
    to_be_ack: BTreeSet<u32>,
    pub memorize: BTreeSet<u32>,
    time: BTreeMap<u32, f64>,
    cwnd_of: BTreeMap<u32, f64>,
    retransmitted: BTreeSet<u32>,
    /// What was in flight when the wait began and is still unacknowledged.
    awaited: BTreeSet<u32>,
    /// How often each trigger of lines 20 and 21 was the only one to fire.
    pub triggers: [u32; 3],
}

impl Model {
    /// Lines 1 to 7.
    pub fn new(alpha: f64, beta: f64, srtt: f64) -> Self {
        Self {
            alpha,
            beta,
            mode: Mode::SlowStart,
            cwnd: 1.0,
            ssthr: f64::INFINITY,
            srtt,
            mxrtt: beta * srtt,
            waituntil: f64::INFINITY,
            cburst: 0,
            next_new: 0,
            to_be_sent: BTreeSet::new(),
            to_be_ack: BTreeSet::new(),
            memorize: BTreeSet::new(),
            time: BTreeMap::new(),
            cwnd_of: BTreeMap::new(),
            retransmitted: BTreeSet::new(),
            awaited: BTreeSet::new(),
            triggers: [0; 3],
        }
    }

    /// Departure: Linux counts the window in whole packets.
    pub fn cwnd(&self) -> f64 {
        (self.cwnd + 1e-9).floor()
    }

    pub fn tick(&mut self, time: f64) {
        let mut oldest_first: Vec<u32> = self.to_be_ack.iter().copied().collect();
        oldest_first.sort_by(|a, b| self.time[a].total_cmp(&self.time[b]));
        for n in oldest_first {
            if time >= self.time[&n] + self.mxrtt {
                self.drop_detected(time, n);
            }
        }
        if time >= self.waituntil {
            self.end_wait();
        }
    }

    /// Lines 8 to 25.
    fn drop_detected(&mut self, time: f64, n: u32) {
        self.to_be_ack.remove(&n);
        self.to_be_sent.insert(n);
        if self.mode == Mode::Waiting {
            return;
        }
        if !self.memorize.contains(&n) {
            self.memorize = self.to_be_ack.clone();
            self.cburst = 1;
            if self.cwnd_of[&n] > 1.0 {
                self.cwnd = (self.cwnd_of[&n] / 2.0).floor();
                self.ssthr = self.cwnd;
            }
        } else {
            self.memorize.remove(&n);
            self.cburst += 1;
        }
        let triggers = [
            f64::from(self.cburst) > self.cwnd() + 1.0,
            self.cwnd() < 2.0,
            self.retransmitted.contains(&n),
        ];
        if triggers.contains(&true) {
            self.cwnd = 1.0;
            // Departure: the back-off has a cap.
            self.mxrtt = (2.0 * self.mxrtt).clamp(1e6, 60e6);
            self.waituntil = time + self.mxrtt;
            self.mode = Mode::Waiting;
            self.awaited = &self.to_be_ack | &BTreeSet::from([n]);
        }
        if let [only] = (0..3).filter(|&i| triggers[i]).collect::<Vec<_>>()[..] {
            self.triggers[only] += 1;
        }
    }

    /// Lines 26 to 37.
    pub fn ack_received(&mut self, time: f64, n: u32) {
        self.to_be_ack.remove(&n);
        self.memorize.remove(&n);
        self.to_be_sent.remove(&n);
        if self.mode == Mode::Waiting {
            // Departure: the wait ends once nothing is left to wait for.
            self.awaited.remove(&n);
            if self.awaited.is_empty() {
                self.end_wait();
            }
            return;
        }
        self.srtt = (self.alpha.powf(1.0 / self.cwnd()) * self.srtt).max(time - self.time[&n]);
        self.mxrtt = self.beta * self.srtt;
        if self.memorize.is_empty() {
            self.cburst = 0;
            if self.mode == Mode::SlowStart && self.cwnd() + 1.0 <= self.ssthr {
                self.cwnd += 1.0;
            } else {
                self.mode = Mode::Avoidance;
                self.cwnd += 1.0 / self.cwnd();
            }
        }
    }

    /// Lines 39 to 44. Returns what was sent.
    pub fn flush_cwnd(&mut self, time: f64) -> Vec<u32> {
        let mut sent = Vec::new();
        while self.mode != Mode::Waiting && self.cwnd() > self.to_be_ack.len() as f64 {
            let k = self.to_be_sent.pop_first().unwrap_or_else(|| {
                self.next_new += 1;
                self.next_new - 1
            });
            self.to_be_ack.insert(k);
            if self.time.insert(k, time).is_some() {
                self.retransmitted.insert(k);
            }
            self.cwnd_of.insert(k, self.cwnd());
            sent.push(k);
        }
        sent
    }

    /// Lines 45 to 49. Line 45 names only `memorize`, but line 47 would then
    /// lose the packets that were sent after the snapshot.
    fn end_wait(&mut self) {
        self.to_be_sent.append(&mut self.to_be_ack);
        self.memorize.clear();
        self.mode = Mode::SlowStart;
        self.waituntil = f64::INFINITY;
    }
}
