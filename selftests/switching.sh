#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# On the wire: switching to and from each algorithm mid-connection.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

mapfile -t names < <(algorithms)
run_wire_suite switching "${names[@]}"
