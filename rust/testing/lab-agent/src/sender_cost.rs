// SPDX-License-Identifier: GPL-2.0
//! Every instruction that the sending host runs. Sender, router and receiver
//! share one CPU and interrupt each other, so the functions at which the work
//! changes hands are traced, and each stretch between two events is charged to
//! the innermost function that is running.

use crate::ftrace;
use crate::namespace::{ethtool, Namespace};
use crate::ring_buffer::{self, Event};
use anyhow::{ensure, Context, Result};
use lab_agent::outcome::SenderCost;
use lab_agent::statistics::Distribution;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;

#[derive(Clone, Copy, PartialEq)]
enum Owner {
    /// Marks its task as the sending application, all of which counts.
    Write,
    Sender,
    SenderTimer,
    /// The sender's, with the interrupt that led to it.
    SoftTimers,
    Interrupt,
    Others,
    /// Only tells at once which task runs.
    Switch,
    Calibration,
}

const FUNCTIONS: &[(&str, Owner)] = &[
    ("tcp_sendmsg", Owner::Write),
    // Only the sender's device polls: see `prepare`.
    ("veth_poll", Owner::Sender),
    ("tcp_wfree", Owner::Sender),
    ("tcp_tasklet_func", Owner::Sender),
    ("tcp_write_timer", Owner::SenderTimer),
    // Pacing and `tcp_pr_timer`, with the cost of running them.
    ("hrtimer_run_softirq", Owner::SoftTimers),
    ("__sysvec_apic_timer_interrupt", Owner::Interrupt),
    ("handle_softirqs", Owner::Others),
    ("qdisc_watchdog", Owner::Others),
    ("tick_nohz_handler", Owner::Others),
    ("tcp_compressed_ack_kick", Owner::Others),
    ("finish_task_switch", Owner::Switch),
    // One calls the other, and neither does much more.
    ("__do_sys_getpid", Owner::Calibration),
    ("__task_pid_nr_ns", Owner::Calibration),
];
const CALIBRATIONS: usize = 50;

/// The owner of each traced function, by the address at which it begins.
pub struct SenderMeter(BTreeMap<u64, Owner>);

impl SenderMeter {
    /// The current namespace is the router.
    pub fn prepare(sender: &Namespace) -> Result<Self> {
        // A veth polls, as a NIC does, if it has GRO and its peer has no TSO.
        ethtool("sender0", "tso", "off")?;
        sender.within(|| ethtool("eth0", "gro", "on"))?;

        let symbols = fs::read_to_string("/proc/kallsyms")?;
        let (mut owners, mut names) = (BTreeMap::new(), Vec::new());
        for line in symbols.lines() {
            let (address, name) = (&line[..16], &line[19..]);
            // The compiler may have added a suffix, such as `.isra.0`.
            let stem = name.split_once(".isra").map_or(name, |(stem, _)| stem);
            if let Some((_, owner)) = FUNCTIONS.iter().find(|(known, _)| *known == stem) {
                owners.insert(u64::from_str_radix(address, 16)?, *owner);
                names.push(name);
            }
        }
        ensure!(
            names.len() == FUNCTIONS.len(),
            "this kernel lacks functions that the count relies on: use --kernel lts"
        );
        ftrace::prepare(&names)?;
        Ok(Self(owners))
    }

    pub fn start(&self) -> Result<()> {
        ftrace::record(true)?;
        for _ in 0..CALIBRATIONS {
            std::hint::black_box(std::process::id());
        }
        Ok(())
    }

    pub fn finish(self) -> Result<SenderCost> {
        let owned = |event: Event| Some((event, *self.0.range(..=event.function).next_back()?.1));
        let events = ring_buffer::events(&ftrace::take_pages()?);
        charge(&Vec::from_iter(events.into_iter().filter_map(owned)))
    }
}

/// The tracer's own part of a stretch, by whether its two ends are entries.
fn overheads_ns(events: &[(Event, Owner)]) -> Result<[[f64; 2]; 2]> {
    let median_ns = |from_entry, to_entry| {
        let stretches = events.windows(2).filter(|pair| {
            pair.iter().all(|(_, owner)| *owner == Owner::Calibration)
                && (pair[0].0.is_entry, pair[1].0.is_entry) == (from_entry, to_entry)
        });
        Distribution::of(stretches.map(|pair| (pair[1].0.time_ns - pair[0].0.time_ns) as f64))
            .map(|found| found.median)
            .context("the tracer could not be calibrated")
    };
    let (down, turn, up) = (
        median_ns(true, true)?,
        median_ns(true, false)?,
        median_ns(false, false)?,
    );
    // From a return to an entry has the two halves that `turn` lacks.
    Ok([[up, down + up - turn], [turn, down]])
}

fn charge(events: &[(Event, Owner)]) -> Result<SenderCost> {
    let overheads_ns = overheads_ns(events)?;
    let writes = events.iter().filter(|(_, owner)| *owner == Owner::Write);
    let writers = BTreeSet::from_iter(writes.map(|(event, _)| event.task));
    ensure!(
        !writers.is_empty(),
        "the sender wrote nothing while it was traced"
    );
    let mut stacks = BTreeMap::<u64, Vec<Owner>>::new();
    let (mut sender_ns, mut timer_ns, mut interrupt_ns) = (0.0, 0.0, 0.0);
    for ((event, owner), (next, _)) in events.iter().zip(&events[1..]) {
        let stack = stacks.entry(event.task).or_default();
        match (owner, event.is_entry) {
            (Owner::Write | Owner::Switch, _) => {}
            (_, true) => stack.push(*owner),
            (_, false) => drop(stack.pop()),
        }
        match (owner, event.is_entry) {
            (Owner::Interrupt, true) => interrupt_ns = 0.0,
            (Owner::SoftTimers, true) => timer_ns += std::mem::take(&mut interrupt_ns),
            _ => {}
        }
        let overhead_ns = overheads_ns[usize::from(event.is_entry)][usize::from(next.is_entry)];
        let ns = next.time_ns.saturating_sub(event.time_ns) as f64 - overhead_ns;
        match stack.last() {
            None if writers.contains(&event.task) => sender_ns += ns,
            Some(Owner::Sender) => sender_ns += ns,
            Some(Owner::SenderTimer | Owner::SoftTimers) => timer_ns += ns,
            Some(Owner::Interrupt) => interrupt_ns += ns,
            _ => {}
        }
    }
    Ok(SenderCost {
        instructions: sender_ns + timer_ns,
        timer_instructions: timer_ns,
    })
}

#[cfg(test)]
mod tests {
    use super::{Owner::*, *};

    #[test]
    fn only_the_senders_stretches_count_and_the_tracer_does_not() {
        const TRACER_NS: u64 = 300;
        let (writer, idle) = (7, 0);
        // Each event, and the instructions that follow it.
        let script = [
            (1, Calibration, true, 0),
            (1, Calibration, true, 0),
            (1, Calibration, false, 0),
            (1, Calibration, false, 9_000_000),
            (writer, Write, true, 1),
            (writer, Others, true, 9_000_000),
            (writer, Sender, true, 10),
            (writer, Sender, false, 9_000_000),
            (writer, Others, false, 100),
            (idle, Switch, true, 9_000_000),
            // The router's interrupt, and then the sender's.
            (idle, Interrupt, true, 9_000_000),
            (idle, Interrupt, false, 9_000_000),
            (idle, Interrupt, true, 1000),
            (idle, Interrupt, false, 9_000_000),
            (idle, SoftTimers, true, 10_000),
            (idle, SoftTimers, false, 0),
        ];
        let mut now_ns = 0;
        let events = script.map(|(task, owner, is_entry, ns)| {
            let event = Event {
                time_ns: now_ns,
                task,
                function: 0,
                is_entry,
            };
            now_ns += ns + TRACER_NS;
            (event, owner)
        });
        let cost = charge(&events).unwrap();
        assert_eq!(
            (cost.instructions, cost.timer_instructions),
            (11_111.0, 11_000.0)
        );
    }
}
