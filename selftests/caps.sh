#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# On the wire: what a slow or dead peer can make the sender wait for.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

mapfile -t names < <(algorithms)
run_wire_suite caps "${names[@]}"
