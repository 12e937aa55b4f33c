// SPDX-License-Identifier: GPL-2.0

//! A loss detector that waits for a packet as long as packets have recently been late.
//! See docs/detector.md.
//!
//! A packet's *lateness* is how much longer it took than one that overtook it. A missing
//! packet calls for two decisions:
//!
//! - To resend it costs one packet, and goes by the [odds](odds) that it is lost.
//! - To count it as lost costs window, and waits until it is later than the recent
//!   [peak](peak), as in TCP-PR.
//!
//! Lateness is measured only on packets that were sent once, so a packet that is later than
//! the wait teaches nothing. When [`Evidence`] says that there are such packets, the detector
//! makes a *trial*: for a while it waits longer than it knows to be necessary.

mod evidence;
mod odds;
mod peak;
mod slow_path;
mod suspects;

pub use evidence::{longest_trial_us, Evidence};
use odds::Odds;
use peak::Peak;
use slow_path::SlowPath;
use suspects::Suspects;

use crate::algorithm::{elapsed_us, narrow, MAX_DEADLINE_US};

/// Added to each wait, for the jitter of timers and of ACK compression.
const SLACK_US: u32 = 1_000;

/// A trial is over once it has timed this many packets that RACK would have resent.
const TRIAL_SAMPLES: u32 = 16;

/// Added to each estimate of the late packets in flight, since a mean of under one rounds to none.
const SPARE_SEGMENTS: u32 = 4;

/// A receiver counts as one that sends DSACKs until this many early retransmissions in a
/// row have drawn none.
const DSACK_CREDIT: u8 = 8;

/// What is known of a path before the detector has measured it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Prior {
    /// How late a packet may be.
    pub lateness_us: u32,
    /// Whether the receiver reports needless retransmissions (RFC 2883).
    pub sends_dsacks: bool,
}

/// What an ACK shows. Counts are in segments.
#[derive(Clone, Copy, Debug, Default)]
pub struct Arrival {
    /// The present.
    pub now_us: u64,
    /// Reported for the first time.
    pub delivered: u32,
    /// The round trip of a packet that nothing overtook.
    pub rtt_us: Option<u32>,
    /// The round trip of one that was overtaken.
    pub late_rtt_us: Option<u32>,
    /// TCP's smoothed round trip.
    pub srtt_us: u32,
    /// The least round trip that TCP has seen lately.
    pub min_rtt_us: u32,
    /// Whether a queue stands on the path.
    pub has_queue: bool,
    /// What is outstanding, if the data behind a hole has filled the send or receive buffer.
    pub full_buffer: Option<u32>,
}

/// What to do about a packet that has been overtaken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Resend it, and count it as lost unless a DSACK comes.
    Suspect,
    /// It is lost.
    Lost,
}

/// Early retransmissions that no DSACK has cleared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Losses {
    /// How many.
    pub segments: u32,
    /// When the newest of their originals left.
    pub sent_us: u64,
}

/// A deadline that is guessed, so that packets which are later than the measured one can be timed.
#[derive(Clone, Copy, Debug)]
struct Trial {
    lateness_us: u32,
    since_us: u64,
    /// What was allowed for before. A later packet proves the trial right.
    known_us: u32,
    /// Samples shorten the guess, but not below this: the first to arrive are the least late.
    least_us: u32,
}

/// The detector of a connection that the module is in charge of.
#[derive(Clone, Debug)]
pub struct Detector {
    /// Of the newest packet known to have arrived.
    rtt_us: u32,
    min_rtt_us: u32,
    /// The round trip of the last late packet, capped by each smoothed round trip since.
    slow_rtt_us: u32,
    peak: Peak,
    trial: Option<Trial>,
    is_trial_confirmed: bool,
    has_queue: bool,
    odds: Odds,
    /// How late a packet may be before it is resent early.
    tolerance_us: u32,
    /// The share of packets that are later than that, times the peak round trip. At a given rate,
    /// this says how many spurious early retransmissions can await their DSACKs at once.
    straggling_us: u32,
    slow_path: SlowPath,
    /// The mean lateness of all packets, and what it would be with no queue on the slower path.
    mean_us: u32,
    unqueued_mean_us: u32,
    suspects: Suspects,
    /// Counts down from [`DSACK_CREDIT`].
    dsack_credit: u8,
    round_end_us: u64,
    /// Whether RACK would make more mistakes than there are losses.
    beats_rack: bool,
}

/// The lateness that RACK allows for before it has seen a DSACK (RFC 8985, section 6.2).
pub fn reordering_window_us(min_rtt_us: u32) -> u32 {
    min_rtt_us / 4
}

impl Detector {
    /// Begins with a trial of `prior`.
    pub fn new(now_us: u64, rtt_us: u32, prior: Prior) -> Self {
        let mut detector = Self {
            rtt_us,
            min_rtt_us: rtt_us,
            slow_rtt_us: 0,
            peak: Peak::new(now_us),
            trial: None,
            is_trial_confirmed: false,
            has_queue: false,
            odds: Odds::default(),
            tolerance_us: u32::MAX,
            slow_path: SlowPath::default(),
            straggling_us: 0,
            mean_us: 0,
            unqueued_mean_us: 0,
            suspects: Suspects::default(),
            dsack_credit: 0,
            round_end_us: 0,
            beats_rack: true,
        };
        detector.trial = Some(Trial {
            lateness_us: prior.lateness_us,
            since_us: now_us,
            known_us: 0,
            least_us: prior.lateness_us,
        });
        if prior.sends_dsacks {
            detector.expect_dsacks();
        }
        detector
    }

    /// Allows for `lateness_us` until a packet outlives that, or the truth has been measured.
    pub fn start_trial(&mut self, now_us: u64, lateness_us: u32, srtt_us: u32) {
        self.trial = Some(Trial {
            lateness_us,
            since_us: now_us,
            known_us: with_margin_us(self.peak.lateness_us()),
            least_us: srtt_us.saturating_mul(2),
        });
        self.is_trial_confirmed = false;
    }

    /// The receiver has shown that it reports needless retransmissions.
    pub fn expect_dsacks(&mut self) {
        self.dsack_credit = DSACK_CREDIT;
    }

    /// Learns from an ACK. Returns true if it shows for the first time that the present
    /// trial is right, so that earlier losses were mistaken.
    #[inline(always)]
    pub fn on_ack(&mut self, ack: &Arrival) -> bool {
        let was_confirmed = self.is_trial_confirmed;
        self.rtt_us = ack.rtt_us.unwrap_or(self.rtt_us);
        (self.min_rtt_us, self.has_queue) = (ack.min_rtt_us, ack.has_queue);
        self.odds.count_delivered(ack.delivered);
        if let Some(buffer) = ack.full_buffer.filter(|_| !ack.has_queue) {
            self.odds.count_unused(ack.delivered, buffer);
        }
        if let Some(late_rtt_us) = ack.late_rtt_us {
            self.on_late(late_rtt_us, ack.delivered.max(1));
        }
        self.slow_rtt_us = ack.late_rtt_us.unwrap_or(self.slow_rtt_us).min(ack.srtt_us);
        if ack.now_us >= self.round_end_us {
            self.end_round(ack.now_us);
        }
        self.is_trial_confirmed && !was_confirmed
    }

    #[inline(always)]
    fn on_late(&mut self, late_rtt_us: u32, segments: u32) {
        let lateness_us = late_rtt_us.saturating_sub(self.rtt_us);
        self.peak.observe(lateness_us);
        self.odds.count_late(segments, lateness_us);
        self.slow_path.observe(late_rtt_us);
        if let Some(trial) = self.trial {
            let known_us = trial.known_us.max(reordering_window_us(self.min_rtt_us));
            self.is_trial_confirmed |= lateness_us > known_us;
        }
    }

    #[inline(never)]
    fn end_round(&mut self, now_us: u64) {
        self.round_end_us = now_us.saturating_add(self.rtt_us.max(SLACK_US).into());
        let (delivered, deadline_us) = (self.odds.end_round(), self.deadline_us());
        if self.peak.age(now_us, delivered, deadline_us) {
            self.odds.decay();
            self.slow_path.age();
            self.trial
                .take_if(|trial| elapsed_us(trial.since_us, now_us) > deadline_us);
        }
        let mistakes = self.odds.later_than(reordering_window_us(self.min_rtt_us));
        let peak_rtt_us = self.peak_rtt_us();
        self.trial.take_if(|trial| {
            let is_old = elapsed_us(trial.since_us, now_us) / 2 > peak_rtt_us;
            // Behind a queue, a packet that goes missing is likely to be lost.
            self.is_trial_confirmed && mistakes >= TRIAL_SAMPLES && is_old
                || self.has_queue && mistakes > 0
        });
        let unqueued_us = self.slow_path.min_rtt_us().saturating_sub(self.min_rtt_us);
        self.mean_us = self.odds.mean_us();
        self.unqueued_mean_us = self.odds.share_of_us(0, unqueued_us).min(self.mean_us);
        self.beats_rack = self.peak.lateness_us() > 0 && mistakes > self.odds.lost();
        self.tolerance_us = self.odds.tolerance_us(self.rtt_us);
        let wait_us = self.tolerance_us.saturating_sub(1);
        self.straggling_us = self.odds.share_of_us(wait_us, self.peak_rtt_us());
    }

    /// The receiver has had that many `segments` twice. Returns how many of them no
    /// early retransmission accounts for.
    #[inline(never)]
    pub fn on_dsack(&mut self, now_us: u64, mut segments: u32) -> u32 {
        while let Some((cleared, sent_us)) = self.suspects.clear(segments) {
            // A DSACK may be paired with the wrong packet, so it sustains the peak but
            // never raises it.
            let lateness_us = elapsed_us(sent_us, now_us).saturating_sub(self.rtt_us);
            let lateness_us = lateness_us.min(self.peak.lateness_us());
            self.peak.observe(lateness_us);
            self.odds.count_late(cleared, lateness_us);
            self.expect_dsacks();
            segments = segments.saturating_sub(cleared);
        }
        segments
    }

    /// The early retransmissions that now count as losses. Either no DSACK came within a deadline,
    /// or more are outstanding than late packets explain at a window of `cwnd`, as in an overflow.
    #[inline(always)]
    pub fn take_losses(&mut self, now_us: u64, cwnd: u32) -> Option<Losses> {
        if self.suspects.segments() == 0 {
            return None;
        }
        let most = self.segments_in(cwnd, self.straggling_us.saturating_mul(2));
        let losses = self.suspects.expire(now_us, self.deadline_us(), most)?;
        self.odds.count_lost(losses.segments);
        if !self.has_queue {
            self.dsack_credit = self.dsack_credit.saturating_sub(1);
        }
        Some(losses)
    }

    /// That many `segments`, last sent at `sent_us`, are resent as suspects.
    pub fn on_suspect(&mut self, now_us: u64, sent_us: u64, segments: u32) {
        self.suspects.add(now_us, sent_us, segments);
    }

    /// That many `segments` have outlived the deadline, which ends any trial.
    pub fn on_loss(&mut self, now_us: u64, segments: u32) {
        self.odds.count_lost(segments);
        if self.trial.take().is_some() {
            self.end_round(now_us);
        }
    }

    /// How long a packet that has been overtaken may take, and what it is then.
    #[inline(always)]
    pub fn verdict(&self) -> (u32, Verdict) {
        // An early retransmission needs a DSACK to clear it, and would spoil a trial.
        let may_suspect = self.gets_dsacks() && !self.is_on_trial();
        match may_suspect && self.tolerance_us < self.peak.lateness_us() {
            true => (self.wait_us(self.tolerance_us), Verdict::Suspect),
            false => (self.deadline_us(), Verdict::Lost),
        }
    }

    /// The longest that a missing packet goes without being resent.
    #[inline(always)]
    pub fn resend_timeout_us(&self) -> u32 {
        self.verdict().0
    }

    /// How many late packets can be under way if `cwnd` are sent in each round trip: twice
    /// the mean, by Little's law.
    #[inline(always)]
    pub fn late_segments(&self, cwnd: u32) -> u32 {
        self.segments_in(cwnd, self.mean_us.saturating_mul(2))
    }

    /// How many of those may be left out of the window: what the slower path holds without a
    /// queue, and as much again for chance unless it `is_queued`.
    #[inline(always)]
    pub fn room(&self, cwnd: u32, is_queued: bool) -> u32 {
        self.segments_in(
            cwnd,
            self.unqueued_mean_us
                .saturating_mul(if is_queued { 1 } else { 2 }),
        )
    }

    /// How long packets now wait in the slower path's queue.
    pub fn slow_path_queue_us(&self) -> u32 {
        self.slow_path.queue_us()
    }

    #[inline(always)]
    fn segments_in(&self, cwnd: u32, time_us: u32) -> u32 {
        let segments = u64::from(cwnd) * u64::from(time_us) / u64::from(self.rtt_us.max(1));
        narrow(segments).saturating_add(SPARE_SEGMENTS)
    }

    /// Whether the detector should stay in charge. During a trial, that is yet to be measured.
    pub fn beats_rack(&self) -> bool {
        self.beats_rack || self.is_on_trial()
    }

    /// Whether the deadline allows for more lateness than has been measured.
    pub fn is_on_trial(&self) -> bool {
        self.trial.is_some()
    }

    /// Whether a needless retransmission would draw a DSACK.
    pub fn gets_dsacks(&self) -> bool {
        self.dsack_credit > 0
    }

    /// What the next connection over this path should start with, if this one has seen
    /// packets that RACK would have resent.
    pub fn prior(&self) -> Option<Prior> {
        let measured_us = self.peak.lateness_us();
        // A short connection has few samples, so it lowers what it inherited by a quarter at most.
        let tried_us = self.trial.map_or(0, |trial| trial.lateness_us);
        (measured_us > reordering_window_us(self.min_rtt_us)).then(|| Prior {
            lateness_us: measured_us.max(tried_us - tried_us / 4),
            sends_dsacks: self.gets_dsacks(),
        })
    }

    /// The mean over all packets, late or not.
    pub fn mean_lateness_us(&self) -> u32 {
        self.mean_us
    }

    /// The most by which a packet has recently been late.
    pub fn peak_lateness_us(&self) -> u32 {
        self.peak.lateness_us()
    }

    /// The longest round trip to expect.
    pub fn peak_rtt_us(&self) -> u32 {
        self.rtt_us.saturating_add(self.peak.lateness_us())
    }

    /// How long a packet may take before it counts as lost.
    #[inline(always)]
    pub fn deadline_us(&self) -> u32 {
        // Where most packets take the slower path, lateness may have been measured among those alone.
        // One fast packet then lowers `rtt_us`, and the deadline must still cover the slower path.
        let peak_us = (self.peak.lateness_us()).max(self.slow_rtt_us.saturating_sub(self.rtt_us));
        self.wait_us(match self.trial {
            Some(trial) => {
                // Once late packets have been timed, the guess shrinks to four times their lateness.
                let most_us = match self.is_trial_confirmed {
                    true => trial.least_us.max(peak_us.saturating_mul(4)),
                    false => u32::MAX,
                };
                trial
                    .lateness_us
                    .min(most_us)
                    .max(peak_us.saturating_mul(2))
            }
            None => peak_us,
        })
    }

    /// How long to wait for packets that are up to `lateness_us` late. An eighth of a round
    /// trip allows for a queue that drains in the meantime.
    #[inline(always)]
    fn wait_us(&self, lateness_us: u32) -> u32 {
        (self.rtt_us.saturating_add(self.rtt_us / 8 + SLACK_US))
            .saturating_add(with_margin_us(lateness_us))
            .min(MAX_DEADLINE_US)
    }
}

/// A packet may be a quarter later than any that has been seen.
fn with_margin_us(lateness_us: u32) -> u32 {
    lateness_us.saturating_add(lateness_us / 4)
}
