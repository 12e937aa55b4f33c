// SPDX-License-Identifier: GPL-2.0

//! A locked TCP socket, as far as an algorithm's connection needs it.

use core::marker::PhantomData;
use core::mem::MaybeUninit;

use crate::algorithm::{elapsed_us, narrow, Limits, Pacing, Rate, Status, MAX_CWND};
use crate::bindings::{self, inet_connection_sock, tcp_pr_private, tcp_sock};
use crate::event::{Flight, Restart, Scoreboard, Stall};

const US_PER_SECOND: u64 = 1_000_000;

/// Linux's `TCP_RTO_MAX`.
const MAX_RTO_US: u32 = 120_000_000;

/// A TCP socket whose algorithm belongs to this module.
///
/// # Invariants
///
/// The pointer is valid, and this thread holds the socket's lock, for `'a`.
#[derive(Clone, Copy)]
pub(crate) struct Socket<'a>(*mut bindings::sock, PhantomData<&'a ()>);

/// A pointer to a field of `tcp_sock`, or of a structure that it starts with.
/// There is never a reference to the whole: other CPUs write parts of it.
macro_rules! field {
    ($socket:expr, $type:ident.$name:ident) => {{
        let (socket, ()): (Socket<'_>, _) = ($socket, $type::$name);
        // SAFETY: By the invariants the pointer is to a `tcp_sock`.
        unsafe { &raw mut (*socket.0.cast::<$type>()).$name }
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
        let socket: Socket<'_> = $socket;
        // SAFETY: By the invariants the socket is valid and locked. None of
        // these functions calls back into the module.
        unsafe { bindings::$function(socket.0 $(, $argument)*) }
    }};
}

/// The socket's bitfields.
#[derive(Clone, Copy)]
pub(crate) struct Flags(u32);

impl Flags {
    pub(crate) fn has_sack(self) -> bool {
        self.0 & bindings::TCP_PR_SACK != 0
    }

    pub(crate) fn is_cwnd_limited(self) -> bool {
        self.0 & bindings::TCP_PR_CWND_LIMITED != 0
    }

    /// Whether TCP is in fast recovery, or answering ECN.
    pub(crate) fn is_reducing(self) -> bool {
        self.0 & bindings::TCP_PR_REDUCING != 0
    }

    /// False during the handshake and after the close, which are TCP's business.
    pub(crate) fn is_transferring(self) -> bool {
        self.0 & bindings::TCP_PR_TRANSFERRING != 0
    }
}

/// The socket's running totals, which wrap.
#[derive(Clone, Copy)]
pub(crate) struct Totals {
    pub(crate) delivered: u32,
    pub(crate) lost: u32,
    pub(crate) duplicates: u32,
    pub(crate) reorderings: u32,
    pub(crate) ecn_echoes: u32,
}

/// The kernel's estimate of the round trip, in its own units.
#[derive(Clone, Copy)]
pub(crate) struct RttEstimate([u32; 4]);

/// A counter in `/proc/net/tcp_pr_stat`.
#[derive(Clone, Copy)]
#[repr(u32)]
pub(crate) enum Counter {
    Losses = bindings::TCP_PR_LOSSES_DECLARED,
    Needless = bindings::TCP_PR_NEEDLESS_RETRANSMISSIONS,
    WaitedOut = bindings::TCP_PR_REORDERED_WAITED_OUT,
    Backoffs = bindings::TCP_PR_EXTREME_LOSS_BACKOFFS,
}

/// Rounds up.
fn jiffies_from_us(us: u32) -> u32 {
    const US_PER_JIFFY: u32 = US_PER_SECOND as u32 / bindings::TCP_PR_HZ;
    us.saturating_add(US_PER_JIFFY - 1) / US_PER_JIFFY
}

/// The present, on the clock of [`Socket::now_us`].
pub(crate) fn clock_us() -> u64 {
    // SAFETY: It only reads the clock.
    unsafe { bindings::tcp_pr_clock_us() }
}

/// What the socket tells.
impl Socket<'_> {
    /// # Safety
    ///
    /// `sk` keeps the type's invariants.
    pub(crate) unsafe fn from_raw(sk: *mut bindings::sock) -> Self {
        Self(sk, PhantomData)
    }

    pub(crate) fn as_raw(self) -> *mut bindings::sock {
        self.0
    }

    /// The module's part of the socket, whose content may be anybody's until
    /// `owner` says otherwise.
    pub(crate) fn private(self) -> *mut tcp_pr_private {
        field!(self, inet_connection_sock.icsk_ca_priv).cast()
    }

    /// When the packet being handled arrived, or the transmission began.
    pub(crate) fn now_us(self) -> u64 {
        get!(self, tcp_sock.tcp_mstamp)
    }

    pub(crate) fn flags(self) -> Flags {
        Flags(shim!(tcp_pr_flags(self)))
    }

    /// Whether the options are agreed. Until then a route's `congctl` may also
    /// replace the algorithm without releasing it.
    pub(crate) fn is_settled(self) -> bool {
        shim!(tcp_pr_stage(self)) & bindings::TCP_PR_UNSETTLED == 0
    }

    /// Whether TCP owes the algorithm a call to `release`.
    pub(crate) fn will_be_released(self) -> bool {
        shim!(tcp_pr_stage(self)) & bindings::TCP_PR_INITIALIZED != 0
    }

    pub(crate) fn defaults(self) -> bindings::tcp_pr_defaults {
        let mut defaults = MaybeUninit::uninit();
        // SAFETY: The socket is valid and locked, and the call sets every field.
        unsafe {
            bindings::tcp_pr_get_defaults(self.0, defaults.as_mut_ptr());
            defaults.assume_init()
        }
    }

    pub(crate) fn limits(self) -> Limits {
        Limits {
            cwnd: get!(self, tcp_sock.snd_cwnd),
            ssthresh: get!(self, tcp_sock.snd_ssthresh),
        }
    }

    /// The nearest window that the socket allows.
    pub(crate) fn clamped(self, cwnd: u32) -> u32 {
        cwnd.min(get!(self, tcp_sock.snd_cwnd_clamp))
            .clamp(1, MAX_CWND)
    }

    pub(crate) fn totals(self) -> Totals {
        Totals {
            delivered: get!(self, tcp_sock.delivered),
            lost: get!(self, tcp_sock.lost),
            duplicates: get!(self, tcp_sock.dsack_dups),
            reorderings: get!(self, tcp_sock.reord_seen),
            ecn_echoes: get!(self, tcp_sock.delivered_ce),
        }
    }

    pub(crate) fn retransmissions(self) -> u32 {
        get!(self, tcp_sock.total_retrans)
    }

    /// Segments sent and not cumulatively acknowledged.
    pub(crate) fn outstanding(self) -> u32 {
        get!(self, tcp_sock.packets_out)
    }

    fn outstanding_bytes(self) -> u32 {
        self.sent_seq().wrapping_sub(self.acked_seq())
    }

    /// Whether any of them is marked lost.
    pub(crate) fn is_repairing(self) -> bool {
        get!(self, tcp_sock.lost_out) != 0
    }

    pub(crate) fn has_retransmission_in_flight(self) -> bool {
        get!(self, tcp_sock.retrans_out) != 0
    }

    pub(crate) fn in_flight(self) -> u32 {
        self.outstanding()
            .wrapping_add(get!(self, tcp_sock.retrans_out))
            .wrapping_sub(get!(self, tcp_sock.sacked_out))
            .wrapping_sub(get!(self, tcp_sock.lost_out))
    }

    pub(crate) fn flight(self) -> Flight {
        Flight {
            beyond_gap: get!(self, tcp_sock.sacked_out),
            is_lone: self.outstanding_bytes() / 2 < get!(self, tcp_sock.mss_cache),
            newest_delivered_sent_us: get!(self, tcp_sock.rack).mstamp,
        }
    }

    /// All but what it says of an ACK's newest packet.
    pub(crate) fn scoreboard(self, flags: Flags) -> Scoreboard {
        Scoreboard {
            has_sack: flags.has_sack(),
            is_reducing: flags.is_reducing(),
            owes_retransmission: get!(self, tcp_sock.lost_out) > get!(self, tcp_sock.retrans_out),
            is_window_full: get!(self, tcp_sock.snd_wnd).saturating_sub(self.outstanding_bytes())
                < get!(self, tcp_sock.mss_cache),
            outstanding: self.outstanding(),
            beyond_gap: get!(self, tcp_sock.sacked_out),
            total_retransmitted: self.retransmissions(),
            total_answered: self
                .retransmissions()
                .wrapping_sub(get!(self, tcp_sock.retrans_out)),
            smoothed_rtt_us: self.smoothed_rtt_us().unwrap_or(0),
            segment_bytes: self.segment_bytes().into(),
            sent_seq: self.sent_seq(),
            highest_acked_seq: match get!(self, tcp_sock.sacked_out) {
                0 => self.acked_seq(),
                _ => shim!(tcp_pr_highest_acked_seq(self)),
            },
            ..Scoreboard::default()
        }
    }

    /// Since the newest packet of this ACK was sent, if the ACK has a rate sample.
    pub(crate) fn newest_acked_age_us(self) -> u32 {
        elapsed_us(get!(self, tcp_sock.first_tx_mstamp), self.now_us())
    }

    pub(crate) fn acked_seq(self) -> u32 {
        get!(self, tcp_sock.snd_una)
    }

    pub(crate) fn sent_seq(self) -> u32 {
        get!(self, tcp_sock.snd_nxt)
    }

    pub(crate) fn stall(self, now_us: u64) -> Stall {
        Stall {
            now_us,
            in_flight: self.in_flight(),
            can_probe: shim!(tcp_pr_can_probe(self)),
            patience_us: shim!(tcp_pr_patience_ms(self)).saturating_mul(1_000),
        }
    }

    pub(crate) fn rtt_estimate(self) -> RttEstimate {
        RttEstimate([
            get!(self, tcp_sock.srtt_us),
            get!(self, tcp_sock.mdev_us),
            get!(self, tcp_sock.mdev_max_us),
            get!(self, tcp_sock.rttvar_us),
        ])
    }

    pub(crate) fn is_app_limited(self) -> bool {
        get!(self, tcp_sock.app_limited) != 0
    }

    pub(crate) fn smoothed_rtt_us(self) -> Option<u32> {
        let eighths_us = get!(self, tcp_sock.srtt_us);
        (eighths_us != 0).then_some((eighths_us >> 3).max(1))
    }

    /// The timeout that Linux would use if the module did not raise it.
    pub(crate) fn own_rto_us(self) -> u32 {
        (get!(self, tcp_sock.srtt_us) >> 3).saturating_add(get!(self, tcp_sock.rttvar_us))
    }

    pub(crate) fn restart(self) -> Restart {
        Restart {
            now_us: self.now_us(),
            idle_us: shim!(tcp_pr_idle_us(self)),
            rto_us: self.own_rto_us(),
        }
    }

    /// TCP also enters its loss state when the path's MTU shrinks; only its
    /// retransmission timer clears the pending event first.
    pub(crate) fn is_in_timeout_handler(self) -> bool {
        get!(self, inet_connection_sock.icsk_pending) == 0
    }

    /// Whether the first unacknowledged packet is a probe for a larger MTU.
    pub(crate) fn is_mtu_probe_first(self) -> bool {
        shim!(tcp_pr_is_mtu_probe_first(self))
    }

    pub(crate) fn min_tso_segs(self) -> u32 {
        shim!(tcp_pr_min_tso_segs(self))
    }

    pub(crate) fn dupack_threshold(self) -> u32 {
        get!(self, tcp_sock.reordering)
    }
}

/// What the module changes. docs/kernel-fields.md gives the assumption behind each.
impl Socket<'_> {
    /// Returns the limits as the socket's clamp leaves them.
    pub(crate) fn set_limits(self, limits: Limits) -> Limits {
        let cwnd = self.set_cwnd(limits.cwnd);
        set!(self, tcp_sock.snd_ssthresh, limits.ssthresh);
        Limits { cwnd, ..limits }
    }

    /// Returns the window as the socket's clamp leaves it.
    pub(crate) fn set_cwnd(self, cwnd: u32) -> u32 {
        let cwnd = self.clamped(cwnd);
        set!(self, tcp_sock.snd_cwnd, cwnd);
        cwnd
    }

    pub(crate) fn set_dupack_threshold(self, segments: u32) {
        set!(self, tcp_sock.reordering, segments);
    }

    /// TCP sends no tail loss probe while it believes that one is unanswered.
    pub(crate) fn suppress_probe(self) {
        const BEYOND_ANY_WINDOW: u32 = 1 << 30;
        let unreachable = get!(self, tcp_sock.snd_nxt).wrapping_add(BEYOND_ANY_WINDOW);
        set!(self, tcp_sock.tlp_high_seq, unreachable | 1);
    }

    pub(crate) fn suppress_undo(self) {
        set!(self, tcp_sock.undo_marker, 0);
        if self.is_repairing() {
            shim!(tcp_pr_stop_frto(self));
        }
    }

    /// Puts the retransmission timer in the place of a probe that is scheduled.
    pub(crate) fn cancel_probe(self) {
        if get!(self, inet_connection_sock.icsk_pending) == bindings::TCP_PR_TIME_LOSS_PROBE as u8 {
            let rto_jiffies = get!(self, inet_connection_sock.icsk_rto);
            shim!(tcp_pr_start_rto(self, rto_jiffies));
        }
    }

    /// Returns the old limit on the segments in one GSO burst.
    pub(crate) fn limit_bursts(self, segments: u16) -> u16 {
        shim!(tcp_pr_limit_bursts(self, segments))
    }

    pub(crate) fn allow_probe(self) {
        set!(self, tcp_sock.tlp_high_seq, 0);
    }

    pub(crate) fn raise_rto_to(self, rto_us: u32) {
        let rto_jiffies = jiffies_from_us(rto_us.min(MAX_RTO_US));
        if rto_jiffies > get!(self, inet_connection_sock.icsk_rto) {
            set!(self, inet_connection_sock.icsk_rto, rto_jiffies);
        }
    }

    pub(crate) fn restore_rtt_estimate(self, estimate: RttEstimate) {
        let RttEstimate([srtt_us, mdev_us, mdev_max_us, rttvar_us]) = estimate;
        set!(self, tcp_sock.srtt_us, srtt_us);
        set!(self, tcp_sock.mdev_us, mdev_us);
        set!(self, tcp_sock.mdev_max_us, mdev_max_us);
        set!(self, tcp_sock.rttvar_us, rttvar_us);
        self.reset_rto();
    }

    pub(crate) fn count_patience_from(self, since_us: u64) {
        shim!(tcp_pr_count_patience_from(self, since_us));
    }

    pub(crate) fn reset_rto(self) {
        shim!(tcp_pr_reset_rto(self));
    }

    /// Moves the retransmission timer. Between timeouts it only comes forward,
    /// because TCP has then aimed it at `TCP_USER_TIMEOUT`.
    pub(crate) fn time_out_in(self, delay_us: u32) {
        let mut delay_jiffies = jiffies_from_us(delay_us);
        if get!(self, inet_connection_sock.icsk_retransmits) != 0 {
            delay_jiffies = delay_jiffies.min(shim!(tcp_pr_rto_remaining(self)));
        }
        shim!(tcp_pr_start_rto(self, delay_jiffies));
    }

    /// Puts off a first timeout that would come within `delay_us`.
    pub(crate) fn keep_timeout_beyond(self, delay_us: u32) {
        let delay_jiffies = jiffies_from_us(delay_us).saturating_add(1);
        if get!(self, inet_connection_sock.icsk_pending) == bindings::TCP_PR_TIME_RETRANS as u8
            && get!(self, inet_connection_sock.icsk_retransmits) == 0
            && shim!(tcp_pr_rto_remaining(self)) <= delay_jiffies
        {
            let later_jiffies = delay_jiffies.saturating_mul(2);
            shim!(tcp_pr_start_rto(self, later_jiffies));
        }
    }

    /// Narrows the search for the path's MTU.
    pub(crate) fn fail_mtu_probe(self) {
        shim!(tcp_pr_fail_mtu_probe(self));
    }

    pub(crate) fn unmark_first_unacked(self) {
        shim!(tcp_pr_unmark_first_unacked(self));
    }

    pub(crate) fn forget_first_retransmission(self) {
        shim!(tcp_pr_forget_first_retransmission(self));
    }

    /// Returns whether that was a change.
    pub(crate) fn switch_pacing(self, on: bool) -> bool {
        shim!(tcp_pr_switch_pacing(self, on))
    }

    pub(crate) fn set_pacing_rate(self, bytes_per_second: u64) {
        shim!(tcp_pr_set_pacing_rate(self, bytes_per_second));
    }

    /// Gives fq and GSO the rate that they get under Reno: `percent` of a
    /// window in each round trip.
    pub(crate) fn pace_by_window(self, cwnd: u32, percent: u32) {
        let segments = cwnd.max(self.outstanding());
        let bytes = u64::from(segments) * u64::from(self.segment_bytes());
        let scale = u64::from(percent) * (8 * US_PER_SECOND / 100);
        let eighths_us = get!(self, tcp_sock.srtt_us).max(1);
        self.set_pacing_rate(bytes.saturating_mul(scale) / u64::from(eighths_us));
    }

    pub(crate) fn pace_at(self, rate: Rate) {
        self.set_pacing_rate(rate.bytes_per_second(self.segment_bytes()).max(1));
    }

    /// Paces the socket, and shows the model to `ss -i`.
    pub(crate) fn pace_by_model(self, pacing: &Pacing) {
        self.pace_at(pacing.rate);
        let bandwidth = pacing.bandwidth.bytes_per_second(self.segment_bytes());
        let info = bindings::tcp_bbr_info {
            bbr_bw_lo: bandwidth as u32,
            bbr_bw_hi: narrow(bandwidth >> 32),
            bbr_min_rtt: pacing.rtt_us,
            bbr_pacing_gain: pacing.rate_gain.into(),
            bbr_cwnd_gain: pacing.cwnd_gain.into(),
        };
        // SAFETY: The area is the algorithm's, and its readers expect races.
        unsafe { (&raw mut (*self.private()).bbr).write_volatile(info) };
    }

    /// Shows `status` in `/proc/net/tcp_pr`.
    pub(crate) fn publish(self, status: Status) {
        let private = self.private();
        // SAFETY: The area is the algorithm's, and its readers expect races.
        unsafe {
            (&raw mut (*private).state).write_volatile(status.state as u32);
            (&raw mut (*private).deadline_us).write_volatile(status.deadline_us);
            (&raw mut (*private).peak_rtt_us).write_volatile(status.peak_rtt_us);
            (&raw mut (*private).dupthresh).write_volatile(status.dupthresh);
        }
    }

    pub(crate) fn count(self, counter: Counter, amount: u32) {
        if amount != 0 {
            let counter = counter as u32;
            shim!(tcp_pr_count(self, counter, amount));
        }
    }

    /// Reno's increase, by the kernel.
    pub(crate) fn grow_as_reno(self, acked: u32) {
        let ack_seq = self.acked_seq();
        shim!(tcp_reno_cong_avoid(self, ack_seq, acked));
    }

    /// The window before Reno's last cut.
    pub(crate) fn undone_as_reno(self) -> u32 {
        shim!(tcp_reno_undo_cwnd(self))
    }

    fn segment_bytes(self) -> u16 {
        u16::try_from(get!(self, tcp_sock.mss_cache)).unwrap_or(u16::MAX)
    }
}
