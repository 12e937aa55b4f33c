// SPDX-License-Identifier: GPL-2.0

//! The kernel's side of the [`Socket`] trait.

use core::mem::MaybeUninit;
use core::ptr::NonNull;

use crate::algorithm::{elapsed_us, Limits, Status, MAX_CWND};
use crate::bindings::{self, inet_connection_sock, tcp_pr_conn, tcp_sock};
use crate::connection::socket::{
    Config, Counter, Echo, RttEstimate, Socket, Tail, Tcp, Totals, Which,
};
use crate::event::Packet;
use crate::socket::{
    clock_us, field, get, jiffies_from_us, set, shim, us_from_jiffies, LockedSocket,
};

// Each skb keeps its cwnd(n) in a bitfield.
const _: () = assert!(MAX_CWND <= bindings::TCP_PR_MAX_STAMPED_CWND);

/// A socket together with the lists and the timer that the shim keeps for it.
///
/// # Invariants
///
/// `conn` is attached to `socket`.
pub(crate) struct Attached<'a> {
    socket: LockedSocket<'a>,
    conn: NonNull<tcp_pr_conn>,
}

impl<'a> Attached<'a> {
    /// # Safety
    ///
    /// `conn` stays attached to `socket` while the result is in use.
    pub(crate) unsafe fn new(socket: LockedSocket<'a>, conn: NonNull<tcp_pr_conn>) -> Self {
        Self { socket, conn }
    }

    #[cfg(tcp_pr)]
    pub(crate) fn socket(&self) -> LockedSocket<'a> {
        self.socket
    }

    /// `time_us` as a timestamp, which wraps.
    fn ticks(&self, time_us: u64) -> u32 {
        (time_us / u64::from(self.timestamp_tick_us().max(1))) as u32
    }

    fn age_us(&self, timestamp: u32, now_us: u64) -> u32 {
        let ticks = self.ticks(now_us).wrapping_sub(timestamp);
        ticks.saturating_mul(self.timestamp_tick_us())
    }
}

#[inline(always)]
fn packet_of(raw: bindings::tcp_pr_packet) -> Packet {
    Packet {
        sent_us: raw.sent_us,
        cwnd_when_sent: raw.cwnd_when_sent,
        end_seq: raw.end_seq,
        segments: raw.segments,
        is_retransmission: raw.is_retransmission,
    }
}

impl Socket for Attached<'_> {
    #[inline(always)]
    fn read(&self) -> Tcp {
        self.socket.read()
    }

    fn packets_out(&self) -> u32 {
        self.socket.packets_out()
    }

    fn sacked_out(&self) -> u32 {
        self.socket.sacked_out()
    }

    fn totals(&self) -> Totals {
        self.socket.totals()
    }

    fn clock_us(&self) -> u64 {
        clock_us()
    }

    fn tcp_mstamp_us(&self) -> u64 {
        get!(self.socket, tcp_sock.tcp_mstamp)
    }

    fn departure_us(&self) -> u64 {
        clock_us().max(get!(self.socket, tcp_sock.tcp_wstamp_ns) / 1_000)
    }

    fn timestamp_tick_us(&self) -> u32 {
        shim!(tcp_pr_timestamp_tick_us(self.socket))
    }

    fn idle_us(&self) -> u32 {
        us_from_jiffies(shim!(tcp_pr_idle_jiffies(self.socket)))
    }

    fn config(&self) -> Config {
        let mut raw = MaybeUninit::uninit();
        // SAFETY: The socket is valid and locked, and the call sets every field.
        let raw = unsafe {
            bindings::tcp_pr_get_config(self.socket.as_raw(), raw.as_mut_ptr());
            raw.assume_init()
        };
        Config {
            initial_cwnd: raw.initial_cwnd,
            validate_cwnd: raw.validate_cwnd,
            slow_start_pacing_percent: raw.slow_start_pacing_percent,
            avoidance_pacing_percent: raw.avoidance_pacing_percent,
            has_max_pacing_rate: raw.has_max_pacing_rate,
            rto_max_us: us_from_jiffies(raw.rto_max_jiffies),
            user_timeout_ms: raw.user_timeout_ms,
            retries2: raw.retries2,
        }
    }

    fn echo(&self) -> Option<Echo> {
        let echo = shim!(tcp_pr_echo(self.socket));
        let retrans_stamp = get!(self.socket, tcp_sock.retrans_stamp);
        (echo != 0).then(|| Echo {
            age_us: self.age_us(echo, self.tcp_mstamp_us()),
            is_of_original: retrans_stamp != 0 && (echo.wrapping_sub(retrans_stamp) as i32) < 0,
        })
    }

    fn tail(&self) -> Tail {
        let unsent_bytes = shim!(tcp_pr_unsent_bytes(self.socket));
        Tail {
            unsent_bytes: (unsent_bytes != u32::MAX).then_some(unsent_bytes),
            is_last_in_flight: shim!(tcp_pr_is_last_in_flight(self.socket)),
        }
    }

    fn timer_remaining_us(&self) -> u32 {
        us_from_jiffies(shim!(tcp_pr_timer_remaining(self.socket)))
    }

    fn retransmitting_us(&self) -> u32 {
        match get!(self.socket, tcp_sock.retrans_stamp) {
            0 => 0,
            stamp => self.age_us(stamp, clock_us()),
        }
    }

    fn head_sent_us(&self) -> Option<u64> {
        Some(shim!(tcp_pr_head_sent_us(self.socket))).filter(|&sent_us| sent_us != 0)
    }

    fn is_mtu_probe_first(&self) -> bool {
        shim!(tcp_pr_is_mtu_probe_first(self.socket))
    }

    fn hide_sent(&mut self, cwnd: Option<u32>) {
        // SAFETY: By the invariants `conn` is valid and its socket is locked.
        unsafe { bindings::tcp_pr_hide_sent(self.conn.as_ptr(), cwnd.unwrap_or(0)) };
    }

    fn unhide_sent(&mut self) {
        // SAFETY: By the invariants `conn` is valid and its socket is locked.
        unsafe { bindings::tcp_pr_unhide_sent(self.conn.as_ptr()) };
    }

    #[inline(always)]
    fn packet(&mut self, which: Which) -> Option<Packet> {
        let (mut raw, first_unacked) = (MaybeUninit::uninit(), which == Which::FirstUnacked);
        // SAFETY: By the invariants `conn` is valid and its socket is locked. If the
        // call returns true, it has set every field.
        let raw = unsafe {
            bindings::tcp_pr_get_packet(self.conn.as_ptr(), first_unacked, raw.as_mut_ptr())
                .then(|| raw.assume_init())
        };
        raw.map(packet_of)
    }

    fn show_to_rack(&mut self, which: Which) {
        // SAFETY: By the invariants `conn` is valid and its socket is locked.
        unsafe { bindings::tcp_pr_show_to_rack(self.conn.as_ptr(), which == Which::FirstUnacked) };
    }

    fn unmark_first_unacked(&mut self) {
        shim!(tcp_pr_unmark_first_unacked(self.socket));
    }

    fn forget_first_retransmission(&mut self) {
        shim!(tcp_pr_forget_first_retransmission(self.socket));
    }

    fn fail_mtu_probe(&mut self) {
        shim!(tcp_pr_fail_mtu_probe(self.socket));
    }

    fn set_limits(&mut self, limits: Limits) {
        self.socket.set_limits(limits);
    }

    fn set_cwnd_cnt(&mut self, count: u32) {
        set!(self.socket, tcp_sock.snd_cwnd_cnt, count);
    }

    fn set_pacing_rate(&mut self, bytes_per_second: u64) {
        shim!(tcp_pr_set_pacing_rate(self.socket, bytes_per_second));
    }

    fn switch_pacing(&mut self, on: bool) -> bool {
        shim!(tcp_pr_switch_pacing(self.socket, on))
    }

    fn set_reordering(&mut self, segments: u32) {
        set!(self.socket, tcp_sock.reordering, segments);
    }

    fn swap_gso_max_segs(&mut self, segments: u16) -> u16 {
        shim!(tcp_pr_swap_gso_max_segs(self.socket, segments))
    }

    fn set_tlp_high_seq(&mut self, seq: u32) {
        set!(self.socket, tcp_sock.tlp_high_seq, seq);
    }

    fn forget_probe(&mut self) {
        shim!(tcp_pr_forget_probe(self.socket));
    }

    fn forbid_undo(&mut self) {
        shim!(tcp_pr_forbid_undo(self.socket));
    }

    fn set_rto_us(&mut self, rto_us: u32) -> u32 {
        let rto_jiffies = jiffies_from_us(rto_us);
        set!(self.socket, inet_connection_sock.icsk_rto, rto_jiffies);
        us_from_jiffies(rto_jiffies)
    }

    fn set_rtt_estimate(&mut self, estimate: RttEstimate) {
        set!(self.socket, tcp_sock.srtt_us, estimate.srtt_us);
        set!(self.socket, tcp_sock.mdev_us, estimate.mdev_us);
        set!(self.socket, tcp_sock.mdev_max_us, estimate.mdev_max_us);
        set!(self.socket, tcp_sock.rttvar_us, estimate.rttvar_us);
        shim!(tcp_pr_recompute_rto(self.socket));
    }

    fn keep_rcv_rtt_us(&mut self, rtt_us: u32) {
        // TCP takes its sample before the ACK's callbacks on one path, and after on the other.
        let mut estimate = get!(self.socket, tcp_sock.rcv_rtt_est);
        estimate.rtt_us = rtt_us;
        set!(self.socket, tcp_sock.rcv_rtt_est, estimate);
        let echo = shim!(tcp_pr_echo(self.socket));
        set!(self.socket, tcp_sock.rcv_rtt_last_tsecr, echo);
    }

    fn start_rto(&mut self, delay_us: u32) {
        let delay_jiffies = jiffies_from_us(delay_us);
        shim!(tcp_pr_start_rto(self.socket, delay_jiffies));
    }

    fn start_retrans_stamp(&mut self, time_us: u64) {
        if get!(self.socket, tcp_sock.retrans_stamp) == 0 {
            set!(self.socket, tcp_sock.retrans_stamp, self.ticks(time_us));
        }
    }

    fn advance_retrans_stamp(&mut self, time_us: u64) {
        if self.retransmitting_us() > elapsed_us(time_us, clock_us()) {
            set!(self.socket, tcp_sock.retrans_stamp, self.ticks(time_us));
        }
    }

    fn wake_at(&mut self, time_us: u64) {
        // SAFETY: By the invariants `conn` is valid and its socket is locked.
        unsafe { bindings::tcp_pr_start_timer(self.conn.as_ptr(), time_us) };
    }

    #[inline(always)]
    fn publish(&mut self, status: Status) {
        // SAFETY: By the invariants `conn` is valid, and so is its row, whose readers expect races.
        unsafe {
            let row = (*self.conn.as_ptr()).row;
            (&raw mut (*row).state).write_volatile(status.state as u32);
            (&raw mut (*row).deadline_us).write_volatile(status.deadline_us);
            (&raw mut (*row).peak_rtt_us).write_volatile(status.peak_rtt_us);
            (&raw mut (*row).dupthresh).write_volatile(status.dupthresh);
        }
    }

    fn count(&mut self, counter: Counter, amount: u32) {
        let counter = match counter {
            Counter::Losses => bindings::TCP_PR_LOSSES_DECLARED,
            Counter::Spurious => bindings::TCP_PR_SPURIOUS_RETRANSMISSIONS,
            Counter::WaitedOut => bindings::TCP_PR_REORDERED_WAITED_OUT,
            Counter::Backoffs => bindings::TCP_PR_EXTREME_LOSS_BACKOFFS,
        };
        // SAFETY: By the invariants `conn` is valid and its socket is locked.
        unsafe { bindings::tcp_pr_count(self.conn.as_ptr(), counter, amount) };
    }
}
