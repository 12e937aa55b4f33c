// SPDX-License-Identifier: GPL-2.0
//! Writes a draw as a scenario that is cheap to run and easy to read.

use super::draw::{Draw, Feature, Feature::*};
use crate::scenario::VERSION;
use crate::units::rounded;
use lab_agent::job::FRAME_BYTES;

const PLAIN_RATE_BPS: f64 = 20e6;
const PLAIN_RTT_S: f64 = 0.04;
/// A run is as long as the first takes, if it can be, and never costs over the second.
const USUAL_PACKETS: f64 = 12_000.0;
const MOST_PACKETS: f64 = 40_000.0;
/// How many packets cost as much as one, where GSO bursts stay whole.
const BURST_PACKETS: f64 = 8.0;
const WARMUP_SHARE: f64 = 0.3;
const TRACE_STEPS: usize = 8;

pub struct Rendered {
    pub scenario: String,
    /// The file that the scenario names as its `trace`, if it does.
    pub trace: Option<String>,
}

fn rate(bps: f64) -> String {
    format!("\"{}mbit\"", rounded(bps / 1e6))
}

fn time(seconds: f64) -> String {
    match seconds < 1.0 {
        true => format!("\"{}ms\"", rounded(seconds * 1e3)),
        false => format!("\"{}s\"", rounded(seconds)),
    }
}

fn share(percent: f64) -> String {
    format!("\"{}%\"", rounded(percent))
}

fn size(bytes: f64) -> String {
    format!("\"{}kB\"", rounded(bytes / 1e3))
}

/// A draw's scales, in which its other features are expressed.
struct Path<'a> {
    draw: &'a Draw,
    rate_bps: f64,
    rtt_s: f64,
    /// Of the whole run, the warm-up included.
    end_s: f64,
    text: String,
}

pub fn render(draw: &Draw, description: &str, trace_file: &str) -> Rendered {
    let mut path = Path::new(draw);
    path.set("version", VERSION);
    path.set("description", toml_string(description));
    path.hosts();
    path.bottleneck(trace_file);
    path.forward_delay();
    path.reverse();
    path.flows();
    Rendered {
        trace: draw.has(Trace).then(|| path.trace()),
        scenario: path.text,
    }
}

/// JSON's escapes are TOML's too.
fn toml_string(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

impl<'a> Path<'a> {
    fn new(draw: &'a Draw) -> Self {
        let rate_bps = draw.value(Rate, 0, 1e6, 1e9).unwrap_or(PLAIN_RATE_BPS);
        let rtt_s = draw.value(Rtt, 0, 1e-4, 0.6).unwrap_or(PLAIN_RTT_S);
        let packet_bits = FRAME_BYTES * 8.0;
        let end_s = (USUAL_PACKETS * packet_bits / rate_bps)
            .min(40.0)
            .max(100.0 * rtt_s)
            .max(3.0);
        let in_user_space = draw.has(Trace) || draw.has(BsdReceiver);
        let packets = match (in_user_space, draw.has(Gso) && !draw.has(SplitGso)) {
            (true, _) => USUAL_PACKETS,
            (false, true) => MOST_PACKETS * BURST_PACKETS,
            (false, false) => MOST_PACKETS,
        };
        Self {
            draw,
            rate_bps: rate_bps.min(packets * packet_bits / end_s),
            rtt_s,
            // Twice as long where the link rests much of the time.
            end_s: if draw.has(Replies) || draw.has(Transfers) {
                2.0 * end_s
            } else {
                end_s
            },
            text: String::new(),
        }
    }

    fn set(&mut self, key: &str, value: impl ToString) {
        self.text += &format!("{key} = {}\n", value.to_string());
    }

    fn set_any(&mut self, key: &str, value: Option<impl ToString>) {
        if let Some(value) = value {
            self.set(key, value);
        }
    }

    fn begin(&mut self, table: &str) {
        self.text += &format!("\n[[{table}]]\n");
    }

    fn first(&self, feature: Feature, from: f64, to: f64) -> Option<f64> {
        self.draw.value(feature, 0, from, to)
    }

    fn both(&self, feature: Feature, first: [f64; 2], second: [f64; 2]) -> Option<(f64, f64)> {
        self.first(feature, first[0], first[1])
            .zip(self.draw.value(feature, 1, second[0], second[1]))
    }

    fn bdp_bytes(&self) -> f64 {
        self.rate_bps * self.rtt_s / 8.0
    }

    fn hosts(&mut self) {
        self.set("warmup", time(WARMUP_SHARE * self.end_s));
        self.set("duration", time((1.0 - WARMUP_SHARE) * self.end_s));
        for (feature, key, value) in [
            (Gso, "gso", true),
            (SplitGso, "split_gso", true),
            (Ecn, "ecn", true),
            (NoSack, "sack", false),
            (NoTimestamps, "timestamps", false),
        ] {
            self.set_any(key, self.draw.has(feature).then_some(value));
        }
        for (feature, name) in [(BsdReceiver, "bsd"), (NoDsack, "no-dsack")] {
            self.set_any(
                "receiver",
                self.draw.has(feature).then(|| toml_string(name)),
            );
        }
        for (feature, name) in [(ReceiveBuffer, "rmem"), (SendBuffer, "wmem")] {
            if let Some(bdps) = self.first(feature, 4.0, 0.4) {
                let bytes = rounded((bdps * self.bdp_bytes()).max(65_536.0));
                self.set(
                    &format!("sysctl.\"net.ipv4.tcp_{name}\""),
                    format!("\"4096 {bytes} {bytes}\""),
                );
            }
        }
    }

    fn bottleneck(&mut self, trace_file: &str) {
        self.begin("forward");
        if let Some((part, burst_s)) = self.both(Police, [0.8, 0.05], [0.02, 1.0]) {
            let bps = part * self.rate_bps;
            let burst = size((burst_s * bps / 8.0).max(10e3));
            self.set(
                "police",
                format!("{{ rate = {}, burst = {burst} }}", rate(bps)),
            );
        }
        if let Some((slower, longer)) = self.both(Bond, [1.0, 0.4], [0.05, 2.0]) {
            // A stage of paths has no policer of its own.
            if self.draw.has(Police) {
                self.begin("forward");
            }
            self.set("balance", "\"round-robin\"");
            self.begin("forward.paths");
            self.link(0.5, trace_file);
            self.begin("forward.paths");
            self.link(0.5 * slower, trace_file);
            self.set("delay", time(longer * self.rtt_s));
        } else {
            self.link(1.0, trace_file);
        }
    }

    fn link(&mut self, part: f64, trace_file: &str) {
        let bps = part * self.rate_bps;
        match self.draw.has(Trace) {
            true => self.set("trace", toml_string(trace_file)),
            false => self.set("rate", rate(bps)),
        }
        let bdp_packets = (part * self.bdp_bytes() / FRAME_BYTES).max(50.0);
        self.set(
            "queue",
            (bdp_packets * self.first(Queue, 10.0, 0.2).unwrap_or(1.0)).round(),
        );
        for (feature, name) in [(FqCodel, "fq_codel"), (Cake, "cake"), (Red, "red")] {
            self.set_any(
                "discipline",
                self.draw.has(feature).then(|| toml_string(name)),
            );
        }
        if let Some(factor) = self.first(RateChange, 2.0, 0.1) {
            let (at, rate) = (time(self.end_s / 2.0), rate(factor * bps));
            self.set("changes", format!("[{{ at = {at}, rate = {rate} }}]"));
        }
    }

    fn slots(&mut self, feature: Feature) {
        if let Some(max_s) = self.first(feature, 0.001, 0.03) {
            self.set(
                "slots",
                format!("{{ min = {}, max = {} }}", time(max_s / 10.0), time(max_s)),
            );
        }
    }

    fn forward_delay(&mut self) {
        let one_way_s = self.rtt_s / 2.0;
        self.begin("forward");
        self.slots(Slots);
        self.set("delay", time(one_way_s));
        self.set_any(
            "jitter",
            self.first(Jitter, 0.05, 1.0)
                .map(|part| time(part * one_way_s)),
        );
        self.set_any("keeps_order", self.draw.has(KeepsOrder).then_some(true));
        self.set_any("loss", self.first(Loss, 0.05, 15.0).map(share));
        self.set_any(
            "loss_burst",
            self.first(LossBurst, 2.0, 10.0).map(f64::round),
        );
        self.set_any("duplicate", self.first(Duplicate, 0.2, 5.0).map(share));
        if let Some((part, stalls)) = self.both(Stalls, [0.01, 0.2], [2.0, 10.0]) {
            let every_s = self.end_s / stalls;
            self.set(
                "stalls",
                format!(
                    "[{{ every = {}, length = {} }}]",
                    time(every_s),
                    time(part * every_s)
                ),
            );
        }
        if let Some(factor) = self.first(Reroute, 0.3, 6.0) {
            let (at, delay) = (time(WARMUP_SHARE * self.end_s), time(factor * one_way_s));
            self.set("changes", format!("[{{ at = {at}, delay = {delay} }}]"));
        }
        if let Some((rtts, percent)) = self.both(Late, [0.25, 16.0], [0.1, 50.0]) {
            self.begin("forward");
            self.set("delay", time(rtts * self.rtt_s));
            self.set("late", share(percent));
        }
    }

    fn reverse(&mut self) {
        self.begin("reverse");
        if let Some(part) = self.first(ThinReturn, 0.05, 0.003) {
            self.set("rate", rate((part * self.rate_bps).max(20e3)));
            self.set("queue", 30);
        }
        self.slots(AckSlots);
        self.set("delay", time(self.rtt_s / 2.0));
        self.set_any("loss", self.first(AckLoss, 0.5, 15.0).map(share));
    }

    fn flows(&mut self) {
        let count = self.first(ManyFlows, 2.0, 32.0).map(f64::round);
        let mut kinds = [(Replies, "reply"), (Transfers, "size")].into_iter();
        let sized = kinds.find_map(|(feature, key)| Some((key, self.first(feature, 0.005, 0.5)?)));
        if count.is_some() || sized.is_some() {
            self.begin("flows");
        }
        self.set_any("count", count);
        if let Some((key, load)) = sized {
            let every_s = self.end_s / 25.0;
            let bytes = load * every_s * self.rate_bps / 8.0 / count.unwrap_or(1.0);
            self.set(key, size(bytes.max(2e3)));
            self.set("every", time(every_s));
        }
    }

    /// The rate steps at random, down to a share of the whole that the draw sets.
    fn trace(&self) -> String {
        let (least, step_ms) = self
            .both(Trace, [0.5, 0.01], [50.0, 1000.0])
            .unwrap_or_default();
        let mut random = fastrand::Rng::with_seed(step_ms as u64);
        let (mut text, mut now_ms, mut chances) = (String::new(), 0, 0.0);
        for _ in 0..TRACE_STEPS {
            let chances_per_ms = least.powf(random.f64()) * self.rate_bps / FRAME_BYTES / 8e3;
            for _ in 0..step_ms as u32 {
                (now_ms, chances) = (now_ms + 1, chances + chances_per_ms);
                text += &format!("{now_ms}\n").repeat(chances as usize);
                chances = chances.fract();
            }
        }
        text + &format!("{}\n", now_ms + 1)
    }
}
