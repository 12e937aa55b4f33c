// SPDX-License-Identifier: GPL-2.0

//! Reno, for a socket that has no connection: before its options are agreed, or while
//! memory is short.

use crate::algorithm::Limits;
use crate::bindings;
use crate::connection::window_pacing_rate;
use crate::socket::{shim, LockedSocket};
use crate::window::aimd::halved;

const PACING_PERCENT: u32 = 200;

#[cold]
pub(crate) fn on_ack(socket: LockedSocket<'_>, acked: u32) {
    let tcp = socket.read();
    let is_duplicate = !tcp.has_sack && tcp.sacked_out > 0;
    if !tcp.is_reducing && !is_duplicate {
        let ack_seq = tcp.snd_una;
        shim!(tcp_reno_cong_avoid(socket, ack_seq, acked));
    }
    let rate = window_pacing_rate(&tcp, tcp.snd_cwnd, PACING_PERCENT);
    shim!(tcp_pr_set_pacing_rate(socket, rate));
}

/// Returns the new threshold.
#[cold]
pub(crate) fn reduce(socket: LockedSocket<'_>) -> u32 {
    let tcp = socket.read();
    let ssthresh = halved(tcp.snd_cwnd);
    let cwnd = ssthresh.min(tcp.snd_cwnd_clamp).max(1);
    socket.set_limits(Limits { cwnd, ssthresh });
    ssthresh
}

/// Returns the window before the last reduction.
#[cold]
pub(crate) fn undo(socket: LockedSocket<'_>) -> u32 {
    shim!(tcp_reno_undo_cwnd(socket))
}
