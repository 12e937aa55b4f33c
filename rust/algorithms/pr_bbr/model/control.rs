// SPDX-License-Identifier: GPL-2.0

//! From the model to the pacing rate (section 4.6.2) and the window (section 4.6.4).

use super::{Phase, RateModel, Recovery};
use crate::algorithm::{narrow, Limits, Pacing, Rate};

/// Gains are in 256ths.
const UNIT: u16 = 256;
/// 2/ln 2, the least that doubles the rate each round.
pub(super) const STARTUP_GAIN: u16 = 739;
const DRAIN_GAIN: u16 = 88;
/// These three are a hundredth under 5/4, 3/4 and 1 (BBRPacingMarginPercent), so that
/// a queue shrinks rather than grows.
pub(super) const UP_GAIN: u16 = 317;
const DOWN_GAIN: u16 = 190;
const CRUISE_GAIN: u16 = 253;
const CWND_GAIN: u16 = 2 * UNIT;
const QUEUED_CWND_GAIN: u16 = UNIT * 7 / 4;

/// Keeps ACKs coming from a receiver that delays them (section 2.8).
pub(super) const MIN_PIPE_CWND: u32 = 4;

/// A GSO burst is a millisecond's worth, within these bounds (section 4.6.3).
pub(super) const QUANTUM_US: u32 = 1_000;
pub(super) const MIN_QUANTUM: u32 = 2;
const MAX_QUANTUM_BYTES: u32 = 1 << 16;

/// The hosts' own queues hold about this many of them (section 4.5.4).
const OFFLOAD_QUANTA: u32 = 3;

pub(super) fn max_quantum(segment_bytes: u32) -> u32 {
    MAX_QUANTUM_BYTES / segment_bytes.max(1)
}

pub(super) fn scaled(value: u32, gain: u16) -> u32 {
    narrow(u64::from(value) * u64::from(gain) / u64::from(UNIT))
}

impl RateModel {
    /// How fast to send.
    #[inline(always)]
    pub fn pacing(&self) -> Pacing {
        let (rate_gain, cwnd_gain) = match self.phase {
            Phase::Startup { .. } => (STARTUP_GAIN, STARTUP_GAIN),
            _ if self.is_restarting => (CRUISE_GAIN, self.cwnd_gain()),
            Phase::Drain => (DRAIN_GAIN, self.cwnd_gain()),
            Phase::Cruise { .. } => (CRUISE_GAIN, self.cwnd_gain()),
            Phase::Up => (UP_GAIN, self.cwnd_gain()),
            Phase::Down => (DOWN_GAIN, self.cwnd_gain()),
            Phase::ProbeRtt { .. } | Phase::Pause => (CRUISE_GAIN, UNIT / 2),
        };
        let rate = Rate(scaled(self.max_bw.get().0, rate_gain));
        Pacing {
            rate: rate
                .max(self.startup.pacing_rate())
                .min(self.congestion.policer.bw_hi())
                .max(Rate::MIN_PACING),
            bandwidth: self.max_bw.get(),
            rtt_us: self.min_rtt.rtt_us(),
            rate_gain,
            cwnd_gain,
        }
    }

    #[inline(always)]
    pub(super) fn set_cwnd(&self, grown: u32, limits: &mut Limits) {
        let target = match self.phase {
            Phase::Startup { .. } => {
                let room = (self.offload_budget()).saturating_add(self.aggregation_room());
                (self.startup.cwnd(self.min_rtt.rtt_us(), room)).max(limits.cwnd)
            }
            Phase::Pause => MIN_PIPE_CWND,
            Phase::ProbeRtt { cwnd, .. } => cwnd,
            // Rounded up: where the window limits the rate, a packet too few lowers both in turn.
            _ => scaled(self.bdp().saturating_add(1), self.cwnd_gain())
                .max(self.held())
                .saturating_add(self.aggregation_room())
                .saturating_add(self.offload_budget()),
        };
        let bound = target.max(MIN_PIPE_CWND).min(self.inflight_hi.get());
        limits.cwnd = match self.recovery {
            Recovery::Conserving { .. } => grown.min(bound),
            _ => grown.max(MIN_PIPE_CWND).min(bound),
        };
    }

    /// What a probe has in flight without SACK, where packets wait for the late ones before them.
    #[inline(always)]
    fn held(&self) -> u32 {
        match self.min_rtt.held_us() {
            0 => 0,
            held_us => scaled(self.max_bw.get().segments_in(held_us), UP_GAIN),
        }
    }

    /// ACKs that come in bunches spread the round trips too, and need room only once.
    #[inline(always)]
    fn aggregation_room(&self) -> u32 {
        let max_bw = self.max_bw.get();
        let for_spread = scaled(
            max_bw.segments_in(self.min_rtt.spread_us()),
            self.cwnd_gain(),
        );
        self.extra_acked
            .allowance(max_bw)
            .saturating_sub(for_spread)
    }

    pub(super) fn save_cwnd(&mut self, limits: &Limits) {
        self.prior_cwnd = self.prior_cwnd.max(limits.cwnd);
    }

    pub(super) fn restore_cwnd(&mut self, limits: &mut Limits) {
        limits.cwnd = limits.cwnd.max(core::mem::take(&mut self.prior_cwnd));
    }

    /// Reordering makes the samples rough, and the filters keep the highest. A standing
    /// queue shows that they have.
    pub(super) fn is_overestimating(&self) -> bool {
        self.saw_queue && self.min_rtt.is_multipath()
    }

    fn cwnd_gain(&self) -> u16 {
        if self.is_overestimating() {
            QUEUED_CWND_GAIN
        } else {
            CWND_GAIN
        }
    }

    pub(super) fn bdp(&self) -> u32 {
        self.max_bw.get().segments_in(self.min_rtt.rtt_us())
    }

    /// What is in flight at `rate` if nothing waits in a queue.
    pub(super) fn pipe_at(&self, rate: Rate) -> u32 {
        (rate.segments_in(self.min_rtt.rtt_us())).saturating_add(self.in_bursts())
    }

    /// What GSO bursts add to the packets in flight.
    fn in_bursts(&self) -> u32 {
        self.offload_budget() - (OFFLOAD_QUANTA - 1) * MIN_QUANTUM
    }

    /// What the path held outside its queue in the last round. A link that sends in slots holds
    /// more than its least round trip says. But in Startup, or where packets are late, ACKs
    /// run ahead of max_bw on any link.
    pub(super) fn carried(&self, is_reordering: bool) -> u32 {
        let bunched = match self.is_in_startup() || is_reordering {
            true => 0,
            false => self.aggregation_room(),
        };
        let on_path = self.bw_latest.segments_in(self.min_rtt.rtt_us());
        on_path.saturating_add(self.in_bursts().max(bunched))
    }

    pub(super) fn send_quantum(&self) -> u32 {
        self.max_bw
            .get()
            .segments_in(QUANTUM_US)
            .min(self.max_quantum)
            .max(MIN_QUANTUM)
    }

    pub(super) fn offload_budget(&self) -> u32 {
        OFFLOAD_QUANTA * self.send_quantum()
    }
}
