// SPDX-License-Identifier: GPL-2.0
//! Whether one algorithm is worse than its twin in one case.

use crate::results::Run;
use statrs::distribution::{ContinuousCDF, StudentsT};
use std::cmp::Ordering;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Criterion {
    Goodput,
    Completion,
    Delivery,
    Retransmissions,
}

use Criterion::*;

/// The least share of the twin's goodput that passes. Every score is on this scale.
pub const MARGIN: f64 = 0.97;
const COMPLETION_MARGIN: f64 = 1.05;
const DELIVERY_MARGIN: f64 = 1.25;
const RETRANSMISSION_MARGIN_POINTS: f64 = 1.0;
/// One-sided. It is this strict because one command judges hundreds of figures.
const SIGNIFICANCE: f64 = 1e-4;

impl Criterion {
    pub const ALL: [Self; 4] = [Goodput, Completion, Delivery, Retransmissions];

    pub fn metric(self) -> &'static str {
        match self {
            Goodput => "goodput_mbps",
            Completion => "completion_all_ms",
            Delivery => "delivery_p99_ms",
            Retransmissions => "retransmitted_pct",
        }
    }

    /// The scale on which seeds scatter evenly, and on which more is worse.
    /// Times have long tails.
    fn badness(self, value: f64) -> f64 {
        match self {
            Goodput => -value,
            Completion | Delivery => value.max(f64::MIN_POSITIVE).ln(),
            Retransmissions => value,
        }
    }

    pub fn heading(self) -> &'static str {
        match self {
            Goodput => "goodput",
            Completion => "completion",
            Delivery => "delivery p99",
            Retransmissions => "resent",
        }
    }

    pub fn unit(self) -> &'static str {
        match self {
            Goodput => " Mbit/s",
            Completion | Delivery => " ms",
            Retransmissions => "%",
        }
    }
}

/// In order of gravity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Failed,
    /// Beyond both the margin and the seeds' spread.
    Worse,
    /// Beyond the margin, but chance could explain it.
    WithinSpread,
    Ok,
}

/// One figure over the seeds.
#[derive(Clone, Copy)]
pub struct Sample {
    pub mean: f64,
    /// The mean badness, and the square of its standard error.
    badness: f64,
    squared_error: f64,
    count: usize,
}

impl Sample {
    /// `allowance` is added to each run's value.
    fn of(runs: &[Run], criterion: Criterion, allowance: f64) -> Option<Self> {
        let values = Vec::from_iter(
            runs.iter()
                .filter_map(|run| Some(run.metrics.get(criterion.metric())? + allowance)),
        );
        let count = values.len() as f64;
        let scaled = values.iter().map(|&value| criterion.badness(value));
        let badness = scaled.clone().sum::<f64>() / count;
        let squares: f64 = scaled.map(|value| (value - badness).powi(2)).sum();
        (!values.is_empty()).then_some(Self {
            mean: values.iter().sum::<f64>() / count,
            badness,
            squared_error: squares / (count - 1.0) / count,
            count: values.len(),
        })
    }
}

pub struct Contrast {
    pub criterion: Criterion,
    pub ours: Sample,
    pub twin: Sample,
    /// Whether `twin` is from the path with the reordering taken out.
    pub is_in_order: bool,
    /// A faster flow has more in flight, so its delivery time is not held against it.
    is_excused: bool,
}

impl Contrast {
    pub fn ratio(&self) -> f64 {
        match self.ours.mean == self.twin.mean {
            true => 1.0,
            false => self.ours.mean / self.twin.mean,
        }
    }

    /// The share of the twin's goodput that is as many margins away as this is.
    fn score(&self) -> f64 {
        let margins = match self.criterion {
            _ if self.is_excused => 0.0,
            Goodput => return self.ratio(),
            Completion => self.ratio().log(COMPLETION_MARGIN),
            Delivery => self.ratio().log(DELIVERY_MARGIN),
            Retransmissions => (self.ours.mean - self.twin.mean) / RETRANSMISSION_MARGIN_POINTS,
        };
        MARGIN.powf(margins)
    }

    /// How far apart chance can put the two sides, by Student's t.
    fn spread(&self) -> f64 {
        if self.ours.count.min(self.twin.count) < 2 {
            return f64::INFINITY;
        }
        let freedom = (self.ours.count + self.twin.count - 2) as f64;
        let t = StudentsT::new(0.0, 1.0, freedom).expect("the freedom is positive");
        t.inverse_cdf(1.0 - SIGNIFICANCE)
            * (self.ours.squared_error + self.twin.squared_error).sqrt()
    }

    /// The graver verdict comes first, and then the lower score.
    fn by_gravity(&self, other: &Self) -> Ordering {
        let by_score = self.score().total_cmp(&other.score());
        self.verdict().cmp(&other.verdict()).then(by_score)
    }

    pub fn verdict(&self) -> Verdict {
        if self.score() >= MARGIN {
            Verdict::Ok
        } else if self.ours.badness - self.twin.badness > self.spread() {
            Verdict::Worse
        } else {
            Verdict::WithinSpread
        }
    }
}

/// The runs of both algorithms in one case.
#[derive(Default)]
pub struct Comparison {
    pub ours: Vec<Run>,
    pub twin: Vec<Run>,
    /// The twin's, with the reordering taken out. Made only where they can matter.
    pub twin_in_order: Vec<Run>,
    /// What taking the reordering out took from the path's delay.
    pub lateness_ms: f64,
}

fn failures(runs: &[Run]) -> usize {
    runs.iter().filter(|run| run.error.is_some()).count()
}

impl Comparison {
    pub fn extend(&mut self, more: Self) {
        self.ours.extend(more.ours);
        self.twin.extend(more.twin);
        self.twin_in_order.extend(more.twin_in_order);
        self.lateness_ms = self.lateness_ms.max(more.lateness_ms);
    }

    pub fn runs(&self) -> impl Iterator<Item = &Run> {
        self.ours
            .iter()
            .chain(&self.twin)
            .chain(&self.twin_in_order)
    }

    fn twin_failures(&self) -> usize {
        failures(&self.twin) + failures(&self.twin_in_order)
    }

    /// Whether a figure that the twin's runs in order could excuse is beyond its margin.
    pub fn needs_twin_in_order(&self) -> bool {
        let mut contrasts = [Delivery, Retransmissions]
            .into_iter()
            .filter_map(|each| self.on_same_path(each));
        contrasts.any(|contrast| contrast.verdict() != Verdict::Ok)
    }

    /// A twin that reordering has crippled keeps the queue empty and drops nothing.
    /// So delay and retransmissions are also set against its runs in order, and the
    /// milder contrast counts.
    pub fn contrast(&self, criterion: Criterion) -> Option<Contrast> {
        let same_path = self.on_same_path(criterion)?;
        let allowance = match criterion {
            _ if same_path.verdict() == Verdict::Ok => return Some(same_path),
            Goodput | Completion => return Some(same_path),
            Delivery => self.lateness_ms,
            Retransmissions => 0.0,
        };
        let in_order = Sample::of(&self.twin_in_order, criterion, allowance).map(|twin| Contrast {
            twin,
            is_in_order: true,
            ..same_path
        });
        in_order
            .into_iter()
            .chain([same_path])
            .max_by(Contrast::by_gravity)
    }

    fn on_same_path(&self, criterion: Criterion) -> Option<Contrast> {
        // The goodput of transfers says how often they were asked for.
        if criterion == Goodput && self.contrast(Completion).is_some() {
            return None;
        }
        let is_faster = |goodput: Contrast| goodput.ratio() * MARGIN > 1.0;
        Some(Contrast {
            criterion,
            ours: Sample::of(&self.ours, criterion, 0.0)?,
            twin: Sample::of(&self.twin, criterion, 0.0)?,
            is_in_order: false,
            is_excused: criterion == Delivery && self.contrast(Goodput).is_some_and(is_faster),
        })
    }

    /// The contrast with the gravest verdict, and of those the lowest score.
    pub fn worst(&self) -> Option<Contrast> {
        let contrasts = Criterion::ALL
            .into_iter()
            .filter_map(|each| self.contrast(each));
        contrasts.min_by(Contrast::by_gravity)
    }

    pub fn verdict(&self) -> Verdict {
        match self.worst() {
            Some(worst) if failures(&self.ours) + self.twin_failures() == 0 => worst.verdict(),
            _ => Verdict::Failed,
        }
    }

    /// Whether most of our runs failed, and none of the twin's.
    pub fn only_ours_fails(&self) -> bool {
        2 * failures(&self.ours) > self.ours.len() && failures(&self.twin) == 0
    }

    /// 1 is level with the twin, and anything under [`MARGIN`] is beyond a margin.
    pub fn score(&self) -> f64 {
        match self.worst() {
            _ if self.only_ours_fails() => 0.0,
            Some(worst) if self.twin_failures() == 0 => worst.score(),
            _ => 1.0,
        }
    }
}

#[cfg(test)]
pub mod tests {
    use super::{Verdict::*, *};

    /// Runs with each of these values, on a path that is otherwise the same.
    pub fn runs(criterion: Criterion, values: &[f64]) -> Vec<Run> {
        let run = |&value: &f64| {
            let figures = [
                (Goodput.metric().into(), 10.0),
                (criterion.metric().into(), value),
            ];
            Run {
                metrics: figures.into(),
                ..Run::default()
            }
        };
        values.iter().map(run).collect()
    }

    fn compared(criterion: Criterion, ours: &[f64], twin: &[f64]) -> Comparison {
        Comparison {
            ours: runs(criterion, ours),
            twin: runs(criterion, twin),
            ..Comparison::default()
        }
    }

    #[test]
    fn each_margin_lies_where_the_manual_says() {
        for (criterion, twin, within, beyond) in [
            (Goodput, 100.0, 97.1, 96.9),
            (Completion, 100.0, 104.9, 105.1),
            (Delivery, 100.0, 124.9, 125.1),
            (Retransmissions, 0.0, 0.99, 1.01),
        ] {
            let verdict = |ours| compared(criterion, &[ours; 3], &[twin; 3]).verdict();
            assert_eq!(
                (verdict(within), verdict(beyond)),
                (Ok, Worse),
                "{criterion:?}"
            );
        }
    }

    #[test]
    fn a_gap_that_the_seeds_span_is_not_a_loss() {
        let twin = [90.0, 100.0, 110.0];
        assert_eq!(
            compared(Goodput, &[80.0, 90.0, 100.0], &twin).verdict(),
            WithinSpread
        );
        assert_eq!(
            compared(Goodput, &[9.0, 10.0, 11.0], &twin).verdict(),
            Worse
        );
        assert_eq!(compared(Goodput, &[9.0], &[100.0]).verdict(), WithinSpread);
    }

    #[test]
    fn the_spread_is_students_t() {
        // With two degrees of freedom the quantile has a closed form.
        let p = 1.0 - SIGNIFICANCE;
        let t = (2.0 * p - 1.0) / (2.0 * p * (1.0 - p)).sqrt();
        // The standard error is 1.
        let comparison = compared(Goodput, &[1.0, 3.0], &[9.0, 9.0]);
        let spread = comparison.contrast(Goodput).unwrap().spread();
        assert!((spread / t - 1.0).abs() < 1e-6, "{spread} for {t}");
    }

    #[test]
    fn one_enormous_delay_does_not_hide_that_all_are_longer() {
        let ours = [[600.0; 11].as_slice(), &[30_000.0]].concat();
        assert_eq!(compared(Delivery, &ours, &[60.0; 12]).verdict(), Worse);
    }

    #[test]
    fn only_clearly_higher_goodput_excuses_late_delivery() {
        for (mbps, verdict) in [(10.1, Worse), (10.4, Ok)] {
            let mut comparison = compared(Delivery, &[500.0; 3], &[100.0; 3]);
            for run in &mut comparison.ours {
                run.metrics.insert(Goodput.metric().into(), mbps);
            }
            assert_eq!(comparison.verdict(), verdict);
        }
    }

    #[test]
    fn the_twin_in_order_excuses_delay_and_retransmissions_and_nothing_else() {
        // The twin has 10 on the path itself, and 20 in order. The lateness is 60 ms.
        for (criterion, ours, verdict) in [
            (Delivery, 99.9, Ok),
            (Delivery, 100.1, Worse),
            (Retransmissions, 20.9, Ok),
            (Retransmissions, 21.1, Worse),
            (Completion, 20.0, Worse),
        ] {
            let mut comparison = compared(criterion, &[ours; 3], &[10.0; 3]);
            assert_eq!(comparison.verdict(), Worse);
            assert_eq!(comparison.needs_twin_in_order(), criterion != Completion);
            comparison.twin_in_order = runs(criterion, &[20.0; 3]);
            comparison.lateness_ms = 60.0;
            assert_eq!(comparison.verdict(), verdict, "{criterion:?} {ours}");
        }
    }

    #[test]
    fn a_twin_that_does_better_in_order_is_not_held_against_us() {
        let mut comparison = compared(Retransmissions, &[5.0; 3], &[5.0; 3]);
        assert!(!comparison.needs_twin_in_order());
        comparison.ours = runs(Retransmissions, &[9.0; 3]);
        comparison.twin_in_order = runs(Retransmissions, &[0.0; 3]);
        assert_eq!(comparison.worst().unwrap().twin.mean, 5.0);
    }

    #[test]
    fn a_failed_run_never_passes_and_scores_against_us_only_if_it_is_ours() {
        let mut comparison = compared(Goodput, &[5.0], &[5.0]);
        comparison.ours[0].error = Some("panic".into());
        assert_eq!((comparison.verdict(), comparison.score()), (Failed, 0.0));
        std::mem::swap(&mut comparison.ours, &mut comparison.twin);
        assert_eq!((comparison.verdict(), comparison.score()), (Failed, 1.0));
        assert_eq!(Comparison::default().verdict(), Failed);
    }

    #[test]
    fn noise_alone_is_hardly_ever_a_loss_and_a_real_gap_nearly_always() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut losses_in_2000 = |our_mean: f64| {
            // About 10% of the mean.
            let mut draw = |mean: f64| -> [f64; 12] {
                std::array::from_fn(|_| {
                    mean + 20.0 * (random.f64() + random.f64() + random.f64() - 1.5)
                })
            };
            let verdicts =
                (0..2000).map(|_| compared(Goodput, &draw(our_mean), &draw(100.0)).verdict());
            verdicts.filter(|&verdict| verdict == Worse).count()
        };
        assert!(losses_in_2000(100.0) <= 2);
        assert!(losses_in_2000(70.0) >= 1960);
    }
}
