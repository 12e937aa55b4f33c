// SPDX-License-Identifier: GPL-2.0

//! Carries a socket from one policy to the next, and remembers what that has borrowed
//! from TCP. The stock policy borrows nothing, so applying it gives everything back.

use core::num::NonZeroU64;

use super::socket::{Config, Pending, Socket, Tcp};
use crate::algorithm::{narrow, Limits, LossDetection, Policy, Probe};

/// TCP takes a tail loss probe for unanswered until an ACK gets this far.
const BEYOND_ANY_WINDOW: u32 = 1 << 30;

/// Only Reno's increase counts in `snd_cwnd_cnt`, but a timeout zeroes it. No other way
/// into the Loss state does, so this value tells them apart.
const NO_TIMEOUT_YET: u32 = 1;

pub(super) struct Takeover {
    /// The algorithm's window.
    cwnd: u32,
    /// What the socket was given, which differs under [`Self::override_cwnd`].
    written_cwnd: u32,
    /// Whether the packets in flight are hidden from RACK.
    is_hiding: bool,
    forbids_undo: bool,
    suppresses_probe: bool,
    is_paced: bool,
    /// Whether that took a change of `sk_pacing_status`.
    switched_pacing_on: bool,
    /// TCP's own values, while the socket has ours.
    own_reordering: Option<u32>,
    own_gso_max_segs: Option<u16>,
    slow_start_pacing_percent: u32,
    avoidance_pacing_percent: u32,
}

impl Takeover {
    pub(super) fn new(tcp: &Tcp, config: &Config) -> Self {
        Self {
            cwnd: tcp.snd_cwnd,
            written_cwnd: tcp.snd_cwnd,
            is_hiding: false,
            forbids_undo: false,
            suppresses_probe: false,
            is_paced: false,
            switched_pacing_on: false,
            own_reordering: None,
            own_gso_max_segs: None,
            slow_start_pacing_percent: config.slow_start_pacing_percent,
            avoidance_pacing_percent: config.avoidance_pacing_percent,
        }
    }

    /// Writes all of `policy` but its timers.
    #[inline(always)]
    pub(super) fn apply(&mut self, socket: &mut impl Socket, tcp: &Tcp, policy: &Policy) {
        self.set_loss_detection(socket, tcp, policy.loss_detection);
        self.set_probe(socket, tcp, policy.probe);
        self.forbids_undo = !policy.allows_undo;
        if self.forbids_undo {
            socket.forbid_undo();
        }

        self.cwnd = tcp.clamped(policy.limits.cwnd);
        self.written_cwnd = self.cwnd;
        socket.set_limits(Limits {
            cwnd: self.cwnd,
            ..policy.limits
        });
        socket.set_cwnd_cnt(NO_TIMEOUT_YET);
        self.set_pacing(socket, tcp, policy);
    }

    pub(super) fn release(mut self, socket: &mut impl Socket, tcp: &Tcp) {
        self.apply(socket, tcp, &Policy::stock(self.limits(tcp)));
        socket.set_cwnd_cnt(0);
    }

    #[inline(always)]
    fn set_loss_detection(
        &mut self,
        socket: &mut impl Socket,
        tcp: &Tcp,
        detection: LossDetection,
    ) {
        let was_hiding = self.is_hiding;
        self.is_hiding = detection == LossDetection::Controller;
        match (was_hiding, self.is_hiding) {
            (false, true) => socket.hide_sent(self.cwnd),
            (true, false) => socket.unhide_sent(),
            _ => {}
        }

        if self.is_hiding && tcp.counts_dupacks {
            let own = *self.own_reordering.get_or_insert(tcp.reordering);
            raise_reordering(socket, tcp.packets_out, own);
        } else if let Some(own) = self.own_reordering.take() {
            socket.set_reordering(own);
        }

        // RACK marks whole bursts, and only a SACK would split one.
        match (self.is_hiding && !tcp.has_sack, self.own_gso_max_segs) {
            (true, None) => self.own_gso_max_segs = Some(socket.swap_gso_max_segs(1)),
            (false, Some(_)) => {
                self.before_send(socket);
                self.own_gso_max_segs
                    .take()
                    .map(|own| socket.swap_gso_max_segs(own));
            }
            _ => {}
        }
    }

    #[inline(always)]
    fn set_probe(&mut self, socket: &mut impl Socket, tcp: &Tcp, probe: Probe) {
        let was_suppressed = self.suppresses_probe;
        self.suppresses_probe = probe != Probe::Kernel;
        if self.suppresses_probe {
            socket.set_tlp_high_seq(tcp.snd_nxt.wrapping_add(BEYOND_ANY_WINDOW) | 1);
        } else if was_suppressed {
            socket.set_tlp_high_seq(0);
        } else if self.is_hiding && tcp.sacked_out > 0 && tcp.pending == Pending::LossProbe {
            // As RACK would: with a gap to wait for, silence is not a lost tail.
            socket.start_rto(tcp.rto_us);
        }
    }

    #[inline(always)]
    fn set_pacing(&mut self, socket: &mut impl Socket, tcp: &Tcp, policy: &Policy) {
        if self.is_paced != policy.pacing.is_some() {
            self.switch_pacing(socket);
        }
        socket.set_pacing_rate(match policy.pacing {
            Some(pacing) => pacing.rate.bytes_per_second(tcp.mss_bytes).max(1),
            None if self.cwnd < policy.limits.ssthresh / 2 => {
                window_pacing_rate(tcp, self.cwnd, self.slow_start_pacing_percent)
            }
            None => window_pacing_rate(tcp, self.cwnd, self.avoidance_pacing_percent),
        });
    }

    #[cold]
    fn switch_pacing(&mut self, socket: &mut impl Socket) {
        self.is_paced = !self.is_paced;
        if self.is_paced {
            self.switched_pacing_on = socket.switch_pacing(true);
        } else if self.switched_pacing_on && !socket.config().has_max_pacing_rate {
            socket.switch_pacing(false);
        }
    }

    /// Gives the socket another window until the next policy. The algorithm never sees it.
    pub(super) fn override_cwnd(&mut self, socket: &mut impl Socket, tcp: &Tcp, cwnd: u32) {
        self.written_cwnd = tcp.clamped(cwnd);
        let ssthresh = socket.read().snd_ssthresh;
        socket.set_limits(Limits {
            cwnd: self.written_cwnd,
            ssthresh,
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
        self.is_hiding
    }

    /// Whether a timeout is what has led TCP into the Loss state.
    pub(super) fn has_timed_out(tcp: &Tcp) -> bool {
        tcp.snd_cwnd_cnt != NO_TIMEOUT_YET
    }

    #[inline(always)]
    pub(super) fn hide_sent(&self, socket: &mut impl Socket) {
        if self.is_hiding {
            socket.hide_sent(self.cwnd);
        }
    }

    /// Leaves TCP no loss to find among what it has sent since the last policy.
    #[inline(always)]
    pub(super) fn before_ack(&self, socket: &mut impl Socket) {
        self.hide_sent(socket);
        if let Some(own) = self.own_reordering {
            raise_reordering(socket, socket.read().packets_out, own);
        }
        if self.forbids_undo {
            socket.forbid_undo();
        }
    }

    /// A new route brings its own limit on bursts.
    #[inline(always)]
    pub(super) fn before_send(&mut self, socket: &mut impl Socket) {
        if let Some(own) = &mut self.own_gso_max_segs {
            match socket.swap_gso_max_segs(1) {
                1 => {}
                segments => *own = segments,
            }
        }
    }
}

/// More duplicate ACKs than can come. It is TCP's own value whenever all is acknowledged,
/// or the closing socket would teach ours to others through tcp_metrics.
fn raise_reordering(socket: &mut impl Socket, packets_out: u32, own: u32) {
    socket.set_reordering(match packets_out {
        0 => own,
        _ => packets_out.saturating_add(2).max(own),
    });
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
