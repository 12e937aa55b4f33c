#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# On the wire: how pr's deadline follows the round trip.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

as_in_table_iii
run_wire_suite peak-rtt pr
