// SPDX-License-Identifier: GPL-2.0
//! An open connection, and the loop that plays the path and the receiver.

use crate::handshake::{timestamp_of, Endpoint};
use crate::link::Segment;
use crate::receiver::{Arrival, Paws, Receiver};
use crate::{
    check, ms, pattern, Ack, Icmp, Path, Setup, Trace, Transmission, Verdict, PACKET_BYTES,
};
use socket2::Socket;
use std::collections::VecDeque;
use std::net::Shutdown;
use std::time::{Duration, Instant};

/// Takes the true ACK, and how many bytes have been sent.
pub type Lie = fn(Ack, u64) -> Vec<Ack>;

pub struct Connection {
    /// The sender.
    pub socket: Socket,
    pub path: Path,
    pub trace: Trace,
    /// Sends something else in place of each of the receiver's ACKs.
    pub lie: Option<Lie>,
    /// Each of the receiver's ACKs carries a packet of data.
    pub replies: bool,
    peer: Endpoint,
    receiver: Receiver,
    /// Packets on the path, in order of arrival.
    travelling: VecDeque<(Duration, Arrival)>,
    start: Instant,
    slowdown: u32,
    written_bytes: u64,
    sent_bytes: u64,
}

impl Connection {
    pub(crate) fn new(setup: &Setup, (socket, peer): (Socket, Endpoint)) -> Self {
        // Closing then resets, so that no orphan outlives its test.
        socket.set_linger(Some(Duration::ZERO)).expect("SO_LINGER");
        let syn_bytes = u64::from(setup.refused_fast_open) * PACKET_BYTES;
        Self {
            socket,
            path: Path::new(setup.rtt),
            trace: Trace::default(),
            lie: None,
            replies: false,
            peer,
            receiver: Receiver::new(setup.ack_delay),
            travelling: VecDeque::new(),
            start: Instant::now(),
            slowdown: setup.slowdown,
            written_bytes: syn_bytes,
            sent_bytes: syn_bytes,
        }
    }

    pub fn now(&self) -> Duration {
        self.start.elapsed() / self.slowdown
    }

    /// Hands the sender this many more packets, in one write.
    pub fn write(&mut self, packets: u64) {
        self.write_bytes((packets * PACKET_BYTES) as usize, 0);
    }

    /// Takes the flags of `send`.
    pub fn write_bytes(&mut self, bytes: usize, flags: i32) {
        let data = pattern::bytes(self.written_bytes, bytes);
        let taken = self
            .socket
            .send_with_flags(&data, flags)
            .expect("writing to the socket");
        assert_eq!(taken, data.len(), "the send buffer is full");
        self.written_bytes += data.len() as u64;
    }

    pub fn algorithm(&self) -> String {
        let name = self.socket.tcp_congestion().expect("TCP_CONGESTION");
        String::from_utf8_lossy(&name).trim_end_matches('\0').into()
    }

    pub fn switch_to(&self, algorithm: &str) {
        self.socket
            .set_tcp_congestion(algorithm.as_bytes())
            .expect("TCP_CONGESTION");
    }

    /// What the ACKs with SACK blocks say from now on.
    pub fn set_verdict(&mut self, verdict: Option<Verdict>) {
        self.peer.verdict = verdict;
    }

    pub fn set_paws(&mut self, paws: Paws) {
        self.receiver.paws = paws;
    }

    /// How many segments the receiver has dropped for their timestamps.
    pub fn paws_drops(&self) -> usize {
        self.receiver.paws_drops
    }

    /// Sends a packet of data from the receiver.
    pub fn reply(&mut self) {
        self.peer.reply(&self.receiver.acknowledge());
    }

    /// Reports `error` for the first byte that the receiver lacks.
    pub fn send_icmp(&self, error: Icmp) {
        self.peer.send_icmp(error, self.receiver.in_order_bytes);
    }

    /// Sends an ACK of the test's own making. The receiver does not learn of it.
    pub fn send_ack(&self, ack: &Ack) {
        self.peer.link.send(self.peer.header(ack));
    }

    /// Sends a false ACK. If it covers data, the receiver does without that data,
    /// as the sender will never send it again.
    pub fn send_lie(&mut self, ack: &Ack) {
        if ack.cumulative <= self.sent_bytes {
            self.receiver.store(0..ack.cumulative);
        }
        self.send_ack(ack);
    }

    /// What the receiver would say now.
    pub fn true_ack(&mut self) -> Ack {
        self.receiver.acknowledge()
    }

    pub fn sent_bytes(&self) -> u64 {
        self.sent_bytes
    }

    pub fn run_for(&mut self, time: Duration) {
        self.run_until(self.now() + time);
    }

    /// Carries packets and ACKs until `end`. Between calls the peer stands still.
    pub fn run_until(&mut self, end: Duration) {
        while self.now() < end {
            self.step(end);
        }
    }

    /// Runs until all that was written is acknowledged, which must take less than `limit`.
    #[track_caller]
    pub fn deliver_within(&mut self, limit: Duration) {
        let end = self.now() + limit;
        while self.receiver.in_order_bytes < self.written_bytes || self.receiver.ack_due.is_some() {
            let arrived = self.receiver.in_order_bytes;
            check!(
                self.now() < end,
                "only {arrived} of {} bytes arrived in {limit:?}",
                self.written_bytes
            );
            self.step(end);
        }
    }

    /// Ends a connection that has delivered everything with a FIN each way.
    pub fn close(self) {
        self.socket.shutdown(Shutdown::Write).expect("shutdown");
        let last = self.peer.link.receive(Instant::now() + ms(500));
        check!(
            last.is_some_and(|segment| segment.header.fin),
            "no FIN came"
        );
        std::thread::sleep(self.path.rtt * self.slowdown);
        let mut fin = self.peer.header(&Ack::up_to_byte(self.written_bytes + 1));
        fin.fin = true;
        self.peer.link.send(fin);
    }

    pub fn reset(&self) {
        let mut reset = self
            .peer
            .header(&Ack::up_to_byte(self.receiver.in_order_bytes));
        reset.rst = true;
        self.peer.link.send(reset);
    }

    /// Handles one event. The wire goes first, to keep the trace's times true.
    fn step(&mut self, end: Duration) {
        let next_arrival = self.travelling.front().map(|(at, _)| *at);
        let wake = [next_arrival, self.receiver.ack_due]
            .into_iter()
            .flatten()
            .fold(end, Ord::min);
        if let Some(segment) = self.peer.link.receive(self.start + wake * self.slowdown) {
            self.put_on_path(&segment);
        } else if next_arrival == Some(wake) {
            let (_, arrival) = self.travelling.pop_front().expect("it has a front");
            if let Some(ack) = self.receiver.receive(wake, arrival) {
                self.send_receivers_ack(&ack);
            }
        } else if self.receiver.ack_due == Some(wake) {
            let ack = self.receiver.acknowledge();
            self.send_receivers_ack(&ack);
        }
    }

    fn send_receivers_ack(&mut self, ack: &Ack) {
        self.peer.recent_timestamp = ack.timestamp_echo.unwrap_or(self.peer.recent_timestamp);
        match self.lie {
            Some(lie) => {
                (lie(ack.clone(), self.sent_bytes).iter()).for_each(|ack| self.send_lie(ack))
            }
            None if self.replies => self.peer.reply(ack),
            None => self.send_ack(ack),
        }
    }

    fn put_on_path(&mut self, segment: &Segment) {
        let Segment {
            header,
            payload,
            ecn_capable,
        } = segment;
        if payload.is_empty() {
            self.trace.empty_segments_at.push(self.now());
            return;
        }
        let (now, offset) = (self.now(), self.peer.offset_of(header.sequence_number));
        check!(
            pattern::matches(offset, payload),
            "wrong bytes at offset {offset}"
        );
        let (packet, bytes) = (offset / PACKET_BYTES, offset..offset + payload.len() as u64);
        let sent = Transmission {
            at: now,
            packet,
            bytes: payload.len(),
            resent: offset < self.sent_bytes,
            timestamp: timestamp_of(header),
            ecn_capable: *ecn_capable,
            window_reduced: header.cwr,
        };
        self.trace.transmissions.push(sent);
        self.sent_bytes = self.sent_bytes.max(bytes.end);

        let delays = [self.path.carry(&sent), self.path.take_duplicate(packet)];
        for delay in delays.into_iter().flatten() {
            let arrival = Arrival {
                bytes: bytes.clone(),
                timestamp: sent.timestamp,
                congestion_marked: self.path.take_mark(packet) && *ecn_capable,
                window_reduced: header.cwr,
            };
            let place = self
                .travelling
                .partition_point(|(at, _)| *at <= now + delay);
            self.travelling.insert(place, (now + delay, arrival));
        }
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        if std::thread::panicking() {
            std::mem::take(&mut self.trace).keep_for_report();
        }
    }
}
