// SPDX-License-Identifier: GPL-2.0

//! When is a packet lost? The parts that several algorithms share.

#[cfg(not(tcp_rd))]
pub mod adaptive;
pub(crate) mod fack;
pub mod sweep;
