// SPDX-License-Identifier: GPL-2.0
//! A receiver that is not Linux: smoltcp, behind a TUN device. It sends one SACK
//! block and no DSACK, has no PAWS check, and echoes the latest timestamp.

use smoltcp::iface::{Config, Interface, SocketHandle, SocketSet};
use smoltcp::phy::{self, Medium, TunTapInterface};
use smoltcp::socket::tcp::{RecvError, Socket, SocketBuffer, State};
use smoltcp::time::Instant;
use smoltcp::wire::{HardwareAddress, IpCidr};
use std::io::{self, Read};
use std::net::SocketAddr;
use std::os::fd::AsRawFd;
use std::time::Duration;

/// smoltcp keeps 32 gaps at most, and drops what would open another. This window
/// holds about 88 packets, so it takes unusual reordering to get there.
const WINDOW_BYTES: usize = 1 << 17;

pub struct Receiver {
    device: TunTapInterface,
    interface: Interface,
    sockets: SocketSet<'static>,
    handle: SocketHandle,
    timeout: Duration,
}

impl Receiver {
    /// Attaches to `device` in this thread's namespace. A read gives up after `timeout`.
    pub fn listen(device: &str, address: SocketAddr, timeout: Duration) -> io::Result<Self> {
        let mut device = TunTapInterface::new(device, Medium::Ip)?;
        let config = Config::new(HardwareAddress::Ip);
        let mut interface = Interface::new(config, &mut device, Instant::now());
        // With a prefix of no bits, every peer is on the link.
        interface.update_ip_addrs(|list| list.extend([IpCidr::new(address.ip().into(), 0)]));

        let [incoming, outgoing] = [WINDOW_BYTES, 0].map(|bytes| SocketBuffer::new(vec![0; bytes]));
        let mut socket = Socket::new(incoming, outgoing);
        socket.set_tsval_generator(Some(|| Instant::now().total_millis() as u32));
        socket.listen(address.port()).map_err(io::Error::other)?;
        let mut sockets = SocketSet::new(Vec::new());
        let handle = sockets.add(socket);
        Ok(Self {
            device,
            interface,
            sockets,
            handle,
            timeout,
        })
    }

    /// Lets the stack handle one packet, so that it can answer each, and its timers.
    fn step(&mut self) -> io::Result<()> {
        let due = self.interface.poll_delay(Instant::now(), &self.sockets);
        phy::wait(self.device.as_raw_fd(), due.or(Some(self.timeout.into())))?;
        let (now, device, sockets) = (Instant::now(), &mut self.device, &mut self.sockets);
        self.interface.poll_ingress_single(now, device, sockets);
        self.interface.poll_egress(now, device, sockets);
        Ok(())
    }
}

/// Resets the connection, or the sender would go on resending its FIN.
impl Drop for Receiver {
    fn drop(&mut self) {
        self.sockets.get_mut::<Socket>(self.handle).abort();
        let (now, device, sockets) = (Instant::now(), &mut self.device, &mut self.sockets);
        self.interface.poll_egress(now, device, sockets);
    }
}

impl Read for Receiver {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let deadline = Instant::now() + self.timeout.into();
        while Instant::now() < deadline {
            let socket: &mut Socket = self.sockets.get_mut(self.handle);
            if !matches!(socket.state(), State::Listen | State::SynReceived) {
                if !socket.timestamp_enabled() {
                    return Err(io::Error::other("the sender offered no timestamps"));
                }
                match socket.recv_slice(buffer) {
                    Ok(0) => {}
                    Ok(length) => return Ok(length),
                    Err(RecvError::Finished) => return Ok(0),
                    Err(RecvError::InvalidState) => {
                        return Err(io::ErrorKind::ConnectionReset.into())
                    }
                }
            }
            self.step()?;
        }
        Err(io::ErrorKind::TimedOut.into())
    }
}
