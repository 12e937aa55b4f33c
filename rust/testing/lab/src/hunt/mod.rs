// SPDX-License-Identifier: GPL-2.0
//! `lab hunt`: search random paths for those on which one algorithm loses to its twin.

mod draw;
mod lead;
mod render;
mod search;

use crate::scenario::{source::Source, Case};
use crate::verdict::Comparison;
use crate::{
    files, pair::Pair, report, results::Run, runner::progress_bar, standings, units::Share,
};
use anyhow::{ensure, Context, Result};
use draw::Draw;
use search::Search;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::{fs, time::Instant};

const LONGEST_MINUTES: f64 = 10_000.0;

#[derive(clap::Args)]
pub struct Hunt {
    #[command(flatten)]
    pair: Pair,
    /// About how long to search
    #[arg(long, default_value_t = 10.0)]
    minutes: f64,
    /// Chooses the paths, and the seeds of their runs
    #[arg(long, default_value_t = 1)]
    seed: u32,
    /// Exit with status 1 if a loss scores under this
    #[arg(long, default_value = "90%", value_name = "SCORE")]
    below: Share,
    /// Where to write the losing scenarios [default: build/hunt in the checkout]
    #[arg(long, value_name = "DIRECTORY")]
    out: Option<PathBuf>,
}

struct Finding {
    file: PathBuf,
    comparison: Comparison,
}

/// Write `draw` as `file`, with any trace beside it.
fn write(draw: &Draw, description: &str, file: &Path) -> Result<()> {
    let trace_file = file.with_extension("trace");
    let trace_name = trace_file.file_name().unwrap_or_default().to_string_lossy();
    let rendered = render::render(draw, description, &trace_name);
    rendered
        .trace
        .iter()
        .try_for_each(|trace| files::write(&trace_file, trace))?;
    files::write(file, &rendered.scenario)
}

/// By way of a file, so that what runs is what a finding would hold.
fn case_of(draw: &Draw, scratch: &Path) -> Result<Case> {
    let file = scratch.join(draw.name() + ".toml");
    write(draw, "", &file)?;
    Ok(Source::read(&file)?.cases("", &Vec::new())?.remove(0))
}

/// A name in `directory` that no earlier finding has.
fn unused_file(directory: &Path, stem: &str) -> PathBuf {
    let mut file = directory.join(format!("{stem}.toml"));
    for number in 2.. {
        if !file.exists() && !file.with_extension("trace").exists() {
            break;
        }
        file = directory.join(format!("{stem}-{number}.toml"));
    }
    file
}

impl Hunt {
    /// Returns whether no loss scores under the limit.
    pub fn run(&self) -> Result<bool> {
        ensure!(
            self.minutes > 0.0 && self.minutes <= LONGEST_MINUTES,
            "--minutes must be more than 0, and at most {LONGEST_MINUTES}"
        );
        let directory = self
            .out
            .clone()
            .unwrap_or(files::checkout().join("build/hunt"));
        fs::create_dir_all(&directory)
            .with_context(|| format!("cannot create {}", directory.display()))?;
        files::check_output(&unused_file(&directory, "loss"), "toml")?;
        let scratch = tempfile::tempdir()?;
        // Builds what is missing, and checks the names, before the clock starts.
        let plain = case_of(&Draw::default(), scratch.path())?;
        let first = self.pair.run(&[(&plain, 0..1)], progress_bar("")?)?;
        let complaint = first[0].runs().find_map(Run::complaint);
        if let Some(complaint) = complaint {
            eprintln!("lab: {complaint}");
            return Ok(false);
        }

        let (start, mut told_minutes) = (Instant::now(), 0.0);
        let minutes = || start.elapsed().as_secs_f64() / 60.0;
        let mut search = Search::new(self.seed.into(), self.below.0);
        let mut findings = BTreeMap::new();
        let mut failures = BTreeSet::new();
        // Far from the seeds of `versus`, which can then check a finding afresh.
        let mut next_seed = (u64::from(self.seed) + 1) << 24;
        while !search.is_over(minutes() / self.minutes) {
            let status = format!(
                "{:.1} of {} minutes: {} paths tried, {} leads, {} found",
                minutes(),
                self.minutes,
                search.paths_tried,
                search.leads.len(),
                findings.len()
            );
            let progress = progress_bar(&format!("; {status}"))?;
            if progress.is_hidden() && minutes() >= told_minutes {
                eprintln!("{status}");
                told_minutes = minutes().floor() + 1.0;
            }
            let found = search.round(minutes() / self.minutes, |trials| {
                let cases: Vec<Case> = trials
                    .iter()
                    .map(|(draw, _)| case_of(draw, scratch.path()))
                    .collect::<Result<_>>()?;
                let requests =
                    Vec::from_iter(cases.iter().zip(trials).map(|(case, (_, seeds))| {
                        next_seed += seeds;
                        (case, next_seed - seeds..next_seed)
                    }));
                let mut comparisons = self.pair.run(&requests, progress)?;
                self.pair
                    .add_twin_in_order(cases.iter().zip(&mut comparisons))?;
                for run in comparisons.iter().flat_map(Comparison::runs) {
                    let news = run
                        .error
                        .clone()
                        .is_some_and(|why| failures.insert((run.algorithm.clone(), why)));
                    if let Some(complaint) = run.complaint().filter(|_| news) {
                        eprintln!("lab: {complaint}");
                    }
                }
                Ok(comparisons)
            })?;
            for (draw, comparison) in found {
                self.keep(&draw, comparison, &directory, &mut findings)?;
            }
        }
        self.show(
            &Vec::from_iter(findings.into_values()),
            search.paths_tried,
            &directory,
        )
    }

    /// Write a loss at once, unless a worse one with the same features is there.
    fn keep(
        &self,
        draw: &Draw,
        comparison: Comparison,
        directory: &Path,
        findings: &mut BTreeMap<String, Finding>,
    ) -> Result<()> {
        let name = draw.name();
        let file = match findings.get(&name) {
            Some(known) if known.comparison.score() <= comparison.score() => return Ok(()),
            Some(known) => known.file.clone(),
            None => unused_file(directory, &name),
        };
        let Pair { ours, twin, .. } = &self.pair;
        let description = format!("{ours} against {twin}: {}", standings::verdict(&comparison));
        write(draw, &description, &file)?;
        eprintln!("found {name}: {}", standings::verdict(&comparison));
        findings.insert(name, Finding { file, comparison });
        Ok(())
    }

    fn show(&self, findings: &[Finding], paths_tried: usize, directory: &Path) -> Result<bool> {
        let names = Vec::from_iter(
            findings
                .iter()
                .map(|each| each.file.file_name().unwrap_or_default().to_string_lossy()),
        );
        let rows = names
            .iter()
            .zip(findings)
            .map(|(name, each)| (&**name, &each.comparison));
        let grave = findings
            .iter()
            .filter(|each| each.comparison.score() < self.below.0)
            .count();
        let Pair { ours, twin, .. } = &self.pair;
        report::print(&match findings.len() {
            0 => format!("{ours} against {twin}: no loss held up, of {paths_tried} paths tried.\n"),
            losses => format!(
                "{}\n{ours} against {twin}: {losses} found, {grave} under {}, of {paths_tried} paths tried.\nThe scenarios are in {}\n",
                standings::table(rows.collect()).plain(),
                standings::percent(self.below.0),
                directory.display()
            ),
        })?;
        Ok(grave == 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_draw_and_its_neighbours_make_valid_scenarios() {
        let (scratch, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
        for _ in 0..100 {
            let mut draw = Draw::fresh(&mut random);
            for _ in 0..4 {
                if let Err(error) = case_of(&draw, scratch.path()) {
                    panic!("{error:#}: {draw:?}");
                }
                draw = (0..5).fold(draw, |draw, _| draw.mutated(&mut random));
            }
        }
    }

    #[test]
    fn receivers_other_than_linux_are_drawn() {
        use crate::scenario::Receiver::{Bsd, NoDsack};
        let (scratch, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
        let cases = (0..200).map(|_| case_of(&Draw::fresh(&mut random), scratch.path()).unwrap());
        let receivers = Vec::from_iter(cases.map(|case| case.scenario.receiver));
        assert!(receivers.contains(&Bsd) && receivers.contains(&NoDsack));
    }

    #[test]
    fn a_finding_never_replaces_a_file() {
        let directory = tempfile::tempdir().unwrap();
        for name in ["loss.toml", "loss-2.trace"] {
            fs::write(directory.path().join(name), "mine").unwrap();
        }
        assert!(unused_file(directory.path(), "loss").ends_with("loss-3.toml"));
    }
}
