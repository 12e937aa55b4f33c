// SPDX-License-Identifier: GPL-2.0
//! Files of the first release must open whole in every later one. That release
//! ran `every-key.toml` with the tc commands in `every-key.tc`, and saved
//! `results.json`, in which the long lists were then cut short.

use crate::scenario::{catalog, Case};
use crate::{files, plan, results::Results};
use lab_agent::job::Traffic;
use serde_json::Value;
use std::path::PathBuf;

fn sample(name: &str) -> PathBuf {
    files::checkout()
        .join("rust/testing/lab/tests/version-1")
        .join(name)
}

fn every_key() -> Case {
    let path = sample("every-key.toml");
    catalog::cases(path.to_str().unwrap(), &Vec::new())
        .unwrap()
        .remove(0)
}

#[test]
fn its_scenario_builds_the_same_path_and_traffic() {
    let job = plan::job(&every_key().scenario, "pr", 1);
    let branches = job.stages.iter().flat_map(|stage| &stage.branches);
    let qdiscs = branches
        .flat_map(|branch| &branch.hops)
        .flat_map(|hop| hop.qdiscs.clone());
    let events = job
        .events
        .iter()
        .map(|event| format!("{}s: {}", event.at_s, event.command));
    let commands = String::from_iter(qdiscs.chain(events).map(|line| line + "\n"));
    assert_eq!(commands, files::read_text(&sample("every-key.tc")).unwrap());

    let [long, short] = &job.groups[..] else {
        panic!("there are two tables of flows");
    };
    assert_eq!(
        (long.count, long.window_packets, &*short.algorithm),
        (2, Some(20), "reno")
    );
    assert!(matches!(long.traffic, Traffic::Bulk { write_bytes: 2920 }));
    assert!(
        matches!(short.traffic, Traffic::Transfers(each) if each.mean_bytes == 1e4 && each.period_s == 0.0)
    );
    assert_eq!(job.modules["tcp_pr"]["beta"], "2");
}

#[test]
fn its_results_lose_nothing_on_the_way_through() {
    let results = Results::read(&sample("results.json")).unwrap();
    let copy = tempfile::NamedTempFile::new().unwrap();
    results.write(copy.path()).unwrap();
    let json = |path: &std::path::Path| -> Value {
        serde_json::from_str(&files::read_text(path).unwrap()).unwrap()
    };
    assert_eq!(json(copy.path()), json(&sample("results.json")));

    let today = Results::of(&[every_key()], Vec::new()).unwrap();
    assert_eq!(today.scenarios, results.scenarios);
    assert!(results.runs[0]
        .metrics
        .keys()
        .all(|name| crate::metrics::find(name).is_ok()));
}
