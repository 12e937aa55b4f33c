// SPDX-License-Identifier: GPL-2.0
//! A path given on the command line, in place of a scenario file.

use super::{source::Source, VERSION};
use crate::units::{Rate, Share, Time};
use lab_agent::job::FRAME_BYTES;

const SMALLEST_QUEUE_PACKETS: f64 = 20.0;

#[derive(clap::Args)]
#[command(next_help_heading = "A path in place of a scenario")]
pub struct QuickPath {
    /// The bottleneck's rate, such as 20mbit
    #[arg(long, requires = "rtt")]
    rate: Option<Rate>,
    /// The round trip of a packet that neither waits nor is late, such as 40ms
    #[arg(long, requires = "rate")]
    rtt: Option<Time>,
    /// The bottleneck's queue [default: one round trip's worth]
    #[arg(long, requires = "rate", value_name = "PACKETS")]
    queue: Option<u32>,
    /// How much longer a late packet takes, such as 80ms
    #[arg(long, requires = "rate")]
    skew: Option<Time>,
    /// The share of data packets that are late [default: 50%]
    #[arg(long, requires = "skew")]
    late: Option<Share>,
    /// Vary the delay of each direction by up to this, packet by packet
    #[arg(long, requires = "rate")]
    jitter: Option<Time>,
    /// The share of data packets lost at random, such as 0.1%
    #[arg(long, requires = "rate")]
    loss: Option<Share>,
}

pub fn queue_packets(rate_bps: f64, delay_s: f64) -> u32 {
    (rate_bps * delay_s / 8.0 / FRAME_BYTES)
        .max(SMALLEST_QUEUE_PACKETS)
        .ceil() as u32
}

impl QuickPath {
    pub fn source(&self) -> Option<Source> {
        let (Rate(rate_bps), Time(rtt_s)) = self.rate.zip(self.rtt)?;
        let queue = self.queue.unwrap_or(queue_packets(rate_bps, rtt_s));
        let jitter_s = self.jitter.unwrap_or_default().0;
        let delay = format!("delay = \"{}s\"\njitter = \"{jitter_s}s\"", rtt_s / 2.0);
        let loss_pct = self.loss.unwrap_or_default().0 * 100.0;
        let mut text = format!(
            "version = {VERSION}\n\n[[reverse]]\n{delay}\n\n\
             [[forward]]\nrate = \"{rate_bps}bit\"\nqueue = {queue}\n{delay}\nloss = \"{loss_pct}%\"\n"
        );
        if let Some(Time(skew_s)) = self.skew.filter(|skew| skew.0 > 0.0) {
            let late_pct = self.late.map_or(50.0, |late| late.0 * 100.0);
            text += &format!("\n[[forward]]\ndelay = \"{skew_s}s\"\nlate = \"{late_pct}%\"\n");
        }
        Some(Source::generated("path", text))
    }
}
