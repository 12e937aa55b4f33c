#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# On the wire: each algorithm, from its selection to the connection's end.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

mapfile -t names < <(algorithms)
run_wire_suite life-cycle "${names[@]}"
