// SPDX-License-Identifier: GPL-2.0

//! Every callback that TCP and the timer make, for any [`Algorithm`].
//!
//! TCP calls them with the socket locked, and only on a socket whose algorithm
//! is `A`. That is the safety contract of each function here.

use core::ffi::c_int;
use core::marker::PhantomData;
use core::mem::{align_of, size_of, zeroed};
use core::ptr::NonNull;

use crate::algorithm::{Algorithm, Limits};
use crate::bindings::{self, ack_sample, rate_sample, sock, tcp_pr_conn};
use crate::event::{RateSample, Signal};
use crate::exports::settings;
use crate::flow::{Errand, Flow, Informant, Measurement};
use crate::parameters::Settings;
use crate::sent::Sent;
use crate::socket::Socket;

/// The send buffer, in windows of outstanding data. Reno's 2 covers a repair
/// of one round trip; waiting out a deadline takes longer.
const SNDBUF_WINDOWS: u32 = 3;

pub(crate) struct Adapter<A>(PhantomData<A>);

/// The socket's connection. There is none before the options are agreed, after
/// `release`, or while memory is short; such a socket behaves as under Reno.
fn conn_of(socket: Socket<'_>) -> Option<NonNull<tcp_pr_conn>> {
    let private = socket.private();
    // SAFETY: The area lies in the locked socket, and any bits make a pointer.
    let (owner, conn) = unsafe { ((*private).owner, (*private).conn) };
    NonNull::new(conn).filter(|_| owner == socket.as_raw())
}

impl<A: Algorithm<Settings = Settings>> Adapter<A> {
    pub(crate) const fn callbacks<I: Informant<A>>() -> bindings::tcp_pr_algorithm {
        assert!(align_of::<Flow<A>>() <= align_of::<u64>());
        // SAFETY: The structure holds only integers and nullable pointers.
        let mut table: bindings::tcp_pr_algorithm = unsafe { zeroed() };
        table.ops.init = Some(Self::init);
        table.ops.release = Some(Self::release);
        table.ops.pkts_acked = Some(Self::pkts_acked::<I>);
        if A::TIMES_DUPLICATES {
            table.ops.in_ack_event = Some(Self::in_ack_event);
        }
        table.ops.min_tso_segs = Some(Self::min_tso_segs);
        table.ops.set_state = Some(Self::set_state);
        table.ops.ssthresh = Some(Self::ssthresh);
        table.ops.undo_cwnd = Some(Self::undo_cwnd);
        table.ops.sndbuf_expand = Some(Self::sndbuf_expand);
        table.ops.get_info = Some(bindings::tcp_pr_get_bbr_info);
        table.cong_control = Some(Self::cong_control);
        table
    }

    fn flow_in(conn: NonNull<tcp_pr_conn>) -> *mut Flow<A> {
        conn.as_ptr()
            .wrapping_byte_add(core::mem::offset_of!(tcp_pr_conn, rust_state))
            .cast()
    }

    /// Lends the socket's flow, if it has one, to `action`.
    ///
    /// # Safety
    ///
    /// The module's contract holds for `socket`, and no other loan is open.
    /// `Flow` cannot open one, as nothing that it calls makes a callback.
    #[inline(always)]
    unsafe fn with_flow<T>(
        socket: Socket<'_>,
        action: impl FnOnce(&mut Flow<A>, Sent<'_>) -> T,
    ) -> Option<T> {
        let conn = conn_of(socket)?;
        // SAFETY: `attach` put a `Flow<A>` there, and the socket's lock keeps out
        // both `release` and any other borrower.
        let (flow, sent) = unsafe { (&mut *Self::flow_in(conn), Sent::new(socket, conn)) };
        Some(action(flow, sent))
    }

    /// Gives the socket a flow, unless it is too early or memory is short.
    ///
    /// # Safety
    ///
    /// The module's contract holds for `socket`, it has no flow, and TCP will
    /// call `release`.
    #[cold]
    #[inline(never)]
    unsafe fn attach(socket: Socket<'_>) {
        if !socket.is_settled() {
            return;
        }
        // SAFETY: The socket is locked and ours. The new memory has a flow's size
        // and alignment, and `Flow::new` makes no callback that could find it empty.
        unsafe {
            let size = size_of::<Flow<A>>();
            let conn = bindings::tcp_pr_attach(socket.as_raw(), size, Some(Self::on_timer));
            if let Some(conn) = NonNull::new(conn) {
                Self::flow_in(conn).write(Flow::new(Sent::new(socket, conn), &settings()));
            }
        }
    }

    /// # Safety
    ///
    /// The module's contract.
    unsafe extern "C" fn init(sk: *mut sock) {
        // SAFETY: The socket is locked and ours. `release` leaves it no flow, and
        // TCP answers each `init` with a `release`.
        unsafe {
            Self::release(sk);
            Self::attach(Socket::from_raw(sk));
        }
    }

    /// # Safety
    ///
    /// The module's contract.
    unsafe extern "C" fn release(sk: *mut sock) {
        // SAFETY: The socket is locked and ours.
        let socket = unsafe { Socket::from_raw(sk) };
        if let Some(conn) = conn_of(socket) {
            // SAFETY: `attach` put a `Flow<A>` there. It is moved out once, since
            // `conn_of` finds nothing after the detach.
            unsafe {
                Self::flow_in(conn).read().release(Sent::new(socket, conn));
                bindings::tcp_pr_detach(conn.as_ptr());
            }
        }
    }

    /// # Safety
    ///
    /// The module's contract, and `sample` is valid.
    unsafe extern "C" fn pkts_acked<I: Informant<A>>(sk: *mut sock, sample: *const ack_sample) {
        // SAFETY: The socket is locked and ours; `sample` is on the caller's stack.
        let (socket, acked) = unsafe { (Socket::from_raw(sk), (*sample).pkts_acked) };
        // SAFETY: The socket is locked and ours.
        unsafe { Self::with_flow(socket, |flow, sent| flow.before_ack::<I>(sent, acked)) };
    }

    /// The only callback for an ACK that finds nothing outstanding.
    ///
    /// # Safety
    ///
    /// The module's contract.
    unsafe extern "C" fn in_ack_event(sk: *mut sock, _: u32) {
        // SAFETY: The socket is locked and ours.
        unsafe {
            let socket = Socket::from_raw(sk);
            if socket.outstanding() == 0 {
                Self::with_flow(socket, Flow::on_ack_while_idle);
            }
        }
    }

    /// # Safety
    ///
    /// The module's contract, and `rs` is valid.
    unsafe extern "C" fn cong_control(sk: *mut sock, _: u32, _: c_int, rs: *const rate_sample) {
        // SAFETY: The socket is locked and ours; `rs` is on the caller's stack.
        let (socket, rs) = unsafe { (Socket::from_raw(sk), &*rs) };
        let on_ack = |flow: &mut Flow<A>, sent: Sent<'_>| {
            if !flow.batch_ack(sent, rs.delivered >= 0) {
                flow.on_ack(sent, &measure(rs));
            }
        };
        // SAFETY: The socket is locked and ours.
        if unsafe { Self::with_flow(socket, on_ack) }.is_none() {
            act_as_reno(socket, rs.acked_sacked);
        }
    }

    /// TCP has no transmit hook, but asks this before every transmission.
    ///
    /// # Safety
    ///
    /// The module's contract.
    unsafe extern "C" fn min_tso_segs(sk: *mut sock) -> u32 {
        // SAFETY: The socket is locked and ours; the conditions are `attach`'s.
        unsafe {
            let socket = Socket::from_raw(sk);
            if conn_of(socket).is_none() && socket.will_be_released() {
                Self::attach(socket);
            }
            Self::with_flow(socket, Flow::before_send);
            socket.min_tso_segs()
        }
    }

    /// # Safety
    ///
    /// The module's contract.
    unsafe extern "C" fn set_state(sk: *mut sock, state: u8) {
        // SAFETY: The socket is locked and ours.
        let socket = unsafe { Socket::from_raw(sk) };
        let signal = match state.into() {
            bindings::TCP_CA_CWR => Signal::Congestion,
            bindings::TCP_CA_Recovery => Signal::Recovery {
                in_flight: socket.in_flight(),
            },
            bindings::TCP_CA_Loss if socket.is_in_timeout_handler() => Signal::Timeout,
            _ => return,
        };
        // SAFETY: The socket is locked and ours.
        unsafe { Self::with_flow(socket, |flow, sent| flow.on_signal(sent, signal)) };
    }

    /// Changes nothing: `set_state` follows, and says why TCP is asking.
    ///
    /// # Safety
    ///
    /// The module's contract.
    unsafe extern "C" fn ssthresh(sk: *mut sock) -> u32 {
        // SAFETY: The socket is locked and ours.
        let socket = unsafe { Socket::from_raw(sk) };
        match conn_of(socket) {
            Some(_) => socket.limits().ssthresh,
            None => halve_as_reno(socket),
        }
    }

    /// # Safety
    ///
    /// The module's contract.
    unsafe extern "C" fn undo_cwnd(sk: *mut sock) -> u32 {
        // SAFETY: The socket is locked and ours.
        unsafe {
            let socket = Socket::from_raw(sk);
            match Self::with_flow(socket, |flow, sent| flow.on_signal(sent, Signal::Undo)) {
                Some(()) => socket.limits().cwnd,
                None => socket.undone_as_reno(),
            }
        }
    }

    extern "C" fn sndbuf_expand(_: *mut sock) -> u32 {
        SNDBUF_WINDOWS
    }

    /// # Safety
    ///
    /// The module's contract, in softirq context.
    unsafe extern "C" fn on_timer(sk: *mut sock) {
        // SAFETY: The shim has locked the socket, and stops the timer before the
        // algorithm changes. The errands make callbacks, so they run between two
        // loans; neither closes the socket.
        unsafe {
            let socket = Socket::from_raw(sk);
            match Self::with_flow(socket, Flow::on_timer).flatten() {
                Some(Errand::MarkAndResend { backdating_us }) => {
                    bindings::tcp_pr_run_rack(sk, backdating_us)
                }
                Some(Errand::Probe) => bindings::tcp_pr_run_probe(sk),
                None => {}
            }
            Self::with_flow(socket, Flow::after_timer);
        }
    }
}

#[inline(always)]
fn measure(rs: &rate_sample) -> Measurement {
    Measurement {
        rtt_us: u32::try_from(rs.rtt_us).ok(),
        rate: u32::try_from(rs.delivered)
            .ok()
            .map(|delivered| RateSample {
                delivered,
                interval_us: u32::try_from(rs.interval_us).unwrap_or(0),
                app_limited: rs.is_app_limited,
            }),
        newest_end_seq: rs.last_end_seq,
        newest_was_retransmitted: rs.is_retrans,
        marked_lost: rs.losses > 0,
    }
}

#[cold]
fn act_as_reno(socket: Socket<'_>, acked: u32) {
    const PACING_PERCENT: u32 = 200;
    let is_duplicate = !socket.flags().has_sack() && socket.flight().beyond_gap > 0;
    if !socket.flags().is_reducing() && !is_duplicate {
        socket.grow_as_reno(acked);
    }
    socket.pace_by_window(socket.limits().cwnd, PACING_PERCENT);
}

#[cold]
fn halve_as_reno(socket: Socket<'_>) -> u32 {
    let half = (socket.limits().cwnd / 2).max(2);
    socket.set_limits(Limits {
        cwnd: half,
        ssthresh: half,
    });
    half
}
