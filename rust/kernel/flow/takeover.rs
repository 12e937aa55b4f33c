// SPDX-License-Identifier: GPL-2.0

//! What an algorithm has taken over from TCP, and how to give it back.

use crate::algorithm::Algorithm;
use crate::sent::Sent;
use crate::socket::{RttEstimate, Socket};

#[derive(Clone, Copy)]
struct Silence {
    /// The kernel's estimate before any stale ACK.
    rtt: RttEstimate,
    since_us: u64,
}

/// The kernel's own values of whatever the module has overridden.
pub(super) struct Takeover {
    /// Set while the algorithm detects loss.
    dupack_threshold: Option<u32>,
    /// Set while it does so without SACK.
    burst_segments: Option<u16>,
    /// Set while the algorithm distrusts ACKs.
    silence: Option<Silence>,
    switched_pacing_on: bool,
}

impl Takeover {
    pub(super) fn new(socket: Socket<'_>, algorithm: &impl Algorithm) -> Self {
        Self {
            dupack_threshold: None,
            burst_segments: None,
            silence: None,
            switched_pacing_on: algorithm.pacing().is_some() && socket.switch_pacing(true),
        }
    }

    pub(super) fn is_detecting(&self) -> bool {
        self.dupack_threshold.is_some()
    }

    /// Whether [`Self::follow`] has anything to do.
    #[inline(always)]
    pub(super) fn is_behind(&self, algorithm: &impl Algorithm) -> bool {
        algorithm.detects_loss() != self.is_detecting()
            || algorithm.distrusts_rtt() != self.silence.is_some()
    }

    /// Takes over or gives back, as the algorithm now wants.
    pub(super) fn follow(&mut self, sent: Sent<'_>, algorithm: &impl Algorithm, now_us: u64) {
        if algorithm.detects_loss() {
            self.dupack_threshold
                .get_or_insert(sent.socket.dupack_threshold());
            if !sent.socket.flags().has_sack() {
                // RACK marks whole bursts, and only a SACK would split one.
                self.burst_segments
                    .get_or_insert(sent.socket.limit_bursts(1));
            }
        } else {
            self.stop_detecting(sent);
        }
        if algorithm.distrusts_rtt() {
            self.silence.get_or_insert(Silence {
                rtt: sent.socket.rtt_estimate(),
                since_us: now_us,
            });
        } else {
            self.silence = None;
        }
    }

    /// Leaves TCP no loss to find, and no timer that would act first. TCP undoes
    /// some of this on every ACK.
    #[inline(always)]
    pub(super) fn disarm_kernel<A: Algorithm>(&self, sent: Sent<'_>, algorithm: &A) {
        let socket = sent.socket;
        socket.raise_rto_to(algorithm.min_rto_us());
        if !algorithm.keeps_tail_probe() {
            socket.suppress_probe();
        }
        let Some(own_threshold) = self.dupack_threshold else {
            return;
        };
        sent.hold();
        // Put back whenever all is acknowledged, or the closing socket would
        // teach it to others through tcp_metrics.
        socket.set_dupack_threshold(match socket.outstanding() {
            0 => own_threshold,
            segments => segments.saturating_add(2).max(own_threshold),
        });
        if !A::KEEPS_UNDO {
            socket.suppress_undo();
        }
    }

    /// A new route brings its own limit on bursts.
    #[inline(always)]
    pub(super) fn before_send(&mut self, socket: Socket<'_>) {
        if let Some(own_segments) = &mut self.burst_segments {
            match socket.limit_bursts(1) {
                1 => {}
                segments => *own_segments = segments,
            }
        }
    }

    /// Takes back the sample that TCP has drawn from a stale ACK.
    pub(super) fn discard_rtt_sample(&mut self, socket: Socket<'_>) {
        if let Some(silence) = &mut self.silence {
            socket.restore_rtt_estimate(silence.rtt);
            silence.since_us = socket.now_us();
        }
    }

    /// Counts the time spent on probes against a dead peer's time.
    pub(super) fn on_timeout(&self, socket: Socket<'_>) {
        if let Some(silence) = self.silence {
            socket.count_patience_from(silence.since_us);
        }
    }

    /// Leaves the socket as another algorithm expects to find it.
    pub(super) fn end(mut self, sent: Sent<'_>, algorithm: &impl Algorithm) {
        self.stop_detecting(sent);
        sent.socket.reset_rto();
        if !algorithm.keeps_tail_probe() {
            sent.socket.allow_probe();
        }
        if self.switched_pacing_on {
            sent.socket.switch_pacing(false);
        }
    }

    fn stop_detecting(&mut self, sent: Sent<'_>) {
        if let Some(own_threshold) = self.dupack_threshold.take() {
            sent.give_back();
            sent.socket.set_dupack_threshold(own_threshold);
            sent.socket.reset_rto();
        }
        if let Some(segments) = self.burst_segments.take() {
            sent.socket.limit_bursts(segments);
        }
    }
}
