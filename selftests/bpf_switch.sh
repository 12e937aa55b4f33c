#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# A BPF algorithm switches its socket to one of ours, and writes on.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

PATH=$SELFTESTS/bpf:$PATH
mapfile -t names < <(algorithms)
run_wire_suite bpf-switch "${names[@]}"
