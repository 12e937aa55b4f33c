// SPDX-License-Identifier: GPL-2.0

//! RD-TCP against the paper, on packets that another library builds and checks.

#[path = "../common/mod.rs"]
mod common;
mod egress;
mod gateway;
mod packets;
mod receiver;
mod rewriting;
mod sender;
