// SPDX-License-Identifier: GPL-2.0

//! A locked TCP socket, and the ways into its fields.

use core::marker::PhantomData;
use core::ptr::NonNull;

use crate::algorithm::Limits;
use crate::bindings::{self, inet_connection_sock, tcp_pr_conn, tcp_pr_private, tcp_sock};
use crate::connection::socket::{Pending, RttEstimate, Tcp, Totals};
use crate::connection::CaState;

const US_PER_JIFFY: u32 = 1_000_000 / bindings::TCP_PR_HZ;

/// A TCP socket whose algorithm belongs to this module.
///
/// # Invariants
///
/// The pointer is valid, and this thread holds the socket's lock, for `'a`.
#[derive(Clone, Copy)]
pub(crate) struct LockedSocket<'a>(*mut bindings::sock, PhantomData<&'a ()>);

/// A pointer to a field of `tcp_sock`, or of a structure that it starts with.
/// There is never a reference to the whole: other CPUs write parts of it.
macro_rules! field {
    ($socket:expr, $type:ident.$name:ident) => {{
        let (socket, ()): (LockedSocket<'_>, _) = ($socket, $type::$name);
        // SAFETY: By the invariants the pointer is to a `tcp_sock`.
        unsafe { &raw mut (*socket.as_raw().cast::<$type>()).$name }
    }};
}

macro_rules! get {
    ($socket:expr, $type:ident.$name:ident) => {{
        let field = field!($socket, $type.$name);
        // SAFETY: The field is written only under the socket's lock.
        unsafe { field.read() }
    }};
}

macro_rules! set {
    ($socket:expr, $type:ident.$name:ident, $value:expr) => {{
        let (field, value) = (field!($socket, $type.$name), $value);
        // SAFETY: The socket's lock is held. Volatile, like `WRITE_ONCE`, for
        // the sake of `ss`, which reads without it.
        unsafe { field.write_volatile(value) }
    }};
}

/// Calls a function of the shim that asks for nothing but a locked socket.
macro_rules! shim {
    ($function:ident($socket:expr $(, $argument:ident)*)) => {{
        let socket: LockedSocket<'_> = $socket;
        // SAFETY: By the invariants the socket is valid and locked. None of
        // these functions calls back into the module.
        unsafe { bindings::$function(socket.as_raw() $(, $argument)*) }
    }};
}

pub(crate) use {field, get, set, shim};

/// Rounds up.
pub(crate) fn jiffies_from_us(us: u32) -> u32 {
    us.div_ceil(US_PER_JIFFY)
}

pub(crate) fn us_from_jiffies(jiffies: u32) -> u32 {
    jiffies.saturating_mul(US_PER_JIFFY)
}

/// `None` for Open and Disorder.
pub(crate) fn ca_state(state: u8) -> Option<CaState> {
    match state.into() {
        bindings::TCP_CA_CWR => Some(CaState::Cwr),
        bindings::TCP_CA_Recovery => Some(CaState::Recovery),
        bindings::TCP_CA_Loss => Some(CaState::Loss),
        _ => None,
    }
}

/// The present, on the clock that TCP stamps its packets by.
pub(crate) fn clock_us() -> u64 {
    // SAFETY: It only reads the clock.
    unsafe { bindings::tcp_pr_clock_us() }
}

impl LockedSocket<'_> {
    /// # Safety
    ///
    /// `sk` keeps the type's invariants.
    pub(crate) unsafe fn from_raw(sk: *mut bindings::sock) -> Self {
        Self(sk, PhantomData)
    }

    pub(crate) fn as_raw(self) -> *mut bindings::sock {
        self.0
    }

    /// The algorithm's part of the socket, whose content is anybody's unless it is sealed.
    pub(crate) fn private(self) -> *mut tcp_pr_private {
        field!(self, inet_connection_sock.icsk_ca_priv).cast()
    }

    /// What the module keeps for the socket, if anything.
    #[inline(always)]
    pub(crate) fn conn(self) -> Option<NonNull<tcp_pr_conn>> {
        let private = self.private();
        // SAFETY: The area lies in the locked socket, and any bits make a number and a
        // pointer. The key is written once, before any algorithm is registered.
        let (seal, conn, key) =
            unsafe { ((*private).seal, (*private).conn, bindings::tcp_pr_seal_key) };
        NonNull::new(conn).filter(|_| (seal ^ key) as usize == self.0 as usize)
    }

    /// Whether the module may keep anything for it yet. Before the options are agreed, a
    /// route's `congctl` may replace the algorithm without releasing it. A BPF algorithm
    /// that has just chosen ours may still write to the private area.
    pub(crate) fn is_settled(self) -> bool {
        shim!(tcp_pr_stage(self)) & (bindings::TCP_PR_UNSETTLED | bindings::TCP_PR_UNDER_BPF) == 0
    }

    /// Whether TCP owes the algorithm a call to `release`.
    pub(crate) fn will_be_released(self) -> bool {
        shim!(tcp_pr_stage(self)) & bindings::TCP_PR_INITIALIZED != 0
    }

    #[inline(always)]
    pub(crate) fn read(self) -> Tcp {
        let flags = shim!(tcp_pr_flags(self));
        let has = |flag: u32| flags & flag != 0;
        Tcp {
            is_transferring: has(bindings::TCP_PR_TRANSFERRING),
            has_sack: has(bindings::TCP_PR_SACK),
            counts_dupacks: !(has(bindings::TCP_PR_SACK) && has(bindings::TCP_PR_RACK)),
            is_cwnd_limited: has(bindings::TCP_PR_CWND_LIMITED),
            is_reducing: has(bindings::TCP_PR_REDUCING),
            fack: match self.sacked_out() {
                0 => self.snd_una(),
                _ => shim!(tcp_pr_fack(self)),
            },
            is_app_limited: get!(self, tcp_sock.app_limited) != 0,
            snd_cwnd: get!(self, tcp_sock.snd_cwnd),
            snd_cwnd_cnt: get!(self, tcp_sock.snd_cwnd_cnt),
            snd_cwnd_clamp: get!(self, tcp_sock.snd_cwnd_clamp),
            snd_ssthresh: get!(self, tcp_sock.snd_ssthresh),
            snd_una: self.snd_una(),
            snd_nxt: get!(self, tcp_sock.snd_nxt),
            snd_wnd: get!(self, tcp_sock.snd_wnd),
            mss_bytes: self.mss_bytes(),
            packets_out: self.packets_out(),
            sacked_out: self.sacked_out(),
            lost_out: get!(self, tcp_sock.lost_out),
            retrans_out: get!(self, tcp_sock.retrans_out),
            reordering: get!(self, tcp_sock.reordering),
            total_retrans: get!(self, tcp_sock.total_retrans),
            totals: self.totals(),
            rtt: RttEstimate {
                srtt_us: get!(self, tcp_sock.srtt_us),
                mdev_us: get!(self, tcp_sock.mdev_us),
                mdev_max_us: get!(self, tcp_sock.mdev_max_us),
                rttvar_us: get!(self, tcp_sock.rttvar_us),
            },
            rcv_rtt_us: get!(self, tcp_sock.rcv_rtt_est).rtt_us,
            rto_us: us_from_jiffies(get!(self, inet_connection_sock.icsk_rto)),
            backoff: get!(self, inet_connection_sock.icsk_backoff),
            retransmits: get!(self, inet_connection_sock.icsk_retransmits),
            pending: match get!(self, inet_connection_sock.icsk_pending).into() {
                bindings::TCP_PR_TIME_RETRANS => Pending::Rto,
                bindings::TCP_PR_TIME_LOSS_PROBE => Pending::LossProbe,
                _ => Pending::Other,
            },
            rack_sent_us: get!(self, tcp_sock.rack).mstamp,
            first_tx_us: get!(self, tcp_sock.first_tx_mstamp),
        }
    }

    pub(crate) fn totals(self) -> Totals {
        Totals {
            delivered: get!(self, tcp_sock.delivered),
            delivered_ce: get!(self, tcp_sock.delivered_ce),
            lost: get!(self, tcp_sock.lost),
            dsack_dups: get!(self, tcp_sock.dsack_dups),
            reord_seen: get!(self, tcp_sock.reord_seen),
        }
    }

    pub(crate) fn packets_out(self) -> u32 {
        get!(self, tcp_sock.packets_out)
    }

    pub(crate) fn sacked_out(self) -> u32 {
        get!(self, tcp_sock.sacked_out)
    }

    pub(crate) fn snd_una(self) -> u32 {
        get!(self, tcp_sock.snd_una)
    }

    pub(crate) fn mss_bytes(self) -> u16 {
        u16::try_from(get!(self, tcp_sock.mss_cache)).unwrap_or(u16::MAX)
    }

    pub(crate) fn set_limits(self, limits: Limits) {
        set!(self, tcp_sock.snd_cwnd, limits.cwnd);
        set!(self, tcp_sock.snd_ssthresh, limits.ssthresh);
    }
}
