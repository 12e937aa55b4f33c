#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# A window of 100,000 segments.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

mapfile -t names < <(algorithms)
run_wire_suite large-window "${names[@]}"
