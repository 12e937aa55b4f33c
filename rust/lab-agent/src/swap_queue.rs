// SPDX-License-Identifier: GPL-2.0
//! A drop-tail link in which waiting packets now and then change places.
//! No qdisc does that, so this one runs in user space, behind a TAP device.

use crate::{clock::Clock, swap_gateway::Gateway, workers::Workers};
use anyhow::Result;
use lab_agent::job::Swaps;
use nix::errno::Errno;
use nix::poll::{ppoll, PollFd, PollFlags};
use std::collections::VecDeque;
use std::fs::File;
use std::io::{ErrorKind, Read, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::{os::unix::fs::OpenOptionsExt, sync::Arc};

#[derive(Default)]
pub struct Gauges {
    pub backlog_bytes: AtomicU32,
    pub drops: AtomicU32,
}

pub fn start(tap: File, rate_bps: f64, swaps: Swaps, seed: u64, workers: &Workers) -> Arc<Gauges> {
    let gauges = Arc::new(Gauges::default());
    let shared = gauges.clone();
    workers.spawn(move || carry(tap, rate_bps, swaps, seed, &shared));
    gauges
}

/// Create the device. It lasts as long as the file.
pub fn open_tap(device: &str) -> Result<File> {
    let tap = File::options()
        .read(true)
        .write(true)
        .custom_flags(libc::O_NONBLOCK)
        .open("/dev/net/tun")?;
    let mut request = [0u8; size_of::<libc::ifreq>()];
    request[..device.len()].copy_from_slice(device.as_bytes());
    let flags = (libc::IFF_TAP | libc::IFF_NO_PI) as u16;
    request[libc::IFNAMSIZ..][..2].copy_from_slice(&flags.to_ne_bytes());
    // SAFETY: TUNSETIFF reads and writes one `ifreq`, which is the size of `request`.
    let status = unsafe { libc::ioctl(tap.as_raw_fd(), libc::TUNSETIFF, request.as_mut_ptr()) };
    Errno::result(status)?;
    Ok(tap)
}

/// While the link is busy, what arrives can wait in the device until the next
/// departure or swap. That saves a third of the system calls.
fn carry(mut tap: File, rate_bps: f64, swaps: Swaps, seed: u64, gauges: &Gauges) -> Result<()> {
    let clock = Clock::start();
    let mut random = fastrand::Rng::with_seed(seed);
    let mut queue: VecDeque<Vec<u8>> = VecDeque::new();
    let mut head_began_s = 0.0;
    let mut next_swap_s = swaps.every_s;
    let mut gateway = swaps.is_gateway.then(Gateway::default);
    loop {
        let head_ends_s = queue
            .front()
            .map(|head| head_began_s + head.len() as f64 * 8.0 / rate_bps);
        let now_s = if let Some(end_s) = head_ends_s {
            let wake_s = end_s.min(next_swap_s);
            clock.sleep_until(wake_s);
            wake_s
        } else {
            wait_for_frame(&tap)?;
            head_began_s = clock.now_s();
            head_began_s
        };

        while let Some(mut frame) = read_frame(&mut tap)? {
            let is_full = queue.len() >= swaps.queue_packets as usize;
            if let Some(gateway) = &mut gateway {
                gateway.on_enqueue(now_s, &mut frame, is_full);
            }
            if is_full {
                gauges.drops.fetch_add(1, Relaxed);
            } else {
                gauges.backlog_bytes.fetch_add(frame.len() as u32, Relaxed);
                queue.push_back(frame);
            }
        }

        if head_ends_s.is_some_and(|end_s| end_s <= now_s) {
            let head = queue.pop_front().unwrap_or_default();
            gauges.backlog_bytes.fetch_sub(head.len() as u32, Relaxed);
            tap.write_all(&head)?;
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

fn wait_for_frame(tap: &File) -> Result<()> {
    let mut readable = [PollFd::new(tap.as_fd(), PollFlags::POLLIN)];
    match ppoll(&mut readable, None, None) {
        Ok(_) | Err(Errno::EINTR) => Ok(()),
        Err(error) => Err(error.into()),
    }
}

fn read_frame(tap: &mut File) -> Result<Option<Vec<u8>>> {
    let mut buffer = [0; 2048];
    match tap.read(&mut buffer) {
        Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(None),
        length => Ok(Some(buffer[..length?].to_vec())),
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
