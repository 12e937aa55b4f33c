// SPDX-License-Identifier: GPL-2.0

//! The parameters of tcp_rd.ko.

use crate::settings::{parameters, Parameter};

parameters! {
    /// The paper's k: how many more duplicate ACKs a reordered packet is given.
    k as k: u32 = Parameter::whole(3, 0, 1000, c"k must be a whole number from 0 to 1000");
    /// How far k may grow when that proves too few. The default is that of
    /// `tcp_max_reordering`.
    max_k as max_k: u32 =
        Parameter::whole(300, 0, 1000, c"max_k must be a whole number from 0 to 1000");
}
