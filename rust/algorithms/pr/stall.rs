// SPDX-License-Identifier: GPL-2.0

//! Tells a stall from a longer route. Both stop the ACK clock and then give long round
//! trips, which raise the peak. Only a packet sent afterwards shows which it was.

use crate::event::Ack;

#[derive(Clone, Debug)]
pub(super) enum Stall {
    None,
    /// The ACK clock stands still.
    Stopped {
        peak_before_us: u32,
    },
    /// It runs again, but times what was sent before.
    Resumed {
        peak_before_us: u32,
        at_us: u64,
    },
}

impl Stall {
    pub(super) fn begin(&mut self, peak_rtt_us: u32) {
        let peak_before_us = match *self {
            Self::None => peak_rtt_us,
            Self::Stopped { peak_before_us } | Self::Resumed { peak_before_us, .. } => {
                peak_before_us
            }
        };
        *self = Self::Stopped { peak_before_us };
    }

    /// Takes an ACK that delivers data. Returns the peak from before the stall, once a
    /// packet from after it is timed.
    #[inline(always)]
    pub(super) fn on_ack(&mut self, ack: &Ack) -> Option<u32> {
        match *self {
            Self::Stopped { peak_before_us } => {
                *self = Self::Resumed {
                    peak_before_us,
                    at_us: ack.now_us,
                };
                None
            }
            Self::Resumed {
                peak_before_us,
                at_us,
            } if ack.slowest_rtt_us > 0
                && ack.now_us.saturating_sub(ack.slowest_rtt_us.into()) >= at_us =>
            {
                *self = Self::None;
                Some(peak_before_us)
            }
            _ => None,
        }
    }
}
