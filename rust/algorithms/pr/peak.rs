// SPDX-License-Identifier: GPL-2.0

//! TCP-PR's detector: a packet is lost once it is β times as old as the
//! slowly decaying peak of the round trip. Line numbers are Table III's.

use super::fraction;
use super::root::Root;
use crate::algorithm::{narrow, MAX_DEADLINE_US};
use crate::event::{Ack, Flight};
use crate::settings::Settings;

/// The peak's bits after the point; with fewer, a packet's decay rounds away.
const PEAK_BITS: u32 = 32;

/// β's bits after the point.
const BETA_BITS: u32 = 24;

/// The deadline until a round trip is measured: RFC 6298's first timeout.
const FIRST_DEADLINE_US: u32 = 1_000_000;

/// A receiver may sit on the ACK of a lone segment for 200 ms. The rest is
/// for its timer's granularity.
const LONE_ACK_DELAY_US: u32 = 220_000;

/// Linux also holds the ACK of more data, for 40 ms, while its reader lags.
const BULK_ACK_DELAY_US: u32 = 50_000;

/// A path that duplicates packets draws DSACKs too, and would stretch the deadline with
/// every loss. So DSACKs raise the peak only to this, or to β times what was timed.
const MAX_GUESSED_PEAK_US: u32 = FIRST_DEADLINE_US / 3;

/// The paper's srtt and mxrtt.
#[derive(Clone, Debug)]
pub struct PeakDeadline {
    decay: Root,
    scaled_peak_us: u64,
    /// The same, without what DSACKs added.
    scaled_timed_peak_us: u64,
    /// The round trip of the longest recent stall. It decays like the peak.
    scaled_stall_us: u64,
    scaled_beta: u32,
    deadline_us: u32,
    /// The deadline that the last dropped packet missed, until a duplicate
    /// shows that it was only late; else 0.
    missed_deadline_us: u32,
}

impl PeakDeadline {
    /// Starts from the handshake's round trip.
    pub fn new(settings: &Settings, rtt_us: Option<u32>) -> Self {
        let mut detector = Self {
            decay: Root::new(fraction::from_millionths(settings.alpha_millionths)),
            scaled_peak_us: 0,
            scaled_timed_peak_us: 0,
            scaled_stall_us: 0,
            scaled_beta: narrow((u64::from(settings.beta_millionths) << BETA_BITS) / 1_000_000),
            deadline_us: FIRST_DEADLINE_US,
            missed_deadline_us: 0,
        };
        detector.observe(rtt_us.unwrap_or(0));
        detector
    }

    /// Learns from one ACK.
    #[inline(always)]
    pub fn on_ack(&mut self, ack: &Ack, cwnd: u32) {
        self.on_delivery(ack.proven(), ack.slowest_rtt_us, cwnd);
        if ack.duplicates > 0 {
            // A packet that was sent twice cannot be timed, but this one seems
            // to have taken longer than its deadline.
            let most_us = self.times_beta_us(self.scaled_timed_peak_us);
            let missed_us = core::mem::take(&mut self.missed_deadline_us);
            self.raise_to(scaled(missed_us.min(most_us.max(MAX_GUESSED_PEAK_US))));
        }
    }

    /// Lines 29 and 30, for several packets at once.
    #[inline(always)]
    pub fn on_delivery(&mut self, segments: u32, slowest_rtt_us: u32, cwnd: u32) {
        let decay = fraction::power(self.decay.get(cwnd), segments);
        self.scaled_peak_us = fraction::scale(self.scaled_peak_us, decay);
        self.scaled_timed_peak_us = fraction::scale(self.scaled_timed_peak_us, decay);
        self.scaled_stall_us = fraction::scale(self.scaled_stall_us, decay);
        self.observe(slowest_rtt_us);
    }

    fn observe(&mut self, rtt_us: u32) {
        self.scaled_timed_peak_us = self.scaled_timed_peak_us.max(scaled(rtt_us));
        self.raise_to(self.scaled_timed_peak_us);
    }

    fn raise_to(&mut self, scaled_us: u64) {
        self.scaled_peak_us = self.scaled_peak_us.max(scaled_us);
        if self.scaled_peak_us != 0 {
            self.deadline_us = self.times_beta_us(self.scaled_peak_us);
        }
    }

    fn times_beta_us(&self, scaled_us: u64) -> u32 {
        let product = u128::from(scaled_us) * u128::from(self.scaled_beta);
        ((product >> (PEAK_BITS + BETA_BITS)) as u64).min(MAX_DEADLINE_US.into()) as u32
    }

    /// A packet missed the deadline.
    pub fn on_drop(&mut self) {
        self.missed_deadline_us = self.deadline_us;
    }

    /// Line 23. The longer deadline holds until the next ACK.
    pub fn back_off_to(&mut self, deadline_us: u32) {
        self.deadline_us = deadline_us;
        // A timeout resends blindly, so its duplicates prove nothing.
        self.missed_deadline_us = 0;
    }

    /// What the peak has gained over `peak_before_us` was a stall. That delays all packets
    /// alike, so it need not delay the repair of a gap.
    pub(super) fn set_stall_aside(&mut self, peak_before_us: u32) {
        self.scaled_stall_us = self.scaled_stall_us.max(self.scaled_timed_peak_us);
        self.scaled_peak_us = self.scaled_peak_us.min(scaled(peak_before_us));
        self.scaled_timed_peak_us = self.scaled_timed_peak_us.min(self.scaled_peak_us);
    }

    /// time(n) + mxrtt, or later if the receiver may be holding its ACK or the path stalling.
    pub fn due_us(&self, sent_us: u64, flight: &Flight) -> u64 {
        let wait_us = if flight.beyond_gap > 0 {
            self.deadline_us
        } else {
            (self.ack_wait_us(flight.is_lone)).max(self.stalled_deadline_us())
        };
        sent_us.saturating_add(wait_us.into())
    }

    /// How long an ACK may take if the path does not stall.
    pub(super) fn ack_wait_us(&self, is_lone: bool) -> u32 {
        let ack_delay_us = if is_lone {
            LONE_ACK_DELAY_US
        } else {
            BULK_ACK_DELAY_US
        };
        (self.peak_rtt_us().saturating_add(ack_delay_us)).max(self.deadline_us)
    }

    fn stalled_deadline_us(&self) -> u32 {
        self.deadline_us
            .max(self.times_beta_us(self.scaled_stall_us))
    }

    /// Room for the longest deadline, and for the window to drain after it.
    pub fn min_rto_us(&self) -> u32 {
        narrow(
            2 * u64::from(self.stalled_deadline_us())
                + u64::from(LONE_ACK_DELAY_US + BULK_ACK_DELAY_US),
        )
    }

    /// mxrtt.
    pub fn deadline_us(&self) -> u32 {
        self.deadline_us
    }

    /// srtt.
    pub fn peak_rtt_us(&self) -> u32 {
        (self.scaled_peak_us >> PEAK_BITS) as u32
    }
}

fn scaled(us: u32) -> u64 {
    u64::from(us.min(MAX_DEADLINE_US)) << PEAK_BITS
}
