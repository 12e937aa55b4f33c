// SPDX-License-Identifier: GPL-2.0
//! The flows of one group, and what they achieved after the warm-up.

use crate::{bulk::Bulk, clock::Clock, counters, socket, transfers, wiring::Hosts};
use crate::{launch::Launch, progress::Progress, replies, transfer_log::Log, workers::Workers};
use anyhow::{ensure, Result};
use lab_agent::job::{Group, Job, Probe, Traffic};
use lab_agent::outcome::GroupOutcome;
use lab_agent::statistics::Distribution;
use std::io::Read;
use std::net::{Shutdown, SocketAddrV4, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

const FIRST_PORT: u16 = 5001;
const MEMORY_PRESSURES: &str = "TcpExtTCPMemoryPressures";

pub struct Flows<'a> {
    pub hosts: &'a Hosts,
    /// Only the first is timed.
    pub bulk: Vec<Arc<Bulk>>,
    clients: Vec<Arc<Mutex<Log>>>,
    first_progress: Arc<Progress>,
    at_warmup: GroupOutcome,
}

/// A route's locked window reaches a connection only through the metrics that
/// an earlier one has saved.
pub fn save_route_metrics(hosts: &Hosts) -> Result<()> {
    let address = SocketAddrV4::new(hosts.receiver_address, FIRST_PORT - 1);
    let listener = hosts.receiver.within(|| Ok(TcpListener::bind(address)?))?;
    let mut client = hosts.sender.within(|| Ok(TcpStream::connect(address)?))?;
    client.shutdown(Shutdown::Write)?;
    listener.accept()?.0.read_to_end(&mut Vec::new())?;
    client.read_to_end(&mut Vec::new())?;
    socket::reset_on_close(&client)
}

impl<'a> Flows<'a> {
    pub fn start(
        job: &Job,
        group: &Group,
        hosts: &'a Hosts,
        clock: Clock,
        seed: u64,
        workers: &Workers,
    ) -> Result<Self> {
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut bulk, mut clients) = (Vec::new(), Vec::new());
        let progress = |timed| Arc::new(Progress::new(clock, job.warmup_s, job.duration_s, timed));
        // Timing a write costs the sender instructions.
        let first_progress = progress(job.probe != Some(Probe::SenderCost));
        let needs_ecn = socket::needs_ecn(&group.algorithm)?;
        for port in (FIRST_PORT..).take(group.count as usize) {
            let address = SocketAddrV4::new(hosts.receiver_address, port);
            let listener = hosts.receiver.within(|| Ok(TcpListener::bind(address)?))?;
            if needs_ecn {
                // Such a receiver accepts ECN whatever the sysctl says, and echoes each mark.
                socket::set_algorithm(&listener, &group.algorithm)?;
            }
            let launch = Launch {
                algorithm: group.algorithm.clone(),
                listener,
                address,
                clock,
                start_s: group.start_s + random.f64() * group.start_spread_s,
                progress: match port {
                    FIRST_PORT => first_progress.clone(),
                    _ => progress(false),
                },
            };
            hosts.sender.within(|| {
                match group.traffic {
                    Traffic::Bulk { write_bytes } => {
                        bulk.push(Bulk::start(launch, write_bytes, workers)?);
                    }
                    Traffic::Transfers(transfers) => {
                        clients.push(transfers::start(launch, transfers, random.u64(..), workers));
                    }
                    Traffic::Replies {
                        request_bytes,
                        replies,
                    } => {
                        let seed = random.u64(..);
                        clients.push(replies::start(
                            launch,
                            request_bytes,
                            replies,
                            seed,
                            workers,
                        )?);
                    }
                }
                Ok(())
            })?;
        }
        Ok(Self {
            hosts,
            bulk,
            clients,
            first_progress,
            at_warmup: GroupOutcome::default(),
        })
    }

    /// What has added up since the start of the run.
    fn totals(&self) -> Result<GroupOutcome> {
        let mut totals = GroupOutcome::default();
        for flow in &self.bulk {
            let info = flow.info()?;
            totals.bytes.push(flow.delivered_bytes()?);
            totals.discarded_segments += flow.discarded_segments()?;
            totals.receiver_limited_s += info.tcpi_rwnd_limited as f64 / 1e6;
            totals.sender_limited_s += info.tcpi_sndbuf_limited as f64 / 1e6;
        }
        for log in &self.clients {
            let log = log.lock().unwrap();
            totals.discarded_segments += log.discarded_segments()?;
            totals
                .bytes
                .push(log.completed.iter().map(|done| done.bytes as u64).sum());
        }
        totals.sender = self.hosts.sender.within(counters::read)?;
        totals.receiver = self.hosts.receiver.within(counters::read)?;
        Ok(totals)
    }

    pub fn end_warmup(&mut self) -> Result<()> {
        self.at_warmup = self.totals()?;
        Ok(())
    }

    pub fn outcome(&self, job: &Job) -> Result<GroupOutcome> {
        let (warmup_s, end_s) = (job.warmup_s, job.warmup_s + job.duration_s);
        let (before, after) = (&self.at_warmup, self.totals()?);
        // The counter starts at 0 in a new namespace, so it also shows pressure that began in the warm-up.
        ensure!(
            [&after.sender, &after.receiver]
                .iter()
                .all(|counters| counters
                    .get(MEMORY_PRESSURES)
                    .is_none_or(|&count| count == 0)),
            "the guest ran into net.ipv4.tcp_mem, so the run would measure that limit: \
             raise the scenario's `memory`, or that sysctl if the scenario sets it"
        );
        ensure!(
            self.bulk.is_empty() || self.bulk.iter().any(|flow| flow.connected()),
            "no connection was made before the run ended"
        );
        let (mut completions_ms, mut unfinished_ms) = (Vec::new(), Vec::new());
        for log in &self.clients {
            let log = log.lock().unwrap();
            let measured = log.completed.iter().filter(|done| done.start_s >= warmup_s);
            completions_ms.extend(measured.map(|done| (done.end_s - done.start_s) * 1e3));
            unfinished_ms.extend(log.running_since_s.map(|start_s| (end_s - start_s) * 1e3));
        }
        let bytes = after.bytes.iter().zip(&before.bytes);
        let mut outcome = GroupOutcome {
            bytes: bytes.map(|(after, before)| after - before).collect(),
            sender: counters::growth(&before.sender, after.sender),
            receiver: counters::growth(&before.receiver, after.receiver),
            discarded_segments: after.discarded_segments - before.discarded_segments,
            receiver_limited_s: after.receiver_limited_s - before.receiver_limited_s,
            sender_limited_s: after.sender_limited_s - before.sender_limited_s,
            completion_ms: Distribution::of(completions_ms),
            unfinished_ms,
            longest_gap_ms: self.first_progress.longest_gap_ms(end_s),
            ..GroupOutcome::default()
        };
        if let Some(timed) = self.bulk.first() {
            timed.report_delays(warmup_s, &mut outcome);
        }
        Ok(outcome)
    }
}
