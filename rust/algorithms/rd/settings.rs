// SPDX-License-Identifier: GPL-2.0

//! The parameters of tcp_rd.ko.

use crate::settings::Parameter;

/// The parameters' values, as a connection reads them when it starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Settings {
    /// The paper's k: how many more duplicate ACKs a reordered packet is given.
    pub k: u32,
    /// How far k may grow when that proves too few.
    pub max_k: u32,
}

/// In the order of the fields of [`Settings`]. The default of `max_k` is that of
/// `tcp_max_reordering`.
pub const PARAMETERS: [Parameter; 2] = [
    Parameter::whole(3, 0, 1000, c"k must be a whole number from 0 to 1000"),
    Parameter::whole(300, 0, 1000, c"max_k must be a whole number from 0 to 1000"),
];

impl Settings {
    /// Collects the value of each of [`PARAMETERS`], in order.
    pub fn from_values([k, max_k]: [u32; PARAMETERS.len()]) -> Self {
        Self { k, max_k }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self::from_values(PARAMETERS.map(|parameter| parameter.default))
    }
}
