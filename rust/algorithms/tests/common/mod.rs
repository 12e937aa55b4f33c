// SPDX-License-Identifier: GPL-2.0

use tcp_pr_algorithms::algorithm::{Controller, Limits};
use tcp_pr_algorithms::event::Event;

/// Hands `event` over, and carries the answer's limits back as a socket would.
pub fn deliver(controller: &mut impl Controller, event: Event<'_>, limits: &mut Limits) {
    controller.on_event(&event, *limits);
    *limits = controller.policy().limits;
}
