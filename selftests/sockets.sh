#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Every way in which a socket comes by, changes or loses its algorithm.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

mapfile -t names < <(algorithms)
run_wire_suite sockets "${names[@]}"
