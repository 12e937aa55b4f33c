// SPDX-License-Identifier: GPL-2.0

//! When the connection's own timer is set for.

use super::socket::Socket;
use super::NEVER;

pub(super) struct Alarm {
    time_us: u64,
}

impl Default for Alarm {
    fn default() -> Self {
        Self { time_us: NEVER }
    }
}

impl Alarm {
    pub(super) fn is_due(&self, now_us: u64) -> bool {
        self.time_us <= now_us
    }

    /// The timer only ever comes forward: to fire early once per deadline is
    /// cheaper than to move it on every ACK.
    #[inline(always)]
    pub(super) fn set_by(&mut self, socket: &mut impl Socket, time_us: u64) {
        if time_us < self.time_us {
            self.time_us = time_us;
            socket.wake_at(time_us);
        }
    }

    /// A timer that finds the socket locked does nothing but ask the lock's holder to
    /// transmit. That leads here, and the timer fires again as the lock is released.
    #[inline(always)]
    pub(super) fn revive(&self, socket: &mut impl Socket, now_us: u64) {
        if self.is_due(now_us) {
            socket.wake_at(self.time_us);
        }
    }
}
