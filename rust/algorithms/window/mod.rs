// SPDX-License-Identifier: GPL-2.0

//! How much may be sent? The parts that several algorithms share.

pub mod aimd;
pub(crate) mod hystart;
pub mod reno;
pub mod validation;
