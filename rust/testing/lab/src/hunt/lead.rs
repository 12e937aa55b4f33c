// SPDX-License-Identifier: GPL-2.0
//! One suspicious draw on its way to a finding: climb, confirm, strip, verify.

use super::draw::{Draw, Feature};
use crate::verdict::{Comparison, Verdict, MARGIN};
use fastrand::Rng;

const NEIGHBOURS: usize = 3;
const CLIMB_SEEDS: u64 = 1;
const MOST_CLIMBS: u32 = 5;
/// A loss this plain needs no sharpening, and climbing on would only make it exotic.
const PLAIN_LOSS: f64 = 0.75;
const JUDGING_SEEDS: u64 = 3;
const VERIFYING_SEEDS: u64 = 6;
const MOST_VERIFYING_SEEDS: usize = 18;

enum Stage {
    Climb {
        rounds_left: u32,
    },
    Confirm,
    /// A feature stays out if the score stays at or under `limit` without it.
    Strip {
        untried: Vec<Feature>,
        limit: f64,
    },
    Verify {
        earlier: Comparison,
    },
}

pub struct Lead {
    pub draw: Draw,
    score: f64,
    stage: Stage,
}

pub enum Step {
    Continue(Lead),
    /// It did not hold on fresh seeds.
    Dismiss,
    Found(Draw, Comparison),
}

impl Lead {
    pub fn new(draw: Draw, score: f64) -> Self {
        let stage = match score < PLAIN_LOSS {
            true => Stage::Confirm,
            false => Stage::Climb {
                rounds_left: MOST_CLIMBS,
            },
        };
        Self { draw, score, stage }
    }

    pub fn is_confirmed(&self) -> bool {
        matches!(self.stage, Stage::Strip { .. } | Stage::Verify { .. })
    }

    pub fn stop_climbing(&mut self) {
        if let Stage::Climb { .. } = self.stage {
            self.stage = Stage::Confirm;
        }
    }

    pub fn stop_stripping(&mut self) {
        if let Stage::Strip { .. } = self.stage {
            self.stage = Stage::Verify {
                earlier: Comparison::default(),
            };
        }
    }

    /// The draws to run next, and on how many fresh seeds each.
    pub fn trials(&self, random: &mut Rng) -> Vec<(Draw, u64)> {
        match &self.stage {
            Stage::Climb { .. } => {
                Vec::from_iter((0..NEIGHBOURS).map(|_| (self.draw.mutated(random), CLIMB_SEEDS)))
            }
            Stage::Confirm => vec![(self.draw.clone(), JUDGING_SEEDS)],
            Stage::Strip { untried, .. } => vec![(self.draw.without(untried[0]), JUDGING_SEEDS)],
            Stage::Verify { .. } => vec![(self.draw.clone(), VERIFYING_SEEDS)],
        }
    }

    /// Take the results of `trials`. Stripping never lifts a score past `below`.
    pub fn advance(mut self, results: Vec<(Draw, Comparison)>, below: f64) -> Step {
        let worst = results
            .into_iter()
            .min_by(|a, b| a.1.score().total_cmp(&b.1.score()));
        let Some((draw, mut comparison)) = worst else {
            return Step::Dismiss;
        };
        let score = comparison.score();
        self.stage = match self.stage {
            Stage::Climb { rounds_left } => {
                if score < self.score {
                    (self.draw, self.score) = (draw, score);
                }
                match rounds_left > 1 && self.score >= PLAIN_LOSS {
                    true => Stage::Climb {
                        rounds_left: rounds_left - 1,
                    },
                    false => Stage::Confirm,
                }
            }
            Stage::Confirm if score >= MARGIN => return Step::Dismiss,
            Stage::Confirm => {
                // Half the loss must remain, unless what remains is plain anyway.
                let limit = ((1.0 + score) / 2.0).max(PLAIN_LOSS);
                let limit = if score < below {
                    limit.min(below)
                } else {
                    limit
                };
                // The basic features go last: the rest are measured in them.
                strip(self.draw.0.keys().rev().copied().collect(), limit)
            }
            Stage::Strip { mut untried, limit } => {
                untried.remove(0);
                if score <= limit {
                    untried.retain(|&feature| draw.has(feature));
                    self.draw = draw;
                }
                strip(untried, limit)
            }
            Stage::Verify { earlier } => {
                comparison.extend(earlier);
                match comparison.verdict() {
                    Verdict::Worse => return Step::Found(draw, comparison),
                    _ if comparison.only_ours_fails() => return Step::Found(draw, comparison),
                    Verdict::WithinSpread if comparison.ours.len() < MOST_VERIFYING_SEEDS => {
                        Stage::Verify {
                            earlier: comparison,
                        }
                    }
                    _ => return Step::Dismiss,
                }
            }
        };
        Step::Continue(self)
    }
}

fn strip(untried: Vec<Feature>, limit: f64) -> Stage {
    match untried.is_empty() {
        true => Stage::Verify {
            earlier: Comparison::default(),
        },
        false => Stage::Strip { untried, limit },
    }
}

#[cfg(test)]
pub mod tests {
    use super::{Feature::*, *};
    use crate::verdict::{tests::runs, Criterion::Goodput};

    /// Runs in which we get `share` of the twin's goodput.
    pub fn getting(share: f64, seeds: u64) -> Comparison {
        let all = |mbps| runs(Goodput, &vec![mbps; seeds as usize]);
        Comparison {
            ours: all(10.0 * share),
            twin: all(10.0),
            ..Comparison::default()
        }
    }

    fn follow(
        features: &[Feature],
        first_score: f64,
        share: impl Fn(&Draw) -> f64,
    ) -> Option<(Draw, f64)> {
        let draw = Draw(features.iter().map(|&each| (each, [0.5; 2])).collect());
        let (mut lead, mut random) = (Lead::new(draw, first_score), Rng::with_seed(1));
        loop {
            let run = |(draw, seeds): (Draw, u64)| (draw.clone(), getting(share(&draw), seeds));
            let results = lead.trials(&mut random).into_iter().map(run).collect();
            match lead.advance(results, 0.9) {
                Step::Continue(next) => lead = next,
                Step::Dismiss => return None,
                Step::Found(draw, comparison) => return Some((draw, comparison.score())),
            }
        }
    }

    #[test]
    fn stripping_leaves_exactly_the_features_that_matter() {
        let features = [Rate, Rtt, Loss, LossBurst, Stalls, Reroute, Gso, SplitGso];
        let share = |draw: &Draw| {
            if draw.has(Loss) && draw.has(Reroute) {
                0.5
            } else {
                1.0
            }
        };
        let (draw, score) = follow(&features, 0.5, share).unwrap();
        assert_eq!(
            (Vec::from_iter(draw.0.into_keys()), score),
            (vec![Loss, Reroute], 0.5)
        );
    }

    #[test]
    fn a_feature_stays_if_most_of_the_loss_goes_with_it() {
        let share = |draw: &Draw| if draw.has(Stalls) { 0.4 } else { 0.95 };
        assert_eq!(
            follow(&[Stalls, Gso], 0.4, share).unwrap().0.name(),
            "stalls"
        );
    }

    #[test]
    fn climbing_deepens_a_slight_loss() {
        let share = |draw: &Draw| draw.0.get(&Loss).map_or(1.0, |[loss, _]| 1.45 - loss);
        assert!(follow(&[Loss], 0.95, share).unwrap().1 < 0.8);
    }

    #[test]
    fn one_unlucky_seed_is_dismissed() {
        assert!(follow(&[Loss], 0.3, |_| 1.0).is_none());
    }
}
