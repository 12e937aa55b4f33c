// SPDX-License-Identifier: GPL-2.0

//! A closed loop over a link of 1,000 packets a second and 40 ms.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fastrand::Rng;
use tcp_pr_algorithms::algorithm::Controller;

use crate::sender::{Sender, Tally};

pub const RTT_US: u64 = 40_000;
const STEP_US: u64 = 50;
const WARM_UP_US: u64 = 5_000_000;
const END_US: u64 = 25_000_000;
const BUCKET_PACKETS: u64 = 30;

#[derive(Clone, Copy)]
pub struct Link {
    /// At the end of the warm-up, it changes to the second.
    pub packet_us: [u64; 2],
    pub queue_us: u64,
    pub mark_us: u64,
    /// A policer before the queue passes one packet in this time.
    pub token_us: u64,
    pub loss: f64,
    pub duplicates: f64,
    pub late_share: f64,
    pub lateness_us: u64,
    /// Whether a late packet is late by anything up to that.
    pub lateness_varies: bool,
    /// The most in flight that the receiver allows.
    pub window: u32,
    /// Added to the round trip at the end of the warm-up.
    pub detour_us: u64,
    /// Whether a late packet goes untimed, as when its ACK is overtaken.
    pub hides_lateness: bool,
}

pub const PLAIN: Link = Link {
    packet_us: [1_000; 2],
    queue_us: 100_000,
    mark_us: u64::MAX,
    token_us: 0,
    loss: 0.0,
    duplicates: 0.0,
    late_share: 0.5,
    lateness_us: 0,
    lateness_varies: false,
    window: u32::MAX,
    detour_us: 0,
    hides_lateness: false,
};

/// Of the time after the warm-up. Shares are of the packets sent.
#[derive(Debug, Default)]
pub struct Outcome {
    /// How much of the time the link was busy.
    pub utilization: f64,
    pub queue_ms: f64,
    pub overflow: f64,
    pub policed: f64,
    pub spurious: f64,
    /// The mean time from a packet to its first copy.
    pub resend_ms: f64,
    /// Of the whole run.
    pub tally: Tally,
}

#[derive(Default)]
struct Bottleneck {
    free_us: u64,
    /// When the policer's bucket will be full again.
    refilled_us: u64,
    /// When each ACK comes, for which packet, and whether it echoes a mark.
    acks: BinaryHeap<Reverse<(u64, u32, bool)>>,
    sent: f64,
    sums: Outcome,
}

impl Bottleneck {
    fn carry(&mut self, link: &Link, now_us: u64, seq: u32, rng: &mut Rng) {
        let is_measured = now_us >= WARM_UP_US;
        let wait_us = self.free_us.saturating_sub(now_us);
        self.sent += 1.0;
        self.sums.queue_ms += wait_us as f64 / 1e3;
        if self.refilled_us > now_us + BUCKET_PACKETS * link.token_us {
            self.sums.policed += 1.0;
            return;
        }
        self.refilled_us = self.refilled_us.max(now_us) + link.token_us;
        if wait_us > link.queue_us {
            self.sums.overflow += 1.0;
            return;
        }
        let packet_us = link.packet_us[usize::from(is_measured)];
        self.free_us = self.free_us.max(now_us) + packet_us;
        self.sums.utilization += packet_us as f64;
        let lateness_us = match link.lateness_varies {
            true => rng.u64(..=link.lateness_us),
            false => link.lateness_us,
        };
        let answer_us = self.free_us
            + RTT_US
            + link.detour_us * u64::from(is_measured)
            + lateness_us * u64::from(rng.f64() < link.late_share);
        let arrivals = u8::from(rng.f64() >= link.loss) + u8::from(rng.f64() < link.duplicates);
        for _ in 0..arrivals {
            (self.acks).push(Reverse((answer_us, seq, wait_us > link.mark_us)));
        }
    }
}

pub fn run<C: Controller<Settings: Default>>(link: Link) -> Outcome {
    let mut rng = Rng::with_seed(1);
    let mut sender = Sender::<C>::new(link.window, link.hides_lateness);
    let (mut path, mut next_send_us) = (Bottleneck::default(), 0u64);
    let mut warm = Tally::default();
    for now_us in (STEP_US..END_US).step_by(STEP_US as usize) {
        if now_us == WARM_UP_US {
            (path.sent, path.sums, warm) = (0.0, Outcome::default(), sender.tally);
        }
        while let Some(&Reverse((_, seq, is_marked))) =
            path.acks.peek().filter(|next| next.0 .0 <= now_us)
        {
            path.acks.pop();
            sender.on_arrival(now_us, seq, is_marked);
        }
        sender.find_losses(now_us);
        if let Some(seq) = (now_us >= next_send_us)
            .then(|| sender.send(now_us))
            .flatten()
        {
            next_send_us = next_send_us.max(now_us - STEP_US) + sender.segment_time_us();
            path.carry(&link, now_us, seq, &mut rng);
        }
    }
    let (sums, tally) = (path.sums, sender.tally);
    Outcome {
        utilization: sums.utilization / (END_US - WARM_UP_US) as f64,
        queue_ms: sums.queue_ms / path.sent,
        overflow: sums.overflow / path.sent,
        policed: sums.policed / path.sent,
        spurious: f64::from(tally.spurious - warm.spurious) / path.sent,
        resend_ms: (tally.resend_us - warm.resend_us) as f64
            / 1e3
            / f64::from(tally.resent - warm.resent),
        tally,
    }
}
