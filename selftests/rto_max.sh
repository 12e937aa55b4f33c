#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# tcp_rto_max_ms and TCP_RTO_MAX_MS. Reno shows that the tests ask what Linux does.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

mapfile -t names < <(algorithms)
run_wire_suite rto-max reno "${names[@]}"
