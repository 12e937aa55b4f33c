// SPDX-License-Identifier: GPL-2.0

//! A TCP with RACK, DSACK, undo and ECN that calls the wrapper as c_shim/wrap.c does, and a path
//! with no queue. A reduction takes effect at once.

use std::collections::BTreeSet;

use tcp_pr_algorithms::algorithm::{State, Status};
use tcp_pr_algorithms::detector::adaptive::Prior;
use tcp_pr_algorithms::event::RateSample;
use tcp_pr_connection::socket::{Pending, Socket};
use tcp_pr_connection::wrapper::{shows_reordering, Resend, Wrapper};
use tcp_pr_connection::{AckSample, CaState};

use super::inner::{self, Inner, Kind};
use crate::fake::socket::{FakeSocket, List, Skb};
use crate::fake::{established, Copy, RTT_US};

pub const SECOND_US: u64 = 1_000_000;
/// New packets leave no closer together than this.
pub const GAP_US: u64 = 4_000;
/// RACK's wait for a packet that has been overtaken.
pub const RACK_US: u64 = RTT_US + RTT_US / 4;
pub const SKEW_US: u64 = 150_000;

/// How late each original is, unless it is lost. Copies are on time.
pub type Path = fn(u32) -> Option<u64>;

/// One packet in `period` is late.
pub fn every(period: u32, lateness_us: u64, packet: u32) -> Option<u64> {
    Some(if packet % period == 1 { lateness_us } else { 0 })
}

pub fn skewed(packet: u32) -> Option<u64> {
    every(4, SKEW_US, packet)
}

pub fn prior(lateness_us: u64) -> Option<Prior> {
    Some(Prior {
        lateness_us: lateness_us as u32,
        sends_dsacks: true,
    })
}

pub struct Flow {
    pub socket: FakeSocket,
    pub wrapper: Option<Wrapper>,
    pub inner: Inner,
    pub path: Path,
    /// What happens to the next originals instead, last first.
    pub fates: Vec<Option<u64>>,
    pub is_down: bool,
    pub may_wake: bool,
    pub sends_dsacks: bool,
    /// Whether the next ACK echoes an ECN mark.
    pub is_marked: bool,
    pub unsent: u32,
    /// Each with the time since its packet was last sent.
    pub copies: Vec<(Copy, u64)>,
    pub timeouts_us: Vec<u64>,
    /// When each comes, its packet, and the timestamp that it echoes.
    acks: BTreeSet<(u64, u32, u64)>,
    next_send_us: u64,
    high_seq: u32,
}

impl Flow {
    pub fn new(kind: Kind, path: Path, prior: Option<Prior>) -> Self {
        let mut socket = established();
        (socket.is_rate_based, socket.prior) = (kind == Kind::RateBased, prior);
        (socket.min_rtt_us, socket.tcp.snd_ssthresh) = (RTT_US as u32, i32::MAX as u32);
        inner::set_window(&mut socket, 10);
        Self {
            wrapper: prior.map(|_| Wrapper::new(&mut socket, prior, true)),
            socket,
            inner: Inner::default(),
            path,
            fates: Vec::new(),
            is_down: false,
            may_wake: true,
            sends_dsacks: true,
            is_marked: false,
            unsent: u32::MAX,
            copies: Vec::new(),
            timeouts_us: Vec::new(),
            acks: BTreeSet::new(),
            next_send_us: 0,
            high_seq: 0,
        }
    }

    pub fn stage(&self) -> State {
        self.socket
            .status
            .map_or(State::Asleep, |status| status.state)
    }

    pub fn status(&self) -> Status {
        self.socket.status.expect("it is awake")
    }

    pub fn run_for(&mut self, time_us: u64) {
        self.run_until(time_us, |_| false);
    }

    /// Returns whether `is_done` came true within `time_us`, and stops at the event that did it.
    pub fn run_until(&mut self, time_us: u64, mut is_done: impl FnMut(&Self) -> bool) -> bool {
        let end_us = self.socket.now_us + time_us;
        for _ in 0..1_000_000 {
            if is_done(self) {
                return true;
            }
            let socket = &self.socket;
            let can_send = self.unsent > 0 && socket.has_room();
            let times_us = [
                self.acks.first().map(|ack| ack.0),
                (socket.tcp.pending == Pending::Rto).then_some(socket.timeout_us),
                socket.wake_us,
                (socket
                    .queue
                    .iter()
                    .filter_map(|skb| rack_due_us(skb, socket.tcp.rack_sent_us)))
                .min(),
                can_send.then_some(self.next_send_us),
                Some(end_us),
            ];
            let events = [
                Self::ack,
                Self::time_out,
                Self::fire,
                Self::run_rack,
                Self::send,
            ];
            let (time_us, index) = (times_us.iter().enumerate())
                .filter_map(|(index, &time_us)| Some((time_us?.max(socket.now_us), index)))
                .min()
                .unwrap();
            self.socket.now_us = time_us;
            let Some(event) = events.get(index) else {
                return false;
            };
            event(self);
        }
        panic!("the timer spins");
    }

    /// Does nothing while the connection is asleep.
    fn hook<T>(&mut self, hook: impl FnOnce(&mut Wrapper, &mut FakeSocket) -> T) -> Option<T> {
        Some(hook(self.wrapper.as_mut()?, &mut self.socket))
    }

    fn wake(&mut self) {
        if self.may_wake && self.wrapper.is_none() {
            self.wrapper = Some(Wrapper::new(&mut self.socket, None, true));
        }
    }

    fn carry(&mut self, packet: u32, stamp_us: u64, lateness_us: Option<u64>) {
        let time_us = lateness_us
            .filter(|_| !self.is_down)
            .map(|it| self.socket.now_us + RTT_US + it);
        self.acks
            .extend(time_us.map(|time_us| (time_us, packet, stamp_us)));
    }

    fn send(&mut self) {
        self.hook(Wrapper::before_send);
        let (packet, now_us) = (self.socket.tcp.snd_nxt, self.socket.now_us);
        let fate = self.fates.pop().unwrap_or((self.path)(packet));
        self.socket.send_one();
        self.carry(packet, now_us, fate);
        (self.unsent, self.next_send_us) = (self.unsent - 1, now_us + GAP_US);
    }

    fn resend(&mut self, backdating_us: u32) {
        self.hook(Wrapper::before_send);
        for index in 0..self.socket.queue.len() {
            let skb = self.socket.queue[index];
            if skb.is_lost && !skb.is_resent && (index == 0 || self.socket.has_room()) {
                let copy = self.socket.resend_one(index, backdating_us);
                self.socket.undo_retrans += 1;
                self.copies.push((copy, copy.sent_us - skb.packet.sent_us));
                self.carry(copy.packet, copy.stamp_us, Some(0));
            }
        }
    }

    fn ack(&mut self) {
        let (_, packet, echo_us) = self.acks.pop_first().unwrap();
        let socket = &mut self.socket;
        socket.echo = None;
        let delivery = socket.take_ack(packet, echo_us);
        let is_dsack = delivery.is_none() && self.sends_dsacks;
        if is_dsack {
            socket.tcp.totals.dsack_dups += 1;
            socket.tcp.totals.delivered += 1;
            socket.undo_retrans = socket.undo_retrans.saturating_sub(1);
        }
        if delivery.is_none() && socket.queue.is_empty() {
            return;
        }
        let sample = delivery.map_or(
            AckSample {
                acked: 0,
                rtt_us: None,
            },
            |(_, sample)| sample,
        );
        let rtt_us = self.hook(|wrapper, socket| wrapper.before_ack(socket, sample));
        self.inner
            .pkts_acked(&self.socket, rtt_us.unwrap_or(sample.rtt_us));
        let must_reduce = self.hook(Wrapper::after_ack) == Some(true);
        if shows_reordering(self.socket.totals(), delivery.is_none(), || {
            self.socket.read()
        }) {
            self.wake();
        }
        self.socket.tcp.totals.delivered_ce += u32::from(self.is_marked);
        if std::mem::take(&mut self.is_marked) || must_reduce {
            self.socket.can_undo = false;
            if self.socket.ca_state.is_none() {
                self.reduce(CaState::Cwr);
            }
        }
        if sample.acked > 0 {
            self.socket.tcp.retransmits = 0;
            self.socket.rearm();
        }
        if is_dsack && self.socket.undo_retrans == 0 && self.socket.can_undo {
            self.undo();
        }
        if self.socket.tcp.snd_una >= self.high_seq {
            (self.socket.ca_state, self.socket.retrans_stamp_us) = (None, None);
        }
        self.run_rack();
        self.control(delivery.is_some().into());
    }

    fn control(&mut self, delivered: u32) {
        let may_grow = self.wrapper.as_ref().is_none_or(Wrapper::may_grow)
            && matches!(self.socket.ca_state, None | Some(CaState::Loss));
        if self.socket.is_rate_based {
            let mut rate = RateSample {
                delivered,
                ..RateSample::default()
            };
            let room = self.hook(|wrapper, socket| wrapper.before_control(socket, &mut rate));
            let in_flight = self.socket.read().in_flight() - room.unwrap_or(0);
            self.inner.cong_control(&mut self.socket, in_flight);
            self.hook(Wrapper::leave);
        } else if may_grow && delivered > 0 {
            self.hook(Wrapper::enter);
            self.inner.cong_avoid(&mut self.socket);
            self.hook(Wrapper::leave);
        }
    }

    fn reduce(&mut self, state: CaState) {
        if self.socket.ca_state.is_none() {
            self.hook(Wrapper::before_reduction);
            let own = self.inner.ssthresh(&mut self.socket);
            let ssthresh = self.hook(|wrapper, socket| wrapper.after_reduction(socket, own));
            let socket = &mut self.socket;
            socket.tcp.snd_ssthresh = ssthresh.unwrap_or(own);
            socket.tcp.snd_cwnd = socket.tcp.snd_cwnd.min(socket.tcp.snd_ssthresh);
            (socket.can_undo, socket.undo_retrans) = (state != CaState::Cwr, 0);
        }
        (self.socket.ca_state, self.high_seq) = (Some(state), self.socket.tcp.snd_nxt);
    }

    fn undo(&mut self) {
        self.hook(Wrapper::enter);
        let own = self.inner.undo_cwnd(&mut self.socket);
        let cwnd = self.hook(|wrapper, socket| wrapper.after_undo(socket, own));
        (self.socket.tcp.snd_cwnd, self.socket.can_undo) = (cwnd.unwrap_or(own), false);
    }

    fn recover(&mut self, is_lost: impl Fn(&Skb) -> bool, backdating_us: u32) {
        let has_losses = self.socket.queue.iter().any(&is_lost);
        self.socket.mark_lost(is_lost);
        if has_losses && matches!(self.socket.ca_state, None | Some(CaState::Cwr)) {
            self.reduce(CaState::Recovery);
        }
        self.resend(backdating_us);
    }

    fn run_rack(&mut self) {
        let (now_us, rack_sent_us) = (self.socket.now_us, self.socket.tcp.rack_sent_us);
        self.recover(
            |skb| rack_due_us(skb, rack_sent_us).is_some_and(|due_us| due_us <= now_us),
            0,
        );
    }

    fn fire(&mut self) {
        self.socket.wake_us = None;
        let is_shown = |skb: &Skb| skb.list == List::Shown;
        match self.hook(Wrapper::on_timer).flatten() {
            Some(Resend::Lost(backdating_us)) => self.recover(is_shown, backdating_us.unwrap_or(0)),
            Some(Resend::Suspect(backdating_us)) => {
                let socket = &mut self.socket;
                let index = socket.queue.iter().position(is_shown).expect("a suspect");
                let before = (socket.tcp.totals.lost, socket.retrans_stamp_us);
                socket.mark_lost(is_shown);
                self.resend(backdating_us);
                let socket = &mut self.socket;
                (socket.tcp.totals.lost, socket.retrans_stamp_us) = before;
                (socket.queue[index].is_lost, socket.queue[index].is_resent) = (false, false);
            }
            None => {}
        }
        self.hook(Wrapper::after_timer);
    }

    fn time_out(&mut self) {
        self.timeouts_us.push(self.socket.now_us);
        self.socket.mark_lost(|skb| !skb.is_sacked);
        self.reduce(CaState::Loss);
        inner::set_window(&mut self.socket, 1);
        self.hook(Wrapper::on_timeout);
        let tcp = &mut self.socket.tcp;
        (tcp.retransmits, tcp.backoff) = (tcp.retransmits + 1, tcp.backoff + 1);
        tcp.rto_us = (2 * tcp.rto_us).min(self.socket.config.rto_max_us);
        self.resend(0);
    }
}

fn rack_due_us(skb: &Skb, rack_sent_us: u64) -> Option<u64> {
    (skb.list == List::Rack && skb.is_in_flight() && skb.packet.sent_us < rack_sent_us)
        .then_some(skb.packet.sent_us + RACK_US)
}
