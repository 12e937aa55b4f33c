#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# On the wire: when a wrapped algorithm hands loss detection to the module, and back.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

mapfile -t names < <(wrapped_algorithms)
run_wire_suite stages "${names[@]}"
