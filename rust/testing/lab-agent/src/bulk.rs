// SPDX-License-Identifier: GPL-2.0
//! A flow that always has data to send.

use crate::{clock::Clock, socket, stamps};
use crate::{launch::Launch, workers::Workers};
use anyhow::Result;
use lab_agent::{outcome::GroupOutcome, statistics::Distribution};
use std::net::TcpStream;
use std::sync::{Arc, Mutex, OnceLock};

pub struct Bulk {
    pub sender: TcpStream,
    pub port: u16,
    receiver: OnceLock<TcpStream>,
    write_bytes: usize,
    /// When each write was delivered, if this flow is timed.
    deliveries_s: Mutex<Vec<f64>>,
    stamps: Mutex<stamps::Stamps>,
}

impl Bulk {
    pub fn start(launch: Launch, write_bytes: usize, workers: &Workers) -> Result<Arc<Self>> {
        let (clock, timed) = (launch.clock, launch.progress.is_timed());
        launch.progress.data_is_due(launch.start_s);
        let flow = Arc::new(Self {
            sender: socket::with_algorithm(&launch.algorithm)?,
            port: launch.address.port(),
            receiver: OnceLock::new(),
            write_bytes,
            deliveries_s: Mutex::default(),
            stamps: Mutex::default(),
        });
        socket::reset_on_close(&flow.sender)?;

        let this = flow.clone();
        workers.spawn(move || {
            clock.sleep_until(launch.start_s);
            socket::connect(&this.sender, launch.address)?;
            if timed {
                stamps::enable(&this.sender)?;
            }
            let data = vec![0; write_bytes];
            loop {
                socket::send_record(&this.sender, &data)?;
            }
        });

        let this = flow.clone();
        workers.spawn(move || {
            let (stream, _) = launch.listener.accept()?;
            socket::reset_on_close(&stream)?;
            launch.progress.watch(&stream)?;
            let stream = this.receiver.get_or_init(|| stream);
            let mut room = vec![0; write_bytes];
            loop {
                launch.progress.receive(stream, &mut room)?;
                if timed {
                    this.deliveries_s.lock().unwrap().push(clock.now_s());
                }
            }
        });
        Ok(flow)
    }

    pub fn connected(&self) -> bool {
        self.receiver.get().is_some()
    }

    pub fn delivered_bytes(&self) -> Result<u64> {
        let info = self.receiver.get().map(socket::info).transpose()?;
        Ok(info.map_or(0, |info| info.tcpi_bytes_received))
    }

    pub fn discarded_segments(&self) -> Result<u64> {
        self.receiver
            .get()
            .map_or(Ok(0), socket::discarded_segments)
    }

    pub fn info(&self) -> Result<libc::tcp_info> {
        socket::info(&self.sender)
    }

    pub fn collect_stamps(&self, clock: Clock) -> Result<()> {
        let mut stamps = self.stamps.lock().unwrap();
        stamps.collect(&self.sender, self.write_bytes, clock)
    }

    /// Report on the timed segments that were first sent after `since_s`.
    pub fn report_delays(&self, since_s: f64, outcome: &mut GroupOutcome) {
        let stamps = self.stamps.lock().unwrap();
        let deliveries_s = self.deliveries_s.lock().unwrap();
        let delays_ms = |only_resent: bool| {
            Distribution::of(stamps.departures.iter().filter_map(|(&write, sent)| {
                let wanted = sent.first_s >= since_s && (sent.resent || !only_resent);
                wanted.then_some((deliveries_s.get(write)? - sent.first_s) * 1e3)
            }))
        };
        outcome.delivery_ms = delays_ms(false);
        outcome.repair_ms = delays_ms(true);
    }
}
