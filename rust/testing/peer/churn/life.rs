// SPDX-License-Identifier: GPL-2.0
//! One namespace, from its birth to its deletion. One CPU uses its sockets while
//! the other meddles with them.

use crate::cpus::pin;
use fastrand::Rng;
use nix::libc;
use socket2::Socket;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, sleep};
use std::{fs, io};
use tcp_pr_peer::{check, loopback, ms, namespace, sockopt, violated};

const PATH: &str = "delay 2ms reorder 30% loss 3%";
const CONNECTIONS: usize = 6;
const WAVES: usize = 2;
const WAVE_BYTES: usize = 30_000;
/// Bounds a wait by a count, which a slow machine stretches by itself.
const MAX_TRIES: usize = 3_000;

/// Returns how many losses were declared while no ACK came, and so by a timer.
pub fn live(cpu: usize, algorithms: &[String], random: &mut Rng) -> u64 {
    let life = || {
        pin(cpu);
        namespace::isolate();
        let mut life = Life {
            other_cpu: 1 - cpu,
            algorithms,
            random,
        };
        life.run()
    };
    // The namespace ends with this thread and the last of its orphans.
    thread::scope(|scope| scope.spawn(life).join().expect("a panic exits"))
}

struct Life<'a> {
    other_cpu: usize,
    algorithms: &'a [String],
    random: &'a mut Rng,
}

impl Life<'_> {
    fn run(&mut self) -> u64 {
        loopback::bring_up("reno", if self.random.bool() { 1 } else { 8 });
        // These two hold the modules, and so their files, from here on.
        let [witness, _holder] = ["pr", "rd"].map(|algorithm| {
            let pair = loopback::pair();
            select(&pair.0, algorithm);
            pair
        });
        loopback::transfer(&witness.0, &witness.1, 0..1);
        namespace::tc(&format!(
            "qdisc add dev lo root handle 1: netem limit 1000 {PATH}
             qdisc add dev lo parent 1:1 rd"
        ));
        for _ in 0..WAVES {
            let pairs = self.connect();
            self.meddling(&pairs, || {
                write_all(&pairs);
                for (_, receiver) in &pairs {
                    loopback::expect(receiver, 0..WAVE_BYTES);
                }
            });
        }

        let pairs = self.connect();
        loopback::shape("loss 100%");
        let declared = self.meddling(&pairs, || {
            write_all(&pairs);
            loopback::write(&witness.0, 1..2);
            wait_for_a_deadline()
        });
        self.close(pairs);
        declared
    }

    fn connect(&mut self) -> Vec<(Socket, Socket)> {
        let listener = loopback::socket();
        loopback::listen(&listener);
        Vec::from_iter((0..CONNECTIONS).map(|_| {
            let sender = loopback::socket();
            // A whole wave fits, so that no write waits for the path.
            sender
                .set_send_buffer_size(4 * WAVE_BYTES)
                .expect("SO_SNDBUF");
            select(&sender, self.random.choice(self.algorithms).expect("some"));
            let receiver = loopback::connect(&sender, &listener);
            (sender, receiver)
        }))
    }

    /// Does `work` while the other CPU meddles.
    fn meddling<T>(&mut self, pairs: &[(Socket, Socket)], work: impl FnOnce() -> T) -> T {
        let is_done = AtomicBool::new(false);
        thread::scope(|scope| {
            scope.spawn(|| {
                pin(self.other_cpu);
                while !is_done.load(Relaxed) {
                    let (sender, _) = self.random.choice(pairs).expect("some");
                    self.meddle(sender);
                    sleep(ms(self.random.u64(..5)));
                }
            });
            let result = work();
            is_done.store(true, Relaxed);
            result
        })
    }

    fn meddle(&mut self, sender: &Socket) {
        match self.random.u8(..40) {
            0 => {
                let value = if self.random.bool() { "1" } else { "0" };
                fs::write("/proc/sys/net/tcp_rd/receiver", value).expect("the receiver's sysctl");
            }
            1 => drop(namespace::proc_net("tcp_pr")),
            2 => drop(namespace::proc_net("tcp_rd_roles")),
            3..10 => drop(sockopt::info(sender)),
            10..15 => select(sender, "cubic"),
            _ => select(sender, self.random.choice(self.algorithms).expect("some")),
        }
    }

    /// From the other CPU, with timers pending on this one. Some sockets are reset,
    /// and some stay as orphans until they give up.
    fn close(&mut self, pairs: Vec<(Socket, Socket)>) {
        pin(self.other_cpu);
        for (sender, _) in pairs {
            if self.random.bool() {
                sender.set_linger(None).expect("SO_LINGER");
                let patience = Some(ms(500));
                sender
                    .set_tcp_user_timeout(patience)
                    .expect("TCP_USER_TIMEOUT");
            }
            sleep(ms(self.random.u64(..50)));
        }
    }
}

fn write_all(pairs: &[(Socket, Socket)]) {
    for (sender, _) in pairs {
        loopback::write(sender, 0..WAVE_BYTES);
    }
}

/// The module may be unloaded between TCP's loading it and taking it.
fn select(socket: &Socket, algorithm: &str) {
    let is_unloading =
        |error: &io::Error| matches!(error.raw_os_error(), Some(libc::ENOENT | libc::EBUSY));
    for _ in 0..100 {
        match socket.set_tcp_congestion(algorithm.as_bytes()) {
            Ok(()) => return,
            Err(error) => check!(is_unloading(&error), "selecting {algorithm}: {error}"),
        }
        sleep(ms(10));
    }
    violated(format!("{algorithm} cannot be loaded"));
}

fn losses_declared() -> u64 {
    let text = namespace::proc_net("tcp_pr_stat");
    let count = text
        .lines()
        .find_map(|line| line.strip_prefix("losses_declared "));
    count
        .and_then(|count| count.parse().ok())
        .expect("losses_declared")
}

/// Returns the losses that were declared between two looks with no segment between them.
fn wait_for_a_deadline() -> u64 {
    let segments = || namespace::counter("TcpInSegs");
    let mut quiet_since = (segments(), losses_declared());
    for _ in 0..MAX_TRIES {
        sleep(ms(50));
        let (declared, received) = (losses_declared(), segments());
        if received != quiet_since.0 {
            quiet_since = (received, losses_declared());
        } else if declared > quiet_since.1 {
            return declared - quiet_since.1;
        }
    }
    violated("no deadline fired on a dead path".into())
}
