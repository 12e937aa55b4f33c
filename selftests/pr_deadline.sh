#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# On the wire: when pr takes a packet for dropped.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

as_in_table_iii
run_wire_suite deadline pr
