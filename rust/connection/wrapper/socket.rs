// SPDX-License-Identifier: GPL-2.0

//! What the wrapper needs of its socket beyond [`Socket`], and of the algorithm inside it.

use super::super::socket::Socket;
use super::super::CaState;
use crate::algorithm::Limits;
use crate::detector::adaptive::Prior;

/// `icsk_ca_priv`: all that the inner algorithm knows.
pub type InnerState = [u64; 13];

/// A locked socket that one of the kernel's own algorithms runs.
pub trait WrappedSocket: Socket {
    /// The module parameter `enabled`.
    fn is_enabled(&self) -> bool;
    /// `snd_cwnd` and `snd_ssthresh`.
    fn limits(&self) -> Limits;
    /// `None` in the states Open and Disorder.
    fn ca_state(&self) -> Option<CaState>;
    /// `tcp_min_rtt`.
    fn min_rtt_us(&self) -> u32;
    /// Whether the receiver's window or the send buffer holds new data back.
    fn is_buffer_limited(&self) -> bool;
    /// How many segments `sk_pacing_rate` sends in `time_us`.
    fn paced_segments(&self, time_us: u32) -> u32;
    /// `rcv_nxt`, which the data in a segment moves only after its ACK has been handled.
    fn rcv_nxt(&self) -> u32;
    /// The retransmissions of this recovery that no DSACK has accounted for.
    fn undo_retrans(&self) -> u32;
    /// Adds to `delivered`, which wraps.
    fn add_delivered(&mut self, segments: u32);
    /// Adds to `lost`.
    fn add_lost(&mut self, segments: u32);

    /// Whether the inner algorithm has `cong_control`, and so sets its own rate and window.
    fn is_rate_based(&self) -> bool;
    /// Calls its `init`.
    fn restart_inner(&mut self);
    /// A copy of its state.
    fn inner_state(&self) -> InnerState;
    /// Puts such a copy back.
    fn set_inner_state(&mut self, state: &InnerState);

    /// Leaves `prior` to later connections to this destination, or with `None` forgets it.
    fn remember(&mut self, prior: Option<Prior>);
}
