// SPDX-License-Identifier: GPL-2.0

//! What follows a timeout?

pub mod extreme_loss;
pub mod probe;
pub mod sampling;
