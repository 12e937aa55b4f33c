// SPDX-License-Identifier: GPL-2.0

//! One connection: turns what happens to a socket into events for its algorithm, and
//! carries the algorithm's policy back.
//!
//! Each of TCP's callbacks reads the [`Socket`] into an event, hands that to the
//! [`Controller`], and ends in `Connection::apply`, which writes the answer.

#![cfg_attr(not(MODULE), no_std)]
#![forbid(unsafe_code)]
#![warn(missing_docs)]

// In a module both crates are one, and these are at its root already.
#[cfg(not(MODULE))]
use tcp_pr_algorithms::{algorithm, detector, event};

mod acceptance;
mod ack;
mod alarm;
mod backdating;
mod burst_limit;
mod refusal;
mod rto;
pub mod socket;
mod steady;
mod stopwatch;
mod takeover;
mod tally;
mod timer;
#[cfg(not(tcp_rd))]
pub mod wrapper;

pub use ack::{AckSample, RateReport};
pub use takeover::window_pacing_rate;
pub use timer::Transmit;

use alarm::Alarm;
use backdating::Backdating;
use refusal::Refusal;
use rto::RtoGuard;
use socket::{Socket, Tcp, Which};
use steady::Steady;
use stopwatch::Stopwatch;
use takeover::Takeover;
use tally::Tally;
use timer::Resending;

use crate::algorithm::{Controller, Limits, LossDetection, Policy};
use crate::event::{Event, Packet, Restart, Signal, Start};

const NEVER: u64 = u64::MAX;

/// The send buffer, in windows, while the algorithm waits out deadlines or paces.
pub const SNDBUF_WINDOWS: u32 = 3;

/// Otherwise it is TCP's usual one, which covers a repair of one round trip.
const STOCK_SNDBUF_WINDOWS: u32 = 2;

/// The states of TCP's loss recovery that an algorithm hears of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CaState {
    /// A reduction without loss.
    Cwr,
    /// Fast recovery.
    Recovery,
    /// After a timeout, a smaller MTU, or Fast Open data that was refused.
    Loss,
}

/// What TCP does once the callback returns.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Moment {
    /// It has handled an ACK, and may transmit.
    Ack,
    /// It transmits.
    Send,
    /// It has changed state, or algorithm.
    Signal,
    /// The connection's timer has run.
    Timer,
}

/// The socket as a callback finds it.
struct Reading {
    now_us: u64,
    tcp: Tcp,
    /// The oldest packet in flight, while the algorithm detects loss.
    oldest: Option<Packet>,
}

/// An algorithm, and what it takes to run it on a socket.
pub struct Connection<C> {
    controller: C,
    takeover: Takeover,
    rto: RtoGuard,
    tally: Tally,
    steady: Steady,
    stopwatch: Stopwatch,
    backdating: Backdating,
    refusal: Refusal,
    resending: Resending,
    alarm: Alarm,
    /// Whether that timer was set with a packet in flight to go by.
    is_flight_timed: bool,
    /// What the ACK that is being handled covers cumulatively, in segments.
    cumulatively_acked: u32,
    /// If that ACK echoes a resent packet's original: its round trip.
    original_rtt_us: Option<u32>,
    /// False while the last event was an ACK that left an ordered flight with nothing to guard.
    must_review_ack: bool,
    /// Since when the peer has been silent, while the policy takes no RTT samples.
    silent_since_us: Option<u64>,
}

impl<C: Controller> Connection<C> {
    /// Takes over `socket`, which may be in mid-transfer.
    pub fn new(socket: &mut impl Socket, settings: &C::Settings) -> Self {
        let (now_us, tcp, config) = (socket.clock_us(), socket.read(), socket.config());
        let start = Start {
            now_us,
            rtt_us: tcp.rtt.smoothed_us(),
            initial_cwnd: config.initial_cwnd,
            total_retransmitted: tcp.total_retrans,
            validate_cwnd: config.validate_cwnd,
        };
        let takeover = Takeover::new(&tcp, &config);
        let limits = takeover.limits(&tcp);
        let mut connection = Self {
            controller: C::new(settings, &start, limits),
            takeover,
            rto: RtoGuard::default(),
            tally: Tally::new(&tcp),
            steady: Steady::default(),
            stopwatch: Stopwatch::default(),
            backdating: Backdating::new(&tcp, now_us),
            refusal: Refusal::default(),
            resending: Resending::Nothing,
            alarm: Alarm::default(),
            is_flight_timed: false,
            cumulatively_acked: 0,
            original_rtt_us: None,
            must_review_ack: true,
            silent_since_us: None,
        };
        let reading = Reading {
            now_us,
            tcp,
            oldest: None,
        };
        connection.apply_rarely(socket, &reading, limits, Moment::Signal);
        connection
    }

    /// Leaves the socket as another algorithm expects to find it.
    pub fn release(mut self, socket: &mut impl Socket) {
        let tcp = socket.read();
        self.tally
            .take_deltas(socket, &tcp, self.takeover.is_hiding());
        self.takeover.release(socket, &tcp);
        self.rto.restore(socket);
    }

    /// For what a packet's options tell the algorithm. Call it before [`Self::before_ack`].
    pub fn tell<S: Socket>(&mut self, socket: &mut S, news: impl FnOnce(&mut C)) {
        news(&mut self.controller);
        if self.wants_to_detect() != self.takeover.is_hiding() {
            self.refresh(socket, socket.tcp_mstamp_us(), Moment::Signal);
        }
    }

    /// Runs before TCP transmits, and makes sure that a timer covers what leaves.
    #[inline(always)]
    pub fn before_send(&mut self, socket: &mut impl Socket) {
        let is_covered = self.is_flight_timed && !self.alarm.is_due(socket.tcp_mstamp_us());
        if !is_covered || self.takeover.limits_bursts() {
            self.prepare_to_send(socket);
        }
    }

    #[inline(never)]
    fn prepare_to_send(&mut self, socket: &mut impl Socket) {
        self.takeover.before_send(socket);
        self.alarm.revive(socket, socket.tcp_mstamp_us());
        if self.is_flight_timed {
            return;
        }
        let reading = self.read(socket, socket.tcp_mstamp_us());
        let mut limits = self.takeover.limits(&reading.tcp);
        if reading.tcp.packets_out == 0 {
            let restart = Restart {
                now_us: reading.now_us,
                idle_us: socket.idle_us(),
                rto_us: reading.tcp.rtt.rto_us(),
            };
            limits = self.deliver(&Event::Restart(&restart), limits);
        }
        self.apply_rarely(socket, &reading, limits, Moment::Send);
    }

    /// TCP is entering `state`.
    pub fn on_state(&mut self, socket: &mut impl Socket, state: CaState) {
        let reading = self.read(socket, socket.tcp_mstamp_us());
        let tcp = &reading.tcp;
        let signal = match state {
            _ if self.resending == Resending::MtuProbe => return,
            CaState::Cwr => Signal::Congestion,
            // The algorithm would have declared this loss, had TCP let it.
            CaState::Recovery if self.wants_to_detect() && !tcp.is_transferring => {
                Signal::Congestion
            }
            CaState::Recovery => Signal::Recovery {
                in_flight: tcp.in_flight(),
            },
            CaState::Loss if Takeover::has_timed_out(tcp) => {
                return self.on_timeout(socket, reading)
            }
            CaState::Loss => {
                self.tally.forget_losses(tcp);
                self.refusal.begin(reading.now_us);
                return;
            }
        };
        self.refusal.end(reading.now_us);
        self.on_signal(socket, &reading, signal);
    }

    /// TCP has found its last reduction spurious.
    pub fn on_undo(&mut self, socket: &mut impl Socket) {
        let reading = self.read(socket, socket.tcp_mstamp_us());
        self.on_signal(socket, &reading, Signal::Undo);
    }

    fn on_signal(&mut self, socket: &mut impl Socket, reading: &Reading, signal: Signal) {
        let event = Event::Signal {
            now_us: reading.now_us,
            signal,
        };
        let limits = self.deliver(&event, self.takeover.limits(&reading.tcp));
        self.apply_rarely(socket, reading, limits, Moment::Signal);
    }

    fn on_timeout(&mut self, socket: &mut impl Socket, reading: Reading) {
        let (now_us, tcp) = (reading.now_us, &reading.tcp);
        socket.forget_first_retransmission();
        self.backdating.on_timeout(tcp);
        self.rto.on_timeout(socket, tcp);
        self.refusal.end(now_us);
        if let Some(since_us) = self.silent_since_us {
            // The time spent on probes counts against a dead peer's.
            socket.start_retrans_stamp(since_us);
        }
        // TCP has cut the window already. The algorithm sees what it was.
        let before = Limits {
            cwnd: self.takeover.cwnd(),
            ssthresh: tcp.snd_ssthresh,
        };
        let signal = Signal::Timeout;
        let mut limits = self.deliver(&Event::Signal { now_us, signal }, before);
        limits.cwnd = limits.cwnd.min(tcp.snd_cwnd);
        self.apply_rarely(socket, &reading, limits, Moment::Signal);

        // TCP now doubles its timeout and re-arms F-RTO and the probe, with no callback.
        self.rto.restore(socket);
        if tcp.is_transferring {
            self.alarm.set_by(socket, now_us);
        }
    }

    /// The send buffer to allow. Behind a hole, far more than a window is outstanding.
    pub fn sndbuf_windows(&self, socket: &impl Socket) -> u32 {
        match self.takeover.is_hiding() {
            true if socket.packets_out() > self.takeover.cwnd() => socket.read().sndbuf_windows(),
            false if !self.takeover.is_pacing() => STOCK_SNDBUF_WINDOWS,
            _ => SNDBUF_WINDOWS,
        }
    }

    fn wants_to_detect(&self) -> bool {
        self.controller.policy().loss_detection == LossDetection::Controller
    }

    /// The algorithm's policy, with `limits` in place of its own.
    fn policy_with(&self, limits: Limits) -> Policy {
        let mut policy = self.controller.policy();
        policy.limits = limits;
        policy
    }

    /// First stamps what was sent under the old window, since an event may change it.
    fn read(&mut self, socket: &mut impl Socket, now_us: u64) -> Reading {
        self.takeover.hide_sent(socket);
        self.read_hidden(socket, now_us)
    }

    #[inline(always)]
    fn read_hidden(&self, socket: &mut impl Socket, now_us: u64) -> Reading {
        let is_hiding = self.takeover.is_hiding();
        let oldest = is_hiding
            .then(|| socket.packet(Which::OldestHidden))
            .flatten();
        Reading {
            now_us,
            tcp: self.backdating.correct(socket.read()),
            oldest,
        }
    }

    /// For the rare events, so that only an ACK has its own copy of the algorithm.
    #[inline(never)]
    fn deliver(&mut self, event: &Event<'_>, limits: Limits) -> Limits {
        self.controller.on_event(event, limits);
        self.controller.policy().limits
    }

    /// Applies the policy again, to a socket that has moved on without an event.
    fn refresh(&mut self, socket: &mut impl Socket, now_us: u64, moment: Moment) {
        let reading = self.read(socket, now_us);
        self.apply_rarely(socket, &reading, self.takeover.limits(&reading.tcp), moment);
    }

    #[inline(never)]
    fn apply_rarely(
        &mut self,
        socket: &mut impl Socket,
        reading: &Reading,
        limits: Limits,
        moment: Moment,
    ) {
        self.apply(socket, reading, self.policy_with(limits), moment);
        self.takeover.forbid_undo(socket);
    }

    /// Carries the socket to `policy`, and sets the timer for the algorithm's next step.
    #[inline(always)]
    fn apply(
        &mut self,
        socket: &mut impl Socket,
        reading: &Reading,
        mut policy: Policy,
        moment: Moment,
    ) {
        let (now_us, tcp) = (reading.now_us, &reading.tcp);
        if !tcp.is_transferring {
            let pacing = policy.pacing;
            policy = Policy::stock(policy.limits);
            policy.pacing = pacing;
        }
        let was_hiding = self.takeover.is_hiding();
        self.takeover.apply(socket, tcp, &policy);
        socket.publish(self.controller.status());

        self.backdating.save_estimates(tcp);
        self.silent_since_us = match self.silent_since_us {
            _ if policy.samples_rtt => None,
            Some(since_us) if moment != Moment::Ack => Some(since_us),
            _ => Some(now_us),
        };
        match self.resending {
            Resending::Backdated { in_flight } => self.takeover.override_cwnd(socket, in_flight),
            _ => self.backdating.note_fresh_copies(socket, tcp),
        }

        let oldest = match (was_hiding, self.takeover.is_hiding()) {
            (true, true) => reading.oldest,
            (false, true) => socket.packet(Which::OldestHidden),
            (_, false) => None,
        };
        self.schedule(socket, tcp, oldest, &policy, now_us, moment);
        let is_plain = moment == Moment::Ack
            && tcp.is_in_order()
            && policy.samples_rtt
            && !(tcp.counts_dupacks || tcp.is_reducing || self.rto.has_acted());
        self.must_review_ack = !is_plain;
        self.steady = if is_plain {
            Steady::after_ack(tcp, &policy, now_us)
        } else {
            Steady::default()
        };
    }
}
