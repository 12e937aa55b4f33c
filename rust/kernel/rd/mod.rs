// SPDX-License-Identifier: GPL-2.0

//! RD-TCP's three roles, between `c_shim/rd/` and the decisions in `rust/algorithms/rd`.

mod gateway;
mod host;
mod namespace;
mod packet;
pub(crate) mod sender;
mod table;
