// SPDX-License-Identifier: GPL-2.0

//! tcp_pr.ko: TCP congestion control for paths that reorder packets.

// scripts/build/check asks for a newer compiler than the kernel's least.
#[allow(dead_code, unreachable_pub, clippy::incompatible_msrv)]
#[path = "../algorithms/lib.rs"]
mod algorithms;
// Lets the algorithms find each other under `crate::`, as they do on the host.
use algorithms::*;

mod adapter;
mod attached;
mod bindings;
#[allow(unreachable_pub, clippy::incompatible_msrv)]
#[path = "../connection/lib.rs"]
mod connection;
#[cfg_attr(freestanding, path = "entry/freestanding.rs")]
#[cfg_attr(not(freestanding), path = "entry/kernel_crate.rs")]
mod entry;
mod exports;
mod fallback;
mod memory;
mod registration;
mod socket;
mod wrapper;

use registration::Entry;
use settings as parameters;

static ALGORITHMS: [Entry; 3] = [
    Entry::of::<pr::Pr, ()>(),
    Entry::of::<rr::Rr<memory::AtomicAllocation>, ()>(),
    Entry::of::<dclor::Dclor, ()>(),
];

entry::define_module!("tcp_pr", ALGORITHMS);
