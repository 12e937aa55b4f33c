// SPDX-License-Identifier: GPL-2.0

//! Hands `rd` the verdict that came with an ACK.

use crate::adapter::OptionReader;
use crate::algorithms::rd::mailbox::Gap;
use crate::algorithms::rd::sender::Rd;
use crate::bindings;
use crate::socket::LockedSocket;

pub(crate) struct Mailbox;

impl OptionReader<Rd> for Mailbox {
    fn read(socket: LockedSocket<'_>) -> Option<impl FnOnce(&mut Rd)> {
        if socket.sacked_out() == 0 {
            return None;
        }
        let sk = socket.as_raw();
        // SAFETY: By `LockedSocket`'s invariants it is valid and locked.
        let ports = unsafe {
            [
                bindings::tcp_rd_local_port(sk),
                bindings::tcp_rd_remote_port(sk),
            ]
        };
        let gap = Gap {
            ports,
            seq: socket.snd_una(),
        };
        // SAFETY: The same, and there is a word for any `u8`.
        let word = unsafe { bindings::tcp_rd_collect(sk, gap.slot()) };
        let verdict = gap.open(word)?;
        Some(move |rd: &mut Rd| rd.on_verdict(verdict, gap.seq))
    }
}
