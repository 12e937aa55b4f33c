// SPDX-License-Identifier: GPL-2.0

//! When is a packet lost?

pub mod adaptive;
pub mod dupthresh;
pub mod marked;
pub mod peak;
