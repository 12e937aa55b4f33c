// SPDX-License-Identifier: GPL-2.0

//! TCP-PR's answer to losses that would time Reno out: fall silent for as
//! long, so as to be fair to it. Line numbers are Table III's.

use crate::algorithm::MAX_DEADLINE_US;
use crate::event::Packet;
use crate::settings::Settings;

/// The paper's waituntil, and the rules that set it.
#[derive(Clone, Debug)]
pub struct ExtremeLoss {
    /// 0 while not waiting.
    wait_until_us: u64,
    floor_us: u32,
    enabled: bool,
}

impl ExtremeLoss {
    /// Not waiting.
    pub fn new(settings: &Settings) -> Self {
        Self {
            wait_until_us: 0,
            floor_us: settings.backoff_floor_ms.saturating_mul(1_000),
            enabled: settings.extreme_loss,
        }
    }

    /// Lines 20 and 21. `cwnd` is what the drop of `packet` left.
    pub fn is_triggered(&self, packet: &Packet, burst_drops: u32, cwnd: u32) -> bool {
        if self.enabled {
            burst_drops > cwnd.saturating_add(1) || cwnd < 2 || packet.is_retransmission
        } else {
            // Or it would resend to a dead peer for ever.
            packet.is_retransmission && packet.cwnd_when_sent <= 1
        }
    }

    /// Line 23.
    pub fn backed_off_us(&self, deadline_us: u32) -> u32 {
        deadline_us
            .saturating_mul(2)
            .max(self.floor_us)
            .min(MAX_DEADLINE_US)
    }

    /// Lines 24 and 25.
    pub fn start_wait(&mut self, now_us: u64, wait_us: u32) {
        self.wait_until_us = now_us.saturating_add(wait_us.into());
    }

    /// Line 49.
    pub fn end_wait(&mut self) {
        self.wait_until_us = 0;
    }

    /// waituntil.
    pub fn waits_until_us(&self) -> Option<u64> {
        (self.wait_until_us != 0).then_some(self.wait_until_us)
    }
}
