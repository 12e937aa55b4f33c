// SPDX-License-Identifier: GPL-2.0
//! A drop-tail link that delivers only when a recording says that it could.
//! No qdisc does that, so this one runs in user space, behind a TAP device.

use crate::{clock::Clock, tap::Tap};
use anyhow::Result;
use lab_agent::job::Recording;
use std::{collections::VecDeque, sync::OnceLock};

/// What one chance delivers. It does not count Ethernet headers.
const CHANCE_BYTES: usize = 1500;

/// The recording begins once `start` is set. Until then everything passes.
pub fn carry(
    tap: &Tap,
    recording: &Recording,
    limit_packets: u32,
    start: &OnceLock<Clock>,
) -> Result<()> {
    let mut queue = VecDeque::new();
    let clock = loop {
        tap.wait()?;
        if let Some(&clock) = start.get() {
            break clock;
        }
        while let Some(frame) = tap.receive()? {
            tap.enqueue(&mut queue, limit_packets, frame);
            tap.send_head(&mut queue)?;
        }
    };
    let mut idle_until_s = clock.now_s();
    // A chance can serve several small packets, or the start of the next one.
    let mut credit_bytes = 0;
    for (time_s, chances) in recording.replay() {
        if time_s < idle_until_s {
            continue;
        }
        clock.sleep_until(time_s);
        while let Some(frame) = tap.receive()? {
            tap.enqueue(&mut queue, limit_packets, frame);
        }
        let was_idle = queue.is_empty();
        credit_bytes += chances as usize * CHANCE_BYTES;
        while let Some(head) = queue.front() {
            let packet_bytes = head.len() - libc::ETH_HLEN as usize;
            if packet_bytes > credit_bytes {
                break;
            }
            credit_bytes -= packet_bytes;
            tap.send_head(&mut queue)?;
        }
        if queue.is_empty() {
            credit_bytes = 0;
        }
        if was_idle {
            tap.wait()?;
            idle_until_s = clock.now_s();
        }
    }
    Ok(())
}
