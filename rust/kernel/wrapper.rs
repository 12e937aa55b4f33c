// SPDX-License-Identifier: GPL-2.0

//! What `c_shim/wrap.c` calls for a socket that a wrapped algorithm runs.
//!
//! The safety contract of each function here is that the socket is locked, and that a `conn` is
//! one that [`tcp_pr_wrapper_new`] has filled and [`tcp_pr_wrapper_release`] has not emptied.
//! The C calls the inner algorithm only between these functions, so no loan is open then.

#![allow(clippy::missing_safety_doc, reason = "they share the contract above")]

use core::mem::{align_of, size_of};
use core::ptr::NonNull;

use crate::algorithm::{narrow, Limits, State};
use crate::attached::Attached;
use crate::bindings::{
    self, ack_sample, inet_connection_sock, rate_sample, sock, tcp_pr_conn, tcp_sock,
};
use crate::connection::wrapper::{shows_reordering, InnerState, Resend, WrappedSocket, Wrapper};
use crate::connection::{AckSample, CaState};
use crate::detector::adaptive::Prior;
use crate::event::RateSample;
use crate::exports::{is_enabled, settings};
use crate::socket::{field, get, set, shim, LockedSocket};

const _: () = assert!(align_of::<Wrapper>() <= align_of::<u64>());

impl WrappedSocket for Attached<'_> {
    fn is_enabled(&self) -> bool {
        is_enabled()
    }

    fn limits(&self) -> Limits {
        Limits {
            cwnd: get!(self.socket(), tcp_sock.snd_cwnd),
            ssthresh: get!(self.socket(), tcp_sock.snd_ssthresh),
        }
    }

    fn ca_state(&self) -> Option<CaState> {
        crate::socket::ca_state(shim!(tcp_pr_ca_state(self.socket())))
    }

    fn min_rtt_us(&self) -> u32 {
        shim!(tcp_pr_min_rtt_us(self.socket()))
    }

    fn is_buffer_limited(&self) -> bool {
        shim!(tcp_pr_is_buffer_limited(self.socket()))
    }

    fn paced_segments(&self, time_us: u32) -> u32 {
        let bytes_per_ms = shim!(tcp_pr_pacing_rate(self.socket())) / 1_000;
        let bytes = bytes_per_ms.saturating_mul(time_us.into()) / 1_000;
        narrow(bytes / u64::from(self.socket().mss_bytes().max(1)))
    }

    fn rcv_nxt(&self) -> u32 {
        get!(self.socket(), tcp_sock.rcv_nxt)
    }

    fn undo_retrans(&self) -> u32 {
        u32::try_from(get!(self.socket(), tcp_sock.undo_retrans)).unwrap_or(0)
    }

    fn add_delivered(&mut self, segments: u32) {
        let delivered = get!(self.socket(), tcp_sock.delivered).wrapping_add(segments);
        set!(self.socket(), tcp_sock.delivered, delivered);
    }

    fn add_lost(&mut self, segments: u32) {
        let lost = get!(self.socket(), tcp_sock.lost).wrapping_add(segments);
        set!(self.socket(), tcp_sock.lost, lost);
    }

    fn is_rate_based(&self) -> bool {
        shim!(tcp_pr_is_rate_based(self.socket()))
    }

    fn restart_inner(&mut self) {
        shim!(tcp_pr_restart_inner(self.socket()));
    }

    fn inner_state(&self) -> InnerState {
        get!(self.socket(), inet_connection_sock.icsk_ca_priv)
    }

    fn set_inner_state(&mut self, state: &InnerState) {
        set!(self.socket(), inet_connection_sock.icsk_ca_priv, *state);
    }

    fn remember(&mut self, prior: Option<Prior>) {
        let lateness_us = prior.map_or(0, |prior| prior.lateness_us);
        let sends_dsacks = prior.is_some_and(|prior| prior.sends_dsacks);
        shim!(tcp_pr_remember(self.socket(), lateness_us, sends_dsacks));
    }
}

/// The wrapper's place in `conn`, and the socket.
///
/// # Safety
///
/// `conn` is valid for `'a`, and its socket is locked.
#[inline(always)]
unsafe fn parts<'a>(conn: NonNull<tcp_pr_conn>) -> (*mut Wrapper, Attached<'a>) {
    // SAFETY: By the contract. A conn's socket never changes.
    unsafe {
        let socket = LockedSocket::from_raw((*conn.as_ptr()).sk);
        let state = &raw mut (*conn.as_ptr()).rust_state;
        (state.cast(), Attached::new(socket, conn))
    }
}

/// Lends the wrapper to `action`.
///
/// # Safety
///
/// The module's contract.
#[inline(always)]
unsafe fn with<T>(
    conn: NonNull<tcp_pr_conn>,
    action: impl FnOnce(&mut Wrapper, &mut Attached<'_>) -> T,
) -> T {
    // SAFETY: It holds a wrapper, and the socket's lock keeps out any other borrower. The one
    // call that a wrapper makes to the inner algorithm, its `init`, goes by the sleeping table.
    unsafe {
        let (wrapper, mut socket) = parts(conn);
        action(&mut *wrapper, &mut socket)
    }
}

/// Defines a function that does nothing but lend the wrapper.
macro_rules! export {
    ($name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)? = $action:expr) => {
        #[no_mangle]
        unsafe extern "C" fn $name(conn: NonNull<tcp_pr_conn> $(, $argument: $type)*) $(-> $result)? {
            // SAFETY: The module's contract.
            unsafe { with(conn, $action) }
        }
    };
}

export!(tcp_pr_wrapper_enter() = |wrapper, socket| wrapper.enter(socket));
export!(tcp_pr_wrapper_leave() = |wrapper, socket| wrapper.leave(socket));
export!(tcp_pr_wrapper_may_grow() -> bool = |wrapper, _| wrapper.may_grow());
export!(tcp_pr_wrapper_before_control(rs: &mut rate_sample) -> u32 = |wrapper, socket| {
    let mut rate = RateSample {
        delivered: u32::try_from(rs.delivered).unwrap_or(0),
        interval_us: u32::try_from(rs.interval_us).unwrap_or(0),
        app_limited: rs.is_app_limited,
    };
    let room = wrapper.before_control(socket, &mut rate);
    rs.is_app_limited = rate.app_limited;
    if rs.interval_us > 0 {
        rs.interval_us = rate.interval_us as _;
    }
    room
});
export!(tcp_pr_wrapper_before_ack(sample: &mut ack_sample) = |wrapper, socket| {
    let (acked, rtt_us) = (sample.pkts_acked, u32::try_from(sample.rtt_us).ok());
    if wrapper.before_ack(socket, AckSample { acked, rtt_us }).is_none() {
        sample.rtt_us = -1;
    }
});
export!(tcp_pr_wrapper_after_ack() -> bool = |wrapper, socket| wrapper.after_ack(socket));
export!(tcp_pr_wrapper_before_reduction() = |wrapper, socket| wrapper.before_reduction(socket));
export!(tcp_pr_wrapper_after_reduction(ssthresh: u32) -> u32 = |wrapper, socket| {
    wrapper.after_reduction(socket, ssthresh)
});
export!(tcp_pr_wrapper_after_undo(cwnd: u32) -> u32 = |wrapper, socket| {
    wrapper.after_undo(socket, cwnd)
});
export!(tcp_pr_wrapper_on_timeout() = |wrapper, socket| wrapper.on_timeout(socket));
export!(tcp_pr_wrapper_before_send() = |wrapper, socket| wrapper.before_send(socket));
export!(tcp_pr_wrapper_sndbuf_windows(windows: u32) -> u32 = |wrapper, socket| {
    wrapper.sndbuf_windows(socket, windows)
});

#[no_mangle]
unsafe extern "C" fn tcp_pr_wrapper_should_wake(sk: *mut sock, is_window_update: bool) -> bool {
    // SAFETY: The socket is locked.
    let socket = unsafe { LockedSocket::from_raw(sk) };
    // RACK notes when a delivered packet was sent, and how long ago that is.
    let rack = get!(socket, tcp_sock.rack);
    let delivered_us = rack.mstamp.wrapping_add(rack.rtt_us.into());
    let is_duplicate_ack = !is_window_update && delivered_us != get!(socket, tcp_sock.tcp_mstamp);
    shows_reordering(socket.totals(), is_duplicate_ack, || socket.read())
}

#[no_mangle]
unsafe extern "C" fn tcp_pr_wrapper_may_wake(sk: *mut sock) -> bool {
    // SAFETY: The socket is locked.
    let socket = unsafe { LockedSocket::from_raw(sk) };
    socket.is_settled() && !socket.read().counts_dupacks
}

#[no_mangle]
extern "C" fn tcp_pr_wrapper_size() -> usize {
    size_of::<Wrapper>()
}

/// A `lateness_us` of 0 means that the destination is not known to reorder.
#[no_mangle]
unsafe extern "C" fn tcp_pr_wrapper_new(
    conn: NonNull<tcp_pr_conn>,
    lateness_us: u32,
    sends_dsacks: bool,
) {
    // SAFETY: The caller has just made `conn` for its locked socket.
    let (place, mut socket) = unsafe { parts(conn) };
    let prior = (lateness_us > 0).then_some(Prior {
        lateness_us,
        sends_dsacks,
    });
    let may_backdate = match socket.is_rate_based() {
        true => settings().pr_bbr_backdate,
        false => settings().pr_cubic_backdate,
    };
    // SAFETY: The place has a wrapper's size and alignment.
    unsafe { place.write(Wrapper::new(&mut socket, prior, may_backdate)) };
}

#[no_mangle]
unsafe extern "C" fn tcp_pr_wrapper_release(conn: NonNull<tcp_pr_conn>) {
    // SAFETY: By the module's contract it holds a wrapper, which is not used again.
    unsafe { with(conn, |wrapper, socket| wrapper.release(socket)) };
}

/// In softirq context, while the shim keeps the socket's algorithm from changing.
#[no_mangle]
unsafe extern "C" fn tcp_pr_wrapper_on_timer(conn: NonNull<tcp_pr_conn>) {
    // SAFETY: The module's contract. A transmission makes callbacks, so none runs during a
    // loan; none closes the socket.
    unsafe {
        let sk = (*conn.as_ptr()).sk;
        let resend = with(conn, |wrapper, socket| wrapper.on_timer(socket));
        match resend {
            Some(Resend::Lost(Some(us))) => bindings::tcp_pr_run_rack_backdated(sk, us),
            Some(Resend::Lost(None)) => bindings::tcp_pr_run_rack(sk),
            Some(Resend::Suspect(us)) => bindings::tcp_pr_resend_unmarked(conn.as_ptr(), us),
            None => {}
        }
        with(conn, |wrapper, socket| wrapper.after_timer(socket));
        if resend.is_some() {
            bindings::tcp_pr_run_transmit(sk);
        }
    }
}

/// Corrects `row`, which is zeroed if the socket is asleep.
#[no_mangle]
extern "C" fn tcp_pr_wrapper_show(row: &mut bindings::tcp_pr_row, is_awake: bool) {
    if !is_awake {
        row.state = State::Asleep as u32;
    } else if !is_enabled() {
        // An idle connection hands back before it next acts.
        (row.state, row.deadline_us, row.peak_rtt_us) = (State::Watching as u32, 0, 0);
    }
}
