#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# On the wire: twenty more seeds of hostile.sh.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

mapfile -t names < <(algorithms)
run_wire_suite hostile-long "${names[@]}"
