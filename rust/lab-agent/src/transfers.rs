// SPDX-License-Identifier: GPL-2.0
//! A client that makes one transfer after another, each on a new connection.

use crate::flows::{Launch, Workers};
use crate::socket;
use anyhow::Result;
use lab_agent::job::Transfers;
use std::io::Write;
use std::sync::{mpsc, Arc, Mutex};

const PIECE_BYTES: usize = 1 << 18;

pub struct Completed {
    pub start_s: f64,
    pub end_s: f64,
    pub bytes: usize,
}

pub type Log = Arc<Mutex<Vec<Completed>>>;

pub fn start(launch: Launch, transfers: Transfers, seed: u64, workers: &Workers) -> Log {
    let clock = launch.clock;
    let (announce_size, sizes) = mpsc::channel();
    let (announce_end, ends) = mpsc::channel();
    workers.spawn(move || {
        let mut room = vec![0; PIECE_BYTES];
        // Kept open so that late duplicates still reach a socket, and are counted.
        let mut _previous = None;
        loop {
            let (stream, _) = launch.listener.accept()?;
            in_pieces(sizes.recv()?, |bytes| {
                socket::discard(&stream, &mut room[..bytes])
            })?;
            announce_end.send(clock.now_s())?;
            _previous = Some(stream);
        }
    });

    let log = Log::default();
    let completed = log.clone();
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
            let end_s = ends.recv()?;
            completed.lock().unwrap().push(Completed {
                start_s,
                end_s,
                bytes,
            });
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
