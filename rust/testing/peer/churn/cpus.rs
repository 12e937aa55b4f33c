// SPDX-License-Identifier: GPL-2.0
//! The guest's two CPUs.

use nix::sched::{sched_setaffinity, CpuSet};
use nix::unistd::Pid;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::thread;

/// Far fewer instructions than an emulator runs on one CPU before it turns to the other.
const READS_PER_TRY: usize = 10_000;
const ENOUGH_CHANGES: usize = 100;
const MAX_TRIES: usize = 200_000;

/// Keeps this thread on CPU 0 or 1.
pub fn pin(cpu: usize) {
    let mut set = CpuSet::new();
    set.set(cpu).expect("a small number");
    sched_setaffinity(Pid::from_raw(0), &set).expect("this needs two CPUs");
}

/// Whether one CPU can watch the other count. If they take turns, the count stands
/// still while it looks. No clock is involved.
pub fn run_at_once() -> bool {
    let (count, is_done) = (AtomicU64::new(0), AtomicBool::new(false));
    let changes = || {
        let mut last = count.load(Relaxed);
        let reads = (0..READS_PER_TRY).map(|_| count.load(Relaxed));
        reads
            .filter(|&now| std::mem::replace(&mut last, now) != now)
            .count()
    };
    pin(0);
    thread::scope(|scope| {
        scope.spawn(|| {
            pin(1);
            while !is_done.load(Relaxed) {
                count.fetch_add(1, Relaxed);
            }
        });
        let has_seen = (0..MAX_TRIES).any(|_| changes() >= ENOUGH_CHANGES);
        is_done.store(true, Relaxed);
        has_seen
    })
}
