// SPDX-License-Identifier: GPL-2.0

//! A socket made of plain values.

use std::collections::VecDeque;

use tcp_pr_algorithms::algorithm::{elapsed_us, narrow, Limits, Status};
use tcp_pr_algorithms::detector::adaptive::Prior;
use tcp_pr_algorithms::event::Packet;
use tcp_pr_connection::socket::{
    Config, Counter, Echo, Pending, RttEstimate, Socket, Tail, Tcp, Totals, Which,
};
use tcp_pr_connection::wrapper::{InnerState, WrappedSocket};
use tcp_pr_connection::CaState;

/// Which list a packet is on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum List {
    Rack,
    Hidden,
    /// RACK's, by the connection's wish.
    Shown,
}

#[derive(Clone, Copy, Debug)]
pub struct Skb {
    pub packet: Packet,
    pub list: List,
    pub is_sacked: bool,
    pub is_lost: bool,
    /// Whether a copy is in flight.
    pub is_resent: bool,
}

impl Skb {
    pub fn is_in_flight(&self) -> bool {
        !self.is_sacked && (!self.is_lost || self.is_resent)
    }
}

#[derive(Debug, Default)]
pub struct FakeSocket {
    pub now_us: u64,
    /// The counts of packets are filled in from `queue`.
    pub tcp: Tcp,
    pub config: Config,
    pub queue: VecDeque<Skb>,
    pub echo: Option<Echo>,
    pub gso_max_segs: u16,
    pub tlp_high_seq: u32,
    pub is_paced: bool,
    pub can_undo: bool,
    pub is_out_of_data: bool,
    pub retrans_stamp_us: Option<u64>,
    /// When TCP's timer fires, and the connection's.
    pub timeout_us: u64,
    pub wake_us: Option<u64>,
    /// TCP's own timeout when its timer was last set.
    pub armed_rto_us: u32,
    pub status: Option<Status>,
    pub has_mtu_probe: bool,
    /// Whether `tcp` is taken as it is, however little sense it makes.
    pub is_arbitrary: bool,

    pub is_disabled: bool,
    pub ca_state: Option<CaState>,
    pub min_rtt_us: u32,
    pub is_buffer_limited: bool,
    pub undo_retrans: u32,
    pub is_rate_based: bool,
    pub inner: InnerState,
    pub restarts: u32,
    /// What is known of the destination.
    pub prior: Option<Prior>,
}

impl FakeSocket {
    fn find(&mut self, which: Which) -> Option<&mut Skb> {
        match which {
            Which::FirstUnacked => self.queue.front_mut().filter(|skb| skb.is_in_flight()),
            Which::OldestHidden => (self.queue.iter_mut())
                .filter(|skb| skb.list == List::Hidden && skb.is_in_flight())
                .min_by_key(|skb| skb.packet.sent_us),
        }
    }

    pub fn own_rto_us(&self) -> u32 {
        let rto_us = u64::from(self.tcp.rtt.srtt_us / 8) + u64::from(self.tcp.rtt.rttvar_us);
        (rto_us << self.tcp.backoff.min(20)).min(self.config.rto_max_us.into()) as u32
    }

    /// What TCP does itself, as against [`Socket::start_rto`].
    pub fn rearm(&mut self) {
        self.armed_rto_us = self.own_rto_us();
        self.timeout_us = self.now_us + u64::from(self.tcp.rto_us);
        self.tcp.pending = if self.queue.is_empty() {
            Pending::Other
        } else {
            Pending::Rto
        };
    }
}

impl Socket for FakeSocket {
    fn read(&self) -> Tcp {
        if self.is_arbitrary {
            return self.tcp;
        }
        let count = |is: fn(&Skb) -> bool| self.queue.iter().filter(|skb| is(skb)).count() as u32;
        let highest_sacked = self
            .queue
            .iter()
            .rfind(|skb| skb.is_sacked && self.tcp.has_sack);
        Tcp {
            packets_out: count(|_| true),
            sacked_out: count(|skb| skb.is_sacked),
            lost_out: count(|skb| skb.is_lost),
            retrans_out: count(|skb| skb.is_resent),
            fack: highest_sacked.map_or(self.tcp.snd_una, |skb| skb.packet.end_seq),
            ..self.tcp
        }
    }

    fn packets_out(&self) -> u32 {
        self.queue.len() as u32
    }

    fn sacked_out(&self) -> u32 {
        self.read().sacked_out
    }

    fn totals(&self) -> Totals {
        self.tcp.totals
    }

    fn clock_us(&self) -> u64 {
        self.now_us
    }

    fn tcp_mstamp_us(&self) -> u64 {
        self.now_us
    }

    fn departure_us(&self) -> u64 {
        self.now_us
    }

    fn timestamp_tick_us(&self) -> u32 {
        1_000
    }

    fn idle_us(&self) -> u32 {
        0
    }

    fn config(&self) -> Config {
        self.config
    }

    fn echo(&self) -> Option<Echo> {
        self.echo
    }

    fn tail(&self) -> Tail {
        Tail {
            unsent_bytes: (!self.is_out_of_data).then_some(1),
            is_last_in_flight: self.queue.back().is_some_and(Skb::is_in_flight),
        }
    }

    fn timer_remaining_us(&self) -> u32 {
        elapsed_us(self.now_us, self.timeout_us)
    }

    fn retransmitting_us(&self) -> u32 {
        self.retrans_stamp_us
            .map_or(0, |stamp_us| elapsed_us(stamp_us, self.now_us))
    }

    fn head_sent_us(&self) -> Option<u64> {
        self.queue.front().map(|skb| skb.packet.sent_us)
    }

    fn is_mtu_probe_first(&self) -> bool {
        self.has_mtu_probe
    }

    fn hide_sent(&mut self, cwnd: Option<u32>) {
        for skb in self.queue.iter_mut().filter(|skb| skb.list != List::Hidden) {
            assert_eq!(
                skb.list,
                List::Rack,
                "a lost packet is hidden before RACK has seen it"
            );
            (skb.list, skb.packet.cwnd_when_sent) = (List::Hidden, cwnd.unwrap_or(0));
        }
    }

    fn unhide_sent(&mut self) {
        self.queue.iter_mut().for_each(|skb| skb.list = List::Rack);
    }

    fn packet(&mut self, which: Which) -> Option<Packet> {
        self.find(which).map(|skb| skb.packet)
    }

    fn show_to_rack(&mut self, which: Which) {
        self.find(which).expect("a packet to show").list = List::Shown;
    }

    fn unmark_first_unacked(&mut self) {
        unreachable!("this TCP marks nothing on an ACK");
    }

    fn forget_first_retransmission(&mut self) {
        self.queue[0].is_resent = false;
    }

    fn fail_mtu_probe(&mut self) {
        self.has_mtu_probe = false;
    }

    fn set_limits(&mut self, limits: Limits) {
        assert!(
            self.is_arbitrary || (1..=self.tcp.snd_cwnd_clamp).contains(&limits.cwnd),
            "{limits:?}"
        );
        (self.tcp.snd_cwnd, self.tcp.snd_ssthresh) = (limits.cwnd, limits.ssthresh);
    }

    fn set_cwnd_cnt(&mut self, count: u32) {
        self.tcp.snd_cwnd_cnt = count;
    }

    fn set_pacing_rate(&mut self, _: u64) {}

    fn switch_pacing(&mut self, on: bool) -> bool {
        std::mem::replace(&mut self.is_paced, on) != on
    }

    fn set_reordering(&mut self, segments: u32) {
        self.tcp.reordering = segments;
    }

    fn swap_gso_max_segs(&mut self, segments: u16) -> u16 {
        std::mem::replace(&mut self.gso_max_segs, segments)
    }

    fn set_tlp_high_seq(&mut self, seq: u32) {
        self.tlp_high_seq = seq;
    }

    fn forget_probe(&mut self) {
        self.tlp_high_seq = 0;
    }

    fn forbid_undo(&mut self) {
        self.can_undo = false;
    }

    fn set_rto_us(&mut self, rto_us: u32) -> u32 {
        assert!(
            self.is_arbitrary || rto_us <= self.config.rto_max_us,
            "a timeout of {rto_us} us"
        );
        self.tcp.rto_us = rto_us;
        rto_us
    }

    fn set_rtt_estimate(&mut self, estimate: RttEstimate) {
        self.tcp.rtt = estimate;
        self.tcp.rto_us = self.own_rto_us();
    }

    fn keep_rcv_rtt_us(&mut self, _: u32) {}

    fn start_rto(&mut self, delay_us: u32) {
        assert!(
            self.tcp.is_transferring,
            "a closed socket's timer is started"
        );
        self.armed_rto_us = self.own_rto_us();
        self.timeout_us = self.now_us + u64::from(delay_us.min(self.config.rto_max_us));
        self.tcp.pending = Pending::Rto;
    }

    fn start_retrans_stamp(&mut self, time_us: u64) {
        self.retrans_stamp_us.get_or_insert(time_us);
    }

    fn advance_retrans_stamp(&mut self, time_us: u64) {
        self.retrans_stamp_us = self.retrans_stamp_us.map(|stamp_us| stamp_us.max(time_us));
    }

    fn wake_at(&mut self, time_us: u64) {
        self.wake_us = Some(time_us);
    }

    fn publish(&mut self, status: Status) {
        self.status = Some(status);
    }

    fn count(&mut self, _: Counter, _: u32) {}
}

impl WrappedSocket for FakeSocket {
    fn is_enabled(&self) -> bool {
        !self.is_disabled
    }

    fn limits(&self) -> Limits {
        Limits {
            cwnd: self.tcp.snd_cwnd,
            ssthresh: self.tcp.snd_ssthresh,
        }
    }

    fn ca_state(&self) -> Option<CaState> {
        self.ca_state
    }

    fn min_rtt_us(&self) -> u32 {
        self.min_rtt_us
    }

    fn is_buffer_limited(&self) -> bool {
        self.is_buffer_limited
    }

    fn paced_segments(&self, time_us: u32) -> u32 {
        narrow(
            u64::from(self.tcp.snd_cwnd) * u64::from(time_us) / u64::from(self.min_rtt_us.max(1)),
        )
    }

    fn rcv_nxt(&self) -> u32 {
        0
    }

    fn undo_retrans(&self) -> u32 {
        self.undo_retrans
    }

    fn add_delivered(&mut self, segments: u32) {
        self.tcp.totals.delivered = self.tcp.totals.delivered.wrapping_add(segments);
    }

    fn add_lost(&mut self, segments: u32) {
        self.tcp.totals.lost = self.tcp.totals.lost.wrapping_add(segments);
    }

    fn is_rate_based(&self) -> bool {
        self.is_rate_based
    }

    fn restart_inner(&mut self) {
        self.restarts += 1;
    }

    fn inner_state(&self) -> InnerState {
        self.inner
    }

    fn set_inner_state(&mut self, state: &InnerState) {
        self.inner = *state;
    }

    fn remember(&mut self, prior: Option<Prior>) {
        self.prior = prior;
    }
}
