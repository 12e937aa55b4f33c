// SPDX-License-Identifier: GPL-2.0

//! The connection layer on a fake socket.

mod backdating;
mod borrowing;
mod bursts;
mod fake;
mod matching;
mod replies;
mod steady;
mod timeouts;
