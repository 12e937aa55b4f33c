// SPDX-License-Identifier: GPL-2.0
//! Seconds since the start of a run, on the clock that stamps packets.

use nix::sys::time::TimeSpec;
use std::thread;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

#[derive(Clone, Copy)]
pub struct Clock(SystemTime);

impl Clock {
    pub fn start() -> Self {
        Self(SystemTime::now())
    }

    pub fn now_s(self) -> f64 {
        self.0.elapsed().unwrap_or_default().as_secs_f64()
    }

    pub fn stamp_s(self, stamp: TimeSpec) -> f64 {
        let since = (UNIX_EPOCH + Duration::from(stamp)).duration_since(self.0);
        since.unwrap_or_default().as_secs_f64()
    }

    pub fn sleep_until(self, time_s: f64) {
        thread::sleep(Duration::from_secs_f64((time_s - self.now_s()).max(0.0)));
    }
}
