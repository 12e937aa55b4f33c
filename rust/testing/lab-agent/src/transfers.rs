// SPDX-License-Identifier: GPL-2.0
//! A client that makes one transfer after another, each on a new connection.

use crate::{launch::Launch, socket, transfer_log::Log, workers::Workers};
use anyhow::Result;
use lab_agent::job::Transfers;
use std::io::Write;
use std::sync::{mpsc, Arc, Mutex};

pub const PIECE_BYTES: usize = 1 << 18;

pub fn start(
    launch: Launch,
    transfers: Transfers,
    seed: u64,
    workers: &Workers,
) -> Arc<Mutex<Log>> {
    let clock = launch.clock;
    let progress = launch.progress.clone();
    let (announce_size, sizes) = mpsc::channel();
    let (announce_end, ends) = mpsc::channel();
    workers.spawn(move || {
        let mut room = vec![0; PIECE_BYTES];
        loop {
            let (stream, _) = launch.listener.accept()?;
            socket::reset_on_close(&stream)?;
            progress.watch(&stream)?;
            in_pieces(sizes.recv()?, |bytes| {
                progress.receive(&stream, &mut room[..bytes])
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
            let bytes = transfers.draw_bytes(&mut random);
            announce_size.send(bytes)?;
            let mut stream = socket::with_algorithm(&launch.algorithm)?;
            socket::reset_on_close(&stream)?;
            clock.sleep_until(start_s);
            start_s = clock.now_s();
            launch.progress.data_is_due(start_s);
            shared.lock().unwrap().running_since_s = Some(start_s);
            socket::connect(&stream, launch.address)?;
            in_pieces(bytes, |bytes| Ok(stream.write_all(&data[..bytes])?))?;
            let (end_s, receiver) = ends.recv()?;
            let mut log = shared.lock().unwrap();
            log.complete(start_s, end_s, bytes);
            log.keep_open([stream, receiver])?;
            start_s = transfers.draw_next_start_s(start_s, end_s, &mut random);
        }
    });
    log
}

pub fn in_pieces(bytes: usize, mut each: impl FnMut(usize) -> Result<()>) -> Result<()> {
    let mut offsets = (0..bytes).step_by(PIECE_BYTES);
    offsets.try_for_each(|offset| each(PIECE_BYTES.min(bytes - offset)))
}
