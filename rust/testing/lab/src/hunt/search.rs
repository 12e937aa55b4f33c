// SPDX-License-Identifier: GPL-2.0
//! Decides what to run in each round: the next step of every lead, and fresh draws.

use super::draw::Draw;
use super::lead::{Lead, Step};
use crate::verdict::{Comparison, MARGIN};
use anyhow::Result;
use fastrand::Rng;

/// Enough that booting the guests is a small part of a round.
const FRESH_DRAWS: usize = 14;
const MOST_LEADS: usize = 7;
const MOST_REDRAWS: usize = 20;
/// The shares of the time at which to stop starting leads, and stripping them.
const LAST_START: f64 = 0.8;
const LAST_STRIP: f64 = 0.95;

pub struct Search {
    random: Rng,
    below: f64,
    /// Draws that lost on one seed, with their scores; the worst is last.
    suspects: Vec<(Draw, f64)>,
    pub leads: Vec<Lead>,
    /// Losses already found. A draw that holds one would only find it again.
    known: Vec<Draw>,
    pub paths_tried: usize,
}

impl Search {
    pub fn new(seed: u64, below: f64) -> Self {
        Self {
            random: Rng::with_seed(seed),
            below,
            suspects: Vec::new(),
            leads: Vec::new(),
            known: Vec::new(),
            paths_tried: 0,
        }
    }

    pub fn is_over(&self, time_spent: f64) -> bool {
        time_spent >= LAST_START && self.leads.is_empty() && self.paths_tried > 0
    }

    /// `time_spent` is a share of the whole. `run` gets draws, each with a number
    /// of seeds. Returns the losses that this round verified.
    pub fn round(
        &mut self,
        time_spent: f64,
        run: impl FnOnce(&[(Draw, u64)]) -> Result<Vec<Comparison>>,
    ) -> Result<Vec<(Draw, Comparison)>> {
        let is_exploring = time_spent < LAST_START || self.paths_tried == 0;
        for lead in self.leads.iter_mut().filter(|_| !is_exploring) {
            lead.stop_climbing();
            if time_spent >= LAST_STRIP {
                lead.stop_stripping();
            }
        }
        let by_lead = Vec::from_iter(self.leads.iter().map(|lead| lead.trials(&mut self.random)));
        let mut trials = by_lead.concat();
        if is_exploring {
            trials.extend((0..FRESH_DRAWS).map(|_| (self.fresh_draw(), 1)));
        }
        self.paths_tried += trials.len();
        let comparisons = run(&trials)?;
        let mut results = trials.into_iter().map(|(draw, _)| draw).zip(comparisons);

        let mut found = Vec::new();
        for (lead, own) in std::mem::take(&mut self.leads).into_iter().zip(by_lead) {
            match lead.advance(results.by_ref().take(own.len()).collect(), self.below) {
                Step::Continue(lead) => self.leads.push(lead),
                Step::Dismiss => {}
                Step::Found(draw, comparison) => {
                    self.known.push(draw.clone());
                    found.push((draw, comparison));
                }
            }
        }
        self.suspects
            .extend(results.map(|(draw, comparison)| (draw, comparison.score())));
        self.choose_leads(is_exploring);
        Ok(found)
    }

    fn fresh_draw(&mut self) -> Draw {
        let mut draws = std::iter::repeat_with(|| Draw::fresh(&mut self.random));
        let new = draws
            .by_ref()
            .take(MOST_REDRAWS)
            .find(|draw| !explains(&self.known, draw));
        new.or_else(|| draws.next()).unwrap_or_default()
    }

    fn choose_leads(&mut self, may_start: bool) {
        let known = &self.known;
        self.leads
            .retain(|lead| lead.is_confirmed() || !explains(known, &lead.draw));
        self.suspects
            .retain(|(draw, score)| *score < MARGIN && !explains(known, draw));
        self.suspects.sort_by(|a, b| b.1.total_cmp(&a.1));
        while may_start && self.leads.len() < MOST_LEADS {
            let Some((draw, score)) = self.suspects.pop() else {
                break;
            };
            self.leads.push(Lead::new(draw, score));
        }
    }
}

/// A loss on the plain path is part of every draw, and would end the search.
fn explains(known: &[Draw], draw: &Draw) -> bool {
    known
        .iter()
        .any(|loss| !loss.0.is_empty() && loss.is_part_of(draw))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hunt::{draw::Feature::*, lead::tests::getting};
    use std::collections::BTreeSet;

    fn hunt(share: impl Fn(&Draw) -> f64) -> Vec<String> {
        let (mut search, mut names) = (Search::new(1, 0.9), BTreeSet::new());
        for time_spent in (0..).map(|round| f64::from(round) / 60.0) {
            if search.is_over(time_spent) {
                break;
            }
            assert!(time_spent < 1.1);
            let run = |trials: &[(Draw, u64)]| {
                Ok(trials
                    .iter()
                    .map(|(draw, seeds)| getting(share(draw), *seeds))
                    .collect())
            };
            names.extend(
                search
                    .round(time_spent, run)
                    .unwrap()
                    .iter()
                    .map(|(draw, _)| draw.name()),
            );
        }
        names.into_iter().collect()
    }

    #[test]
    fn a_common_deep_loss_does_not_hide_rarer_ones() {
        let share = |draw: &Draw| match () {
            _ if draw.has(Gso) => 0.1,
            _ if draw.has(Loss) && draw.has(Duplicate) => 0.6,
            _ if draw.has(Police) => 0.85,
            _ => 1.0,
        };
        assert_eq!(hunt(share), ["gso", "loss+duplicate", "police"]);
    }

    #[test]
    fn equals_yield_nothing() {
        assert!(hunt(|_| 1.0).is_empty());
    }
}
