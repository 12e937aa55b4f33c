// SPDX-License-Identifier: GPL-2.0

//! A detector that is only as patient as the path has given it reason to be.
//!
//! While packets arrive in order it leaves loss to the kernel's RACK and tail
//! loss probe. Once they do not, it sets a deadline from a peak, as TCP-PR
//! does. The peak is of *lateness*: how much longer a packet took than one
//! that overtook it. A queue or a stall delays both alike, and so does not
//! stretch the deadline for long.

mod blame;

use blame::Blame;

use crate::algorithm::{elapsed_us, narrow, MAX_DEADLINE_US};
use crate::event::{Ack, Flight, Packet};

/// The peak covers the last one or two epochs. Whatever the distribution, the
/// next packet is later than each of the last n with probability 1/(n + 1).
const EPOCH_PACKETS: u32 = 4_096;

/// However fast the path, an epoch lasts this long, and several deadlines.
const MIN_EPOCH_US: u32 = 1_000_000;
const MIN_EPOCH_DEADLINES: u32 = 4;

/// However slow the flow, an epoch ends after this long.
const MAX_EPOCH_US: u32 = 15_000_000;

/// Epochs double, this many times at most, if forgetting proves a mistake.
const MAX_RELAPSES: u32 = 3;

/// A duplicate is blamed on a loss that was declared this many deadlines ago at most.
const SUSPICION_DEADLINES: u32 = 16;

/// A path that duplicates packets draws DSACKs too, and would double the peak again
/// and again. So they raise it only to a second, or to this many round trips.
const MAX_GUESS_US: u32 = 1_000_000;
const MAX_GUESS_RTTS: u32 = 10;

/// Added to each deadline, for the jitter of timers and of ACK compression.
const SLACK_US: u32 = 1_000;

/// What an ACK showed about the order of delivery.
#[derive(Clone, Copy, Debug, Default)]
pub struct Order {
    /// Whether the path has reordered lately.
    pub is_reordering: bool,
    /// The round trip of the newest packet known to have arrived.
    pub frontier_rtt_us: u32,
    /// The longest round trip to expect.
    pub peak_rtt_us: u32,
    /// Whether this ACK showed that recent losses may not have been real.
    pub was_too_hasty: bool,
}

/// RACK's impatience or TCP-PR's patience, by the evidence.
#[derive(Clone, Debug)]
pub struct AdaptiveDeadline {
    frontier_sent_us: u64,
    frontier_rtt_us: u32,
    last_ack_us: u64,
    /// In this epoch and the last; 0 if nothing was late.
    peak_lateness_us: [u32; 2],
    epoch_start_us: u64,
    epoch_packets: u32,
    /// How often the peak has been forgotten.
    relapses: u32,
    /// When the last packet to be declared lost was sent; 0 if a duplicate
    /// would say nothing about the deadline.
    suspect_sent_us: u64,
    blame: Blame,
    /// Duplicates before then come from deadlines that are corrected already.
    corrected_until_us: u64,
    /// Whether TCP is resending after a timeout, which it does blindly.
    timed_out_until_us: u64,
}

impl AdaptiveDeadline {
    /// Without evidence of reordering.
    pub fn new(now_us: u64, rtt_us: Option<u32>) -> Self {
        Self {
            frontier_sent_us: 0,
            frontier_rtt_us: rtt_us.unwrap_or(0),
            last_ack_us: now_us,
            peak_lateness_us: [0; 2],
            epoch_start_us: now_us,
            epoch_packets: 0,
            relapses: 0,
            suspect_sent_us: 0,
            blame: Blame::default(),
            corrected_until_us: 0,
            timed_out_until_us: 0,
        }
    }

    /// Learns from an ACK.
    #[inline(always)]
    pub fn on_ack(&mut self, ack: &Ack) -> Order {
        let silence_us = elapsed_us(self.last_ack_us, ack.now_us);
        self.last_ack_us = ack.now_us;
        if silence_us > ack.rto_us {
            // A stall would have held up the newest packet just as long.
            self.frontier_rtt_us = self.frontier_rtt_us.saturating_add(silence_us);
        }

        let mut was_too_hasty = false;
        if ack.reordered {
            was_too_hasty = self.observe(ack.slowest_rtt_us.saturating_sub(self.frontier_rtt_us));
        }
        if let Some(rtt_us) = ack.rtt_us {
            let sent_us = ack.now_us.saturating_sub(rtt_us.into());
            if sent_us >= self.frontier_sent_us {
                self.frontier_sent_us = sent_us;
                self.frontier_rtt_us = rtt_us;
            }
        }
        if self.blame.is_concerned(ack) {
            was_too_hasty |= self.on_repair(ack);
        }

        if self.is_patient() {
            self.age(ack);
        } else {
            self.epoch_start_us = ack.now_us;
        }
        Order {
            is_reordering: self.is_patient(),
            frontier_rtt_us: self.frontier_rtt_us,
            peak_rtt_us: self.peak_rtt_us(),
            was_too_hasty,
        }
    }

    #[inline(always)]
    fn on_repair(&mut self, ack: &Ack) -> bool {
        let was_spurious = self.blame.on_ack(ack, self.deadline_us())
            && self.on_spurious_retransmission(ack.now_us);
        if ack.lost > 0 && !self.is_patient() && ack.now_us >= self.timed_out_until_us {
            // RACK does not say which packet, but it waits about a round trip.
            self.suspect_sent_us = ack.now_us.saturating_sub(self.frontier_rtt_us.into());
        }
        if self.timed_out_until_us == u64::MAX {
            self.timed_out_until_us = ack.now_us.saturating_add(ack.rto_us.into());
        }
        was_spurious
    }

    /// A packet missed the deadline.
    pub fn on_drop(&mut self, packet: &Packet) {
        self.suspect_sent_us = packet.sent_us;
    }

    /// The silence of an idle connection is no stall.
    pub fn on_restart(&mut self, now_us: u64) {
        self.last_ack_us = now_us;
    }

    /// The duplicates that follow a timeout say nothing about order.
    pub fn on_timeout(&mut self) {
        self.suspect_sent_us = 0;
        self.timed_out_until_us = u64::MAX;
    }

    /// A DSACK or a timestamp showed that a packet was resent spuriously.
    /// Returns whether that lengthened the deadline.
    pub fn on_spurious_retransmission(&mut self, now_us: u64) -> bool {
        let age_us = elapsed_us(self.suspect_sent_us, now_us);
        if self.suspect_sent_us == 0
            || age_us / SUSPICION_DEADLINES > self.deadline_us()
            || now_us < self.corrected_until_us
        {
            return false;
        }
        // The packet may be older than the suspect, so its age is only a lower
        // bound. Doubling gets there in a few steps.
        let most_us = MAX_GUESS_US.max(self.frontier_rtt_us.saturating_mul(MAX_GUESS_RTTS));
        let lateness_us = age_us
            .saturating_sub(self.frontier_rtt_us)
            .max(self.peak_lateness_us().saturating_mul(2))
            .max(self.frontier_rtt_us / 2)
            .min(most_us);
        if lateness_us <= self.peak_lateness_us() {
            return false;
        }
        self.observe(lateness_us);
        self.suspect_sent_us = 0;
        self.blame.settle();
        self.corrected_until_us = now_us.saturating_add(2 * u64::from(self.deadline_us()));
        true
    }

    /// Returns whether the deadline would have been too short for this packet.
    fn observe(&mut self, lateness_us: u32) -> bool {
        let is_surprise = !self.is_patient() || lateness_us > self.allowance_us();
        self.peak_lateness_us[0] =
            self.peak_lateness_us[0].max(lateness_us.clamp(1, MAX_DEADLINE_US));
        is_surprise
    }

    fn age(&mut self, ack: &Ack) {
        self.epoch_packets = self.epoch_packets.saturating_add(ack.delivered);
        let relapses = self.relapses.min(MAX_RELAPSES);
        let age_us = elapsed_us(self.epoch_start_us, ack.now_us) >> relapses;
        let is_over = age_us >= MIN_EPOCH_US
            && (self.epoch_packets >> relapses >= EPOCH_PACKETS || age_us >= MAX_EPOCH_US)
            && age_us / MIN_EPOCH_DEADLINES >= self.deadline_us();
        if is_over {
            self.peak_lateness_us = [0, self.peak_lateness_us[0]];
            self.epoch_start_us = ack.now_us;
            self.epoch_packets = 0;
            if !self.is_patient() {
                self.relapses = self.relapses.saturating_add(1);
            }
        }
    }

    /// Whether the deadline applies, rather than RACK.
    pub fn is_patient(&self) -> bool {
        self.peak_lateness_us != [0; 2]
    }

    /// The send time plus the deadline, once a later packet has arrived. Without
    /// that, silence is left to the tail loss probe and the timeout.
    pub fn due_us(&self, sent_us: u64, flight: &Flight) -> Option<u64> {
        (sent_us <= flight.newest_delivered_sent_us && flight.beyond_gap > 0
            || sent_us < flight.newest_delivered_sent_us)
            .then(|| sent_us.saturating_add(self.deadline_us().into()))
    }

    /// How long a packet may take.
    pub fn deadline_us(&self) -> u32 {
        self.frontier_rtt_us
            .saturating_add(self.allowance_us())
            .min(MAX_DEADLINE_US)
    }

    /// The longest round trip to expect.
    pub fn peak_rtt_us(&self) -> u32 {
        self.frontier_rtt_us.saturating_add(self.peak_lateness_us())
    }

    /// How late a packet may be: a quarter more than the peak, and an eighth of
    /// a round trip for a queue that drains in the meantime.
    fn allowance_us(&self) -> u32 {
        let peak_us = u64::from(self.peak_lateness_us());
        narrow(peak_us + peak_us / 4 + u64::from(self.frontier_rtt_us / 8 + SLACK_US))
    }

    fn peak_lateness_us(&self) -> u32 {
        self.peak_lateness_us[0].max(self.peak_lateness_us[1])
    }
}
