#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# A BPF algorithm switches its socket to one of ours, and writes on.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

PATH=$SELFTESTS/bpf:$PATH
# A wrapper's private area is its twin's, and the kernel's bbr warns when it finds garbage there.
mapfile -t names < <(algorithms | grep -vx pr_bbr)
run_wire_suite bpf-switch "${names[@]}"
