// SPDX-License-Identifier: GPL-2.0
//! A client that sends a request, reads the reply and rests, again and again
//! on one lasting connection. The server is the sender under test.

use crate::transfers::{in_pieces, PIECE_BYTES};
use crate::{launch::Launch, socket, transfer_log::Log, workers::Workers};
use anyhow::Result;
use lab_agent::job::Transfers;
use std::io::{Read, Write};
use std::sync::{mpsc, Arc, Mutex};

pub fn start(
    launch: Launch,
    request_bytes: usize,
    replies: Transfers,
    seed: u64,
    workers: &Workers,
) -> Result<Arc<Mutex<Log>>> {
    let clock = launch.clock;
    let mut server = socket::with_algorithm(&launch.algorithm)?;
    socket::reset_on_close(&server)?;
    server.set_nodelay(true)?;
    let server_end = server.try_clone()?;
    let (announce_size, sizes) = mpsc::channel();
    workers.spawn(move || {
        let (mut request, data) = (vec![0; request_bytes], vec![0; PIECE_BYTES]);
        clock.sleep_until(launch.start_s);
        socket::connect(&server, launch.address)?;
        loop {
            server.read_exact(&mut request)?;
            in_pieces(sizes.recv()?, |bytes| Ok(server.write_all(&data[..bytes])?))?;
        }
    });

    let log = Arc::<Mutex<Log>>::default();
    let shared = log.clone();
    workers.spawn(move || {
        let (mut client, _) = launch.listener.accept()?;
        socket::reset_on_close(&client)?;
        client.set_nodelay(true)?;
        launch.progress.watch(&client)?;
        let ends = [server_end, client.try_clone()?];
        shared.lock().unwrap().keep_open(ends)?;
        let mut random = fastrand::Rng::with_seed(seed);
        let (request, mut room) = (vec![0; request_bytes], vec![0; PIECE_BYTES]);
        loop {
            let (start_s, bytes) = (clock.now_s(), replies.draw_bytes(&mut random));
            announce_size.send(bytes)?;
            launch.progress.data_is_due(start_s);
            shared.lock().unwrap().running_since_s = Some(start_s);
            client.write_all(&request)?;
            in_pieces(bytes, |bytes| {
                launch.progress.receive(&client, &mut room[..bytes])
            })?;
            let end_s = clock.now_s();
            shared.lock().unwrap().complete(start_s, end_s, bytes);
            clock.sleep_until(replies.draw_next_start_s(start_s, end_s, &mut random));
        }
    });
    Ok(log)
}
