#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Corking, window probes and TCP_INFO are as under reno.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

mapfile -t names < <(algorithms)
run_wire_suite other-timers "${names[@]}"
