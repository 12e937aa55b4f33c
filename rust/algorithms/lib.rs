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
pub mod dclor;
pub mod detector;
pub mod event;
pub mod fraction;
pub mod pr;
pub mod pr_bbr;
pub mod rd;
pub mod root;
pub mod rr;
pub mod settings;
pub mod sweep;
pub mod timeout;
pub mod window;
