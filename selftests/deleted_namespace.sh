#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# A closed kernel socket outlives its namespace, and pins its module for good.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

insmod "$(PATH=$SELFTESTS/kernel_socket:$PATH type -P kernel_socket.ko)" || exit
defer rmmod kernel_socket
mapfile -t names < <(algorithms)
run_wire_suite deleted-namespace cubic "${names[@]}"
