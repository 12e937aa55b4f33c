#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# On the wire: what a peer gains by lying.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

mapfile -t names < <(algorithms)
run_wire_suite lying "${names[@]}"
