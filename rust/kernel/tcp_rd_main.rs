// SPDX-License-Identifier: GPL-2.0

//! tcp_rd.ko: RD-TCP's gateway, receiver and sender.

// scripts/build/check asks for a newer compiler than the kernel's least.
#[allow(dead_code, unreachable_pub, clippy::incompatible_msrv)]
#[path = "../algorithms/lib.rs"]
mod algorithms;
// Lets the algorithms find each other under `crate::`, as they do on the host.
use algorithms::*;

mod adapter;
mod attached;
mod bindings;
#[allow(dead_code, unreachable_pub, clippy::incompatible_msrv)]
#[path = "../connection/lib.rs"]
mod connection;
#[cfg_attr(freestanding, path = "entry/freestanding.rs")]
#[cfg_attr(not(freestanding), path = "entry/kernel_crate.rs")]
mod entry;
mod exports;
mod fallback;
mod rd;
mod registration;

mod socket;

use algorithms::rd::settings as parameters;
use registration::Entry;

static ALGORITHMS: [Entry; 1] = [Entry::of::<algorithms::rd::sender::Rd, rd::sender::Mailbox>()];

entry::define_module!("tcp_rd", ALGORITHMS);
