// SPDX-License-Identifier: GPL-2.0

//! The adaptive detector, and the two algorithms that are built on it.

mod bbr_bursts;
mod bbr_marks;
mod bbr_policer;
mod bbr_probe_rtt;
mod bbr_replies;
mod bbr_rounds;
mod bbr_script;
mod bbr_timers;
mod bbr_without_sack;
mod cubic_script;
mod cubic_search;
mod cubic_slow_start;
mod cubic_window;
mod dsack;
mod link;
mod matching;
mod odds;
mod peak;
mod pr_bbr;
mod pr_cubic;
mod script;
mod sender;
mod slow_path;
