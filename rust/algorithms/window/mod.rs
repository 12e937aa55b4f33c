// SPDX-License-Identifier: GPL-2.0

//! How much may be sent?

pub mod aimd;
pub mod bbr;
pub mod memorize;
pub mod validation;
