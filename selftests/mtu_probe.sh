#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# On the wire: the search for the path's MTU.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

mapfile -t names < <(algorithms)
run_wire_suite mtu-probe "${names[@]}"
