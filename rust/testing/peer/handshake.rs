// SPDX-License-Identifier: GPL-2.0
//! Opening a connection, and the headers that follow from what was agreed.

use crate::link::{Icmp, Link, Segment};
use crate::namespace::sysctl;
use crate::{ms, pattern, sockopt, Ack, Selection, Setup, Verdict, PACKET_BYTES};
use etherparse::{TcpHeader, TcpOptionElement as TcpOption};
use socket2::{Domain, Socket};
use std::net::SocketAddr;
use std::thread::sleep;
use std::time::{Duration, Instant};

const SENDER_PORT: u16 = 5001;
const PEER_PORT: u16 = 5002;
const PEER_INITIAL_SEQUENCE: u32 = 0;
const WINDOW_SHIFT: u8 = 10;
const TIMESTAMP_OPTION_BYTES: u16 = 12;
const SYN_TIMEOUT: Duration = ms(500);

/// The peer's end of an open connection.
pub struct Endpoint {
    pub link: Link,
    sack: bool,
    timestamps: bool,
    clock_start: Instant,
    /// The sequence number of the stream's first byte.
    first_sequence: u32,
    /// How much data the peer has sent.
    replied_bytes: u32,
    /// The timestamp to echo.
    pub recent_timestamp: u32,
    /// Goes with every ACK that has SACK blocks.
    pub verdict: Option<Verdict>,
}

pub fn open(setup: &Setup) -> (Socket, Endpoint) {
    let mut peer = Endpoint {
        link: Link::new(setup),
        sack: setup.sack,
        timestamps: setup.timestamps,
        clock_start: Instant::now(),
        first_sequence: 0,
        replied_bytes: 0,
        recent_timestamp: 0,
        // Or `rd` would leave everything to Linux, and go untested.
        verdict: (setup.algorithm == "rd").then_some(Verdict::Dropped),
    };
    configure_namespace(setup);
    let socket = bound_socket(setup, SocketAddr::new(peer.link.sender, SENDER_PORT));
    let socket = match setup.accepted {
        true => peer.connect_to(&socket, setup),
        false => peer.accept_from(socket, setup),
    };
    socket.set_nonblocking(true).expect("O_NONBLOCK");
    (socket, peer)
}

fn configure_namespace(setup: &Setup) {
    // Room for whatever a test writes, so that only the window holds data back.
    sysctl("tcp_wmem", "4096 16777216 16777216");
    sysctl("tcp_ecn", if setup.ecn { "1" } else { "0" });
    if setup.gso {
        // At a test's low rate the kernel would make bursts of two.
        sysctl("tcp_min_tso_segs", "10");
    }
    if setup.refused_fast_open {
        // As a client, and without a cookie.
        sysctl("tcp_fastopen", "5");
    }
    let by_sysctl = setup.selection == Selection::Sysctl;
    sysctl(
        "tcp_congestion_control",
        if by_sysctl { setup.algorithm } else { "reno" },
    );
    for (name, value) in setup.sysctls {
        sysctl(name, value);
    }
}

fn bound_socket(setup: &Setup, address: SocketAddr) -> Socket {
    let socket = (setup.new_socket)(Domain::for_address(address));
    if setup.selection == Selection::SocketOption {
        socket
            .set_tcp_congestion(setup.algorithm.as_bytes())
            .expect("TCP_CONGESTION");
    }
    if let Some(sequence) = setup.initial_sequence {
        sockopt::set_repair(&socket, true);
        sockopt::set_sequence(&socket, sockopt::Queue::Send, sequence);
        sockopt::set_repair(&socket, false);
    }
    socket.set_tcp_nodelay(true).expect("TCP_NODELAY");
    socket.bind(&address.into()).expect("bind");
    socket
}

pub fn timestamp_of(header: &TcpHeader) -> Option<u32> {
    header.options_iterator().find_map(|option| match option {
        Ok(TcpOption::Timestamp(value, _)) => Some(value),
        _ => None,
    })
}

impl Endpoint {
    fn accept_from(&mut self, socket: Socket, setup: &Setup) -> Socket {
        socket.set_nonblocking(true).expect("O_NONBLOCK");
        let address = SocketAddr::new(self.link.peer, PEER_PORT).into();
        if setup.refused_fast_open {
            let data = pattern::bytes(0, PACKET_BYTES as usize);
            let taken = socket.send_to_with_flags(&data, &address, nix::libc::MSG_FASTOPEN);
            assert_eq!(
                taken.expect("Fast Open"),
                data.len(),
                "the SYN is too small"
            );
        } else {
            let error = socket
                .connect(&address)
                .expect_err("nothing has answered yet");
            assert_eq!(
                error.raw_os_error(),
                Some(nix::libc::EINPROGRESS),
                "connect: {error}"
            );
        }

        self.receive_syn();
        sleep(setup.rtt * setup.slowdown);
        let mut syn_ack = self.syn(setup);
        (syn_ack.ack, syn_ack.ece) = (true, setup.ecn);
        self.link.send(syn_ack);
        // Else the last ACK may carry the data again, which belongs in the trace.
        if !setup.refused_fast_open {
            self.receive();
        }
        socket
    }

    fn connect_to(&mut self, listener: &Socket, setup: &Setup) -> Socket {
        listener.listen(1).expect("listen");
        listener
            .set_read_timeout(Some(SYN_TIMEOUT))
            .expect("SO_RCVTIMEO");
        let mut syn = self.syn(setup);
        (syn.ack, syn.ece, syn.cwr) = (false, setup.ecn, setup.ecn);
        self.link.send(syn);

        self.receive_syn();
        sleep(setup.rtt * setup.slowdown);
        self.link.send(self.header(&Ack::expecting(0)));
        listener.accept().expect("accept").0
    }

    fn receive(&self) -> Segment {
        self.link
            .receive(Instant::now() + SYN_TIMEOUT)
            .expect("the handshake stalled")
    }

    fn receive_syn(&mut self) {
        let header = self.receive().header;
        assert!(header.syn, "expected a SYN, got {header:?}");
        self.first_sequence = header.sequence_number.wrapping_add(1);
        self.recent_timestamp = timestamp_of(&header).unwrap_or(0);
    }

    fn syn(&self, setup: &Setup) -> TcpHeader {
        let option_bytes = if self.timestamps {
            TIMESTAMP_OPTION_BYTES
        } else {
            0
        };
        let mut options = vec![
            TcpOption::MaximumSegmentSize(setup.segment_bytes + option_bytes),
            TcpOption::WindowScale(WINDOW_SHIFT),
        ];
        options.extend(
            self.sack
                .then_some(TcpOption::SelectiveAcknowledgementPermitted),
        );
        options.extend(self.timestamp(None));

        let mut header = TcpHeader::new(PEER_PORT, SENDER_PORT, PEER_INITIAL_SEQUENCE, u16::MAX);
        header.syn = true;
        header.acknowledgment_number = self.first_sequence;
        header.set_options(&options).expect("the options fit");
        header
    }

    pub fn header(&self, ack: &Ack) -> TcpHeader {
        let window = u16::try_from(ack.window_bytes >> WINDOW_SHIFT).unwrap_or(u16::MAX);
        let sequence = PEER_INITIAL_SEQUENCE + 1 + self.replied_bytes;
        let mut header = TcpHeader::new(PEER_PORT, SENDER_PORT, sequence, window);
        header.ack = true;
        header.ece = ack.echoes_congestion;
        header.acknowledgment_number = self.sequence_at(ack.cumulative);
        let options = [self.timestamp(ack.timestamp_echo), self.sack_option(ack)];
        let options: Vec<_> = options.into_iter().flatten().collect();
        header.set_options(&options).expect("the options fit");
        if let Some(verdict) = self.verdict.filter(|_| self.sack && !ack.blocks.is_empty()) {
            let options = [&[verdict as u8, 4, b'R', b'D'], header.options.as_slice()].concat();
            header.set_options_raw(&options).expect("the options fit");
        }
        header
    }

    /// Sends `ack` on a segment of the peer's own data.
    pub fn reply(&mut self, ack: &Ack) {
        let mut header = self.header(ack);
        if let (Some(timestamp), None) = (self.timestamp(ack.timestamp_echo), self.sack_option(ack))
        {
            // Only this layout takes Linux's fast path.
            let options = [TcpOption::Noop, TcpOption::Noop, timestamp];
            header.set_options(&options).expect("the options fit");
        }
        self.link.send_with(header, &[0; PACKET_BYTES as usize]);
        self.replied_bytes += PACKET_BYTES as u32;
    }

    /// Reports `error` for the segment that starts at `offset`.
    pub fn send_icmp(&self, error: Icmp, offset: u64) {
        let quoted = TcpHeader::new(SENDER_PORT, PEER_PORT, self.sequence_at(offset), 0);
        self.link.send_icmp(error, quoted);
    }

    fn timestamp(&self, echo: Option<u32>) -> Option<TcpOption> {
        // Zero would read as no timestamp.
        let now_ms = self.clock_start.elapsed().as_millis() as u32 + 1;
        self.timestamps
            .then(|| TcpOption::Timestamp(now_ms, echo.unwrap_or(self.recent_timestamp)))
    }

    fn sack_option(&self, ack: &Ack) -> Option<TcpOption> {
        let room = if self.timestamps { 3 } else { 4 };
        let mut blocks = (ack.blocks.iter().take(room))
            .map(|block| (self.sequence_at(block.start), self.sequence_at(block.end)));
        let first = blocks.next().filter(|_| self.sack)?;
        Some(TcpOption::SelectiveAcknowledgement(
            first,
            std::array::from_fn(|_| blocks.next()),
        ))
    }

    fn sequence_at(&self, offset: u64) -> u32 {
        self.first_sequence.wrapping_add(offset as u32)
    }

    /// Holds for the first 4 GiB, far more than a test sends.
    pub fn offset_of(&self, sequence: u32) -> u64 {
        sequence.wrapping_sub(self.first_sequence).into()
    }
}
