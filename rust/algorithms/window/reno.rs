// SPDX-License-Identifier: GPL-2.0

//! Reno's window for algorithms that recover as Linux does: the kernel says
//! when a reduction begins and ends, and the window comes down smoothly, much
//! as under Proportional Rate Reduction (RFC 6937).

use crate::algorithm::{Limits, State};
use crate::event::{Ack, Restart, Signal, Start};
use crate::window::aimd::{halved, Growth};
use crate::window::validation::Validation;

#[derive(Clone, Copy, Debug)]
struct Reduction {
    /// It began without a recovery, as for a mark. The next one belongs to it.
    awaits_recovery: bool,
    /// The first retransmission does not wait for the window.
    is_fresh: bool,
    /// One packet may leave for every two delivered; this is the odd one.
    spare_delivery: bool,
}

/// Slow start, congestion avoidance and fast recovery.
#[derive(Clone, Debug)]
pub struct RenoWindow {
    growth: Growth,
    validation: Validation,
    reduction: Option<Reduction>,
    /// What an undo goes back to.
    before_cut: Option<Limits>,
}

impl RenoWindow {
    /// Carries on from the connection's window.
    pub fn new(start: &Start) -> Self {
        Self {
            growth: Growth::default(),
            validation: Validation::new(start),
            reduction: None,
            before_cut: None,
        }
    }

    /// Grows the window, or brings it down by a step.
    #[inline(always)]
    pub fn on_ack(&mut self, ack: &Ack, limits: &mut Limits) {
        if !ack.scoreboard.is_reducing {
            self.end_reduction(limits);
        }
        let Some(reduction) = &mut self.reduction else {
            if ack.cwnd_limited {
                self.growth.grow(ack.proven(), limits);
            }
            return self.validation.on_ack(ack, limits);
        };

        let allowed = if ack.in_flight > limits.ssthresh {
            let deliveries = ack
                .delivered
                .saturating_add(reduction.spare_delivery.into());
            reduction.spare_delivery = deliveries % 2 == 1;
            deliveries / 2
        } else {
            let slow_start = ack.delivered.saturating_add((ack.delivered > 0).into());
            slow_start.min(limits.ssthresh - ack.in_flight)
        };
        let forced = core::mem::take(&mut reduction.is_fresh) && ack.scoreboard.owes_retransmission;
        limits.cwnd = ack.in_flight.saturating_add(allowed.max(forced.into()));
    }

    /// Reno's answer to each of the kernel's conclusions.
    pub fn on_signal(&mut self, signal: Signal, limits: &mut Limits) {
        match signal {
            Signal::Congestion => self.reduce(true, limits),
            Signal::Recovery { in_flight } => {
                match &mut self.reduction {
                    Some(reduction) if reduction.awaits_recovery => {
                        reduction.awaits_recovery = false
                    }
                    _ => self.reduce(false, limits),
                }
                limits.cwnd = in_flight.saturating_add(1);
            }
            Signal::Timeout => {
                if self.reduction.is_none() && limits.cwnd > 1 {
                    self.cut(limits);
                }
                self.restart_from(1, limits);
            }
            Signal::Undo => {
                if let Some(before) = self.before_cut.take() {
                    self.restore(before, limits);
                }
            }
        }
    }

    /// Halves the window for a loss that starts no recovery, even during one.
    pub fn cut_again(&mut self, limits: &mut Limits) {
        self.reduce(true, limits);
    }

    /// Sending resumes after a pause.
    pub fn on_restart(&mut self, restart: &Restart, limits: &mut Limits) {
        self.validation.on_restart(restart, limits);
    }

    /// Starts slowly from `cwnd`, whatever was under way.
    pub fn restart_from(&mut self, cwnd: u32, limits: &mut Limits) {
        self.reduction = None;
        self.growth.reset();
        limits.cwnd = cwnd;
    }

    /// Takes back the cuts since the limits were `before`.
    pub fn restore(&mut self, before: Limits, limits: &mut Limits) {
        self.reduction = None;
        limits.cwnd = limits.cwnd.max(before.cwnd);
        limits.ssthresh = limits.ssthresh.max(before.ssthresh);
    }

    /// The limits as they will be once any reduction is over.
    pub fn settled(&self, limits: &Limits) -> Limits {
        Limits {
            cwnd: self.reduction.map_or(limits.cwnd, |_| limits.ssthresh),
            ..*limits
        }
    }

    /// What the window is doing.
    pub fn state(&self, limits: &Limits) -> State {
        self.reduction
            .map_or(Growth::state(limits), |_| State::Recovery)
    }

    fn reduce(&mut self, awaits_recovery: bool, limits: &mut Limits) {
        // The kernel may end one recovery and begin the next on the same ACK.
        self.end_reduction(limits);
        self.cut(limits);
        self.reduction = Some(Reduction {
            awaits_recovery,
            is_fresh: true,
            spare_delivery: false,
        });
    }

    fn cut(&mut self, limits: &mut Limits) {
        self.before_cut = Some(*limits);
        self.growth.reset();
        limits.ssthresh = halved(limits.cwnd);
    }

    fn end_reduction(&mut self, limits: &mut Limits) {
        *limits = self.settled(limits);
        self.reduction = None;
    }
}
