// SPDX-License-Identifier: GPL-2.0

#![no_main]

#[path = "../../algorithms/tests/fuzzed/events.rs"]
mod events;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| events::check(bytes));
