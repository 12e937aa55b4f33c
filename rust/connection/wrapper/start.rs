// SPDX-License-Identifier: GPL-2.0

//! Slow start on a path that reorders.
//!
//! An algorithm ends its start at a loss, or when the ACKs suggest a full path. Reordering
//! imitates both. So an algorithm that mistaken losses have held back starts again, and until
//! the first real loss or mark, the start goes on exactly while the path has no queue.

use super::queue::Queue;
use super::room::INFINITE_SSTHRESH;
use super::WrappedSocket;
use crate::algorithm::Limits;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Start {
    /// The inner algorithm decides.
    #[default]
    Over,
    /// It is to start again, once its reduction has ended and the path has no queue.
    Pending,
    Running,
}

impl Start {
    /// Follows the inner algorithm's `pkts_acked`.
    #[inline(never)]
    pub(super) fn on_ack(&mut self, socket: &mut impl WrappedSocket, queue: &Queue) {
        let has_queue = queue.is_standing();
        if socket.totals().delivered_ce != 0 {
            *self = Self::Over;
        } else if socket.ca_state().is_some() {
            return;
        } else if *self == Self::Pending && queue.is_empty() {
            socket.restart_inner();
            *self = Self::Running;
        }
        if *self == Self::Running && socket.is_rate_based() {
            if has_queue {
                *self = Self::Over;
            }
        } else if *self == Self::Running {
            // `tcp_is_cwnd_limited` counts the SACKed data behind a hole, so slow start would go on
            // doubling the window while the receiver's window holds the sender back.
            let is_held = has_queue || socket.read().is_window_full();
            let cwnd = socket.limits().cwnd;
            let ssthresh = if is_held { cwnd } else { INFINITE_SSTHRESH };
            socket.set_limits(Limits { cwnd, ssthresh });
        }
    }
}
