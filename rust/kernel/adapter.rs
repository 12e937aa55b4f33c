// SPDX-License-Identifier: GPL-2.0

//! Every callback that TCP and the timer make, for any [`Controller`].
//!
//! TCP calls them with the socket locked, and only on a socket whose algorithm
//! is `C`. That is the safety contract of each function here.

#[path = "cfi.rs"]
mod cfi;

use core::marker::PhantomData;
use core::mem::{align_of, size_of, zeroed};
use core::ptr::NonNull;

use self::cfi::{hook1, hook2, hook4, Int, Uchar, Uint};
use crate::algorithm::Controller;
use crate::attached::Attached;
use crate::bindings::{self, ack_sample, rate_sample, sock, tcp_pr_conn};
use crate::connection::{AckSample, Connection, RateReport, Transmit, SNDBUF_WINDOWS};
use crate::event::RateSample;
use crate::exports::settings;
use crate::fallback;
use crate::parameters::Settings;
use crate::socket::{ca_state, shim, LockedSocket};

/// Finds what an ACK's options say that TCP does not pass on. `()` finds nothing.
pub(crate) trait OptionReader<C> {
    /// Returns a way to tell the algorithm, if there is anything to tell.
    fn read(socket: LockedSocket<'_>) -> Option<impl FnOnce(&mut C)>;
}

impl<C> OptionReader<C> for () {
    fn read(_: LockedSocket<'_>) -> Option<impl FnOnce(&mut C)> {
        None::<fn(&mut C)>
    }
}

pub(crate) struct Adapter<C>(PhantomData<C>);

impl<C: Controller<Settings = Settings>> Adapter<C> {
    pub(crate) const fn callbacks<R: OptionReader<C>>() -> bindings::tcp_pr_algorithm {
        assert!(align_of::<Connection<C>>() <= align_of::<u64>());
        // SAFETY: The structure holds only integers and nullable pointers.
        let mut table: bindings::tcp_pr_algorithm = unsafe { zeroed() };
        table.ops.init = hook1(Self::init);
        table.ops.release = hook1(Self::release);
        table.ops.pkts_acked = hook2(Self::pkts_acked::<R>);
        table.ops.in_ack_event = hook2(Self::in_ack_event);
        table.ops.set_state = hook2(Self::set_state);
        table.ops.ssthresh = hook1(Self::ssthresh);
        table.ops.undo_cwnd = hook1(Self::undo_cwnd);
        table.ops.sndbuf_expand = hook1(Self::sndbuf_expand);
        table.cong_control = hook4(Self::cong_control);
        table.min_tso_segs = hook1(Self::min_tso_segs);
        table
    }

    fn connection_in(conn: NonNull<tcp_pr_conn>) -> *mut Connection<C> {
        conn.as_ptr()
            .wrapping_byte_add(core::mem::offset_of!(tcp_pr_conn, rust_state))
            .cast()
    }

    /// Lends the socket's connection, if it has one, to `action`.
    ///
    /// # Safety
    ///
    /// The module's contract holds for `socket`, and no other loan is open.
    /// `Connection` cannot open one, as nothing that it calls makes a callback.
    #[inline(always)]
    unsafe fn with<T>(
        socket: LockedSocket<'_>,
        action: impl FnOnce(&mut Connection<C>, &mut Attached<'_>) -> T,
    ) -> Option<T> {
        let conn = socket.conn()?;
        // SAFETY: `attach` put a `Connection<C>` there, and the socket's lock keeps out
        // both `release` and any other borrower.
        let (connection, mut attached) =
            unsafe { (&mut *Self::connection_in(conn), Attached::new(socket, conn)) };
        Some(action(connection, &mut attached))
    }

    /// Gives the socket a connection, unless it is too early or memory is short.
    ///
    /// # Safety
    ///
    /// The module's contract holds for `socket`, it has no connection, and TCP will
    /// call `release`.
    #[cold]
    #[inline(never)]
    unsafe fn attach(socket: LockedSocket<'_>) {
        if !socket.is_settled() {
            return;
        }
        // SAFETY: The socket is locked and ours. The new memory has a connection's size
        // and alignment, and `Connection::new` makes no callback that could find it empty.
        unsafe {
            let size = size_of::<Connection<C>>();
            let conn = bindings::tcp_pr_attach(socket.as_raw(), size, Some(Self::on_timer));
            if let Some(conn) = NonNull::new(conn) {
                let connection = Connection::new(&mut Attached::new(socket, conn), &settings());
                Self::connection_in(conn).write(connection);
            }
        }
    }

    /// Tries again what `init` could not do.
    ///
    /// # Safety
    ///
    /// The module's contract holds for `socket`, and it has no connection.
    #[cold]
    #[inline(never)]
    unsafe fn attach_before_send(socket: LockedSocket<'_>) {
        if socket.will_be_released() {
            // SAFETY: That was the last of `attach`'s conditions.
            unsafe {
                Self::attach(socket);
                Self::with(socket, |connection, attached| {
                    connection.before_send(attached)
                });
            }
        }
    }

    /// # Safety
    ///
    /// The module's contract.
    unsafe extern "C" fn init(sk: *mut sock) {
        // SAFETY: The socket is locked and ours. `release` leaves it no connection, and
        // TCP answers each `init` with a `release`.
        unsafe {
            Self::release(sk);
            Self::attach(LockedSocket::from_raw(sk));
        }
    }

    /// # Safety
    ///
    /// The module's contract.
    unsafe extern "C" fn release(sk: *mut sock) {
        // SAFETY: The socket is locked and ours.
        let socket = unsafe { LockedSocket::from_raw(sk) };
        if let Some(conn) = socket.conn() {
            // SAFETY: `attach` put a `Connection<C>` there. It is moved out once, since
            // the detach breaks the seal.
            unsafe {
                Self::connection_in(conn)
                    .read()
                    .release(&mut Attached::new(socket, conn));
                bindings::tcp_pr_detach(conn.as_ptr());
            }
        }
    }

    /// # Safety
    ///
    /// The module's contract, and `sample` is valid.
    unsafe extern "C" fn pkts_acked<R: OptionReader<C>>(sk: *mut sock, sample: *const ack_sample) {
        // SAFETY: The socket is locked and ours; `sample` is on the caller's stack.
        let (socket, sample) = unsafe { (LockedSocket::from_raw(sk), &*sample) };
        let before_ack = |connection: &mut Connection<C>, attached: &mut Attached<'_>| {
            if let Some(news) = R::read(socket) {
                connection.tell(attached, news);
            }
            let sample = AckSample {
                acked: sample.pkts_acked,
                rtt_us: u32::try_from(sample.rtt_us).ok(),
            };
            connection.before_ack(attached, sample);
        };
        // SAFETY: The socket is locked and ours.
        unsafe { Self::with(socket, before_ack) };
    }

    /// The only callback for an ACK that finds nothing outstanding.
    ///
    /// # Safety
    ///
    /// The module's contract.
    unsafe extern "C" fn in_ack_event(sk: *mut sock, _: Uint) {
        // SAFETY: The socket is locked and ours.
        unsafe {
            let socket = LockedSocket::from_raw(sk);
            if socket.packets_out() == 0 {
                Self::with(socket, |connection, attached| {
                    connection.on_ack_while_idle(attached)
                });
            }
        }
    }

    /// # Safety
    ///
    /// The module's contract, and `rs` is valid.
    unsafe extern "C" fn cong_control(sk: *mut sock, _: Uint, _: Int, rs: *const rate_sample) {
        // SAFETY: The socket is locked and ours; `rs` is on the caller's stack.
        unsafe {
            let (socket, rs) = (LockedSocket::from_raw(sk), &*rs);
            Self::with(socket, |connection, attached| {
                connection.on_ack(attached, || report(rs))
            })
            .unwrap_or_else(|| fallback::on_ack(socket, rs.acked_sacked));
        }
    }

    /// TCP has no transmit hook, but asks this before every transmission.
    ///
    /// # Safety
    ///
    /// The module's contract.
    unsafe extern "C" fn min_tso_segs(sk: *mut sock) -> Uint {
        // SAFETY: The socket is locked and ours.
        let socket = unsafe {
            let socket = LockedSocket::from_raw(sk);
            Self::with(socket, |connection, attached| {
                connection.before_send(attached)
            })
            .unwrap_or_else(|| Self::attach_before_send(socket));
            socket
        };
        Uint(shim!(tcp_pr_min_tso_segs(socket)))
    }

    /// # Safety
    ///
    /// The module's contract.
    unsafe extern "C" fn set_state(sk: *mut sock, state: Uchar) {
        let Some(state) = ca_state(state.0) else {
            return;
        };
        // SAFETY: The socket is locked and ours.
        unsafe {
            Self::with(LockedSocket::from_raw(sk), |connection, attached| {
                connection.on_state(attached, state)
            })
        };
    }

    /// Changes nothing: `set_state` follows, and says why TCP is asking.
    ///
    /// # Safety
    ///
    /// The module's contract.
    unsafe extern "C" fn ssthresh(sk: *mut sock) -> Uint {
        // SAFETY: The socket is locked and ours.
        let socket = unsafe { LockedSocket::from_raw(sk) };
        Uint(match socket.conn() {
            Some(_) => socket.read().snd_ssthresh,
            None => fallback::reduce(socket),
        })
    }

    /// # Safety
    ///
    /// The module's contract.
    unsafe extern "C" fn undo_cwnd(sk: *mut sock) -> Uint {
        // SAFETY: The socket is locked and ours.
        unsafe {
            let socket = LockedSocket::from_raw(sk);
            match Self::with(socket, |connection, attached| connection.on_undo(attached)) {
                Some(()) => Uint(socket.read().snd_cwnd),
                None => Uint(fallback::undo(socket)),
            }
        }
    }

    /// # Safety
    ///
    /// The module's contract.
    unsafe extern "C" fn sndbuf_expand(sk: *mut sock) -> Uint {
        // SAFETY: The socket is locked and ours.
        unsafe {
            Self::with(LockedSocket::from_raw(sk), |connection, attached| {
                connection.sndbuf_windows(attached)
            })
        }
        .map_or(Uint(SNDBUF_WINDOWS), Uint)
    }

    /// # Safety
    ///
    /// The module's contract, in softirq context.
    unsafe extern "C" fn on_timer(sk: *mut sock) {
        // SAFETY: The shim has locked the socket, and keeps its algorithm from changing.
        // A transmission makes callbacks, so none runs during a loan; none closes the socket.
        unsafe {
            let socket = LockedSocket::from_raw(sk);
            let transmit =
                Self::with(socket, |connection, attached| connection.on_timer(attached)).flatten();
            match transmit {
                Some(Transmit::Lost {
                    backdating_us: Some(us),
                }) => bindings::tcp_pr_run_rack_backdated(sk, us),
                Some(Transmit::Lost {
                    backdating_us: None,
                }) => bindings::tcp_pr_run_rack(sk),
                Some(Transmit::Probe) => bindings::tcp_pr_run_probe(sk),
                None => {}
            }
            Self::with(socket, |connection, attached| {
                connection.after_timer(attached)
            });
            if let Some(Transmit::Lost { .. }) = transmit {
                bindings::tcp_pr_run_transmit(sk);
            }
        }
    }
}

#[inline(always)]
fn report(rs: &rate_sample) -> RateReport {
    RateReport {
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
