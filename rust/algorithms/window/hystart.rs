// SPDX-License-Identifier: GPL-2.0

//! HyStart++ (RFC 9406): ends slow start when the round trip rises, before the queue
//! overflows. Section numbers are the RFC's.
//!
//! On a path that reorders, a run of late packets would pass for a queue. So only a
//! packet that nothing has overtaken gives a sample, and rounds go by send time rather
//! than by the cumulative ACK, which a late packet holds up.
//!
//! Unlike the RFC, it counts a conservative round only if the delay rose again. A delay
//! that does not follow the window, as in a full queue of ACKs, is no reason to stop.

/// Section 4.3.
const MIN_RTT_THRESH_US: u32 = 4_000;
const MAX_RTT_THRESH_US: u32 = 16_000;
const MIN_RTT_DIVISOR: u32 = 8;
const N_RTT_SAMPLE: u32 = 8;
const CSS_GROWTH_DIVISOR: u32 = 4;
const CSS_ROUNDS: u32 = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    SlowStart,
    /// Conservative slow start, while the rise may still prove to be jitter.
    Css {
        baseline_us: u32,
        rounds: u32,
    },
}

/// The first slow start of one connection.
#[derive(Clone, Debug)]
pub(crate) struct HyStart {
    phase: Phase,
    round_start_us: u64,
    /// When the newest packet known to have arrived was sent.
    newest_sent_us: u64,
    /// `u32::MAX` without a sample.
    last_round_min_rtt_us: u32,
    round_min_rtt_us: u32,
    samples: u32,
    /// Acknowledged segments that have not yet added up to one of growth.
    css_credit: u32,
    /// The least of all samples, and how many in a row have been well above it.
    min_rtt_us: u32,
    queued_samples: u32,
    queue_divisor: u32,
}

impl HyStart {
    /// A delay of over one `queue_divisor`th of the least round trip is a queue, even below RttThresh.
    pub(crate) fn new(queue_divisor: u32) -> Self {
        Self {
            phase: Phase::SlowStart,
            round_start_us: 0,
            newest_sent_us: 0,
            last_round_min_rtt_us: u32::MAX,
            round_min_rtt_us: u32::MAX,
            samples: 0,
            css_credit: 0,
            min_rtt_us: u32::MAX,
            queued_samples: 0,
            queue_divisor,
        }
    }

    /// By how many segments `acked` ones grow the window (section 4.2). `None` once
    /// congestion avoidance is due.
    #[inline(never)]
    pub(crate) fn on_ack(&mut self, now_us: u64, rtt_us: Option<u32>, acked: u32) -> Option<u32> {
        if let Some(rtt_us) = rtt_us {
            self.observe(now_us, rtt_us);
        }
        match self.phase {
            Phase::SlowStart => Some(acked),
            Phase::Css {
                rounds: CSS_ROUNDS..,
                ..
            } => None,
            Phase::Css { .. } => {
                let credit = self.css_credit.saturating_add(acked);
                self.css_credit = credit % CSS_GROWTH_DIVISOR;
                Some(credit / CSS_GROWTH_DIVISOR)
            }
        }
    }

    fn observe(&mut self, now_us: u64, rtt_us: u32) {
        let sent_us = now_us.saturating_sub(rtt_us.into());
        if sent_us < self.newest_sent_us {
            return;
        }
        self.newest_sent_us = sent_us;
        if sent_us >= self.round_start_us {
            self.start_round(now_us);
        }
        self.round_min_rtt_us = self.round_min_rtt_us.min(rtt_us);
        self.min_rtt_us = self.min_rtt_us.min(rtt_us);
        self.queued_samples = match self.is_queued(rtt_us) {
            true => self.queued_samples.saturating_add(1),
            false => 0,
        };
        self.samples = self.samples.saturating_add(1);
        if self.samples < N_RTT_SAMPLE {
            return;
        }
        match self.phase {
            Phase::SlowStart if has_risen(self.last_round_min_rtt_us, self.round_min_rtt_us) => {
                self.phase = Phase::Css {
                    baseline_us: self.round_min_rtt_us,
                    rounds: 0,
                };
            }
            Phase::Css { baseline_us, .. } if self.round_min_rtt_us < baseline_us => {
                self.phase = Phase::SlowStart;
            }
            _ => {}
        }
    }

    fn start_round(&mut self, now_us: u64) {
        let rise_us = self
            .round_min_rtt_us
            .saturating_sub(self.last_round_min_rtt_us);
        if let Phase::Css { rounds, .. } = &mut self.phase {
            let is_our_queue = rise_us > self.last_round_min_rtt_us / MIN_RTT_DIVISOR;
            *rounds = rounds.saturating_add(is_our_queue.into());
        }
        self.round_start_us = now_us;
        self.last_round_min_rtt_us = core::mem::replace(&mut self.round_min_rtt_us, u32::MAX);
        self.samples = 0;
    }

    /// A short path's queue can be full well below RttThresh.
    fn is_queued(&self, rtt_us: u32) -> bool {
        has_risen(self.min_rtt_us, rtt_us)
            || is_delayed(rtt_us, self.min_rtt_us, self.queue_divisor)
    }

    pub(crate) fn is_conservative(&self) -> bool {
        self.phase != Phase::SlowStart
    }

    /// Whether the latest samples have all met a queue. This is a round sooner than the RFC's test.
    pub(crate) fn has_queue(&self) -> bool {
        self.queued_samples >= N_RTT_SAMPLE
    }
}

/// By over one `divisor`th of the least round trip.
fn is_delayed(rtt_us: u32, min_rtt_us: u32, divisor: u32) -> bool {
    rtt_us.saturating_sub(min_rtt_us).saturating_mul(divisor) > min_rtt_us
}

/// By RttThresh or more.
pub(crate) fn has_risen(from_us: u32, to_us: u32) -> bool {
    to_us.saturating_sub(from_us)
        >= (from_us / MIN_RTT_DIVISOR).clamp(MIN_RTT_THRESH_US, MAX_RTT_THRESH_US)
}
