// SPDX-License-Identifier: GPL-2.0

//! The packets in flight, kept out of RACK's sight, and their timer.

use core::mem::MaybeUninit;
use core::ptr::NonNull;

use crate::algorithm::MAX_CWND;
use crate::bindings::{self, sk_buff, tcp_pr_conn};
use crate::event::Packet;
use crate::socket::Socket;
use crate::sweep::Suspects;

// Each skb keeps its cwnd(n) in a bitfield.
const _: () = assert!(MAX_CWND <= bindings::TCP_PR_MAX_STAMPED_CWND);

/// A socket together with the lists and the timer that the shim keeps for it.
///
/// # Invariants
///
/// `conn` is attached to `socket`.
#[derive(Clone, Copy)]
pub(crate) struct Sent<'a> {
    pub(crate) socket: Socket<'a>,
    conn: NonNull<tcp_pr_conn>,
}

impl<'a> Sent<'a> {
    /// # Safety
    ///
    /// `conn` stays attached to `socket` while the result is in use.
    pub(crate) unsafe fn new(socket: Socket<'a>, conn: NonNull<tcp_pr_conn>) -> Self {
        Self { socket, conn }
    }

    /// Takes what has been sent since the last call away from RACK.
    pub(crate) fn hold(self) {
        // SAFETY: By the invariants `conn` is valid and its socket is locked.
        unsafe { bindings::tcp_pr_hold_sent(self.conn.as_ptr()) };
    }

    /// Gives everything back to RACK.
    pub(crate) fn give_back(self) {
        // SAFETY: By the invariants `conn` is valid and its socket is locked.
        unsafe { bindings::tcp_pr_return_sent(self.conn.as_ptr()) };
    }

    /// When the oldest held packet that is still in flight was sent.
    pub(crate) fn oldest_us(self) -> Option<u64> {
        // SAFETY: By the invariants `conn` is valid and its socket is locked.
        let sent_us = unsafe { bindings::tcp_pr_oldest_held_us(self.conn.as_ptr()) };
        (sent_us != 0).then_some(sent_us)
    }

    /// Starts or moves the timer.
    pub(crate) fn wake_at(self, at_us: u64) {
        // SAFETY: By the invariants `conn` is valid and its socket is locked.
        unsafe { bindings::tcp_pr_start_timer(self.conn.as_ptr(), at_us) };
    }

    /// The packets that `scope` allows to be declared lost.
    pub(crate) fn suspects(self, scope: Scope) -> Lineup<'a> {
        Lineup {
            sent: self,
            scope: Some(scope),
        }
    }
}

/// Which packets may be missing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scope {
    /// Any that is not acknowledged.
    All,
    /// Duplicate ACKs without SACK say that some have arrived, but not which.
    FirstUnacked,
}

/// The packets that may be missing, oldest first.
pub(crate) struct Lineup<'a> {
    sent: Sent<'a>,
    /// `None` when none is left.
    scope: Option<Scope>,
}

impl Lineup<'_> {
    fn first_skb(&self) -> Option<NonNull<sk_buff>> {
        // SAFETY: By `Sent`'s invariants both are valid, and the socket is locked.
        NonNull::new(unsafe {
            match self.scope? {
                Scope::All => bindings::tcp_pr_oldest_held(self.sent.conn.as_ptr()),
                Scope::FirstUnacked => bindings::tcp_pr_first_unacked(self.sent.socket.as_raw()),
            }
        })
    }
}

impl Suspects for Lineup<'_> {
    fn first(&mut self) -> Option<Packet> {
        let skb = self.first_skb()?;
        let mut raw = MaybeUninit::uninit();
        // SAFETY: The skb is on the locked socket's retransmit queue, and the
        // call sets every field.
        let raw = unsafe {
            bindings::tcp_pr_describe(skb.as_ptr(), raw.as_mut_ptr());
            raw.assume_init()
        };
        raw.is_in_flight.then_some(Packet {
            sent_us: raw.sent_us,
            cwnd_when_sent: raw.cwnd_when_sent,
            end_seq: raw.end_seq,
            // Of a GSO burst, too, only the first segment is known to be missing.
            segments: if self.scope == Some(Scope::All) {
                raw.segments
            } else {
                1
            },
            is_retransmission: raw.is_retransmission,
        })
    }

    fn declare_first_lost(&mut self) {
        if let Some(skb) = self.first_skb() {
            // SAFETY: The skb is on the locked socket's retransmit queue.
            unsafe { bindings::tcp_pr_show_to_rack(self.sent.socket.as_raw(), skb.as_ptr()) };
        }
        self.scope = self.scope.filter(|&scope| scope == Scope::All);
    }
}
