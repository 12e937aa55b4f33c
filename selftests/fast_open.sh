#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Fast Open data that the peer refuses. Reno shows that the tests ask what Linux does.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

mapfile -t names < <(algorithms)
run_wire_suite fast-open reno "${names[@]}"
