// SPDX-License-Identifier: GPL-2.0

#![no_main]

#[path = "../../connection/tests/fake"]
#[allow(dead_code, reason = "the other tests use the rest")]
mod fake {
    pub mod socket;
}
#[path = "../../connection/tests/wrapper/hooks.rs"]
mod hooks;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    hooks::check(bytes);
});
