// SPDX-License-Identifier: GPL-2.0
//! A random path with its traffic: which features it has, and how much of each.

use fastrand::Rng;
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Feature {
    Rate,
    Rtt,
    Queue,
    Loss,
    LossBurst,
    Duplicate,
    Late,
    Jitter,
    KeepsOrder,
    Slots,
    AckSlots,
    Police,
    FqCodel,
    Cake,
    Red,
    Ecn,
    Trace,
    Bond,
    Stalls,
    Reroute,
    RateChange,
    ThinReturn,
    AckLoss,
    Gso,
    SplitGso,
    ReceiveBuffer,
    SendBuffer,
    NoSack,
    NoTimestamps,
    BsdReceiver,
    NoDsack,
    ManyFlows,
    Replies,
    Transfers,
}

use Feature::*;

/// Each feature with its name, and its chance of being in a fresh draw. Without
/// the first three, a path has a plain rate, round trip and queue.
const FEATURES: [(Feature, &str, f64); 34] = [
    (Rate, "rate", 1.0),
    (Rtt, "rtt", 1.0),
    (Queue, "queue", 1.0),
    (Loss, "loss", 0.5),
    (LossBurst, "loss-burst", 0.2),
    (Duplicate, "duplicate", 0.12),
    (Late, "late", 0.25),
    (Jitter, "jitter", 0.15),
    (KeepsOrder, "keeps-order", 0.5),
    (Slots, "slots", 0.08),
    (AckSlots, "ack-slots", 0.08),
    (Police, "police", 0.08),
    (FqCodel, "fq-codel", 0.05),
    (Cake, "cake", 0.05),
    (Red, "red", 0.03),
    (Ecn, "ecn", 0.4),
    (Trace, "trace", 0.05),
    (Bond, "bond", 0.08),
    (Stalls, "stalls", 0.12),
    (Reroute, "reroute", 0.15),
    (RateChange, "rate-change", 0.08),
    (ThinReturn, "thin-return", 0.06),
    (AckLoss, "ack-loss", 0.06),
    (Gso, "gso", 0.35),
    (SplitGso, "split-gso", 0.5),
    (ReceiveBuffer, "receive-buffer", 0.1),
    (SendBuffer, "send-buffer", 0.06),
    (NoSack, "no-sack", 0.05),
    (NoTimestamps, "no-timestamps", 0.05),
    (BsdReceiver, "bsd-receiver", 0.12),
    (NoDsack, "no-dsack", 0.08),
    (ManyFlows, "many-flows", 0.15),
    (Replies, "replies", 0.2),
    (Transfers, "transfers", 0.1),
];

/// A feature, and those of which it needs one.
const NEEDS: [(Feature, &[Feature]); 4] = [
    (LossBurst, &[Loss]),
    (KeepsOrder, &[Jitter]),
    (Ecn, &[FqCodel, Cake, Red]),
    (SplitGso, &[Gso]),
];

/// A feature, and those that it rules out.
const EXCLUDES: [(Feature, &[Feature]); 7] = [
    (Trace, &[FqCodel, Cake, Red, Bond, RateChange]),
    (FqCodel, &[Cake, Red]),
    (Cake, &[Red]),
    (NoSack, &[NoDsack]),
    (NoTimestamps, &[BsdReceiver]),
    (BsdReceiver, &[NoDsack]),
    (Replies, &[Transfers]),
];

/// How far apart two amounts can be and still count as alike.
const ALIKE: f64 = 0.2;
const LONGEST_STEP: f64 = 0.2;

impl Feature {
    pub fn name(self) -> &'static str {
        FEATURES[self as usize].1
    }

    /// Whether every path has it, in some amount.
    fn is_basic(self) -> bool {
        self <= Queue
    }
}

/// Two amounts from 0 to 1 for each feature. The first says how harsh it is.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Draw(pub BTreeMap<Feature, [f64; 2]>);

impl Draw {
    pub fn fresh(random: &mut Rng) -> Self {
        let mut draw = Self::default();
        for (feature, _, chance) in FEATURES {
            if random.f64() < chance {
                draw.0.insert(feature, [random.f64(), random.f64()]);
            }
        }
        draw.made_consistent()
    }

    /// A neighbour: the amounts move, and now and then a feature is added.
    pub fn mutated(&self, random: &mut Rng) -> Self {
        let mut draw = self.clone();
        for amount in draw.0.values_mut().flatten() {
            *amount = (*amount + LONGEST_STEP * (2.0 * random.f64() - 1.0)).clamp(0.0, 1.0);
        }
        if random.bool() {
            let (feature, ..) = FEATURES[random.usize(..FEATURES.len())];
            draw.0
                .entry(feature)
                .or_insert([random.f64(), random.f64()]);
        }
        draw.made_consistent()
    }

    pub fn without(&self, feature: Feature) -> Self {
        let mut draw = self.clone();
        draw.0.remove(&feature);
        draw.made_consistent()
    }

    fn made_consistent(mut self) -> Self {
        for (feature, others) in EXCLUDES {
            if self.has(feature) {
                self.0.retain(|other, _| !others.contains(other));
            }
        }
        for (feature, others) in NEEDS {
            if !others.iter().any(|&other| self.has(other)) {
                self.0.remove(&feature);
            }
        }
        self
    }

    pub fn has(&self, feature: Feature) -> bool {
        self.0.contains_key(&feature)
    }

    /// The feature's first or second amount, on a logarithmic scale between two values.
    pub fn value(&self, feature: Feature, amount: usize, from: f64, to: f64) -> Option<f64> {
        Some(from * (to / from).powf(self.0.get(&feature)?[amount]))
    }

    /// Whether `other` has all that this has, at least about as harshly.
    pub fn is_part_of(&self, other: &Self) -> bool {
        self.0.iter().all(|(feature, [own, _])| {
            other.0.get(feature).is_some_and(|[theirs, _]| {
                *theirs >= own - ALIKE && (!feature.is_basic() || *theirs <= own + ALIKE)
            })
        })
    }

    /// The features that set this apart, such as `loss+reroute`.
    pub fn name(&self) -> String {
        let special = self.0.keys().any(|feature| !feature.is_basic());
        let features = self
            .0
            .keys()
            .filter(|feature| feature.is_basic() != special);
        match Vec::from_iter(features.map(|feature| feature.name())).join("+") {
            name if name.is_empty() => "plain".into(),
            name => name,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_is_in_the_order_of_the_features() {
        assert!((0..)
            .zip(FEATURES)
            .all(|(index, (feature, ..))| feature as usize == index));
    }

    #[test]
    fn a_feature_takes_along_those_that_need_it() {
        let draw = Draw(
            [Rtt, Loss, LossBurst, Stalls]
                .map(|each| (each, [0.5; 2]))
                .into(),
        );
        assert_eq!(draw.name(), "loss+loss-burst+stalls");
        assert_eq!(draw.without(Loss).name(), "stalls");
        assert_eq!(draw.without(Loss).without(Stalls).name(), "rtt");
    }

    #[test]
    fn heavy_loss_does_not_explain_a_path_with_light_loss() {
        let with_loss = |loss| Draw([(Loss, [loss, 0.0]), (Reroute, [0.5; 2])].into());
        let heavy = with_loss(0.9).without(Reroute);
        assert!(heavy.is_part_of(&with_loss(0.8)));
        assert!(!heavy.is_part_of(&with_loss(0.4)));
    }
}
