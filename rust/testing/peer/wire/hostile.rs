// SPDX-License-Identifier: GPL-2.0
//! A seeded peer that says anything. The sender's packet counts must add up after
//! every step, and it must finish the transfer once the peer tells the truth.

use crate::caps::{check_deadline_is_capped, MAX_RTO};
use crate::case::Case;
use crate::flight::twin_of;
use crate::property;
use fastrand::Rng;
use std::ops::Range;
use tcp_pr_peer::namespace::counter;
use tcp_pr_peer::{check, ms, sockopt, Ack, Connection, Setup, Verdict, PACKET_BYTES};

#[rustfmt::skip]
pub const CASES: &[Case] = &[
    property!(a_peer_that_says_anything_does_no_harm,
              NO_SACK, GSO, GSO_NO_SACK, NO_TIMESTAMPS, NO_RACK, ECN, TINY_MSS, SEQUENCE_WRAP),
];

/// Only for the module's own algorithms. Linux counts that packet twice, and so does a wrapped one.
#[rustfmt::skip]
pub const COUNTING_CASES: &[Case] = &[
    property!(a_timeout_after_an_undo_counts_its_packet_once, NO_SACK),
];

#[rustfmt::skip]
pub const LONG_CASES: &[Case] = &[
    property!(many_such_peers_do_no_harm,
              NO_SACK, GSO, GSO_NO_SACK, NO_TIMESTAMPS, NO_RACK, ECN, TINY_MSS, SEQUENCE_WRAP),
];

const STEPS: u32 = 150;
const MAX_CWND: u32 = (1 << 20) - 1;

fn a_peer_that_says_anything_does_no_harm(setup: Setup) {
    Hostile::meet(setup, 0);
}

fn many_such_peers_do_no_harm(setup: Setup) {
    (1..=20).for_each(|seed| Hostile::meet(setup, seed));
}

/// Linux by itself counts it twice.
fn a_timeout_after_an_undo_counts_its_packet_once(setup: Setup) {
    let mut flow = setup.connect();
    flow.path.down = true;
    flow.write(1);
    for bytes in 1..=3 {
        flow.run_for(ms(10_000));
        let resent = sockopt::info(&flow.socket).tcpi_retrans;
        check!(resent <= 1, "{resent} copies are counted as in flight");
        // One more byte, with the echo of the original.
        let mut ack = flow.true_ack();
        ack.cumulative = bytes;
        flow.send_lie(&ack);
    }
}

type Move = fn(&mut Hostile);

struct Hostile {
    flow: Connection,
    setup: Setup,
    random: Rng,
    earlier_undos: u32,
}

/// The namespace's undos of the two kinds that unmark lost packets.
fn unmarking_undos() -> u32 {
    (counter("TcpExtTCPLossUndo") + counter("TcpExtTCPPartialUndo")) as u32
}

impl Hostile {
    /// What the peer may do next, and how often.
    const MOVES: [(usize, Move); 16] = [
        (5, Self::write),
        (6, Self::behave),
        (3, Self::reorder),
        (1, Self::mislead),
        (2, Self::lose),
        (1, Self::fall_silent),
        (1, Self::acknowledge_unsent_data),
        (1, Self::acknowledge_old_data),
        (1, Self::split_an_ack),
        (1, Self::stretch_an_ack),
        (2, Self::repeat_an_ack),
        (3, Self::forge_blocks),
        (1, Self::renege),
        (1, Self::forge_an_echo),
        (1, Self::shrink_the_window),
        (1, Self::make_the_sender_switch),
    ];

    fn meet(setup: Setup, seed: u64) {
        let mut peer = Self {
            flow: setup.connect(),
            setup,
            random: Rng::with_seed(seed),
            earlier_undos: unmarking_undos(),
        };
        let moves: Vec<_> = (Self::MOVES.iter())
            .flat_map(|&(weight, action)| vec![action; weight])
            .collect();
        for step in 0..STEPS {
            moves[peer.random.usize(..moves.len())](&mut peer);
            peer.flow.run_for(ms(1));
            peer.check_counts(&format!("seed {seed}, step {step}"));
        }
        check_deadline_is_capped();

        let truth = peer.flow.true_ack();
        peer.flow.send_ack(&truth);
        // Lies may have left it the longest timeout, and reneged SACKs to find with it.
        peer.flow.deliver_within(10 * MAX_RTO);
        peer.flow.run_for(ms(1000));
        let info = sockopt::info(&peer.flow.socket);
        let counts = [
            info.tcpi_unacked,
            info.tcpi_sacked,
            info.tcpi_lost,
            peer.retrans_out(),
        ];
        check!(
            counts == [0; 4],
            "seed {seed}: all has arrived, but the counts are {counts:?}"
        );
    }

    /// The retransmissions in flight. After an undo has unmarked a resent packet, Linux counts
    /// it twice at the next timeout. A wrapped algorithm inherits that, so it is allowed for.
    fn retrans_out(&self) -> u32 {
        let counted = sockopt::info(&self.flow.socket).tcpi_retrans;
        match twin_of(self.setup.algorithm) {
            Some(_) if counted > 0 => {
                counted.saturating_sub(unmarking_undos() - self.earlier_undos)
            }
            _ => counted,
        }
    }

    fn check_counts(&self, when: &str) {
        let info = sockopt::info(&self.flow.socket);
        let (out, sacked, lost) = (info.tcpi_unacked, info.tcpi_sacked, info.tcpi_lost);
        let (resent, cwnd, rto_us) = (self.retrans_out(), info.tcpi_snd_cwnd, info.tcpi_rto);
        check!(
            sacked <= out && lost <= out - sacked && resent <= out,
            "{when}: of {out} segments, {sacked} arrived, {lost} are lost and {resent} resent"
        );
        check!(
            (1..MAX_CWND).contains(&cwnd),
            "{when}: the window is {cwnd}"
        );
        check!(
            u128::from(rto_us) <= MAX_RTO.as_micros(),
            "{when}: the timeout is {rto_us} us"
        );
    }

    /// The bytes that are sent and have not arrived in order.
    fn outstanding(&mut self) -> Range<u64> {
        self.flow.true_ack().cumulative..self.flow.sent_bytes()
    }

    /// Mostly a segment's edge in the outstanding data, or just outside it.
    fn position(&mut self) -> u64 {
        let (bytes, segment) = (self.outstanding(), u64::from(self.setup.segment_bytes));
        let byte = self
            .random
            .u64(bytes.start.saturating_sub(3 * segment)..=bytes.end + segment);
        match self.random.u8(..5) {
            0 => byte,
            _ => byte - byte % segment,
        }
    }

    fn upcoming_packet(&mut self) -> u64 {
        self.flow.sent_bytes() / PACKET_BYTES + self.random.u64(..8)
    }

    fn tell(&mut self, change: impl FnOnce(&mut Ack)) {
        let mut ack = self.flow.true_ack();
        ack.echoes_congestion = self.random.u8(..8) == 0;
        change(&mut ack);
        let verdicts = [None, Some(Verdict::Dropped), Some(Verdict::Reordered)];
        self.flow.set_verdict(verdicts[self.random.usize(..3)]);
        self.flow.send_lie(&ack);
    }

    fn write(&mut self) {
        let bytes = self.random.u64(1..20) * u64::from(self.setup.segment_bytes);
        self.flow.write(bytes.div_ceil(PACKET_BYTES));
    }

    fn behave(&mut self) {
        self.flow.run_for(ms(self.random.u64(..250)));
    }

    fn reorder(&mut self) {
        let packet = self.upcoming_packet();
        self.flow.path.delay(packet, ms(self.random.u64(..500)));
    }

    /// Enough to put a wrapper in charge.
    fn mislead(&mut self) {
        let first = self.flow.sent_bytes() / PACKET_BYTES;
        for packet in (first..first + 20).step_by(2) {
            self.flow.path.delay(packet, ms(250));
        }
        self.write();
    }

    fn lose(&mut self) {
        let packet = self.upcoming_packet();
        self.flow.path.lose(vec![packet; self.random.usize(1..=2)]);
    }

    fn fall_silent(&mut self) {
        self.flow.path.down = true;
        self.flow.run_for(ms(self.random.u64(..3000)));
        self.flow.path.down = false;
    }

    fn acknowledge_unsent_data(&mut self) {
        let beyond = self.flow.sent_bytes() + self.random.u64(1 << 20..1 << 31);
        self.tell(|ack| ack.cumulative = beyond);
    }

    fn acknowledge_old_data(&mut self) {
        let (age, block) = (self.random.u64(1..20_000), self.position()..self.position());
        self.tell(|ack| {
            ack.cumulative = ack.cumulative.saturating_sub(age);
            ack.blocks.push(block);
        });
    }

    fn split_an_ack(&mut self) {
        for byte in self
            .outstanding()
            .step_by(self.random.usize(1..400))
            .take(8)
        {
            self.tell(|ack| ack.cumulative = byte);
        }
    }

    fn stretch_an_ack(&mut self) {
        let byte = self.position().min(self.flow.sent_bytes());
        self.tell(|ack| ack.cumulative = byte);
    }

    fn repeat_an_ack(&mut self) {
        for _ in 0..self.random.u8(1..30) {
            self.tell(|_| {});
        }
    }

    /// They may overlap, run backwards, or read as a DSACK.
    fn forge_blocks(&mut self) {
        let blocks = (0..self.random.u8(1..=4)).map(|_| self.position()..self.position());
        let blocks = blocks.collect();
        self.tell(|ack| ack.blocks = blocks);
    }

    fn renege(&mut self) {
        let bytes = self.outstanding();
        let second = bytes
            .end
            .min(bytes.start + u64::from(self.setup.segment_bytes));
        self.tell(|ack| {
            ack.blocks = Vec::from([Range {
                start: second,
                ..bytes
            }])
        });
        self.tell(|ack| *ack = Ack::up_to_byte(second));
    }

    fn forge_an_echo(&mut self) {
        let error = self.random.i32(..) >> self.random.u8(..32);
        let byte = self.position().min(self.flow.sent_bytes());
        self.tell(|ack| {
            ack.cumulative = byte;
            ack.timestamp_echo = Some(ack.timestamp_echo.unwrap_or(0).wrapping_add_signed(error));
        });
    }

    fn shrink_the_window(&mut self) {
        let (byte, window_bytes) = (
            self.position().min(self.flow.sent_bytes()),
            self.random.u32(..3) << 10,
        );
        self.tell(|ack| (ack.cumulative, ack.window_bytes) = (byte, window_bytes));
        self.fall_silent();
        self.tell(|_| {});
    }

    /// Not the peer's doing, but it finds the scoreboard in every state.
    fn make_the_sender_switch(&mut self) {
        self.flow.switch_to("reno");
        self.forge_blocks();
        self.flow.switch_to(self.setup.algorithm);
    }
}
