// SPDX-License-Identifier: GPL-2.0

//! Two inner algorithms: Reno, and one with `cong_control` that ignores loss.

use tcp_pr_connection::wrapper::WrappedSocket;

use crate::fake::socket::FakeSocket;

/// Neither grows beyond this.
pub const MAX_WINDOW: u32 = 20;

/// What they keep in the socket: the window that they chose, and Reno's count of ACKs.
const WINDOW: usize = 0;
const ACKS: usize = 1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Reno,
    RateBased,
}

pub const KINDS: [Kind; 2] = [Kind::Reno, Kind::RateBased];

/// What their hooks have seen.
#[derive(Debug, Default, PartialEq)]
pub struct Inner {
    /// How often the socket's window was not the one that they chose.
    pub foreign_windows: u32,
    pub most_in_flight: u32,
    pub longest_rtt_us: Option<u32>,
    pub reductions: u32,
}

pub fn window(socket: &FakeSocket) -> u32 {
    socket.inner[WINDOW] as u32
}

pub fn set_window(socket: &mut FakeSocket, cwnd: u32) {
    (socket.inner[WINDOW], socket.tcp.snd_cwnd) = (cwnd.into(), cwnd);
}

impl Inner {
    fn look(&mut self, socket: &FakeSocket) -> u32 {
        self.foreign_windows += u32::from(socket.limits().cwnd != window(socket));
        socket.limits().cwnd
    }

    pub fn pkts_acked(&mut self, socket: &FakeSocket, rtt_us: Option<u32>) {
        self.look(socket);
        self.longest_rtt_us = self.longest_rtt_us.max(rtt_us);
    }

    pub fn cong_avoid(&mut self, socket: &mut FakeSocket) {
        let cwnd = self.look(socket);
        socket.inner[ACKS] += 1;
        if cwnd < socket.tcp.snd_ssthresh || socket.inner[ACKS] >= cwnd.into() {
            socket.inner[ACKS] = 0;
            set_window(socket, MAX_WINDOW.min(cwnd + 1));
        }
    }

    pub fn cong_control(&mut self, socket: &mut FakeSocket, in_flight: u32) {
        let cwnd = self.look(socket);
        self.most_in_flight = self.most_in_flight.max(in_flight);
        set_window(socket, MAX_WINDOW.min(cwnd + 1));
    }

    pub fn ssthresh(&mut self, socket: &mut FakeSocket) -> u32 {
        let cwnd = self.look(socket);
        self.reductions += 1;
        if socket.is_rate_based {
            return socket.tcp.snd_ssthresh;
        }
        socket.inner[WINDOW] = (cwnd / 2).max(2).into();
        window(socket)
    }

    /// It takes the threshold to be half of the old window.
    pub fn undo_cwnd(&mut self, socket: &mut FakeSocket) -> u32 {
        let cwnd = self
            .look(socket)
            .max(socket.tcp.snd_ssthresh.saturating_mul(2));
        socket.inner[WINDOW] = cwnd.min(MAX_WINDOW).into();
        window(socket)
    }
}
