// SPDX-License-Identifier: GPL-2.0

//! Keeps TCP's retransmission timer from pre-empting the algorithm.
//!
//! `icsk_rto` also times window probes, corked writes, quick ACKs and TIME_WAIT. So it
//! stays TCP's own until TCP's timer is about to fire, when TCP itself would double it.

use super::socket::{Pending, Socket, Tcp};
use super::NEVER;
use crate::algorithm::{elapsed_us, narrow, Timeout};

/// How long before TCP's timer the guard acts, for the sake of coarse ticks and a busy
/// CPU. It is never more than half of the timeout.
const LEAD_US: u32 = 50_000;

/// What the guard has done to TCP's timer.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Change {
    #[default]
    None,
    /// `icsk_rto` is raised, and the timer put off to match.
    Raised { own_us: u32, raised_us: u32 },
    /// The timer is set for the end of a wait.
    Waiting,
}

#[derive(Default)]
pub(super) struct RtoGuard {
    change: Change,
    /// When `snd_una` last advanced, which restarts the timer (RFC 6298, section 5.3).
    progress_us: u64,
    /// When the module first resent a packet after that.
    resent_us: Option<u64>,
}

impl RtoGuard {
    pub(super) fn on_progress(&mut self, now_us: u64) {
        (self.progress_us, self.resent_us) = (now_us, None);
    }

    pub(super) fn on_resend(&mut self, now_us: u64) {
        self.resent_us.get_or_insert(now_us);
    }

    /// From its second timeout in a row, TCP aborts the connection by the age of `retrans_stamp`.
    /// That stamp may be backdated, and TCP renews it only when no retransmission is
    /// outstanding, which on a reordering path may be never. So the count starts at the
    /// first retransmission since the peer last acknowledged anything.
    pub(super) fn on_timeout(&self, socket: &mut impl Socket, tcp: &Tcp) {
        if tcp.retransmits == 0 {
            socket.advance_retrans_stamp(self.resent_us.unwrap_or(self.progress_us));
        }
    }

    pub(super) fn has_acted(&self) -> bool {
        self.change != Change::None
    }

    /// TCP has computed its timeout anew, perhaps to the very value that we gave it.
    #[inline(always)]
    pub(super) fn on_rtt_sample(&mut self) {
        if let Change::Raised { raised_us, .. } = &mut self.change {
            *raised_us = 0;
        }
    }

    /// Makes TCP's timer fire as `timeout` says, and returns when to call again.
    /// `head_sent_us` tells when the first unacknowledged packet was sent.
    #[inline(always)]
    pub(super) fn apply<S: Socket>(
        &mut self,
        socket: &mut S,
        tcp: &Tcp,
        timeout: Timeout,
        now_us: u64,
        head_sent_us: impl FnOnce(&S) -> Option<u64>,
    ) -> u64 {
        let own_us = self.own_rto_us(tcp);
        let floor_us = match timeout {
            // With nothing outstanding, TCP needs that timer to probe the window.
            Timeout::At { time_us } if tcp.packets_out > 0 => {
                let sent_us = head_sent_us(socket).unwrap_or(now_us);
                self.wait_until(socket, time_us, sent_us, now_us);
                return NEVER;
            }
            Timeout::At { .. } => 0,
            Timeout::AtLeast { rto_us } => narrow(u64::from(rto_us) << tcp.backoff.min(31)),
        };
        let Some(sent_us) = (floor_us > own_us).then(|| head_sent_us(socket)).flatten() else {
            self.restore(socket);
            return NEVER;
        };

        // A timer that is restarted can only fire a whole timeout after the head was
        // sent. The running one may date from a shorter timeout.
        let mut fires_us = sent_us.saturating_add(own_us.into());
        if tcp.pending == Pending::Rto {
            fires_us = fires_us.min(now_us.saturating_add(socket.timer_remaining_us().into()));
        }
        let act_us = fires_us.saturating_sub(LEAD_US.min(own_us / 2).into());
        if act_us > now_us {
            self.restore(socket);
            return act_us;
        }
        if tcp.packets_out > 0 {
            self.raise(socket, floor_us, sent_us, now_us);
        }
        NEVER
    }

    #[inline(never)]
    fn raise(&mut self, socket: &mut impl Socket, floor_us: u32, sent_us: u64, now_us: u64) {
        if self.change == Change::Waiting {
            self.restore(socket);
        }
        let tcp = &socket.read();
        let own_us = self.own_rto_us(tcp);
        let raised_us = socket.set_rto_us(floor_us.min(socket.config().rto_max_us).max(own_us));
        self.change = Change::Raised { own_us, raised_us };
        if tcp.pending == Pending::Rto {
            let time_us = sent_us
                .max(self.progress_us)
                .saturating_add(floor_us.into());
            let delay_us = self.delay_us(socket, tcp, time_us, sent_us, now_us);
            if delay_us > socket.timer_remaining_us() {
                socket.start_rto(delay_us);
            }
        }
    }

    #[inline(never)]
    fn wait_until(&mut self, socket: &mut impl Socket, time_us: u64, sent_us: u64, now_us: u64) {
        let tcp = &socket.read();
        self.restore_rto(socket, tcp);
        self.change = Change::Waiting;
        socket.start_rto(self.delay_us(socket, tcp, time_us, sent_us, now_us));
    }

    /// The time until `time_us`, within the operator's and the application's limits.
    fn delay_us(
        &self,
        socket: &impl Socket,
        tcp: &Tcp,
        time_us: u64,
        sent_us: u64,
        now_us: u64,
    ) -> u32 {
        let config = socket.config();
        let latest_us = sent_us
            .max(self.progress_us)
            .saturating_add(config.rto_max_us.into());
        let delay_us = elapsed_us(now_us, time_us.min(latest_us));
        // TCP looks at the user's timeout only from its second timeout on.
        if tcp.retransmits == 0 || config.user_timeout_ms == 0 {
            return delay_us;
        }
        let allowed_us = u64::from(config.user_timeout_ms) * 1_000;
        delay_us.min(elapsed_us(socket.retransmitting_us().into(), allowed_us))
    }

    /// Gives TCP its timeout and its timer back.
    #[inline(always)]
    pub(super) fn restore(&mut self, socket: &mut impl Socket) {
        if self.has_acted() {
            self.undo_change(socket);
        }
    }

    #[inline(never)]
    fn undo_change(&mut self, socket: &mut impl Socket) {
        let tcp = &socket.read();
        let own_us = self.own_rto_us(tcp);
        self.restore_rto(socket, tcp);
        self.change = Change::None;
        // The timer of a socket that the kernel has closed must never start again.
        if tcp.is_transferring
            && tcp.pending == Pending::Rto
            && socket.timer_remaining_us() > own_us
        {
            socket.start_rto(own_us);
        }
    }

    fn restore_rto(&self, socket: &mut impl Socket, tcp: &Tcp) {
        let own_us = self.own_rto_us(tcp);
        if own_us != tcp.rto_us {
            socket.set_rto_us(own_us);
        }
    }

    /// A value that we did not write is TCP's.
    #[inline(always)]
    fn own_rto_us(&self, tcp: &Tcp) -> u32 {
        match self.change {
            Change::Raised { own_us, raised_us } if tcp.rto_us == raised_us => own_us,
            _ => tcp.rto_us,
        }
    }
}
