// SPDX-License-Identifier: GPL-2.0

//! One of the kernel's own algorithms, with the [adaptive detector](Detector) in place of RACK
//! for as long as reordering hurts. See docs/wrapper.md.
//!
//! A connection is *asleep*, and has no [`Wrapper`], until [`shows_reordering`]. It is then
//! *watching*: the wrapper counts RACK's mistakes and changes nothing. Once those outnumber real
//! losses it is *in charge*. In every stage TCP calls the inner algorithm as it always does, and
//! runs its own recovery, undo and pacing. In charge, it only learns of fewer losses.

mod ack;
mod duplicates;
mod queue;
mod room;
mod socket;
mod start;
mod timer;

pub use socket::{InnerState, WrappedSocket};
pub use timer::Resend;

use duplicates::Duplicates;
use queue::Queue;
use room::Room;
use start::Start;
use timer::Resending;

use super::alarm::Alarm;
use super::backdating::Backdating;
use super::rto::RtoGuard;
use super::socket::{Tcp, Totals};
use super::tally::Tally;
use super::CaState;
use crate::algorithm::{Limits, State, Status};
use crate::detector::adaptive::{Detector, Evidence, Prior};
use crate::event::RateSample;

/// Late packets make rate samples noisy, so a max filter overestimates the bandwidth and keeps a
/// queue. While one stands, the mean lateness is added to a sample's interval, up to this part of it.
const DISCOUNT_DIVISOR: u32 = 12;

/// Whether a sleeping connection should wake. `is_duplicate_ack` if the ACK that is being
/// handled neither delivers anything nor opens the window. After a retransmission, that is how
/// a receiver without DSACK answers a duplicate.
#[inline(always)]
pub fn shows_reordering(totals: Totals, is_duplicate_ack: bool, tcp: impl Fn() -> Tcp) -> bool {
    let answers_copy = |tcp: Tcp| tcp.total_retrans > 0 && tcp.packets_out > 0;
    totals.reord_seen | totals.dsack_dups != 0 || is_duplicate_ack && answers_copy(tcp())
}

/// The inner algorithm as it was before its last reduction.
struct Checkpoint {
    state: InnerState,
    cwnd: u32,
    start: Start,
}

/// What the module keeps for a connection that is awake.
pub struct Wrapper {
    evidence: Evidence,
    tally: Tally,
    duplicates: Duplicates,
    last_ack: ack::LastAck,
    /// Only in charge.
    detector: Option<Detector>,
    room: Room,
    queue: Queue,
    start: Start,
    checkpoint: Option<Checkpoint>,
    /// The loss of a packet that was sent before the last reduction costs no more window.
    reduced_us: u64,
    /// Whether far more packets are missing than are usually late.
    has_excess_holes: bool,
    alarm: Alarm,
    /// Whether the timer was set with a packet in flight to go by.
    is_flight_timed: bool,
    /// Whether a tail loss probe has left since the last delivery. Only one may.
    has_probed: bool,
    rto: RtoGuard,
    backdating: Backdating,
    may_backdate: bool,
    resending: Option<Resending>,
}

impl Wrapper {
    /// Starts to watch `socket`, or takes charge at once if its destination has a `prior`.
    pub fn new(socket: &mut impl WrappedSocket, prior: Option<Prior>, may_backdate: bool) -> Self {
        let (now_us, tcp) = (socket.tcp_mstamp_us(), socket.read());
        let mut wrapper = Self {
            evidence: Evidence::default(),
            tally: Tally::new(&tcp),
            duplicates: Duplicates::default(),
            last_ack: ack::LastAck::new(socket, &tcp),
            detector: None,
            room: Room::default(),
            queue: Queue::default(),
            start: Start::default(),
            checkpoint: None,
            reduced_us: if tcp.totals.lost > 0 { now_us } else { 0 },
            has_excess_holes: false,
            alarm: Alarm::default(),
            is_flight_timed: false,
            has_probed: false,
            rto: RtoGuard::default(),
            backdating: Backdating::new(&tcp, now_us),
            may_backdate,
            resending: None,
        };
        // DSACKs may yet come for retransmissions from before the connection woke. Those count as
        // RACK's only if its recovery is still going on; otherwise a timer may have sent them.
        let recent = |total: u32| total.min(tcp.snd_cwnd.max(tcp.packets_out));
        match socket.ca_state() {
            Some(CaState::Recovery) => wrapper
                .evidence
                .on_declared(now_us, recent(tcp.totals.lost)),
            _ => (wrapper.evidence).on_timer_retrans(recent(
                tcp.total_retrans.saturating_sub(tcp.totals.dsack_dups),
            )),
        }
        if let Some(prior) = prior.filter(|_| may_take_charge(socket, &tcp)) {
            wrapper.take_charge(socket, prior);
            wrapper.start = Start::Running;
        }
        wrapper.publish(socket);
        wrapper
    }

    /// Leaves the socket as another algorithm expects to find it.
    pub fn release(&mut self, socket: &mut impl WrappedSocket) {
        let tcp = socket.read();
        self.take_deltas(socket, &tcp);
        let known_us = self.detector.as_ref().map_or(0, Detector::peak_lateness_us);
        let prior = (self.evidence.trial_lateness_us(rtt_us(&tcp), known_us))
            .map(|lateness_us| prior_of(&tcp, lateness_us))
            .or_else(|| self.detector.as_ref()?.prior());
        if prior.is_some() {
            socket.remember(prior);
        }
        self.hand_back(socket);
    }

    #[cold]
    fn take_charge(&mut self, socket: &mut impl WrappedSocket, prior: Prior) {
        let now_us = socket.tcp_mstamp_us();
        self.detector = Some(Detector::new(now_us, rtt_us(&socket.read()), prior));
        self.rto.on_progress(now_us);
        (self.queue, self.is_flight_timed) = (Queue::default(), false);
        socket.forget_probe();
    }

    /// Returns loss detection to RACK, with all that was borrowed for it.
    #[cold]
    fn hand_back(&mut self, socket: &mut impl WrappedSocket) {
        if self.detector.take().is_some() {
            socket.unhide_sent();
            socket.forget_probe();
            self.rto.restore(socket);
            self.room.close(socket);
            (self.start, self.has_excess_holes) = (Start::Over, false);
            self.publish(socket);
        }
    }

    /// Hands back if the detector does more harm than good, or may not run.
    #[inline(always)]
    fn reconsider(&mut self, socket: &mut impl WrappedSocket, tcp: &Tcp) {
        let Some(detector) = &self.detector else {
            return;
        };
        if !detector.beats_rack() {
            socket.remember(None);
        } else if tcp.is_transferring && may_take_charge(socket, tcp) {
            return;
        }
        self.hand_back(socket);
    }

    /// Call it before any hook of the inner algorithm that has no method here.
    #[inline(always)]
    pub fn enter(&mut self, socket: &mut impl WrappedSocket) {
        self.room.enter(socket);
    }

    /// And this afterwards.
    #[inline(always)]
    pub fn leave(&mut self, socket: &mut impl WrappedSocket) {
        self.room.leave(socket);
    }

    /// Whether the inner algorithm's `cong_avoid` may run. A window that went on growing while a
    /// queue overflows would overshoot for as long as the deadline takes to show the loss.
    pub fn may_grow(&self) -> bool {
        !self.has_excess_holes
    }

    /// Comes before the inner algorithm's `cong_control`, in place of [`Self::enter`]. Returns
    /// how many of the segments in flight that is not to see.
    #[inline(always)]
    pub fn before_control(
        &mut self,
        socket: &mut impl WrappedSocket,
        rate: &mut RateSample,
    ) -> u32 {
        self.room.enter(socket);
        let Some(detector) = &self.detector else {
            return 0;
        };
        let tcp = socket.read();
        // The data behind a late packet has filled the receiver's window, not the path.
        rate.app_limited |= tcp.sacked_out > 0 && tcp.is_window_full();
        // bbr leaves Startup when its rate stops growing, but not on an application-limited sample.
        rate.app_limited |= self.start == Start::Running;
        if rate.delivered == 0 {
            // The room counted these packets as delivered when they were overtaken. The sample
            // would pass for a round trip that delivered nothing, so mark it invalid.
            rate.interval_us = 0;
        } else if self.queue.is_standing() {
            let noise_us = detector
                .mean_lateness_us()
                .min(rate.interval_us / DISCOUNT_DIVISOR);
            rate.interval_us = rate.interval_us.saturating_add(noise_us);
        }
        self.room.segments().min(tcp.in_flight())
    }

    /// Comes before the inner algorithm's `ssthresh`, in place of [`Self::enter`].
    pub fn before_reduction(&mut self, socket: &mut impl WrappedSocket) {
        self.room.enter(socket);
        self.reduced_us = socket.tcp_mstamp_us();
        let start = core::mem::take(&mut self.start);
        // Packets that RACK marked lost before the detector took charge can start another recovery.
        // That is no new loss, so it does not cancel a pending restart.
        if start == Start::Pending && self.resending.is_none() && socket.read().lost_out > 0 {
            self.start = start;
        }
        // A rate-based algorithm's state is its measurements, which an undo must not roll back.
        self.checkpoint =
            (self.detector.is_some() && !socket.is_rate_based()).then(|| Checkpoint {
                state: socket.inner_state(),
                cwnd: socket.limits().cwnd,
                start,
            });
    }

    /// Comes after it, in place of [`Self::leave`]. Returns the threshold for TCP.
    pub fn after_reduction(&mut self, socket: &mut impl WrappedSocket, ssthresh: u32) -> u32 {
        self.room.leave(socket);
        self.room.added_to(ssthresh)
    }

    /// Comes after its `undo_cwnd`, in place of [`Self::leave`]. Returns the window for TCP,
    /// which never undoes a reduction for an ECN mark.
    pub fn after_undo(&mut self, socket: &mut impl WrappedSocket, mut cwnd: u32) -> u32 {
        if let Some(checkpoint) = self.checkpoint.take() {
            socket.set_inner_state(&checkpoint.state);
            cwnd = socket.limits().cwnd.max(checkpoint.cwnd);
            if self.detector.is_some() && self.start == Start::Over {
                self.start = checkpoint.start;
            }
        }
        if socket.ca_state() == Some(CaState::Recovery) {
            // A timestamp has shown the recovery to be a mistake (RFC 3522).
            self.count_tcp_retrans(socket);
            self.evidence.on_spurious(socket.undo_retrans());
            self.consider_trial(socket);
        }
        self.room.leave(socket);
        match self.room.segments() {
            0 => cwnd,
            _ => socket.read().clamped(self.room.added_to(cwnd)),
        }
    }

    /// TCP is entering the Loss state, and has marked all that is missing as lost.
    pub fn on_timeout(&mut self, socket: &mut impl WrappedSocket) {
        let tcp = socket.read();
        self.take_deltas(socket, &tcp);
        if self.detector.is_none() {
            return;
        }
        self.room.close(socket);
        self.start = Start::Over;
        set_cwnd(socket, tcp.snd_cwnd);
        self.backdating.on_timeout(&tcp);
        self.rto.on_timeout(socket, &tcp);
        // TCP now doubles its timeout and re-arms its probe, with no callback.
        self.rto.restore(socket);
        self.has_probed = true;
        self.alarm.set_by(socket, socket.tcp_mstamp_us());
    }

    /// The send buffer to allow, where the inner algorithm asks for `windows`. Behind a hole,
    /// far more than a window is outstanding.
    pub fn sndbuf_windows(&self, socket: &impl WrappedSocket, windows: u32) -> u32 {
        match self.detector {
            Some(_) => socket.read().sndbuf_windows().max(windows),
            None => windows,
        }
    }

    #[inline(always)]
    fn publish(&self, socket: &mut impl WrappedSocket) {
        let detector = self.detector.as_ref();
        socket.publish(Status {
            state: detector.map_or(State::Watching, |_| State::InCharge),
            deadline_us: detector.map_or(0, Detector::deadline_us),
            peak_rtt_us: detector.map_or(0, Detector::peak_rtt_us),
            dupthresh: 0,
        });
    }
}

/// The detector stands in for RACK, so it needs what RACK needs.
#[inline(always)]
fn may_take_charge(socket: &impl WrappedSocket, tcp: &Tcp) -> bool {
    socket.is_enabled() && !tcp.counts_dupacks
}

/// Whether the receiver reports every duplicate. Many send no DSACK for one that fails PAWS, as
/// late and backdated packets do, so a few DSACKs prove nothing. Nor can one be expected for each
/// retransmission, since some repair real losses and some ACKs fail PAWS themselves.
fn sends_dsacks(tcp: &Tcp) -> bool {
    tcp.totals.dsack_dups > tcp.total_retrans / 3
}

fn prior_of(tcp: &Tcp, lateness_us: u32) -> Prior {
    Prior {
        lateness_us,
        sends_dsacks: sends_dsacks(tcp),
    }
}

/// While Proportional Rate Reduction runs, `snd_cwnd` only follows what is in flight, and the
/// algorithm's window is the threshold.
#[inline(always)]
fn window(socket: &impl WrappedSocket) -> u32 {
    let Limits { cwnd, ssthresh } = socket.limits();
    match socket.ca_state() {
        Some(CaState::Recovery | CaState::Cwr) if !socket.is_rate_based() => cwnd.max(ssthresh),
        _ => cwnd,
    }
}

fn set_cwnd(socket: &mut impl WrappedSocket, cwnd: u32) {
    let ssthresh = socket.limits().ssthresh;
    socket.set_limits(Limits { cwnd, ssthresh });
}

fn rtt_us(tcp: &Tcp) -> u32 {
    tcp.rtt.smoothed_us().unwrap_or(0)
}
