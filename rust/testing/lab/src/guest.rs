// SPDX-License-Identifier: GPL-2.0
//! Runs jobs in guests, several to a boot and several guests at a time.

use crate::{build, files, reuse::Store};
use anyhow::{bail, Context, Result};
use indicatif::ProgressBar;
use lab_agent::job::Job;
use lab_agent::outcome::{Outcome, Reply};
use nix::sched::{sched_getaffinity, sched_setaffinity, CpuSet};
use nix::unistd::Pid;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};
use std::{collections::VecDeque, fs, thread};

/// An outcome, or why there is none.
pub type Attempt = Result<Outcome, String>;

/// A run prints nothing until it ends, and QEMU is slow.
const HUNG_AFTER_S: &str = "1800";

/// A module that crashes the guest every time should not cost a boot for every run.
const MOST_DEATHS: usize = 4;

pub struct Guests {
    pub kernel: String,
    pub at_once: usize,
    pub reuse: bool,
}

struct Session<'a> {
    kernel: &'a str,
    jobs: &'a [Job],
    store: Option<Store>,
    attempts: Vec<OnceLock<Attempt>>,
    batches: Mutex<VecDeque<Vec<usize>>>,
    deaths: AtomicUsize,
    progress: ProgressBar,
}

impl Guests {
    pub fn run(&self, jobs: &[Job], progress: ProgressBar) -> Result<Vec<Attempt>> {
        // Here, so that a first build shows its progress and a failed one stops all.
        let modules = build::modules(&self.kernel)?;
        let store = self
            .reuse
            .then(|| Store::open(&self.kernel, &modules))
            .transpose()?;
        let attempts = Vec::from_iter(jobs.iter().map(|job| {
            let kept = store.as_ref().and_then(|store| store.get(job));
            kept.map_or_else(OnceLock::new, |outcome| Ok(outcome).into())
        }));
        let missing = Vec::from_iter((0..jobs.len()).filter(|&job| attempts[job].get().is_none()));
        progress.set_length(missing.len() as u64);
        let session = Session {
            kernel: &self.kernel,
            jobs,
            store,
            attempts,
            batches: Mutex::new(batches_by_memory(jobs, missing, self.at_once)),
            deaths: AtomicUsize::new(0),
            progress,
        };
        session.progress.tick();
        let finished = thread::scope(|scope| {
            let session = &session;
            let workers = Vec::from_iter((0..self.at_once).map(|worker| {
                scope.spawn(move || {
                    take_a_core(worker, self.at_once);
                    session.work()
                })
            }));
            workers
                .into_iter()
                .try_for_each(|worker| worker.join().expect("a worker panicked"))
        });
        session.progress.finish_and_clear();
        finished?;
        let skipped = || Err(format!("not run, after {MOST_DEATHS} guests had died"));
        let attempts = session.attempts.into_iter().map(OnceLock::into_inner);
        Ok(attempts
            .map(|attempt| attempt.unwrap_or_else(skipped))
            .collect())
    }
}

/// User-Mode Linux is two processes that take turns, and is faster if they share a
/// core. Unless there is a guest for each core, the host chooses better.
fn take_a_core(worker: usize, workers: usize) {
    let this_thread = Pid::from_raw(0);
    let allowed = sched_getaffinity(this_thread).unwrap_or_default();
    let cores =
        Vec::from_iter((0..CpuSet::count()).filter(|&core| allowed.is_set(core) == Ok(true)));
    let mut own = CpuSet::new();
    if cores.len() == workers && own.set(cores[worker]).is_ok() {
        // A refusal costs only speed.
        sched_setaffinity(this_thread, &own).ok();
    }
}

/// The kernel sizes some defaults by its memory, so jobs share a guest only if they agree on it.
fn batches_by_memory(jobs: &[Job], mut chosen: Vec<usize>, guests: usize) -> VecDeque<Vec<usize>> {
    chosen.sort_by_key(|&job| jobs[job].memory_mib);
    let alike = chosen.chunk_by(|&a, &b| jobs[a].memory_mib == jobs[b].memory_mib);
    alike.flat_map(|alike| batches(alike, guests)).collect()
}

/// Batches shrink towards the end, so that few boots keep all guests busy.
fn batches(mut jobs: &[usize], guests: usize) -> VecDeque<Vec<usize>> {
    // A boot costs as much as a run or two.
    let worth_a_boot = (jobs.len() / (3 * guests)).clamp(3, 8);
    let smallest = worth_a_boot.min(jobs.len().div_ceil(guests));
    let mut batches = VecDeque::new();
    while !jobs.is_empty() {
        let size = (jobs.len() / (2 * guests - 1)).clamp(smallest.min(jobs.len()), jobs.len());
        batches.push_back(jobs[..size].to_vec());
        jobs = &jobs[size..];
    }
    batches
}

impl Session<'_> {
    fn work(&self) -> Result<()> {
        while self.deaths.load(Relaxed) < MOST_DEATHS {
            let Some(batch) = self.batches.lock().unwrap().pop_front() else {
                return Ok(());
            };
            self.boot(&batch)
                .inspect_err(|_| self.batches.lock().unwrap().clear())?;
        }
        Ok(())
    }

    fn record(&self, job: usize, attempt: Attempt) -> Result<()> {
        if let (Some(store), Ok(outcome)) = (&self.store, &attempt) {
            store.put(&self.jobs[job], outcome)?;
        }
        self.attempts[job].get_or_init(|| attempt);
        self.progress.inc(1);
        Ok(())
    }

    fn boot(&self, batch: &[usize]) -> Result<()> {
        let directory = tempfile::tempdir()?;
        let [jobs, script, errors] =
            ["jobs", "lab.sh", "errors"].map(|name| directory.path().join(name));
        let lines = batch
            .iter()
            .map(|&job| Ok(serde_json::to_string(&self.jobs[job])? + "\n"));
        fs::write(&jobs, lines.collect::<Result<String>>()?)?;
        fs::write(&script, "exec lab-agent /usr/local/bin/jobs\n")?;
        let mut guest = Command::new(files::checkout().join("scripts/vm"))
            .args([
                "--kernel",
                self.kernel,
                "--virtual-time",
                "--timeout",
                HUNG_AFTER_S,
                "--memory",
                &self.jobs[batch[0]].memory_mib.to_string(),
            ])
            .args([
                "--copy".into(),
                build::agent()?,
                "--copy".into(),
                jobs,
                script,
            ])
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(fs::File::create(&errors)?)
            .spawn()
            .context("cannot start scripts/vm")?;

        let mut waiting = batch.iter().copied();
        let mut refusal = None;
        for line in BufReader::new(guest.stdout.take().context("no pipe")?).lines() {
            let attempt = match serde_json::from_str(&line?) {
                Ok(Reply::Done(outcome)) => Ok(outcome),
                Ok(Reply::Failed(why)) => Err(why),
                Ok(Reply::Refused(why)) => {
                    refusal = Some(why);
                    continue;
                }
                Err(error) => Err(format!("the guest's reply is garbled: {error}")),
            };
            self.record(waiting.next().context("more replies than runs")?, attempt)?;
        }
        let status = guest.wait()?;
        if let Some(why) = refusal {
            bail!(why);
        }
        // A guest that dies takes only the run in progress with it.
        if let Some(job) = waiting.next() {
            let errors = String::from_utf8_lossy(&fs::read(errors)?).into_owned();
            self.record(
                job,
                Err(format!(
                    "the guest ended with {status}\n{}",
                    errors.trim_end()
                )),
            )?;
            self.deaths.fetch_add(1, Relaxed);
            let rest = Vec::from_iter(waiting);
            self.batches
                .lock()
                .unwrap()
                .extend((!rest.is_empty()).then_some(rest));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn jobs_that_differ_in_memory_never_share_a_guest() {
        let job = |memory| {
            let scenario = toml::from_str(&format!("memory = '{memory}'")).unwrap();
            crate::plan::job(&scenario, "reno", 1)
        };
        let jobs = ["2GB", "1GB", "2GB"].map(job);
        assert_eq!(
            super::batches_by_memory(&jobs, vec![0, 1, 2], 1),
            [vec![1], vec![0, 2]]
        );
    }

    #[test]
    fn every_job_is_in_exactly_one_batch() {
        for (jobs, guests) in [(0, 2), (1, 2), (7, 1), (100, 2), (5, 16)] {
            let jobs = Vec::from_iter(0..jobs);
            assert_eq!(Vec::from(super::batches(&jobs, guests)).concat(), jobs);
        }
    }
}
