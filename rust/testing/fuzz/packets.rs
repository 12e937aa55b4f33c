// SPDX-License-Identifier: GPL-2.0

#![no_main]

#[path = "../../algorithms/tests/fuzzed/packets.rs"]
mod packets;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| packets::check(bytes));
