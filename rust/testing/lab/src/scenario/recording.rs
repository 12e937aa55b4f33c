// SPDX-License-Identifier: GPL-2.0
//! Recorded links in Mahimahi's format: a line for each chance to deliver
//! 1,500 bytes, holding its time in milliseconds.

use crate::files;
use anyhow::{bail, ensure, Context, Result};
use lab_agent::job::Recording;
use std::{fs, path::Path};

const LARGEST_FILE_BYTES: u64 = 32_000_000;
const LONGEST_MS: u32 = 86_400_000;
const QUOTED_CHARACTERS: usize = 24;

/// The part that a run of `end_s` can reach.
pub fn read(path: &Path, end_s: f64) -> Result<Recording> {
    let name = path.display();
    let file = fs::metadata(path).with_context(|| format!("cannot read {name}"))?;
    ensure!(file.is_file(), "{name} is not a regular file");
    ensure!(
        file.len() <= LARGEST_FILE_BYTES,
        "{name} has {} bytes, and the limit for a trace is {LARGEST_FILE_BYTES}",
        file.len()
    );
    let mut recording = parse(&files::read_text(path)?).context(name.to_string())?;
    let within = |&(ms, _): &(u32, u32)| f64::from(ms) <= end_s * 1e3;
    let reached = recording.chances.partition_point(within);
    // One more, for the link to wait for.
    recording.chances.truncate(reached + 1);
    Ok(recording)
}

fn parse(text: &str) -> Result<Recording> {
    let mut chances: Vec<(u32, u32)> = Vec::new();
    let lines = (1..).zip(text.lines().map(str::trim));
    for (number, line) in lines.filter(|(_, line)| !line.is_empty()) {
        let Some(ms) = line.parse().ok().filter(|&ms| ms <= LONGEST_MS) else {
            let start = String::from_iter(line.chars().take(QUOTED_CHARACTERS));
            bail!("line {number}: {start:?} is not a whole number of milliseconds from 0 to {LONGEST_MS}");
        };
        match chances.last_mut() {
            Some((last_ms, count)) if *last_ms == ms => *count += 1,
            Some((last_ms, _)) if *last_ms > ms => {
                bail!("line {number}: {ms} comes after {last_ms}, and times must not decrease")
            }
            _ => chances.push((ms, 1)),
        }
    }
    let &(period_ms, _) = chances
        .last()
        .context("it is empty: a trace needs at least one line")?;
    ensure!(
        period_ms > 0,
        "the last line must be more than 0: it is the time after which the trace repeats"
    );
    Ok(Recording { period_ms, chances })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_times_add_up_and_the_last_is_the_period() {
        let recording = parse("0\n 3 \n3\n\n10").unwrap();
        assert_eq!(
            Vec::from_iter(recording.replay().take(5)),
            [(0.0, 1), (0.003, 2), (0.01, 1), (0.01, 1), (0.013, 2)]
        );
    }

    #[test]
    fn a_bad_line_is_named() {
        for (text, named) in [
            ("\n \n", "empty"),
            ("1\n\n5\n4", "line 4: 4 comes after 5"),
            ("1\n2.5", "line 2: \"2.5\""),
            ("-1", "line 1"),
            ("1700000000000", "0 to 86400000"),
            ("0\n0", "more than 0"),
        ] {
            let message = parse(text).unwrap_err().to_string();
            assert!(message.contains(named), "{message}");
        }
    }

    #[test]
    fn a_missing_or_oversized_file_is_named_and_a_long_one_cut() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let refusal = |path: &Path| format!("{:#}", read(path, 1.0).unwrap_err());
        fs::write(&file, "500\n1000\n1500\n2000\n").unwrap();
        let recording = read(file.path(), 1.0).unwrap();
        assert_eq!((recording.chances.len(), recording.period_ms), (3, 2000));
        file.as_file().set_len(LARGEST_FILE_BYTES + 1).unwrap();
        assert!(refusal(file.path()).contains("the limit for a trace is 32000000"));
        assert!(refusal(&file.path().with_extension("gone")).contains(".gone: No such file"));
    }
}
