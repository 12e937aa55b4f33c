// SPDX-License-Identifier: GPL-2.0
//! What the lab and its agent say to each other. Both are built together, so
//! these types are not a stable format.

pub mod job;
pub mod outcome;
pub mod statistics;
