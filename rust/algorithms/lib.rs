// SPDX-License-Identifier: GPL-2.0

//! Every decision that the modules take, free of kernel types.
//!
//! An [`algorithm::Algorithm`] answers three questions, and takes each answer
//! from a directory of its own: when is a packet lost ([`detector`]), how much
//! may be sent ([`window`]), and what follows a timeout ([`timeout`]).
//!
//! This code runs in softirq context on numbers that a stranger controls, so
//! its arithmetic saturates and its loops are bounded.

#![cfg_attr(not(MODULE), no_std)]
#![forbid(unsafe_code)]
#![warn(missing_docs)]

pub mod algorithm;
#[cfg(not(tcp_rd))]
pub mod dclor;
pub mod detector;
pub mod event;
pub mod fraction;
#[cfg(not(tcp_rd))]
pub mod pr;
#[cfg(not(tcp_rd))]
pub mod pr_bbr;
#[cfg(not(tcp_pr))]
pub mod rd;
pub mod root;
#[cfg(not(tcp_rd))]
pub mod rr;
pub mod settings;
pub mod sweep;
pub mod timeout;
pub mod window;
