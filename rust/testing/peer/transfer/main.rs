// SPDX-License-Identifier: GPL-2.0
//! Sends a known stream from one namespace to another and checks every byte.

mod smoltcp;

use socket2::{Domain, SockRef, Socket, Type};
use std::error::Error;
use std::io::{self, Read, Write};
use std::net::{IpAddr, SocketAddr, TcpListener, TcpStream};
use std::process::ExitCode;
use std::thread;
use std::time::{Duration, Instant};
use tcp_pr_peer::{ms, namespace, pattern};

const USAGE: &str =
    "usage: transfer --from NETNS --to NETNS --address IP --bytes N --algorithm NAME[,NAME...]
                [--write-bytes N] [--pause-ms N] [--delay-acks] [--smoltcp TUN] [--print-ms]
With several algorithms, the sender changes to the next before each write.
With --smoltcp, that stack receives instead of Linux, behind this TUN device.
--print-ms prints the time from the first byte's arrival to the last's.";
const SMOLTCP_PORT: u16 = 5001;
const STALL_TIMEOUT: Duration = ms(120_000);
const DEFAULT_WRITE_BYTES: usize = 16_384;

struct Transfer {
    from: String,
    to: String,
    address: IpAddr,
    bytes: usize,
    algorithms: String,
    write_bytes: usize,
    pause: Duration,
    delay_acks: bool,
    smoltcp_device: Option<String>,
    prints_ms: bool,
}

impl Transfer {
    fn from_arguments() -> Result<Self, Box<dyn Error>> {
        let mut arguments = pico_args::Arguments::from_env();
        let write_bytes: Option<std::num::NonZeroUsize> =
            arguments.opt_value_from_str("--write-bytes")?;
        let transfer = Self {
            from: arguments.value_from_str("--from")?,
            to: arguments.value_from_str("--to")?,
            address: arguments.value_from_str("--address")?,
            bytes: arguments.value_from_str("--bytes")?,
            algorithms: arguments.value_from_str("--algorithm")?,
            write_bytes: write_bytes.map_or(DEFAULT_WRITE_BYTES, usize::from),
            pause: ms(arguments.opt_value_from_str("--pause-ms")?.unwrap_or(0)),
            delay_acks: arguments.contains("--delay-acks"),
            smoltcp_device: arguments.opt_value_from_str("--smoltcp")?,
            prints_ms: arguments.contains("--print-ms"),
        };
        match arguments.finish().first() {
            Some(extra) => Err(format!("unknown argument {extra:?}").into()),
            None => Ok(transfer),
        }
    }

    fn run(&self) -> io::Result<()> {
        let timeout = STALL_TIMEOUT + self.pause;
        namespace::enter(&self.to)?;
        if let Some(device) = &self.smoltcp_device {
            let address = SocketAddr::new(self.address, SMOLTCP_PORT);
            let mut receiver = smoltcp::Receiver::listen(device, address, timeout)?;
            // It answers the SYN only while it is read.
            return self.exchange(|| self.connect(address), |buffer| receiver.read(buffer));
        }
        let listener = TcpListener::bind(SocketAddr::new(self.address, 0))?;
        let sender = self.connect(listener.local_addr()?)?;
        let mut receiver = listener.accept()?.0;
        drop(listener);
        receiver.set_read_timeout(Some(timeout))?;
        let read = move |buffer: &mut [u8]| {
            if self.delay_acks {
                // The kernel forgets this whenever its delayed-ACK timer fires.
                SockRef::from(&receiver).set_tcp_quickack(false)?;
            }
            receiver.read(buffer)
        };
        self.exchange(|| Ok(sender), read)
    }

    fn exchange(
        &self,
        sender: impl FnOnce() -> io::Result<TcpStream> + Send,
        read: impl FnMut(&mut [u8]) -> io::Result<usize>,
    ) -> io::Result<()> {
        thread::scope(|scope| {
            let sending = scope.spawn(|| self.send(sender()?));
            let received = self.receive(read);
            let sent = sending.join().expect("the sender panicked");
            // Either end's failure fails the other, so both are worth showing.
            if let Err(error) = &sent {
                eprintln!("transfer: sender: {error}");
            }
            received.and(sent)
        })
    }

    fn connect(&self, address: SocketAddr) -> io::Result<TcpStream> {
        namespace::enter(&self.from)?;
        let sender = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
        sender.set_tcp_congestion(
            self.algorithms
                .split(',')
                .next()
                .unwrap_or_default()
                .as_bytes(),
        )?;
        sender.set_tcp_nodelay(true)?;
        sender.set_write_timeout(Some(STALL_TIMEOUT))?;
        sender.connect(&address.into())?;
        Ok(sender.into())
    }

    fn send(&self, mut stream: TcpStream) -> io::Result<()> {
        let offsets = (0..self.bytes).step_by(self.write_bytes);
        for (offset, algorithm) in offsets.zip(self.algorithms.split(',').cycle()) {
            SockRef::from(&stream).set_tcp_congestion(algorithm.as_bytes())?;
            stream.write_all(&pattern::bytes(
                offset as u64,
                self.write_bytes.min(self.bytes - offset),
            ))?;
            thread::sleep(self.pause);
        }
        Ok(())
    }

    fn receive(&self, mut read: impl FnMut(&mut [u8]) -> io::Result<usize>) -> io::Result<()> {
        let (mut buffer, mut offset) = (vec![0; 1 << 16], 0);
        let mut first_read = None;
        loop {
            match read(&mut buffer)? {
                0 if offset == self.bytes => return Ok(()),
                0 => {
                    return Err(io::Error::other(format!(
                        "the stream ended after {offset} bytes"
                    )))
                }
                length if pattern::matches(offset as u64, &buffer[..length]) => offset += length,
                _ => {
                    return Err(io::Error::other(format!(
                        "wrong bytes after offset {offset}"
                    )))
                }
            }
            let start = first_read.get_or_insert_with(Instant::now);
            if self.prints_ms && offset == self.bytes {
                println!("{}", start.elapsed().as_millis());
            }
        }
    }
}

fn main() -> ExitCode {
    let transfer = Transfer::from_arguments().map_err(|error| format!("{error}\n{USAGE}"));
    let run = |transfer: Transfer| {
        let outcome = transfer.run();
        outcome.map_err(|error| format!("{}: {error}", transfer.algorithms))
    };
    match transfer.and_then(run) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("transfer: {error}");
            ExitCode::FAILURE
        }
    }
}
