// SPDX-License-Identifier: GPL-2.0

//! Any hooks, in any order, on a socket with any numbers: more than a peer can cause.

use tcp_pr_algorithms::algorithm::MAX_DEADLINE_US;
use tcp_pr_algorithms::detector::adaptive::Prior;
use tcp_pr_algorithms::event::{Packet, RateSample};
use tcp_pr_connection::socket::{Echo, Pending};
use tcp_pr_connection::wrapper::Wrapper;
use tcp_pr_connection::{AckSample, CaState};

use crate::fake::socket::{FakeSocket, List, Skb};

struct Input<'a>(std::slice::Iter<'a, u8>);

/// Returns how often the wrapper asked for a retransmission.
pub fn check(bytes: &[u8]) -> u32 {
    let (mut input, mut resends) = (Input(bytes.iter()), 0);
    let socket = &mut FakeSocket {
        is_arbitrary: true,
        is_rate_based: input.one_in(2),
        is_buffer_limited: input.one_in(2),
        ..FakeSocket::default()
    };
    socket.tcp.is_transferring = true;
    (0..40).for_each(|_| input.disturb(socket));
    let prior = (!input.one_in(4)).then(|| Prior {
        lateness_us: input.number(),
        sends_dsacks: input.one_in(2),
    });
    let mut wrapper = Wrapper::new(socket, prior, input.one_in(2));
    while input.0.len() > 0 {
        socket.now_us += u64::from(input.number());
        (0..input.byte() % 8).for_each(|_| input.disturb(socket));
        match input.byte() % 16 {
            0..6 => {
                let sample = AckSample {
                    acked: input.number(),
                    rtt_us: (!input.one_in(4)).then(|| input.number()),
                };
                if input.one_in(2) {
                    socket.tcp.first_tx_us = socket
                        .now_us
                        .saturating_sub(sample.rtt_us.unwrap_or(0).into());
                }
                wrapper.before_ack(socket, sample);
                socket.tcp.snd_cwnd = input.number();
                wrapper.after_ack(socket);
            }
            6..10 => {
                if wrapper.on_timer(socket).is_some() {
                    resends += 1;
                    socket.queue.retain(|skb| skb.list != List::Shown);
                    wrapper.before_send(socket);
                    socket.tcp.total_retrans =
                        socket.tcp.total_retrans.wrapping_add(input.number());
                }
                wrapper.after_timer(socket);
            }
            10 => {
                let mut rate = RateSample {
                    delivered: input.number(),
                    interval_us: input.number(),
                    app_limited: false,
                };
                assert!(wrapper.before_control(socket, &mut rate) <= socket.tcp.in_flight());
                wrapper.leave(socket);
            }
            11 => {
                wrapper.before_reduction(socket);
                socket.tcp.snd_ssthresh = wrapper.after_reduction(socket, input.number());
            }
            12 => {
                wrapper.enter(socket);
                socket.tcp.snd_cwnd = wrapper.after_undo(socket, input.number());
            }
            13 => wrapper.on_timeout(socket),
            14 => assert!(wrapper.sndbuf_windows(socket, 2) >= 2),
            _ => wrapper.before_send(socket),
        }
        assert!(socket.status.unwrap().deadline_us <= MAX_DEADLINE_US);
    }
    wrapper.release(socket);
    assert!(socket.queue.iter().all(|skb| skb.list == List::Rack));
    assert_eq!(socket.tlp_high_seq, 0);
    resends
}

impl Input<'_> {
    fn byte(&mut self) -> u8 {
        self.0.next().copied().unwrap_or(0)
    }

    fn one_in(&mut self, cases: u8) -> bool {
        self.byte() % cases == 1
    }

    /// Of any magnitude, and often at either end of the range.
    fn number(&mut self) -> u32 {
        match self.byte() {
            small @ 0..96 => (small / 16).into(),
            large @ 96..112 => u32::MAX - u32::from(large % 4),
            shift => u32::from_le_bytes([(); 4].map(|()| self.byte())) >> (shift % 32),
        }
    }

    /// Changes one thing about the socket.
    fn disturb(&mut self, socket: &mut FakeSocket) {
        let (tcp, number) = (&mut socket.tcp, self.number());
        // Pacing gives a packet a send time that is yet to come.
        let time_us = (socket.now_us + 2).saturating_sub(number.into());
        match self.byte() % 32 {
            0..4 if socket.queue.len() < 16 => socket.queue.push_back(Skb {
                packet: Packet {
                    sent_us: time_us,
                    end_seq: self.number(),
                    segments: self.number(),
                    is_retransmission: self.one_in(4),
                    ..Packet::default()
                },
                list: List::Rack,
                is_sacked: false,
                is_lost: false,
                is_resent: false,
            }),
            4 => drop(socket.queue.pop_front()),
            5 | 6 => tcp.rack_sent_us = time_us,
            7 => {
                socket.echo = self.one_in(2).then(|| Echo {
                    age_us: number,
                    is_of_original: self.one_in(2),
                })
            }
            8 => {
                socket.ca_state = [CaState::Cwr, CaState::Recovery, CaState::Loss]
                    .get(number as usize % 5)
                    .copied()
            }
            9 => {
                tcp.pending =
                    [Pending::Rto, Pending::LossProbe, Pending::Other][number as usize % 3]
            }
            10 => {
                (tcp.mss_bytes, tcp.backoff, tcp.retransmits) =
                    (number as u16, self.byte(), self.byte() % 2)
            }
            11 => {
                (socket.has_mtu_probe, socket.is_out_of_data, tcp.has_sack) =
                    (self.one_in(8), self.one_in(2), !self.one_in(8))
            }
            12 => (socket.is_disabled, tcp.is_transferring) = (self.one_in(32), !self.one_in(32)),
            13 => socket.timeout_us = socket.now_us + u64::from(number),
            14..22 => {
                let totals = &mut tcp.totals;
                let counts = [
                    &mut totals.delivered,
                    &mut totals.lost,
                    &mut totals.dsack_dups,
                    &mut totals.reord_seen,
                    &mut tcp.total_retrans,
                ];
                let count = &mut *counts[usize::from(self.byte()) % counts.len()];
                *count = count.wrapping_add(number);
            }
            _ => {
                let fields = [
                    &mut tcp.snd_cwnd,
                    &mut tcp.snd_cwnd_clamp,
                    &mut tcp.snd_ssthresh,
                    &mut tcp.snd_una,
                    &mut tcp.snd_nxt,
                    &mut tcp.snd_wnd,
                    &mut tcp.fack,
                    &mut tcp.packets_out,
                    &mut tcp.sacked_out,
                    &mut tcp.lost_out,
                    &mut tcp.retrans_out,
                    &mut tcp.reordering,
                    &mut tcp.totals.delivered_ce,
                    &mut tcp.rtt.srtt_us,
                    &mut tcp.rto_us,
                    &mut socket.min_rtt_us,
                    &mut socket.undo_retrans,
                    &mut socket.config.rto_max_us,
                    &mut socket.config.user_timeout_ms,
                ];
                *fields[usize::from(self.byte()) % fields.len()] = number;
            }
        }
    }
}
