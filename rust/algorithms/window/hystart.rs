// SPDX-License-Identifier: GPL-2.0

//! HyStart++ (RFC 9406): ends slow start when the round trip rises, before the queue
//! overflows. Section numbers are the RFC's.
//!
//! On a path that reorders, a run of late packets would pass for a queue. So only a
//! packet that nothing has overtaken gives a sample, and rounds go by send time rather
//! than by the cumulative ACK, which a late packet holds up.

use crate::event::Ack;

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
    Css { baseline_us: u32, rounds: u32 },
    Done,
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
}

impl HyStart {
    pub(crate) fn new() -> Self {
        Self {
            phase: Phase::SlowStart,
            round_start_us: 0,
            newest_sent_us: 0,
            last_round_min_rtt_us: u32::MAX,
            round_min_rtt_us: u32::MAX,
            samples: 0,
            css_credit: 0,
        }
    }

    /// Section 4.2.
    pub(crate) fn on_ack(&mut self, ack: &Ack) {
        let Some(rtt_us) = ack.rtt_us else { return };
        let sent_us = ack.now_us.saturating_sub(rtt_us.into());
        if sent_us < self.newest_sent_us {
            return;
        }
        self.newest_sent_us = sent_us;
        if sent_us >= self.round_start_us {
            self.start_round(ack.now_us);
        }
        self.round_min_rtt_us = self.round_min_rtt_us.min(rtt_us);
        self.samples = self.samples.saturating_add(1);
        if self.samples < N_RTT_SAMPLE {
            return;
        }
        match self.phase {
            Phase::SlowStart if self.has_rtt_risen() => {
                self.phase = Phase::Css { baseline_us: self.round_min_rtt_us, rounds: 0 };
            }
            Phase::Css { baseline_us, .. } if self.round_min_rtt_us < baseline_us => {
                self.phase = Phase::SlowStart;
            }
            _ => {}
        }
    }

    fn start_round(&mut self, now_us: u64) {
        self.round_start_us = now_us;
        self.last_round_min_rtt_us = core::mem::replace(&mut self.round_min_rtt_us, u32::MAX);
        self.samples = 0;
        if let Phase::Css { rounds, .. } = &mut self.phase {
            *rounds = rounds.saturating_add(1);
            if *rounds >= CSS_ROUNDS {
                self.phase = Phase::Done;
            }
        }
    }

    fn has_rtt_risen(&self) -> bool {
        let last_us = self.last_round_min_rtt_us;
        let thresh_us = (last_us / MIN_RTT_DIVISOR).clamp(MIN_RTT_THRESH_US, MAX_RTT_THRESH_US);
        self.round_min_rtt_us.saturating_sub(last_us) >= thresh_us
    }

    /// By how many segments `acked` ones grow the window.
    pub(crate) fn growth(&mut self, acked: u32) -> u32 {
        if self.phase == Phase::SlowStart {
            return acked;
        }
        let credit = self.css_credit.saturating_add(acked);
        self.css_credit = credit % CSS_GROWTH_DIVISOR;
        credit / CSS_GROWTH_DIVISOR
    }

    /// Whether congestion avoidance is due.
    pub(crate) fn is_done(&self) -> bool {
        self.phase == Phase::Done
    }
}
