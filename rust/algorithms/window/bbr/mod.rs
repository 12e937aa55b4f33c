// SPDX-License-Identifier: GPL-2.0

//! Sending by a model of the path: its bandwidth and its round trip.
//!
//! After the IETF's BBR drafts. The sender paces at the bandwidth, now and
//! then a quarter faster to look for more, and keeps no more than twice the
//! bandwidth-delay product in flight. docs/pr_bbr.md lists what is BBR's and
//! what is there because of reordering.

mod bandwidth;
mod ceiling;
mod delay;
mod receiver;
mod round;

use bandwidth::{Aggregation, Bandwidth};
use ceiling::{Ceiling, Congestion};
use delay::Delay;
use receiver::ReceiverWindow;
use round::{Round, RoundEnd};

use crate::algorithm::{elapsed_us, narrow, Limits, Pacing, Rate, State};
use crate::detector::adaptive::Order;
use crate::event::{Ack, Start};

/// Gains are in 256ths.
const UNIT: u16 = 256;
/// 2/ln 2, the least that doubles the rate each round.
const STARTUP_GAIN: u16 = 739;
const DRAIN_GAIN: u16 = 88;
/// These three are a hundredth under 5/4, 3/4 and 1, so that a queue shrinks
/// rather than grows.
const UP_GAIN: u16 = 317;
const DOWN_GAIN: u16 = 190;
const CRUISE_GAIN: u16 = 253;
const CWND_GAIN: u16 = 2 * UNIT;
/// Behind a standing queue the window sets the flow's share of the link.
const QUEUED_CWND_GAIN: u16 = UNIT * 7 / 4;

/// Keeps ACKs coming from a receiver that delays them.
const MIN_CWND: u32 = 4;

/// Startup ends after this many rounds in which the bandwidth grew by less
/// than a quarter.
const STARTUP_FLAT_ROUNDS: u32 = 3;

/// How often needless losses may send a flow back to Startup.
const MAX_REPEATED_STARTUPS: u32 = 2;

/// Probing up or down gives up after this many round trips.
const MAX_PROBE_RTTS: u32 = 3;

/// How long the window stays small to measure the round trip.
const PROBE_RTT_US: u32 = 200_000;

/// The hosts' own queues hold about three GSO bursts, of a millisecond each.
const OFFLOAD_BURSTS: u32 = 3;
const BURST_US: u32 = 1_000;
const MIN_BURST: u32 = 2;
const MAX_BURST: u32 = 64;

/// The phase and the window change on the scale of a round trip, so a large
/// window revises them only this often, or every [`MAX_STRIDE`] segments.
const STEERINGS_PER_WINDOW: u32 = 24;
const MAX_STRIDE: u32 = 8;

/// Below this window Startup needs the rate sample of every ACK.
const MIN_STRIDING_STARTUP_CWND: u32 = 1_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    Startup {
        flat_rounds: u32,
    },
    Drain,
    Cruise {
        rtts: u32,
    },
    Up,
    Down,
    /// Empties the path, so that Startup can send a whole window at once.
    Pause,
    /// `drained` once what is in flight fits `cwnd`.
    ProbeRtt {
        cwnd: u32,
        drained: bool,
    },
}

/// The model, and the state machine that probes it.
#[derive(Clone, Debug)]
pub struct RateModel {
    phase: Phase,
    phase_start_us: u64,
    round: Round,
    bandwidth: Bandwidth,
    aggregation: Aggregation,
    delay: Delay,
    ceiling: Ceiling,
    /// The bandwidth that Startup or the last probe set out to beat.
    benchmark: Rate,
    /// The pacing rate during Startup, which never falls; 0 after it.
    startup_rate: Rate,
    last_rate: Rate,
    /// The least bandwidth since the link last seemed full.
    last_full: Rate,
    /// Whether the last round showed a standing queue.
    saw_queue: bool,
    /// Until then, losses that prove needless send the flow back to Startup.
    startup_in_doubt_until_us: u64,
    startups_left: u32,
    receiver: ReceiverWindow,
    /// The window before a timeout or ProbeRtt cut it.
    saved_cwnd: u32,
    /// The segments delivered since the phase and the window were last revised.
    unsteered: u32,
    /// What the phase and the bandwidth came to then.
    pacing_rate: Rate,
}

fn scaled(value: u32, gain: u16) -> u32 {
    narrow(u64::from(value) * u64::from(gain) / u64::from(UNIT))
}

impl RateModel {
    /// Starts up from the window that the connection has.
    pub fn new(start: &Start, limits: &Limits) -> Self {
        let delay = Delay::new(start.now_us, start.rtt_us);
        let startup_rate = Rate::of(scaled(limits.cwnd, STARTUP_GAIN), delay.rtt_us());
        Self {
            phase: Phase::Startup { flat_rounds: 0 },
            phase_start_us: start.now_us,
            round: Round::new(start.now_us, None),
            bandwidth: Bandwidth::default(),
            aggregation: Aggregation::default(),
            startup_rate,
            pacing_rate: startup_rate.max(MIN_RATE),
            delay,
            ceiling: Ceiling::NONE,
            benchmark: Rate::default(),
            last_rate: Rate::default(),
            last_full: Rate::default(),
            saw_queue: false,
            startup_in_doubt_until_us: 0,
            startups_left: MAX_REPEATED_STARTUPS,
            receiver: ReceiverWindow::default(),
            saved_cwnd: 0,
            unsteered: 0,
        }
    }

    /// Updates the model, the phase and the window, in that order.
    #[inline(always)]
    pub fn on_ack(&mut self, ack: &Ack, order: &Order, limits: &mut Limits) {
        self.round.add(ack, order);
        if let Some(rtt_us) = ack.rtt_us {
            self.delay.observe(ack.now_us, rtt_us);
        }
        self.unsteered = self.unsteered.saturating_add(ack.delivered);
        let stride = (limits.cwnd / STEERINGS_PER_WINDOW).min(MAX_STRIDE);
        let may_stride = !self.is_starting() || limits.cwnd >= MIN_STRIDING_STARTUP_CWND;
        if self.unsteered < stride && may_stride && ack.lost == 0 {
            return;
        }

        let delivered = core::mem::take(&mut self.unsteered);
        self.sample_bandwidth(ack, order);
        self.aggregation
            .on_delivery(ack.now_us, delivered, self.bandwidth.get(), limits.cwnd);
        if self.round.is_ended_by(ack, self.delay.min_round_us()) {
            self.end_round(RoundEnd::of(ack), *order, limits);
        }

        let bdp = self.bandwidth.get().segments_in(self.delay.rtt_us());
        self.advance(ack, bdp, limits);
        self.set_cwnd(delivered, bdp, limits);
        self.set_pacing_rate();
    }

    /// The kernel samples the rate over one packet's flight. On the fastest
    /// path that is short, and holes that fill meanwhile inflate the count. So
    /// under reordering only whole rounds feed the filter.
    #[inline(always)]
    fn sample_bandwidth(&mut self, ack: &Ack, order: &Order) {
        let Some(sample) = ack.rate.filter(|sample| sample.interval_us > 0) else {
            return;
        };
        if order.is_reordering && !self.is_starting() {
            return;
        }
        let rate = Rate::of(sample.delivered, sample.interval_us);
        if !order.is_reordering {
            self.bandwidth.observe(rate);
        }
        if self.is_starting() {
            self.startup_rate = self.startup_rate.max(Rate(scaled(rate.0, STARTUP_GAIN)));
        }
    }

    #[inline(never)]
    fn end_round(&mut self, end: RoundEnd, order: Order, limits: &mut Limits) {
        let is_reordering = order.is_reordering;
        let round = core::mem::replace(
            &mut self.round,
            Round::new(end.now_us, Some(end.highest_acked_seq)),
        );
        let rate = round.delivery_rate(&end);
        let last_rate = core::mem::replace(&mut self.last_rate, rate);
        let had_queue = self.saw_queue;
        self.delay
            .end_round(end.now_us, &round, &order, self.is_starting());
        self.saw_queue = self.delay.saw_queue(&round);
        self.aggregation.next_round();
        if is_reordering {
            // Behind a standing queue, a round that beats the last is mostly noise.
            let is_noise = had_queue && self.saw_queue && !self.is_starting();
            self.bandwidth
                .observe(if is_noise { rate.min(last_rate) } else { rate });
        }

        let congestion = Congestion::of(&round, self.saw_queue);
        let carried = rate
            .segments_in(self.delay.rtt_us())
            .saturating_add(self.offload_allowance());
        let was_cut = self.ceiling.end_round(&round, congestion, carried);

        let is_unhindered = congestion.is_none() && !self.saw_queue;
        let is_held_back = round.app_limited
            || round.window_limited && is_unhindered
            || matches!(self.phase, Phase::ProbeRtt { .. } | Phase::Pause);
        if !is_held_back {
            self.bandwidth.next_round();
        }
        if !self.is_starting() {
            self.delay.set_bandwidth(self.bandwidth.get());
        }
        if is_reordering
            && self
                .receiver
                .needs_a_burst(&round, is_unhindered, self.bandwidth.get())
        {
            self.saved_cwnd = self.saved_cwnd.max(limits.cwnd);
            self.enter(Phase::Pause, end.now_us);
        } else if let Phase::Startup { flat_rounds } = self.phase {
            // Like with like: the filter may hold a sample of a single burst.
            let reached = if is_reordering {
                rate
            } else {
                self.bandwidth.get()
            };
            let flat_rounds = if reached.0 >= scaled(self.benchmark.0, UP_GAIN) {
                self.benchmark = reached;
                0
            } else {
                flat_rounds.saturating_add((!is_held_back).into())
            };
            self.phase = Phase::Startup { flat_rounds };
            let is_congested = was_cut && !is_held_back && congestion != Some(Congestion::Overflow);
            if flat_rounds >= STARTUP_FLAT_ROUNDS || is_congested {
                self.end_startup(end.now_us, limits);
            }
        } else if self.has_far_to_go(is_unhindered) {
            self.start_up(end.now_us);
        } else if let (true, Some(rtt_us)) = (self.delay.is_stale(end.now_us), end.rtt_us) {
            let bdp = self.bandwidth.get().segments_in(self.delay.rtt_us());
            self.saved_cwnd = limits.cwnd;
            self.delay
                .forget(end.now_us, round.least_rtt_us.min(rtt_us));
            // Half leaves no queue of its own, unless the model has taken the
            // queue for part of the path. If so, the link will not idle.
            let cwnd = if self.saw_queue { 0 } else { bdp / 2 }.max(MIN_CWND);
            self.enter(
                Phase::ProbeRtt {
                    cwnd,
                    drained: false,
                },
                end.now_us,
            );
        }
    }

    /// Whether the bandwidth has tripled without meeting a queue. Startup ended
    /// too soon then, or the link has grown, and probes would take long to fill it.
    fn has_far_to_go(&mut self, is_unhindered: bool) -> bool {
        let bandwidth = self.bandwidth.get();
        if !is_unhindered || bandwidth < self.last_full {
            self.last_full = bandwidth;
        }
        bandwidth.0 / 3 > self.last_full.0
    }

    fn start_up(&mut self, now_us: u64) {
        self.startup_rate = self
            .startup_rate
            .max(Rate(scaled(self.bandwidth.get().0, STARTUP_GAIN)));
        self.benchmark = self.benchmark.min(self.last_rate);
        self.enter(Phase::Startup { flat_rounds: 0 }, now_us);
        self.set_pacing_rate();
    }

    fn end_startup(&mut self, now_us: u64, limits: &mut Limits) {
        /// As long as a late packet may take to show itself.
        const DOUBT_RTTS: u64 = 16;
        let rtt_us = self.delay.rtt_us();
        self.startup_rate = Rate::default();
        self.benchmark = self.bandwidth.get();
        self.last_full = self.benchmark;
        self.startup_in_doubt_until_us = 0;
        if let Some(left) = self.startups_left.checked_sub(1) {
            self.startups_left = left;
            self.startup_in_doubt_until_us = now_us.saturating_add(DOUBT_RTTS * u64::from(rtt_us));
        }
        // For whichever algorithm may take over the connection.
        limits.ssthresh = self.bandwidth.get().segments_in(rtt_us).max(MIN_CWND);
        self.enter(Phase::Drain, now_us);
    }

    #[inline(always)]
    fn advance(&mut self, ack: &Ack, bdp: u32, limits: &mut Limits) {
        let now_us = ack.now_us;
        let age_us = elapsed_us(self.phase_start_us, now_us);
        let rtt_us = self.delay.beat_us();
        let has_lasted = |rtts: u32| age_us >= rtt_us.saturating_mul(rtts);
        let is_drained = || ack.in_flight.saturating_sub(self.burst() - MIN_BURST) <= bdp;

        match self.phase {
            Phase::Startup { .. } => {}
            Phase::Drain => {
                if is_drained() || has_lasted(2 * MAX_PROBE_RTTS) {
                    self.cruise(now_us);
                }
            }
            Phase::Cruise { rtts } => {
                // A probe that found more is repeated at once.
                let found_more =
                    self.bandwidth.get().0.saturating_sub(self.benchmark.0) > self.benchmark.0 / 8;
                if has_lasted(rtts) || found_more && !self.saw_queue {
                    self.benchmark = self.bandwidth.get();
                    self.enter(Phase::Up, now_us);
                }
            }
            Phase::Up => {
                // Under reordering only a whole round can show the higher rate.
                let is_unmeasured = age_us / 2
                    < self.delay.min_round_us().saturating_add(rtt_us / 2)
                    && self.delay.min_round_us() > 0
                    && self.delay.has_room(now_us)
                    && ack.in_flight < bdp.saturating_mul(2);
                let is_full = ack.in_flight >= scaled(bdp, UP_GAIN) || ack.lost > 0;
                if has_lasted(if is_full { 1 } else { 2 }) && !is_unmeasured {
                    self.enter(Phase::Down, now_us);
                }
            }
            Phase::Down => {
                // Under reordering the product is too rough to drain to.
                let is_ordered = self.delay.min_round_us() == 0;
                let has_queue = self.saw_queue || is_ordered && !self.delay.has_room(now_us);
                if is_drained() || has_lasted(if has_queue { MAX_PROBE_RTTS } else { 1 }) {
                    self.cruise(now_us);
                }
            }
            Phase::Pause => {
                if ack.in_flight <= MIN_CWND {
                    limits.cwnd = limits.cwnd.max(core::mem::take(&mut self.saved_cwnd));
                    self.start_up(now_us);
                }
            }
            Phase::ProbeRtt {
                cwnd,
                drained: false,
            } => {
                if ack.in_flight <= cwnd {
                    self.enter(
                        Phase::ProbeRtt {
                            cwnd,
                            drained: true,
                        },
                        now_us,
                    );
                }
            }
            Phase::ProbeRtt { drained: true, .. } => {
                if age_us >= PROBE_RTT_US && has_lasted(1) {
                    limits.cwnd = limits.cwnd.max(self.saved_cwnd);
                    self.cruise(now_us);
                }
            }
        }
    }

    /// For 5 to 8 round trips, by the clock's low bits, so that flows do not
    /// probe in step.
    fn cruise(&mut self, now_us: u64) {
        let rtts = 5 + ((now_us as u32).wrapping_mul(0x9e37_79b1) >> 30);
        self.enter(Phase::Cruise { rtts }, now_us);
    }

    fn enter(&mut self, phase: Phase, now_us: u64) {
        self.phase = phase;
        self.phase_start_us = now_us;
    }

    #[inline(always)]
    fn set_cwnd(&mut self, delivered: u32, bdp: u32, limits: &mut Limits) {
        let grown = limits.cwnd.saturating_add(delivered);
        let cwnd = match self.phase {
            Phase::Startup { .. } => {
                let target = self.startup_rate.segments_in(self.delay.rtt_us());
                grown.min(
                    target
                        .saturating_add(self.offload_allowance())
                        .max(limits.cwnd),
                )
            }
            Phase::Pause => MIN_CWND,
            Phase::ProbeRtt { cwnd, .. } => grown.min(cwnd),
            _ => grown.min(
                scaled(bdp, self.cwnd_gain())
                    .saturating_add(self.aggregation.allowance(self.bandwidth.get()))
                    .saturating_add(self.offload_allowance()),
            ),
        };
        limits.cwnd = cwnd.min(self.ceiling.get()).max(MIN_CWND);
    }

    fn burst(&self) -> u32 {
        self.bandwidth
            .get()
            .segments_in(BURST_US)
            .clamp(MIN_BURST, MAX_BURST)
    }

    fn offload_allowance(&self) -> u32 {
        OFFLOAD_BURSTS * self.burst()
    }

    fn cwnd_gain(&self) -> u16 {
        if self.saw_queue {
            QUEUED_CWND_GAIN
        } else {
            CWND_GAIN
        }
    }

    fn is_starting(&self) -> bool {
        matches!(self.phase, Phase::Startup { .. })
    }

    /// The kernel cuts the window, and [`Self::on_ack`] grows it back.
    pub fn on_timeout(&mut self, limits: &Limits) {
        self.saved_cwnd = self.saved_cwnd.max(limits.cwnd);
        // A timeout's losses are a guess, and the window has paid for them.
        self.ceiling.excuse_next_round();
    }

    /// Recent losses were not real, so takes back what they cost.
    #[inline(never)]
    pub fn undo(&mut self, now_us: u64, limits: &mut Limits) {
        self.ceiling = Ceiling::NONE;
        self.round.lost = 0;
        if !matches!(self.phase, Phase::ProbeRtt { .. }) {
            limits.cwnd = limits.cwnd.max(core::mem::take(&mut self.saved_cwnd));
        }
        if self.is_starting() || now_us < self.startup_in_doubt_until_us && !self.saw_queue {
            self.start_up(now_us);
        }
    }

    /// An idle flow has no queue to drain, and no grounds to send faster.
    pub fn on_restart(&mut self, now_us: u64) {
        if matches!(self.phase, Phase::Drain | Phase::Up | Phase::Down) {
            self.cruise(now_us);
            self.set_pacing_rate();
        }
    }

    fn set_pacing_rate(&mut self) {
        let rate = Rate(scaled(self.bandwidth.get().0, self.gains().0));
        self.pacing_rate = rate.max(self.startup_rate).max(MIN_RATE);
    }

    /// Of the rate and of the window.
    fn gains(&self) -> (u16, u16) {
        match self.phase {
            Phase::Startup { .. } => (STARTUP_GAIN, STARTUP_GAIN),
            Phase::Drain => (DRAIN_GAIN, self.cwnd_gain()),
            Phase::Cruise { .. } => (CRUISE_GAIN, self.cwnd_gain()),
            Phase::Up => (UP_GAIN, self.cwnd_gain()),
            Phase::Down => (DOWN_GAIN, self.cwnd_gain()),
            Phase::ProbeRtt { .. } | Phase::Pause => (CRUISE_GAIN, UNIT / 2),
        }
    }

    /// How fast to send.
    #[inline(always)]
    pub fn pacing(&self) -> Pacing {
        let (rate_gain, cwnd_gain) = self.gains();
        Pacing {
            rate: self.pacing_rate,
            bandwidth: self.bandwidth.get(),
            rtt_us: self.delay.rtt_us(),
            rate_gain,
            cwnd_gain,
        }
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
}

/// A segment a second: however the model is misled, the flow goes on.
const MIN_RATE: Rate = Rate(17);
