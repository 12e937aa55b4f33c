// SPDX-License-Identifier: GPL-2.0
//! One run from start to end.

use crate::flows::{self, Flows};
use crate::namespace::{batch, Namespace};
use crate::wiring::{self, Hosts};
use crate::{
    bsd_receiver, ftrace, recorded_link, sender_cost::SenderMeter, tap::Tap, workers::Workers,
};
use crate::{clock::Clock, cost::CostMeter, queues::Queues, settings, swap_queue, trace::Tracer};
use anyhow::{Context, Result};
use lab_agent::job::{Event, Job, Probe, Settings, UserLink};
use lab_agent::outcome::Outcome;
use lab_agent::statistics::Distribution;
use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

const QUEUE_SAMPLES: u32 = 250;
const TRACE_SAMPLES: u32 = 1500;

enum Step<'a> {
    Change(&'a Event),
    EndWarmup,
    SampleQueues,
    SampleTrace,
}

pub fn run(job: &Job) -> Result<Outcome> {
    let guest = Namespace::current()?;
    let workers = Workers::default();
    // Dropped out here, where the guest's own sysctls can be seen.
    let mut restore = settings::Restore::default();
    Namespace::new()?.within(|| {
        let branches = job.stages.iter().flat_map(|stage| &stage.branches);
        let hops = branches.flat_map(|branch| &branch.hops);
        let user_links = Vec::from_iter(
            hops.filter_map(|hop| Some((hop.device.as_str(), hop.user_link.clone()?))),
        );
        let mut taps = HashMap::new();
        for &(device, _) in &user_links {
            taps.insert(device, Arc::new(Tap::open(device)?));
        }
        let hosts = wiring::build(job)?;
        let start = Arc::<OnceLock<Clock>>::default();
        for (device, link) in user_links {
            let (tap, seed, start) = (taps[device].clone(), job.seed, start.clone());
            match link {
                UserLink::Swaps(swaps) => {
                    workers.spawn(move || swap_queue::carry(&tap, swaps, seed))
                }
                UserLink::Recorded {
                    recording,
                    queue_packets,
                } => {
                    workers.spawn(move || {
                        recorded_link::carry(&tap, &recording, queue_packets, &start)
                    });
                }
                UserLink::BsdData { ack_device } => {
                    let acks = taps[ack_device.as_str()].clone();
                    workers.spawn(move || bsd_receiver::carry(&tap, &acks));
                }
                UserLink::BsdAcks => {}
            }
        }
        let queues = Queues::new(job, taps)?;

        let mut shared_sysctls = Settings::new();
        for (group, hosts) in job.groups.iter().zip(&hosts) {
            for host in [&hosts.sender, &hosts.receiver] {
                host.within(|| settings::apply_to_namespace(&group.sysctls, &mut shared_sysctls))?;
            }
            hosts.receiver.within(|| {
                settings::apply_to_namespace(&group.receiver_sysctls, &mut shared_sysctls)
            })?;
            if group.window_packets.is_some() {
                flows::save_route_metrics(hosts)?;
            }
        }
        guest.within(|| restore.apply(job, &shared_sysctls))?;
        measure(job, &hosts, queues, &start, &workers)
    })
}

fn timeline(job: &Job) -> Vec<(f64, Step)> {
    let end_s = job.warmup_s + job.duration_s;
    let mut steps = vec![(job.warmup_s, Step::EndWarmup)];
    steps.extend(
        job.events
            .iter()
            .map(|event| (event.at_s, Step::Change(event))),
    );
    // Irregular, so that samples cannot keep step with a sender's cycle.
    let mut random = fastrand::Rng::with_seed(job.seed);
    for index in 0..QUEUE_SAMPLES {
        let progress = (f64::from(index) + random.f64()) / f64::from(QUEUE_SAMPLES);
        steps.push((job.warmup_s + progress * job.duration_s, Step::SampleQueues));
    }
    if job.probe == Some(Probe::Trace) {
        let times_s = (1..=TRACE_SAMPLES).map(|n| end_s * f64::from(n) / f64::from(TRACE_SAMPLES));
        steps.extend(times_s.map(|time_s| (time_s, Step::SampleTrace)));
    }
    steps.sort_by(|a, b| a.0.total_cmp(&b.0));
    steps
}

fn measure(
    job: &Job,
    hosts: &[Hosts],
    mut queues: Queues,
    start: &OnceLock<Clock>,
    workers: &Workers,
) -> Result<Outcome> {
    let tracing = job.probe == Some(Probe::Trace);
    let mut tracer = tracing.then(|| Tracer::new(&hosts[0].sender)).transpose()?;
    let costing = job.probe == Some(Probe::Cost);
    let mut meter = costing.then(|| CostMeter::new(job)).transpose()?;
    let counting = job.probe == Some(Probe::SenderCost);
    let sender_meter = counting
        .then(|| SenderMeter::prepare(&hosts[0].sender))
        .transpose()?;

    let clock = *start.get_or_init(Clock::start);
    let mut random = fastrand::Rng::with_seed(job.seed);
    let mut groups = Vec::new();
    for (group, hosts) in job.groups.iter().zip(hosts) {
        groups.push(Flows::start(
            job,
            group,
            hosts,
            clock,
            random.u64(..),
            workers,
        )?);
    }
    let first = groups[0].bulk.first().cloned();
    let probed = || {
        first
            .as_deref()
            .context("the first flow must be one without a size")
    };

    let mut queue_samples_ms = vec![Vec::new(); groups.len()];
    let mut warmup_drops = 0;
    for (time_s, step) in timeline(job) {
        clock.sleep_until(time_s);
        workers.check()?;
        queues.refresh()?;
        match step {
            Step::Change(event) => {
                batch("tc", std::slice::from_ref(&event.command))?;
                queues.note(event);
            }
            Step::EndWarmup => {
                warmup_drops = queues.forward_drops();
                groups.iter_mut().try_for_each(Flows::end_warmup)?;
                if let Some(meter) = &mut meter {
                    meter.start(probed()?.info()?)?;
                }
                sender_meter.iter().try_for_each(SenderMeter::start)?;
            }
            Step::SampleQueues => {
                for (samples, group) in queue_samples_ms.iter_mut().zip(&job.groups) {
                    samples.push(queues.delay_ms(group));
                }
                for timed in groups.iter().filter_map(|flows| flows.bulk.first()) {
                    timed.collect_stamps(clock)?;
                }
                if let Some(meter) = &mut meter {
                    meter
                        .cwnd_samples
                        .push(probed()?.info()?.tcpi_snd_cwnd.into());
                }
            }
            Step::SampleTrace => {
                if let Some(tracer) = &mut tracer {
                    tracer.sample(probed()?, &hosts[0].sender, queues.forward_drops(), clock)?;
                }
            }
        }
    }

    clock.sleep_until(job.warmup_s + job.duration_s);
    workers.check()?;
    if let Some(meter) = &mut meter {
        meter.stop(probed()?.info()?)?;
    }
    if counting {
        ftrace::record(false)?;
    }
    queues.refresh()?;
    let mut outcomes = Vec::new();
    for (flows, samples) in groups.iter().zip(queue_samples_ms) {
        let mut outcome = flows.outcome(job)?;
        outcome.queue_ms = Distribution::of(samples);
        outcomes.push(outcome);
    }
    if costing || counting {
        // Reading the trace takes long, and the flow would slow it further.
        batch("ip", &["link set forward down".into()])?;
    }
    Ok(Outcome {
        groups: outcomes,
        forward_drops: queues.forward_drops() - warmup_drops,
        trace: tracer.map(|tracer| tracer.trace),
        cost: meter.map(CostMeter::finish).transpose()?,
        sender_cost: sender_meter.map(SenderMeter::finish).transpose()?,
    })
}
