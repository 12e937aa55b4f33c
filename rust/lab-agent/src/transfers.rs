// SPDX-License-Identifier: GPL-2.0
//! A client that makes one transfer after another, each on a new connection.

use crate::socket;
use crate::{launch::Launch, workers::Workers};
use anyhow::Result;
use lab_agent::job::Transfers;
use std::sync::{mpsc, Arc, Mutex};
use std::{collections::VecDeque, io::Write, net::TcpStream};

const PIECE_BYTES: usize = 1 << 18;
/// Connections stay open for a while, so that late duplicates are still counted.
const KEPT_OPEN: usize = 3;

pub struct Completed {
    pub start_s: f64,
    pub end_s: f64,
    pub bytes: usize,
}

#[derive(Default)]
pub struct Log {
    pub completed: Vec<Completed>,
    /// Both ends of the latest connections, the sender's first.
    open: VecDeque<[TcpStream; 2]>,
    discarded_by_closed: u64,
}

impl Log {
    fn add(&mut self, transfer: Completed, ends: [TcpStream; 2]) -> Result<()> {
        self.completed.push(transfer);
        self.open.push_back(ends);
        if self.open.len() > KEPT_OPEN {
            self.discarded_by_closed += socket::discarded_segments(&self.open[0][1])?;
            self.open.pop_front();
        }
        Ok(())
    }

    pub fn discarded_segments(&self) -> Result<u64> {
        let open = self
            .open
            .iter()
            .map(|[_, receiver]| socket::discarded_segments(receiver));
        Ok(self.discarded_by_closed + open.sum::<Result<u64>>()?)
    }
}

pub fn start(
    launch: Launch,
    transfers: Transfers,
    seed: u64,
    workers: &Workers,
) -> Arc<Mutex<Log>> {
    let clock = launch.clock;
    let (announce_size, sizes) = mpsc::channel();
    let (announce_end, ends) = mpsc::channel();
    workers.spawn(move || {
        let mut room = vec![0; PIECE_BYTES];
        loop {
            let (stream, _) = launch.listener.accept()?;
            socket::reset_on_close(&stream)?;
            in_pieces(sizes.recv()?, |bytes| {
                socket::discard(&stream, &mut room[..bytes])
            })?;
            announce_end.send((clock.now_s(), stream))?;
        }
    });

    let log = Arc::<Mutex<Log>>::default();
    let shared = log.clone();
    workers.spawn(move || {
        let mut random = fastrand::Rng::with_seed(seed);
        let data = vec![0; PIECE_BYTES];
        let mut start_s = launch.start_s;
        loop {
            let bytes = size_bytes(transfers, &mut random);
            announce_size.send(bytes)?;
            let mut stream = socket::with_algorithm(&launch.algorithm)?;
            socket::reset_on_close(&stream)?;
            clock.sleep_until(start_s);
            start_s = clock.now_s();
            socket::connect(&stream, launch.address)?;
            in_pieces(bytes, |bytes| Ok(stream.write_all(&data[..bytes])?))?;
            let (end_s, receiver) = ends.recv()?;
            let transfer = Completed {
                start_s,
                end_s,
                bytes,
            };
            shared.lock().unwrap().add(transfer, [stream, receiver])?;
            start_s = end_s - transfers.mean_pause_s * (1.0 - random.f64()).ln();
        }
    });
    log
}

fn in_pieces(bytes: usize, mut each: impl FnMut(usize) -> Result<()>) -> Result<()> {
    let mut offsets = (0..bytes).step_by(PIECE_BYTES);
    offsets.try_for_each(|offset| each(PIECE_BYTES.min(bytes - offset)))
}

fn size_bytes(transfers: Transfers, random: &mut fastrand::Rng) -> usize {
    let factor = transfers.pareto_shape.map_or(1.0, |shape| {
        (shape - 1.0) / shape / (1.0 - random.f64()).powf(1.0 / shape)
    });
    (transfers.mean_bytes * factor).ceil() as usize
}
