#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# On the wire: a seeded peer that says anything.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

mapfile -t names < <(algorithms)
run_wire_suite hostile "${names[@]}"
