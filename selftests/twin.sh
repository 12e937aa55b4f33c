#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# On the wire: until reordering hurts, a wrapped algorithm is the kernel's own.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

mapfile -t names < <(wrapped_algorithms)
run_wire_suite twin "${names[@]}"
