// SPDX-License-Identifier: GPL-2.0

//! After any events and a release, the socket is as TCP would have left it.

use fastrand::Rng;
use tcp_pr_algorithms::algorithm::Controller;
use tcp_pr_algorithms::rd::{dupthresh::Verdict, sender::Rd};
use tcp_pr_algorithms::rr::histogram::{Memory, MAX_EVENTS};
use tcp_pr_algorithms::{dclor::Dclor, pr::Pr, rr::Rr};
use tcp_pr_connection::socket::{Pending, Socket};
use tcp_pr_connection::CaState;

use crate::fake::socket::{FakeSocket, List};
use crate::fake::{established, Sender};

struct Inline([u32; MAX_EVENTS]);

impl AsMut<[u32; MAX_EVENTS]> for Inline {
    fn as_mut(&mut self) -> &mut [u32; MAX_EVENTS] {
        &mut self.0
    }
}

impl Memory for Inline {
    fn allocate() -> Option<Self> {
        Some(Self([0; MAX_EVENTS]))
    }
}

/// The fields that TCP changes only for reasons of its own.
#[derive(Clone, Copy)]
pub struct Own {
    pub reordering: u32,
    pub gso_max_segs: u16,
    pub is_paced: bool,
}

/// The names of what differs from TCP's own.
pub fn borrowed(socket: &FakeSocket, own: Own) -> Vec<&'static str> {
    let tcp = &socket.tcp;
    let is_timer_late = socket.timer_remaining_us() > socket.own_rto_us().max(socket.armed_rto_us);
    [
        (
            "packets",
            socket.queue.iter().any(|skb| skb.list != List::Rack),
        ),
        ("reordering", tcp.reordering != own.reordering),
        ("sk_gso_max_segs", socket.gso_max_segs != own.gso_max_segs),
        ("sk_pacing_status", socket.is_paced != own.is_paced),
        ("tlp_high_seq", socket.tlp_high_seq != 0),
        ("snd_cwnd_cnt", tcp.snd_cwnd_cnt != 0),
        ("icsk_rto", tcp.rto_us != socket.own_rto_us()),
        ("timer", tcp.pending == Pending::Rto && is_timer_late),
    ]
    .into_iter()
    .filter_map(|(name, differs)| differs.then_some(name))
    .collect()
}

fn step<C: Controller>(sender: &mut Sender<C>, own: &mut Own, rng: &mut Rng, tell: fn(&mut C)) {
    let tcp = sender.socket.read();
    match rng.u32(..100) {
        0..20 => sender.send(rng.u32(..12)),
        20..65 if tcp.packets_out > 0 => {
            sender.connection.tell(&mut sender.socket, tell);
            let place = if rng.bool() {
                0
            } else {
                rng.u32(..tcp.packets_out)
            };
            sender.ack(
                tcp.snd_una + place,
                sender.socket.now_us - rng.u64(..500_000),
            );
        }
        65..90 => sender.run_for(rng.u64(..4_000_000) >> rng.u32(..10)),
        90 | 91 => sender.reduce(CaState::Cwr),
        92 | 93 if sender.socket.can_undo => sender.connection.on_undo(&mut sender.socket),
        94 => sender
            .connection
            .on_state(&mut sender.socket, CaState::Loss),
        95 => {
            sender.socket.tcp.totals.dsack_dups += 1;
            sender.socket.tcp.totals.delivered += 1;
        }
        // A new route, and a larger MTU.
        96 => {
            own.gso_max_segs = rng.u16(2..100);
            sender.socket.gso_max_segs = own.gso_max_segs;
        }
        97 => sender.socket.tcp.snd_cwnd = tcp.snd_cwnd.div_ceil(2),
        // The kernel closes a socket of its own.
        98 if rng.u32(..4) == 0 => {
            sender.socket.tcp.is_transferring = false;
            sender.socket.tcp.pending = Pending::Other;
        }
        _ => {}
    }
}

/// Returns what was borrowed at some release.
fn check<C: Controller<Settings: Default>>(tell: fn(&mut C)) -> Vec<&'static str> {
    let mut seen = Vec::new();
    for seed in 0..400 {
        let mut rng = Rng::with_seed(seed);
        let mut own = Own {
            reordering: rng.u32(1..20),
            gso_max_segs: rng.u16(2..100),
            is_paced: rng.bool(),
        };
        let mut socket = established();
        (socket.tcp.reordering, socket.gso_max_segs, socket.is_paced) =
            (own.reordering, own.gso_max_segs, own.is_paced);
        socket.tcp.has_sack = rng.u32(..4) > 0;
        socket.tcp.counts_dupacks = !socket.tcp.has_sack || rng.bool();
        socket.tcp.is_cwnd_limited = rng.bool();
        socket.tcp.snd_cwnd_clamp = rng.u32(10..100);
        socket.config.rto_max_us = rng.choice([1_000_000, 120_000_000]).unwrap();

        let mut sender = Sender::<C>::new(socket, &Default::default());
        for _ in 0..rng.u32(..200) {
            step(&mut sender, &mut own, &mut rng, tell);
            let socket = &sender.socket;
            if socket.queue.is_empty() {
                assert_eq!(socket.tcp.rto_us, socket.own_rto_us(), "seed {seed}: idle");
                assert_eq!(socket.tcp.reordering, own.reordering, "seed {seed}: idle");
            }
        }
        seen.extend(borrowed(&sender.socket, own));
        sender.connection.release(&mut sender.socket);
        assert_eq!(
            borrowed(&sender.socket, own),
            [""; 0],
            "{:?}, seed {seed}",
            C::NAME
        );
    }
    seen
}

#[test]
fn a_release_gives_back_every_field_that_any_events_have_borrowed() {
    let mut seen = [
        check::<Pr>(|_| {}),
        check::<Rr<Inline>>(|_| {}),
        check::<Dclor>(|_| {}),
        check::<Rd>(|rd| rd.on_verdict(Verdict::Reordered, 0)),
    ]
    .concat();
    seen.sort_unstable();
    seen.dedup();
    assert_eq!(seen.len(), 8, "only {seen:?} were ever borrowed");
}
