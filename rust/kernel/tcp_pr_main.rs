// SPDX-License-Identifier: GPL-2.0

//! tcp_pr.ko: TCP congestion control for paths that reorder packets.

use kernel::prelude::*;

#[allow(dead_code, unreachable_pub)]
#[path = "../algorithms/lib.rs"]
mod algorithms;
// Lets the algorithms find each other under `crate::`, as they do on the host.
use algorithms::*;

mod adapter;
mod bindings;
mod exports;
mod flow;
mod memory;
mod registration;
mod sent;
mod socket;

use registration::{Entry, Registration};

module! {
    type: TcpPr,
    name: "tcp_pr",
    description: "TCP congestion control for paths that reorder packets",
    license: "GPL",
}

static ALGORITHMS: [Entry; 4] = [
    Entry::of::<pr::Pr>(),
    Entry::of::<pr_bbr::PrBbr>(),
    Entry::of::<rr::Rr<memory::AtomicAllocation>>(),
    Entry::of::<dclor::Dclor>(),
];

struct TcpPr(#[allow(dead_code)] Registration);

impl kernel::Module for TcpPr {
    fn init(_: &'static ThisModule) -> Result<Self> {
        Registration::new(&ALGORITHMS)
            .map(Self)
            .map_err(Error::from_errno)
    }
}
