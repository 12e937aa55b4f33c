// SPDX-License-Identifier: GPL-2.0
//! Assertions about the sender, and the timing they tolerate.

use crate::ms;
use std::panic::{panic_any, Location};
use std::time::Duration;

/// The peer stamps a packet when it reads it, which is after the whole burst has left.
const EARLY: Duration = ms(5);
/// That lag also enters the sender's round trip, and a deadline multiplies it.
const LATE: Duration = ms(15);
/// Two ticks at HZ=250.
const TICK_ROUNDING: Duration = ms(8);

/// Under KASAN and lockdep a packet takes 2 ms, so a burst of 20 takes this long.
const SLOW_MACHINE_SLACK: Duration = ms(45);

/// The panic payload of a failed check. It tells a sender that broke a rule
/// from a test that could not run, which must not satisfy a control.
pub struct Violation(pub String);

#[track_caller]
pub fn violated(message: String) -> ! {
    panic_any(Violation(format!("{}: {message}", Location::caller())))
}

#[macro_export]
macro_rules! check {
    ($condition:expr, $($message:tt)+) => {
        if !$condition {
            $crate::violated(format!($($message)+))
        }
    };
}

#[macro_export]
macro_rules! check_eq {
    ($actual:expr, $expected:expr) => {
        match (&$actual, &$expected) {
            (actual, expected) => $crate::check!(
                *actual == *expected,
                "{} is {actual:?}, not {expected:?}",
                stringify!($actual)
            ),
        }
    };
}

/// For what an ACK or a high-resolution timer sets off.
#[track_caller]
pub fn check_time(actual: Duration, expected: Duration) {
    check_within(actual, expected, LATE);
}

/// For what the kernel's timer wheel sets off: it rounds up by as much as 8/63.
#[track_caller]
pub fn check_timeout(actual: Duration, expected: Duration) {
    check_within(actual, expected, LATE + TICK_ROUNDING + expected * 8 / 63);
}

/// By kselftest's convention.
pub(crate) fn is_machine_slow() -> bool {
    std::env::var("KSFT_MACHINE_SLOW").is_ok_and(|value| value == "yes")
}

#[track_caller]
fn check_within(actual: Duration, expected: Duration, late: Duration) {
    let slack = if is_machine_slow() {
        SLOW_MACHINE_SLACK
    } else {
        Duration::ZERO
    };
    let allowed = expected.saturating_sub(EARLY + slack)..=expected + late + slack;
    check!(
        allowed.contains(&actual),
        "took {actual:.1?}, not {expected:.1?} (allowed: {allowed:.1?})"
    );
}
