// SPDX-License-Identifier: GPL-2.0

//! The connection layer on a fake socket.

mod backdating;
mod borrowing;
mod fake;
mod steady;
mod timeouts;
mod wrapper;
