// SPDX-License-Identifier: GPL-2.0

//! Carries a socket from one policy to the next, and remembers what that has borrowed
//! from TCP. The stock policy borrows nothing, so applying it gives everything back.

use core::num::NonZeroU64;

use super::burst_limit::BurstLimit;
use super::socket::{Config, Pending, Socket, Tcp};
use crate::algorithm::{narrow, Limits, LossDetection, Policy, Probe};

/// TCP takes a tail loss probe for unanswered until an ACK gets this far.
const BEYOND_ANY_WINDOW: u32 = 1 << 30;

/// Keeps TCP from sending a tail loss probe, by pretending that one is outstanding.
#[inline(always)]
pub(super) fn hold_probe(socket: &mut impl Socket, tcp: &Tcp) {
    socket.set_tlp_high_seq(tcp.snd_nxt.wrapping_add(BEYOND_ANY_WINDOW) | 1);
}

/// Only Reno's increase counts in `snd_cwnd_cnt`, but a timeout zeroes it. No other way
/// into the Loss state does, so this value tells them apart.
const NO_TIMEOUT_YET: u32 = 1;

/// What a policy needs of the socket beyond its window and rate. It seldom changes.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Mode(u8);

impl Mode {
    /// The packets in flight are hidden from RACK.
    const HIDING: u8 = 1;
    /// `reordering` is out of reach.
    const NO_DUPTHRESH: u8 = 2;
    const NO_PROBE: u8 = 4;
    const NO_UNDO: u8 = 8;
    const PACED: u8 = 16;

    #[inline(always)]
    fn of(policy: &Policy, tcp: &Tcp) -> Self {
        let when = |is_needed: bool, bits: u8| if is_needed { bits } else { 0 };
        let hiding = Self::HIDING | when(tcp.counts_dupacks, Self::NO_DUPTHRESH);
        Self(
            when(policy.loss_detection == LossDetection::Controller, hiding)
                | when(policy.probe != Probe::Kernel, Self::NO_PROBE)
                | when(!policy.allows_undo, Self::NO_UNDO)
                | when(policy.pacing.is_some(), Self::PACED),
        )
    }

    fn has(self, bits: u8) -> bool {
        self.0 & bits != 0
    }
}

pub(super) struct Takeover {
    mode: Mode,
    /// The algorithm's window.
    cwnd: u32,
    /// What the socket was given, which differs under [`Self::override_cwnd`].
    written_cwnd: u32,
    /// TCP's own value, while the mode has replaced it.
    own_reordering: u32,
    burst_limit: BurstLimit,
    /// Whether pacing took a change of `sk_pacing_status`.
    switched_pacing_on: bool,
    slow_start_pacing_percent: u32,
    avoidance_pacing_percent: u32,
}

impl Takeover {
    pub(super) fn new(tcp: &Tcp, config: &Config) -> Self {
        Self {
            mode: Mode::default(),
            cwnd: tcp.snd_cwnd,
            written_cwnd: tcp.snd_cwnd,
            own_reordering: 0,
            burst_limit: BurstLimit::default(),
            switched_pacing_on: false,
            slow_start_pacing_percent: config.slow_start_pacing_percent,
            avoidance_pacing_percent: config.avoidance_pacing_percent,
        }
    }

    /// Writes all of `policy` but its timers.
    #[inline(always)]
    pub(super) fn apply(&mut self, socket: &mut impl Socket, tcp: &Tcp, policy: &Policy) {
        let (mode, ssthresh) = (Mode::of(policy, tcp), policy.limits.ssthresh);
        let cwnd = tcp.clamped(policy.limits.cwnd);
        if mode != self.mode {
            self.switch_mode(socket, mode);
        }
        (self.burst_limit).apply(socket, mode.has(Mode::HIDING) && !tcp.has_sack);
        (self.cwnd, self.written_cwnd) = (cwnd, cwnd);
        socket.set_limits(Limits { cwnd, ssthresh });
        socket.set_cwnd_cnt(NO_TIMEOUT_YET);
        self.raise_reordering(socket);
        if mode.has(Mode::NO_PROBE) {
            hold_probe(socket, tcp);
        } else if mode.has(Mode::HIDING) && tcp.sacked_out > 0 && tcp.pending == Pending::LossProbe
        {
            // As RACK would: with a gap to wait for, silence is not a lost tail.
            socket.start_rto(tcp.rto_us);
        }
        socket.set_pacing_rate(match policy.pacing {
            Some(rate) => rate.bytes_per_second(tcp.mss_bytes).max(1),
            None if cwnd < ssthresh / 2 => {
                window_pacing_rate(tcp, cwnd, self.slow_start_pacing_percent)
            }
            None => window_pacing_rate(tcp, cwnd, self.avoidance_pacing_percent),
        });
    }

    #[cold]
    #[inline(never)]
    fn switch_mode(&mut self, socket: &mut impl Socket, new: Mode) {
        let old = core::mem::replace(&mut self.mode, new);
        let change = |bit: u8| (old.has(bit) != new.has(bit)).then_some(new.has(bit));
        match change(Mode::HIDING) {
            Some(true) => socket.hide_sent(Some(self.cwnd)),
            Some(false) => socket.unhide_sent(),
            None => {}
        }
        match change(Mode::NO_DUPTHRESH) {
            Some(true) => self.own_reordering = socket.read().reordering,
            Some(false) => socket.set_reordering(self.own_reordering),
            None => {}
        }
        if change(Mode::NO_PROBE).is_some() {
            socket.forget_probe();
        }
        match change(Mode::PACED) {
            Some(true) => self.switched_pacing_on = socket.switch_pacing(true),
            // SO_MAX_PACING_RATE needs pacing too.
            Some(false) if self.switched_pacing_on && !socket.config().has_max_pacing_rate => {
                socket.switch_pacing(false);
            }
            _ => {}
        }
        self.forbid_undo(socket);
    }

    pub(super) fn release(mut self, socket: &mut impl Socket, tcp: &Tcp) {
        self.apply(socket, tcp, &Policy::stock(self.limits(tcp)));
        socket.set_cwnd_cnt(0);
    }

    /// An ACK leaves the policy as it is.
    pub(super) fn keep(socket: &mut impl Socket) {
        socket.set_cwnd_cnt(NO_TIMEOUT_YET);
    }

    /// TCP arms its undo as it enters recovery, and F-RTO just after a timeout.
    pub(super) fn forbid_undo(&self, socket: &mut impl Socket) {
        if self.mode.has(Mode::NO_UNDO) {
            socket.forbid_undo();
        }
    }

    /// Gives the socket another window until the next policy. The algorithm never sees it.
    #[inline(never)]
    pub(super) fn override_cwnd(&mut self, socket: &mut impl Socket, cwnd: u32) {
        let tcp = socket.read();
        self.written_cwnd = tcp.clamped(cwnd);
        socket.set_limits(Limits {
            cwnd: self.written_cwnd,
            ssthresh: tcp.snd_ssthresh,
        });
    }

    /// The algorithm's limits, with any change that TCP has made since: a larger MTU
    /// scales the window, and an undo restores the threshold.
    #[inline(always)]
    pub(super) fn limits(&self, tcp: &Tcp) -> Limits {
        let cwnd = match NonZeroU64::new(self.written_cwnd.into()) {
            Some(written) if tcp.snd_cwnd != self.written_cwnd => {
                narrow(u64::from(self.cwnd) * u64::from(tcp.snd_cwnd) / written)
            }
            _ => self.cwnd,
        };
        Limits {
            cwnd,
            ssthresh: tcp.snd_ssthresh,
        }
    }

    pub(super) fn cwnd(&self) -> u32 {
        self.cwnd
    }

    pub(super) fn is_hiding(&self) -> bool {
        self.mode.has(Mode::HIDING)
    }

    pub(super) fn is_pacing(&self) -> bool {
        self.mode.has(Mode::PACED)
    }

    /// Whether a timeout is what has led TCP into the Loss state.
    pub(super) fn has_timed_out(tcp: &Tcp) -> bool {
        tcp.snd_cwnd_cnt != NO_TIMEOUT_YET
    }

    #[inline(always)]
    pub(super) fn hide_sent(&self, socket: &mut impl Socket) {
        if self.is_hiding() {
            socket.hide_sent(Some(self.cwnd));
        }
    }

    /// To more duplicate ACKs than can come. It is TCP's own value whenever all is
    /// acknowledged, or the closing socket would teach ours to others through tcp_metrics.
    #[inline(always)]
    pub(super) fn raise_reordering(&self, socket: &mut impl Socket) {
        if !self.mode.has(Mode::NO_DUPTHRESH) {
            return;
        }
        socket.set_reordering(match socket.packets_out() {
            0 => self.own_reordering,
            packets_out => packets_out.saturating_add(2).max(self.own_reordering),
        });
    }

    pub(super) fn limits_bursts(&self) -> bool {
        self.burst_limit.is_set()
    }

    #[inline(always)]
    pub(super) fn before_send(&mut self, socket: &mut impl Socket) {
        self.burst_limit.renew(socket);
    }
}

/// The rate that fq and GSO get under Reno, in bytes a second: `percent` of a window
/// in each round trip.
#[inline(always)]
pub fn window_pacing_rate(tcp: &Tcp, cwnd: u32, percent: u32) -> u64 {
    const EIGHTHS_US_PER_SECOND: u64 = 8_000_000;
    let bytes = u64::from(cwnd.max(tcp.packets_out)) * u64::from(tcp.mss_bytes);
    let scale = u64::from(percent) * (EIGHTHS_US_PER_SECOND / 100);
    bytes.saturating_mul(scale) / u64::from(tcp.rtt.srtt_us.max(1))
}
