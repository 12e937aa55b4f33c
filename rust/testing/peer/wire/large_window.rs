// SPDX-License-Identifier: GPL-2.0
//! A window of 100,000 segments. They are tiny, and travel in GSO bursts, so
//! that takes few packets.

use crate::case::Case;
use crate::property;
use tcp_pr_peer::namespace::{counter, sysctl};
use tcp_pr_peer::{check, loopback, sockopt, Setup};

pub const CASES: &[Case] = &[property!(a_window_of_100000_survives_loss_and_reordering)];

const TARGET_CWND: u32 = 100_000;
const CHUNK_BYTES: usize = 1 << 20;

/// Slow start needs about 15 of them.
const MAX_CHUNKS: usize = 60;

fn a_window_of_100000_survives_loss_and_reordering(setup: Setup) {
    loopback::bring_up(setup.algorithm, u16::MAX.into());
    sysctl("tcp_wmem", "4096 134217728 134217728");
    sysctl("tcp_rmem", "4096 134217728 134217728");
    sysctl("tcp_notsent_lowat", "4194304");
    loopback::shape("delay 50ms");
    let (sender, listener) = (loopback::socket(), loopback::socket());
    sender.set_tcp_mss(88).expect("TCP_MAXSEG");
    loopback::listen(&listener);
    let receiver = loopback::connect(&sender, &listener);

    let chunk = |index: usize| index * CHUNK_BYTES..(index + 1) * CHUNK_BYTES;
    let cwnd = || sockopt::info(&sender).tcpi_snd_cwnd;
    let mut chunks = 0;
    while cwnd() < TARGET_CWND {
        check!(chunks < MAX_CHUNKS, "the window stays at {}", cwnd());
        loopback::write(&sender, chunk(chunks));
        chunks += 1;
    }
    loopback::shape("delay 50ms reorder 20% loss 5%");
    loopback::write(&sender, chunk(chunks));
    std::thread::sleep(2 * Setup::RTT);
    loopback::shape("delay 50ms reorder 0%");
    (0..=chunks).for_each(|index| loopback::expect(&receiver, chunk(index)));
    check!(counter("TcpRetransSegs") > 0, "nothing was resent");
}
