// SPDX-License-Identifier: GPL-2.0
//! What one flow needs to begin, whatever it then sends.

use crate::{clock::Clock, progress::Progress};
use std::net::{SocketAddrV4, TcpListener};
use std::sync::Arc;

pub struct Launch {
    pub algorithm: String,
    pub listener: TcpListener,
    pub address: SocketAddrV4,
    pub clock: Clock,
    pub start_s: f64,
    pub progress: Arc<Progress>,
}
