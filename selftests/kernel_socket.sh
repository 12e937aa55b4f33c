#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# A kernel socket after its close. Cubic shows that the tests ask what Linux does.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

insmod "$(PATH=$SELFTESTS/kernel_socket:$PATH type -P kernel_socket.ko)" || exit
defer rmmod kernel_socket
mapfile -t names < <(algorithms)
run_wire_suite kernel-socket cubic "${names[@]}"
