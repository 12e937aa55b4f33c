// SPDX-License-Identifier: GPL-2.0

//! Sending by a model of the path: its bandwidth and its round trip. Section numbers
//! are those of draft-cardwell-iccrg-bbr-congestion-control-02.
//!
//! The sender paces at the bandwidth, now and then a quarter faster to look for more,
//! and keeps no more than twice the bandwidth-delay product (BDP) in flight.
//! docs/pr_bbr.md lists what is BBR's and what is there because of reordering.
//!
//! ```text
//!   +--> Startup --> Drain --> Cruise --> Up --> Down     Cruise, Up and Down
//!   |       ^                   ^  ^               |      are ProbeBW
//! Pause     |                   |  +---------------+
//!           |                ProbeRTT
//!   the path has grown, or
//!   the losses were spurious
//! ```
//!
//! The end of a round can lead from any state to Pause, and from any but Startup to
//! ProbeRTT. Each state and each estimator has a file; `control` turns them into a
//! rate and a window.

mod bursts;
mod congestion;
mod control;
mod drain;
mod extra_acked;
mod inflight_hi;
mod losses;
mod max_bw;
mod min_rtt;
mod pause;
mod policer;
mod probe_bw;
mod probe_rtt;
mod recovery;
mod round;
mod route;
mod startup;

use bursts::ShortBursts;
use congestion::{CongestionTest, Load, Verdict};
use extra_acked::ExtraAcked;
use inflight_hi::InflightHi;
use max_bw::MaxBw;
use min_rtt::{MinRtt, MIN_TIMESCALE_SEGMENTS};
use pause::RwndWatch;
use recovery::Recovery;
use round::Round;
use startup::Startup;

use crate::algorithm::{elapsed_us, Limits, Rate, State};
use crate::detector::adaptive::Order;
use crate::detector::slow_path::SlowPath;
use crate::event::{Ack, Start};

/// BBR.state (section 4.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    Startup {
        full_bw_count: u32,
    },
    Drain,
    Cruise {
        rtts: u32,
    },
    Up,
    Down,
    Pause,
    /// `is_drained` once what is in flight fits `cwnd`.
    ProbeRtt {
        cwnd: u32,
        is_drained: bool,
    },
}

/// Without SACK an ACK waits for the slowest packet before it, so only luck times a fast one.
/// Beside such a sample, the usual round trip would pass for a queue.
fn hides_fast_path(ack: &Ack, order: &Order) -> bool {
    order.is_reordering && !ack.scoreboard.has_sack
}

/// The model, and the state machine that probes it.
#[derive(Clone, Debug)]
pub struct RateModel {
    phase: Phase,
    phase_start_us: u64,
    round: Round,
    max_bw: MaxBw,
    extra_acked: ExtraAcked,
    min_rtt: MinRtt,
    congestion: CongestionTest,
    inflight_hi: InflightHi,
    recovery: Recovery,
    startup: Startup,
    rwnd: RwndWatch,
    /// The bandwidth that Startup or the last probe set out to exceed.
    full_bw: Rate,
    /// The delivery rate of the last round.
    bw_latest: Rate,
    /// Whether the last round showed a standing queue.
    saw_queue: bool,
    /// Whether it had more in flight than the path holds, so that the queue may be its own.
    kept_queue: bool,
    /// Whether it was [`Round::is_blind`].
    was_blind: bool,
    /// Whether no ACK has come since the flow was idle.
    is_restarting: bool,
    /// The window before a timeout, Pause or ProbeRTT cut it.
    prior_cwnd: u32,
    /// The segments in the largest GSO burst.
    max_quantum: u32,
    short_bursts: ShortBursts,
}

impl RateModel {
    /// Starts up from the window that the connection has (section 4.2.1).
    pub fn new(start: &Start, limits: &Limits) -> Self {
        let min_rtt = MinRtt::new(start.now_us, start.rtt_us);
        Self {
            phase: Phase::Startup { full_bw_count: 0 },
            phase_start_us: start.now_us,
            round: Round::new(start.now_us),
            max_bw: MaxBw::default(),
            extra_acked: ExtraAcked::default(),
            startup: Startup::new(limits.cwnd, min_rtt.rtt_us()),
            min_rtt,
            congestion: CongestionTest::new(),
            inflight_hi: InflightHi::UNBOUNDED,
            recovery: Recovery::None,
            rwnd: RwndWatch::default(),
            full_bw: Rate::default(),
            bw_latest: Rate::default(),
            saw_queue: false,
            kept_queue: false,
            was_blind: false,
            is_restarting: false,
            prior_cwnd: 0,
            max_quantum: control::MIN_QUANTUM,
            short_bursts: ShortBursts::OFF,
        }
    }

    /// Updates the model, the state and the window, in that order (section 4.2.3).
    #[inline(always)]
    pub fn on_ack(&mut self, ack: &Ack, order: &Order, limits: &mut Limits) {
        let last_cwnd = limits.cwnd;
        self.is_restarting = false;
        self.round.add(ack, order);
        self.round.is_blind |= !ack.scoreboard.has_sack
            && (ack.scoreboard.is_reducing || self.recovery != Recovery::None);
        self.min_rtt.slow_path.on_ack(ack, order);
        if let Some(rtt_us) = ack.rtt_us.filter(|_| !hides_fast_path(ack, order)) {
            self.min_rtt.observe(ack.now_us, rtt_us);
            if self.is_in_startup() && !order.is_late {
                self.startup.on_rtt_sample(self.min_rtt.is_queued(rtt_us));
            }
        }
        if !self.round.is_blind && !self.was_blind {
            self.sample_bandwidth(ack, order);
            let arrived = ack.delivered.saturating_sub(order.overcounted);
            (self.extra_acked).on_delivery(ack.now_us, arrived, self.max_bw.get(), limits.cwnd);
        }
        if self
            .round
            .is_ended_by(ack, self.min_rtt.shortest_round_us())
        {
            self.end_round(ack, order, limits);
        }

        match self.phase {
            Phase::Startup { .. } => {}
            Phase::Drain => self.check_drain_done(ack),
            Phase::Cruise { rtts } => self.check_cruise_done(ack.now_us, rtts),
            Phase::Up => self.check_up_done(ack, order.lost, limits.cwnd),
            Phase::Down => self.check_down_done(ack),
            Phase::Pause => self.check_pause_done(ack, limits),
            Phase::ProbeRtt { cwnd, is_drained } => {
                self.check_probe_rtt_done(ack, cwnd, is_drained, limits)
            }
        }
        let grown = self.grown_cwnd(ack, order.lost, limits);
        self.set_cwnd(grown, limits);
        // The peer's own data can come while ours is stalled, and must not undo a timeout's cut.
        if self.recovery == Recovery::Repairing && ack.delivered == 0 {
            limits.cwnd = limits.cwnd.min(last_cwnd);
        }
        recovery::admit_repair(ack, limits);
    }

    /// The kernel samples the rate over one packet's flight. On the fastest
    /// path that is short, and holes that fill meanwhile inflate the count. So
    /// where many packets are late, only whole rounds feed the filter, unless the data does not
    /// last for one. An original that answers for its copy makes a flight seem short too.
    #[inline(always)]
    fn sample_bandwidth(&mut self, ack: &Ack, order: &Order) {
        let Some(sample) = ack.rate.filter(|sample| sample.interval_us > 0) else {
            return;
        };
        let rate = Rate::of(sample.delivered, sample.interval_us);
        let books = &ack.scoreboard;
        let is_inflated = order.is_reordering
            && (self.min_rtt.is_multipath() && (self.saw_queue || !ack.app_limited)
                || !books.has_sack
                || books.newest_was_retransmitted);
        if !is_inflated {
            self.max_bw.observe(rate);
        }
        if self.is_in_startup() {
            self.startup.pace_for(rate);
        }
    }

    #[inline(always)]
    fn end_round(&mut self, ack: &Ack, order: &Order, limits: &mut Limits) {
        let now_us = ack.now_us;
        let next = self.round.next(ack, order);
        let mut round = core::mem::replace(&mut self.round, next);
        if hides_fast_path(ack, order) {
            if let Some(mean_us) = round.level_rtts() {
                self.min_rtt.observe_mean(now_us, mean_us);
            }
        }
        self.max_quantum = control::max_quantum(ack.scoreboard.segment_bytes);
        self.update_estimators(now_us, &round, round.delivery_rate(ack, order), order);

        let was_starved = round.was_starved(ack);
        let is_tail = round.is_tail(ack, order);
        self.startup.has_met_limit |= round.saw_ecn_echo || order.is_reordering && round.lost > 0;
        let wait = self.min_rtt.least_wait(&round);
        let load = if is_tail {
            Load::Unknown
        } else {
            self.load(&round, was_starved)
        };
        let was_on_trial = self.congestion.policer.is_on_trial();
        self.congestion.check_noise(self.min_rtt.min_data_rtt_us());
        let verdict = (self.congestion).judge(now_us, &round, load, wait, order.loss_lag_us());
        self.limit_bursts(now_us);
        let was_at_bound = round.max_in_flight >= self.inflight_hi.get();
        let carried = self.carried(order.is_reordering);
        let was_cut = (self.inflight_hi).end_round(&round, verdict == Verdict::Overflow, carried);

        let is_unhindered = verdict == Verdict::Clear && !self.saw_queue;
        // Replies that have met a limit must end Startup, or each would overflow.
        let lacked_data = is_tail && !(self.is_in_startup() && self.startup.has_met_limit);
        // Such a round says only that the path is no slower (section 4.5.2).
        let is_held_back = round.app_limited
            || lacked_data
            || round.rwnd_limited && is_unhindered
            || self.is_holding_back();
        // Trials can take up most of the filter's span, and must not wear it down.
        if !is_held_back && !was_starved && !was_on_trial {
            self.max_bw.next_round();
        }
        let max_bw = self.max_bw.get();
        if !self.is_in_startup() {
            self.min_rtt
                .set_max_bw(max_bw, self.offload_budget(), self.max_quantum);
        }

        // A receiver allows for two round trips by itself.
        let is_skewed = order.peak_rtt_us / 2 > order.frontier_rtt_us;
        if is_skewed && self.rwnd.needs_a_burst(&round, is_unhindered, max_bw) {
            self.enter_pause(now_us, limits);
        } else if let Phase::Startup { full_bw_count } = self.phase {
            // One early mark can cut the window far below what the path holds.
            let is_regrowing = is_unhindered && was_at_bound;
            // Of a few packets, most can be late by chance.
            let awaits_late = order.is_reordering && order.absent > 0;
            let is_chance =
                is_unhindered && awaits_late && round.delivered < MIN_TIMESCALE_SEGMENTS;
            let says_nothing = is_held_back || is_regrowing || is_chance;
            let flat_rounds = self.check_full_bw(full_bw_count, order, says_nothing);
            let is_congested = was_cut && !is_held_back && flat_rounds > 0;
            if flat_rounds >= startup::FULL_BW_ROUNDS || is_congested {
                self.exit_startup(now_us, limits);
            }
        } else if let (Some(rtt_us), true) = (ack.rtt_us, self.min_rtt.needs_probe(now_us, &round))
        {
            self.enter_probe_rtt(now_us, round.min_rtt_us.min(rtt_us), limits);
        }
    }

    /// How hard the flow pressed on the path in `round`.
    fn load(&self, round: &Round, was_starved: bool) -> Load {
        // One overflow's holes, repaired in turn, would pass for a policer's steady loss at that low rate.
        let is_repairing =
            was_starved || round.is_blind && self.bw_latest.0 < self.max_bw.get().0 / 2;
        // A small flow's share of a full queue is too small to see, but its losses are no policer's.
        let is_delayed = !self.is_in_startup() && self.min_rtt.has_risen(round);
        if !was_starved && self.kept_queue {
            Load::Queueing
        } else if is_repairing && !self.is_holding_back() {
            Load::Repairing
        } else if round.app_limited || self.is_holding_back() || is_delayed {
            Load::Unknown
        } else if self.is_in_startup() {
            Load::Rising
        } else {
            Load::Full
        }
    }

    fn update_estimators(&mut self, now_us: u64, round: &Round, rate: Rate, order: &Order) {
        let last_rate = core::mem::replace(&mut self.bw_latest, rate);
        let had_queue = self.saw_queue;
        self.min_rtt.end_round(
            now_us,
            round,
            order,
            self.max_bw.get(),
            self.is_in_startup(),
        );
        self.saw_queue = self.min_rtt.saw_queue(round);
        self.extra_acked.next_round();
        let was_blind = core::mem::replace(&mut self.was_blind, round.is_blind);
        if order.is_reordering || round.is_blind || was_blind {
            // Behind a standing queue, a round that is faster than the last is mostly noise.
            let is_noise = had_queue && self.saw_queue && !self.is_in_startup();
            self.max_bw
                .observe(if is_noise { rate.min(last_rate) } else { rate });
        }
        self.kept_queue = self.saw_queue && round.max_in_flight > self.pipe_at(self.max_bw.get());
    }

    /// Recent losses were spurious, so takes back what they cost.
    #[inline(never)]
    pub fn undo(&mut self, now_us: u64, limits: &mut Limits) {
        self.inflight_hi = InflightHi::UNBOUNDED;
        self.congestion.policer.lift();
        self.recovery = Recovery::None;
        self.round.lost = 0;
        if !matches!(self.phase, Phase::ProbeRtt { .. }) {
            self.restore_cwnd(limits);
        }
        let is_in_doubt =
            self.is_in_startup() || self.startup.is_exit_in_doubt(now_us) && !self.kept_queue;
        if is_in_doubt && !self.startup.has_filled_pipe {
            self.enter_startup(now_us);
        }
    }

    /// An idle flow has no queue to drain, and no grounds to send faster (section 4.4.1).
    /// A policer's bucket has been filling, and the next round trips need no ProbeRTT.
    pub fn on_restart(&mut self, now_us: u64) {
        self.congestion.policer.on_restart();
        self.min_rtt.on_restart(now_us);
        self.is_restarting = true;
    }

    pub(super) fn slow_path(&self) -> &SlowPath {
        &self.min_rtt.slow_path
    }

    /// What the model is doing.
    pub fn state(&self) -> State {
        match self.phase {
            Phase::Startup { .. } => State::Startup,
            Phase::Drain | Phase::Pause => State::Drain,
            Phase::Cruise { .. } => State::Cruise,
            Phase::Up => State::ProbeUp,
            Phase::Down => State::ProbeDown,
            Phase::ProbeRtt { .. } => State::ProbeRtt,
        }
    }

    fn enter(&mut self, phase: Phase, now_us: u64) {
        self.phase = phase;
        self.phase_start_us = now_us;
    }

    fn is_in_startup(&self) -> bool {
        matches!(self.phase, Phase::Startup { .. })
    }

    /// Whether the window is small on purpose.
    fn is_holding_back(&self) -> bool {
        matches!(self.phase, Phase::ProbeRtt { .. } | Phase::Pause)
    }

    fn phase_age_us(&self, now_us: u64) -> u32 {
        elapsed_us(self.phase_start_us, now_us)
    }

    fn has_lasted(&self, now_us: u64, rtts: u32) -> bool {
        self.phase_age_us(now_us) >= self.min_rtt.timescale_us().saturating_mul(rtts)
    }
}
