// SPDX-License-Identifier: GPL-2.0

//! RD-TCP, from Sathiaselan and Radzik, "Improving the performance of TCP in the
//! case of packet reordering". Section numbers are the paper's. See docs/rd.md.
//!
//! A [`gateway`] tells the [`receiver`] what it dropped, so every other gap is
//! reordering. The receiver passes its verdict on to the [`sender`].

pub mod bytes;
pub mod dupthresh;
pub mod gateway;
pub mod mailbox;
pub mod options;
pub mod receiver;
pub mod segment;
pub mod sender;
pub mod settings;
pub mod spans;
pub mod table;
