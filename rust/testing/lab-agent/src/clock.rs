// SPDX-License-Identifier: GPL-2.0
//! Seconds since the start of a run, on the clock that stamps packets.

use nix::errno::Errno;
use nix::sys::time::TimeSpec;
use nix::time::{clock_nanosleep, ClockId, ClockNanosleepFlags};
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

    /// In one system call, since those are what a simulated guest is slow at.
    pub fn sleep_until(self, time_s: f64) {
        let end = self.0 + Duration::from_secs_f64(time_s.max(0.0));
        let end = end.duration_since(UNIX_EPOCH).unwrap_or_default().into();
        let flags = ClockNanosleepFlags::TIMER_ABSTIME;
        while clock_nanosleep(ClockId::CLOCK_REALTIME, flags, &end) == Err(Errno::EINTR) {}
    }
}
