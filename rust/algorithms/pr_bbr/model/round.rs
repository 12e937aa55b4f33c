// SPDX-License-Identifier: GPL-2.0

//! Packet-timed round trips (section 4.5.1), and what happened in each.

use crate::algorithm::{elapsed_us, narrow, segments_of, Rate};
use crate::detector::adaptive::Order;
use crate::event::Ack;

/// The ACKs of one round.
#[derive(Clone, Debug)]
pub(super) struct Round {
    start_us: u64,
    /// How far the receiver had got then; unknown for the first round.
    start_seq: Option<u32>,
    pub(super) delivered: u32,
    pub(super) lost: u32,
    pub(super) max_in_flight: u32,
    /// `u32::MAX` if there was no sample.
    pub(super) min_rtt_us: u32,
    /// The same, less the silence before each ACK. A link that sends in slots or bursts
    /// holds packets for that long, with no queue.
    pub(super) min_busy_rtt_us: u32,
    rtt_sum_us: u64,
    rtt_samples: u32,
    last_ack_us: u64,
    /// The time that packets have spent in flight, in all.
    flight_us: u64,
    pub(super) saw_ecn_echo: bool,
    /// Whether a packet that was overtaken has arrived.
    pub(super) saw_late: bool,
    /// Whether the sender held back, so that the path may be faster.
    pub(super) app_limited: bool,
    /// Whether the receiver's window did, as it does behind an old hole.
    pub(super) rwnd_limited: bool,
    /// Whether holes were repaired without SACK. TCP then counts all that lay behind one
    /// as delivered at once.
    pub(super) is_blind: bool,
    /// How far the sender had got.
    start_sent_seq: u32,
    /// The new segments that it sent in the last round.
    last_sent: u32,
    /// How many retransmissions had been answered.
    start_answered: u32,
    /// That of the newest packet to have arrived by then.
    start_rtt_us: u32,
    /// The longest wait for an ACK, in the last round and in this one.
    max_gap_us: [u32; 2],
}

impl Round {
    pub(super) fn new(start_us: u64) -> Self {
        Self {
            start_us,
            start_seq: None,
            start_sent_seq: 0,
            last_sent: 0,
            start_answered: 0,
            start_rtt_us: 0,
            max_gap_us: [0; 2],
            delivered: 0,
            lost: 0,
            max_in_flight: 0,
            min_rtt_us: u32::MAX,
            min_busy_rtt_us: u32::MAX,
            rtt_sum_us: 0,
            rtt_samples: 0,
            last_ack_us: start_us,
            flight_us: 0,
            saw_ecn_echo: false,
            saw_late: false,
            app_limited: false,
            rwnd_limited: false,
            is_blind: false,
        }
    }

    /// The round that begins after the `last` ACK of this one.
    #[inline(always)]
    pub(super) fn next(&self, last: &Ack, order: &Order) -> Self {
        Self {
            start_seq: Some(last.scoreboard.highest_acked_seq),
            start_sent_seq: last.scoreboard.sent_seq,
            last_sent: self.sent(last),
            start_answered: last.scoreboard.total_answered,
            start_rtt_us: order.frontier_rtt_us,
            max_gap_us: [self.max_gap_us[1], 0],
            ..Self::new(last.now_us)
        }
    }

    #[inline(always)]
    pub(super) fn add(&mut self, ack: &Ack, order: &Order) {
        let arrived = ack.delivered.saturating_sub(order.overcounted);
        self.delivered = (self.delivered).saturating_add(arrived.saturating_add(ack.duplicates));
        self.lost = self.lost.saturating_add(order.lost);
        let in_flight = ack.in_flight.saturating_add(ack.delivered);
        self.max_in_flight = self.max_in_flight.max(in_flight);
        let silence_us = elapsed_us(self.last_ack_us, ack.now_us);
        self.last_ack_us = ack.now_us;
        if order.is_reordering {
            // A longer silence is idleness or a stall.
            let gap_us = silence_us.min(order.peak_rtt_us);
            self.max_gap_us[1] = self.max_gap_us[1].max(gap_us);
            self.flight_us = self
                .flight_us
                .saturating_add(u64::from(in_flight) * u64::from(gap_us));
        }
        self.saw_ecn_echo |= ack.ecn_echo;
        self.app_limited = ack
            .rate
            .map_or(self.app_limited, |sample| sample.app_limited);

        let Some(rtt_us) = ack.rtt_us else { return };
        self.min_rtt_us = self.min_rtt_us.min(rtt_us);
        self.min_busy_rtt_us = self.min_busy_rtt_us.min(rtt_us.saturating_sub(silence_us));
        if order.is_reordering {
            self.rwnd_limited |= ack.scoreboard.is_window_full;
            let sum_us = u64::from(rtt_us) * u64::from(ack.delivered);
            self.rtt_sum_us = self.rtt_sum_us.saturating_add(sum_us);
            self.rtt_samples = self.rtt_samples.saturating_add(ack.delivered);
            if order.is_late {
                // The packet that overtook this one may have been in the last round.
                self.min_rtt_us = self.min_rtt_us.min(order.frontier_rtt_us);
                self.saw_late = true;
            }
        }
    }

    /// A round ends when a packet that was sent in it is acknowledged. The
    /// fastest path would end it before the others have answered, so it also
    /// lasts for `min_duration_us`.
    pub(super) fn is_ended_by(&self, ack: &Ack, min_duration_us: u32) -> bool {
        let is_answered = match ack.rate {
            Some(sample) => sample.delivered <= self.delivered,
            // TCP counts no delivery that an overtaken ACK reports. A peer could
            // report them all that way, and so keep the window from being cut.
            None => self.lost > self.max_in_flight / 2,
        };
        is_answered && elapsed_us(self.start_us, ack.now_us) >= min_duration_us
    }

    /// Puts the mean round trip in place of the least, and returns it if there was a sample.
    pub(super) fn level_rtts(&mut self) -> Option<u32> {
        let mean_us = self.sampled_rtt_us()?;
        (self.min_rtt_us, self.min_busy_rtt_us) = (mean_us, mean_us);
        Some(mean_us)
    }

    /// The mean of the samples, if there was one.
    fn sampled_rtt_us(&self) -> Option<u32> {
        (self.rtt_sum_us.checked_div(self.rtt_samples.into())).map(narrow)
    }

    /// The least round trip that a standing queue can explain; `u32::MAX` without a sample.
    pub(super) fn busy_rtt_us(&self) -> u32 {
        self.min_rtt_us.min(self.min_busy_rtt_us)
    }

    /// The new segments that have left in it.
    fn sent(&self, last: &Ack) -> u32 {
        let books = &last.scoreboard;
        segments_of(
            books.sent_seq.wrapping_sub(self.start_sent_seq),
            books.segment_bytes,
        )
    }

    /// Whether the link idled while holes were repaired one after another.
    pub(super) fn was_starved(&self, last: &Ack) -> bool {
        self.is_blind && last.scoreboard.sent_seq == self.start_sent_seq
    }

    /// Whether it only awaited the late packets of a reply that had all been sent.
    pub(super) fn is_tail(&self, last: &Ack, order: &Order) -> bool {
        order.is_reordering && last.app_limited && last.scoreboard.sent_seq == self.start_sent_seq
    }

    /// Holes that fill make the count of deliveries run ahead of the bottleneck
    /// in some rounds, and a max filter would keep just those. The highest
    /// sequence number does not jump with them, though it counts lost packets.
    /// It stands still while only retransmissions cross the bottleneck.
    pub(super) fn delivery_rate(&self, last: &Ack, order: &Order) -> Rate {
        let end = &last.scoreboard;
        let advance = match self.start_seq {
            // One duplicate ACK can stand for a whole GSO burst, which then seems to arrive with the repair.
            Some(_) if !end.has_sack => self.last_sent.max(self.sent(last)),
            Some(seq) => segments_of(end.highest_acked_seq.wrapping_sub(seq), end.segment_bytes),
            None => u32::MAX,
        };
        let crossed = advance.max(end.total_answered.wrapping_sub(self.start_answered));
        // ACKs that come in a bunch take less time than their packets took to send, by up to
        // the silence before it. Jitter alone makes short ones.
        let silence_us = self.max_gap_us[0].saturating_sub(order.frontier_rtt_us / 4);
        let gained_us = (self.start_rtt_us.saturating_sub(order.frontier_rtt_us)).min(silence_us);
        Rate::of(
            self.delivered.min(crossed),
            elapsed_us(self.start_us, last.now_us).saturating_add(gained_us),
        )
    }

    /// How long the average packet took.
    ///
    /// An ACK times only its newest packet, so where ACKs are reordered too the
    /// samples miss the slow path. Little's law does not, but it also counts lost
    /// and unreported packets. Five eighths of its answer serve as a floor,
    /// which at a window of twice the product leaves just the room to probe.
    pub(super) fn mean_rtt_us(&self, peak_rtt_us: u32) -> u32 {
        let by_flight_us =
            narrow(self.flight_us / u64::from(self.delivered.max(1))).min(peak_rtt_us);
        self.sampled_rtt_us().unwrap_or(0).max(by_flight_us / 8 * 5)
    }
}
