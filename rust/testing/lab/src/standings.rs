// SPDX-License-Identifier: GPL-2.0
//! The table of comparisons, worst first.

use crate::table::{number, Table};
use crate::verdict::{Comparison, Contrast, Criterion, Verdict};

pub fn table(mut rows: Vec<(&str, &Comparison)>) -> Table {
    rows.sort_by(|(_, a), (_, b)| {
        a.verdict()
            .cmp(&b.verdict())
            .then(a.score().total_cmp(&b.score()))
    });
    let headings = Criterion::ALL
        .map(Criterion::heading)
        .into_iter()
        .chain(["score", "seeds"]);
    let mut table = Table::new(&["scenario", "verdict"], headings.map(String::from));
    for (name, comparison) in rows {
        let cells = Criterion::ALL.map(|each| comparison.contrast(each).map_or("-".into(), cell));
        let score = match comparison.verdict() {
            Verdict::Failed => "-".into(),
            _ => percent(comparison.score()),
        };
        let seeds = comparison.ours.len().to_string();
        table.push(
            &[name, &verdict(comparison)],
            cells.into_iter().chain([score, seeds]),
        );
    }
    table
}

pub fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share)
}

fn cell(contrast: Contrast) -> String {
    let mark = if contrast.verdict() == Verdict::Worse {
        "!"
    } else {
        ""
    };
    let yardstick = if contrast.is_in_order { "*" } else { "" };
    match contrast.criterion {
        Criterion::Retransmissions => {
            format!(
                "{mark}{:+.1}{yardstick}",
                contrast.ours.mean - contrast.twin.mean
            )
        }
        _ => format!("{mark}{}{yardstick}", percent(contrast.ratio())),
    }
}

/// The verdict in words, with the two figures behind a loss.
pub fn verdict(comparison: &Comparison) -> String {
    match (comparison.verdict(), comparison.worst()) {
        (Verdict::Ok, _) => "ok".into(),
        (Verdict::WithinSpread, _) => "within spread".into(),
        (Verdict::Worse, Some(worst)) => format!(
            "{} {} vs {}{}{}",
            worst.criterion.heading(),
            number(worst.ours.mean),
            number(worst.twin.mean),
            worst.criterion.unit(),
            if worst.is_in_order { " in order" } else { "" }
        ),
        _ => "failed".into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::verdict::tests::runs;

    #[test]
    fn a_figure_that_is_set_against_the_twin_in_order_says_so() {
        let [ours, twin, twin_in_order] =
            [90.0, 10.0, 20.0].map(|ms| runs(Criterion::Delivery, &[ms; 2]));
        let comparison = Comparison {
            ours,
            twin,
            twin_in_order,
            lateness_ms: 10.0,
        };
        assert_eq!(
            verdict(&comparison),
            "delivery p99 90.0 vs 30.0 ms in order"
        );
        assert_eq!(cell(comparison.worst().unwrap()), "!300%*");
    }

    #[test]
    fn losses_come_first_and_show_both_figures() {
        let against_10 = |ours: &[f64]| Comparison {
            ours: runs(Criterion::Goodput, ours),
            twin: runs(Criterion::Goodput, &[10.0; 2]),
            ..Comparison::default()
        };
        let all = [[10.0, 10.0], [1.0, 9.0], [9.0, 9.0], [6.0, 6.0]].map(|ours| against_10(&ours));
        let text = table(["a", "b", "c", "d"].into_iter().zip(&all).collect()).markdown();
        assert_eq!(
            Vec::from_iter(text.lines().skip(2)),
            [
                "| d | goodput 6.00 vs 10.0 Mbit/s | !60% | - | - | - | 60% | 2 |",
                "| c | goodput 9.00 vs 10.0 Mbit/s | !90% | - | - | - | 90% | 2 |",
                "| b | within spread | 50% | - | - | - | 50% | 2 |",
                "| a | ok | 100% | - | - | - | 100% | 2 |",
            ]
        );
    }
}
