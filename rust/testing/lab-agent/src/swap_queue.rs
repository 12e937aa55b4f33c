// SPDX-License-Identifier: GPL-2.0
//! A drop-tail link in which waiting packets now and then change places.
//! No qdisc does that, so this one runs in user space, behind a TAP device.

use crate::{clock::Clock, swap_gateway::Gateway, tap::Tap};
use anyhow::Result;
use lab_agent::job::Swaps;
use std::collections::VecDeque;

/// While the link is busy, what arrives can wait in the device until the next
/// departure or swap. That saves a third of the system calls.
pub fn carry(tap: &Tap, swaps: Swaps, seed: u64) -> Result<()> {
    let clock = Clock::start();
    let mut random = fastrand::Rng::with_seed(seed);
    let mut queue: VecDeque<Vec<u8>> = VecDeque::new();
    let mut head_began_s = 0.0;
    let mut next_swap_s = swaps.every_s;
    let mut gateway = swaps.is_gateway.then(Gateway::default);
    loop {
        let head_ends_s = queue
            .front()
            .map(|head| head_began_s + head.len() as f64 * 8.0 / swaps.rate_bps);
        let now_s = if let Some(end_s) = head_ends_s {
            let wake_s = end_s.min(next_swap_s);
            clock.sleep_until(wake_s);
            wake_s
        } else {
            tap.wait()?;
            head_began_s = clock.now_s();
            head_began_s
        };

        while let Some(mut frame) = tap.receive()? {
            let is_full = queue.len() >= swaps.queue_packets as usize;
            if let Some(gateway) = &mut gateway {
                gateway.on_enqueue(now_s, &mut frame, is_full);
            }
            tap.enqueue(&mut queue, swaps.queue_packets, frame);
        }

        if head_ends_s.is_some_and(|end_s| end_s <= now_s) {
            tap.send_head(&mut queue)?;
            head_began_s = now_s;
        }
        if now_s >= next_swap_s {
            // A swap that fell due while the link was idle found nothing to move.
            if head_ends_s.is_some() {
                swap(&mut queue, swaps.count, &mut random);
            }
            next_swap_s += (((now_s - next_swap_s) / swaps.every_s).floor() + 1.0) * swaps.every_s;
        }
    }
}

/// The head is on the wire already, and stays.
fn swap<T>(queue: &mut VecDeque<T>, count: u32, random: &mut fastrand::Rng) {
    let waiting = queue.len().saturating_sub(1);
    if waiting < 2 {
        return;
    }
    for _ in 0..count {
        let first = random.usize(..waiting);
        let second = (first + random.usize(1..waiting)) % waiting;
        queue.swap(1 + first, 1 + second);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn one_swap_moves_exactly_two_waiting_packets() {
        for seed in 0..50 {
            let mut queue = (0..4).collect();
            super::swap(&mut queue, 1, &mut fastrand::Rng::with_seed(seed));
            assert_eq!(queue[0], 0);
            assert_eq!((0..4).filter(|&place| queue[place] != place).count(), 2);
        }
    }
}
