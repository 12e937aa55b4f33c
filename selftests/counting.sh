#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# On the wire: a timeout after an undo counts its packet once.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

mapfile -t names < <(algorithms_of_kind reno)
run_wire_suite counting "${names[@]}"
