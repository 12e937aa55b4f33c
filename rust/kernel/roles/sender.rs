// SPDX-License-Identifier: GPL-2.0

//! Hands `rd` the verdict that came with an ACK.

use crate::bindings;
use crate::flow::Informant;
use crate::rd::mailbox::Gap;
use crate::rd::sender::Rd;
use crate::socket::Socket;

pub(crate) struct Mailbox;

impl Informant<Rd> for Mailbox {
    fn inform(rd: &mut Rd, socket: Socket<'_>) -> bool {
        if socket.flight().beyond_gap == 0 {
            return false;
        }
        let sk = socket.as_raw();
        // SAFETY: By `Socket`'s invariants it is valid and locked.
        let ports = unsafe {
            [
                bindings::tcp_rd_local_port(sk),
                bindings::tcp_rd_remote_port(sk),
            ]
        };
        let gap = Gap {
            ports,
            seq: socket.acked_seq(),
        };
        // SAFETY: The same, and there is a word for any `u8`.
        let word = unsafe { bindings::tcp_rd_collect(sk, gap.slot()) };
        gap.open(word)
            .map(|verdict| rd.on_verdict(verdict, gap.seq))
            .is_some()
    }
}
