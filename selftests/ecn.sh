#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# On the wire: congestion marks halve the window.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

mapfile -t names < <(algorithms_of_kind reno)
run_wire_suite ecn "${names[@]}"
