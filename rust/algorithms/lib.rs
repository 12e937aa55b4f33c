// SPDX-License-Identifier: GPL-2.0

//! Every decision that the modules take, free of kernel types.
//!
//! Each algorithm is an [`algorithm::Controller`] in a folder of its own. What two
//! or more of them share is in [`detector`] (when is a packet lost?) and [`window`]
//! (how much may be sent?).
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
#[cfg(not(tcp_pr))]
pub(crate) mod options;
#[cfg(not(tcp_rd))]
pub mod pr;
#[cfg(not(tcp_pr))]
pub mod rd;
#[cfg(not(tcp_rd))]
pub mod rr;
pub mod settings;
pub(crate) mod status;
pub(crate) mod units;
pub mod window;
