// SPDX-License-Identifier: GPL-2.0

//! Just enough of TCP to call a connection in the kernel's order. Packet n is the one
//! byte that ends at n + 1, and the first round trip is 100 ms.

pub mod socket;

use socket::{FakeSocket, List, Skb};
use tcp_pr_algorithms::algorithm::{elapsed_us, Controller, MAX_CWND};
use tcp_pr_algorithms::event::{Packet, RateSample};
use tcp_pr_connection::socket::{Config, Echo, Pending, RttEstimate, Socket, Tcp};
use tcp_pr_connection::{AckSample, CaState, Connection, RateReport, Transmit};

pub const RTT_US: u64 = 100_000;
/// TCP's own timeout at that round trip.
pub const RTO_US: u32 = 300_000;

/// One retransmission.
#[derive(Clone, Copy, Debug)]
pub struct Copy {
    pub packet: u32,
    pub sent_us: u64,
    pub stamp_us: u64,
}

pub struct Sender<C> {
    pub socket: FakeSocket,
    pub connection: Connection<C>,
    pub copies: Vec<Copy>,
    pub timeouts_us: Vec<u64>,
}

pub fn established() -> FakeSocket {
    FakeSocket {
        now_us: 1_000_000,
        gso_max_segs: 64,
        config: Config {
            initial_cwnd: 10,
            slow_start_pacing_percent: 200,
            avoidance_pacing_percent: 120,
            rto_max_us: 120_000_000,
            retries2: 15,
            ..Config::default()
        },
        tcp: Tcp {
            is_transferring: true,
            has_sack: true,
            snd_cwnd: 10,
            snd_cwnd_clamp: MAX_CWND,
            snd_ssthresh: u32::MAX,
            snd_wnd: u32::MAX,
            mss_bytes: 1,
            reordering: 3,
            rto_us: RTO_US,
            rtt: RttEstimate {
                srtt_us: 8 * RTT_US as u32,
                rttvar_us: 200_000,
                ..RttEstimate::default()
            },
            ..Tcp::default()
        },
        ..FakeSocket::default()
    }
}

/// What TCP does to its own queue.
impl FakeSocket {
    pub fn has_room(&self) -> bool {
        self.read().in_flight() < self.tcp.snd_cwnd
    }

    pub fn send_one(&mut self) {
        self.tcp.snd_nxt += 1;
        self.queue.push_back(Skb {
            packet: Packet {
                sent_us: self.now_us,
                end_seq: self.tcp.snd_nxt,
                segments: 1,
                ..Packet::default()
            },
            list: List::Rack,
            is_sacked: false,
            is_lost: false,
            is_resent: false,
        });
        if self.queue.len() == 1 {
            self.rearm();
        }
    }

    pub fn resend_one(&mut self, index: usize, backdating_us: u32) -> Copy {
        let sent_us = self.now_us;
        let stamp_us = sent_us - u64::from(backdating_us);
        let skb = &mut self.queue[index];
        (skb.is_resent, skb.list) = (true, List::Rack);
        (skb.packet.sent_us, skb.packet.is_retransmission) = (sent_us, true);
        let copy = Copy {
            packet: skb.packet.end_seq - 1,
            sent_us,
            stamp_us,
        };
        self.tcp.total_retrans += 1;
        self.retrans_stamp_us.get_or_insert(stamp_us);
        if index == 0 {
            self.rearm();
        }
        copy
    }

    pub fn mark_lost(&mut self, is_lost: impl Fn(&Skb) -> bool) {
        for skb in self.queue.iter_mut().filter(|skb| is_lost(skb)) {
            (skb.list, skb.is_lost, skb.is_resent) = (List::Rack, true, false);
            self.tcp.totals.lost += 1;
        }
    }

    /// Updates the scoreboard and the estimates, unless `packet` had arrived before.
    pub fn take_ack(&mut self, packet: u32, echo_us: u64) -> Option<(Packet, AckSample)> {
        let index = (self.queue.iter())
            .position(|skb| skb.packet.end_seq == packet + 1 && !skb.is_sacked)?;
        let is_overtaken = self.queue.iter().skip(index).any(|skb| skb.is_sacked);
        let skb = &mut self.queue[index];
        (skb.is_sacked, skb.is_lost, skb.is_resent) = (true, false, false);
        let sent = skb.packet;
        let mut acked = 0;
        while self.queue.front().is_some_and(|skb| skb.is_sacked) {
            self.queue.pop_front();
            acked += 1;
        }
        let tcp = &mut self.tcp;
        tcp.snd_una += acked;
        tcp.totals.delivered += 1;
        tcp.totals.reord_seen += u32::from(is_overtaken && !sent.is_retransmission);
        tcp.first_tx_us = sent.sent_us;
        // RACK passes over a copy that the echo or the time shows to be spurious.
        let is_too_soon = elapsed_us(sent.sent_us, self.now_us) < self.min_rtt_us;
        if !(sent.is_retransmission && (is_too_soon || acked > 0 && echo_us < sent.sent_us)) {
            tcp.rack_sent_us = tcp.rack_sent_us.max(sent.sent_us);
        }

        let timed_us = if sent.is_retransmission {
            echo_us
        } else {
            sent.sent_us
        };
        let age_us = elapsed_us(timed_us, self.now_us).min(100_000_000);
        let is_of_original = self
            .retrans_stamp_us
            .is_some_and(|stamp_us| timed_us < stamp_us);
        self.echo = Some(Echo {
            age_us,
            is_of_original,
        });
        let rtt_us = Some(age_us).filter(|_| acked > 0 || !sent.is_retransmission);
        if let Some(rtt_us) = rtt_us {
            tcp.rtt.srtt_us = tcp.rtt.srtt_us - tcp.rtt.srtt_us / 8 + rtt_us;
            tcp.backoff = 0;
            self.tcp.rto_us = self.own_rto_us();
        }
        Some((sent, AckSample { acked, rtt_us }))
    }
}

impl<C: Controller> Sender<C> {
    pub fn new(mut socket: FakeSocket, settings: &C::Settings) -> Self {
        Self {
            connection: Connection::new(&mut socket, settings),
            socket,
            copies: Vec::new(),
            timeouts_us: Vec::new(),
        }
    }

    /// Sends what the window allows: first what is lost, then up to `packets` new ones.
    pub fn send(&mut self, packets: u32) {
        self.resend(0);
        for _ in 0..packets {
            if self.socket.has_room() {
                self.socket.send_one();
            }
        }
    }

    fn resend(&mut self, backdating_us: u32) {
        self.connection.before_send(&mut self.socket);
        for index in 0..self.socket.queue.len() {
            let skb = self.socket.queue[index];
            if skb.is_lost && !skb.is_resent && self.socket.has_room() {
                self.copies
                    .push(self.socket.resend_one(index, backdating_us));
            }
        }
    }

    /// The ACK that the arrival of `packet` draws. TCP times a resent packet by `echo_us`.
    pub fn ack(&mut self, packet: u32, echo_us: u64) {
        self.ack_with(packet, echo_us, |_, _| {});
    }

    /// `meanwhile` is what TCP does between the ACK's two hooks.
    pub fn ack_with(
        &mut self,
        packet: u32,
        echo_us: u64,
        meanwhile: impl FnOnce(&mut Connection<C>, &mut FakeSocket),
    ) {
        let socket = &mut self.socket;
        let Some((sent, sample)) = socket.take_ack(packet, echo_us) else {
            return;
        };
        let AckSample { acked, rtt_us } = sample;
        self.connection.before_ack(socket, sample);
        meanwhile(&mut self.connection, socket);
        if acked > 0 {
            socket.tcp.retransmits = 0;
            socket.rearm();
        }
        if !socket.queue.iter().any(|skb| skb.is_lost) {
            (socket.tcp.is_reducing, socket.retrans_stamp_us) = (false, None);
        }
        let report = RateReport {
            rtt_us,
            rate: Some(RateSample {
                delivered: 1,
                interval_us: elapsed_us(sent.sent_us, socket.now_us),
                app_limited: false,
            }),
            newest_end_seq: sent.end_seq,
            newest_was_retransmitted: sent.is_retransmission,
            marked_lost: false,
        };
        self.connection.on_ack(socket, || report);
    }

    /// Lets time pass, and both timers fire. TCP's goes first if they tie.
    pub fn run_for(&mut self, time_us: u64) {
        let end_us = self.socket.now_us + time_us;
        for _ in 0..100_000 {
            let socket = &mut self.socket;
            let timeout_us = (socket.tcp.pending == Pending::Rto).then_some(socket.timeout_us);
            let next_us = timeout_us.into_iter().chain(socket.wake_us).min();
            socket.now_us = socket.now_us.max(next_us.unwrap_or(end_us).min(end_us));
            match next_us.filter(|&next_us| next_us <= end_us) {
                None => return,
                next_us if next_us == timeout_us => self.time_out(),
                _ => self.fire(),
            }
        }
        panic!("the timer spins");
    }

    fn fire(&mut self) {
        self.socket.wake_us = None;
        let transmit = self.connection.on_timer(&mut self.socket);
        match transmit {
            Some(Transmit::Lost { backdating_us }) => {
                self.socket.mark_lost(|skb| skb.list == List::Shown);
                if !self.socket.tcp.is_reducing {
                    self.reduce(CaState::Recovery);
                }
                self.resend(backdating_us.unwrap_or(0));
            }
            Some(Transmit::Probe) => self.socket.send_one(),
            None => {}
        }
        self.connection.after_timer(&mut self.socket);
        if transmit.is_some() {
            self.send(0);
        }
    }

    pub fn reduce(&mut self, state: CaState) {
        let socket = &mut self.socket;
        (
            socket.tcp.snd_cwnd_cnt,
            socket.tlp_high_seq,
            socket.can_undo,
        ) = (0, 0, true);
        self.connection.on_state(socket, state);
        socket.tcp.is_reducing = true;
    }

    /// Leaves `icsk_pending` as it is, like the timeout that an ICMP error runs.
    pub fn time_out(&mut self) {
        let socket = &mut self.socket;
        self.timeouts_us.push(socket.now_us);
        for skb in socket.queue.iter_mut().filter(|skb| !skb.is_sacked) {
            (skb.is_lost, skb.is_resent) = (true, false);
        }
        (socket.tcp.snd_cwnd, socket.tcp.snd_cwnd_cnt) = (1, 0);
        self.connection.on_state(socket, CaState::Loss);
        (socket.tlp_high_seq, socket.can_undo, socket.tcp.is_reducing) = (0, true, false);
        socket.tcp.retransmits = socket.tcp.retransmits.saturating_add(1);
        socket.tcp.backoff = socket.tcp.backoff.saturating_add(1);
        socket.tcp.rto_us = (2 * socket.tcp.rto_us).min(socket.config.rto_max_us);
        self.copies.push(socket.resend_one(0, 0));
    }
}
