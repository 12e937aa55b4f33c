// SPDX-License-Identifier: GPL-2.0

//! How much may be sent?

pub mod aimd;
pub mod bbr;
pub mod limited_transmit;
pub mod memorize;
pub mod reno;
pub mod validation;
